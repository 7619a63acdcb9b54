package rti

import (
	"cmp"
	"slices"
	"time"

	"github.com/warpbus/warpbus/hla/internal/fom"
	"github.com/warpbus/warpbus/hla/internal/rti/region"
	"github.com/warpbus/warpbus/hla/internal/rti/service"
)

// message starts one of the caller's. It is in time-stamp order if it prefers that, has a time, and the caller regulates.
func (c *call) message(kind service.Kind, timeStamped bool) (*message, error) {
	m := &message{kind: kind, sender: c.f, tag: c.Tag, timed: c.Has(service.WithTime), time: c.Time}
	if !m.timed {
		return m, nil
	}
	t, ok := c.time.Type.Check(c.Time)
	if !ok {
		return nil, service.InvalidLogicalTime.Because("the time stamp is no %s", c.time.Type)
	}
	if m.ordered = timeStamped && c.f.clock.Regulating(); !m.ordered {
		return m, nil
	}
	m.stamp.Time = t
	return m, cmp.Or(c.f.clock.CheckSend(t), c.retractable.makeRoom())
}

// members checks the call's values against a class, and sorts them. Of two for one member, the last stays.
func (c *call) members(class *fom.Class, otherwise service.Exception) error {
	for _, v := range c.Values {
		if class.Index(v.Member) < 0 {
			return checkMembers(class, []Handle{v.Member}, otherwise)
		}
	}
	slices.Reverse(c.Values)
	slices.SortStableFunc(c.Values, func(a, b service.Value) int { return cmp.Compare(a.Member, b.Member) })
	c.Values = slices.CompactFunc(c.Values, func(a, b service.Value) bool { return a.Member == b.Member })
	return nil
}

func (c *call) update() error {
	v, err := c.known()
	if err != nil {
		return err
	}
	if err := c.members(c.model.Objects.Get(v.class), service.AttributeNotDefined); err != nil {
		return err
	}
	o, timeStamped := v.object, false
	for _, value := range c.Values {
		a := o.attribute(value.Member)
		if timeStamped = timeStamped || a.TimeStamped; a.Owner != c.f.handle {
			_, err := c.owned(value.Member)
			return err
		}
	}
	m, err := c.message(service.Reflect, timeStamped)
	if err != nil {
		return err
	}
	m.object = o
	var few [2]portion
	portions := split(few[:0], m, c.Values)
	if err := c.dispatch(m, c.routeUpdate(m, portions)); err != nil {
		return err
	}
	if !v.updated {
		v.updated = true
		c.f.counts[counter{what: updated, class: o.class.Handle}]++
	}
	for _, p := range portions {
		c.f.counts[counter{updatesSent, p.Transport, o.class.Handle}]++
	}
	return nil
}

// A portion is the values of an update that travel in the same way.
type portion struct {
	fom.Sending
	values []service.Value
}

func split(portions []portion, m *message, values []service.Value) []portion {
	for i, value := range values {
		s := m.object.attribute(value.Member).Sending
		s.TimeStamped = s.TimeStamped && m.ordered
		switch j := slices.IndexFunc(portions, func(p portion) bool { return p.Sending == s }); {
		case j < 0:
			portions = append(portions, portion{s, values[i : i+1 : i+1]})
		case len(portions) == 1:
			portions[0].values = values[: i+1 : i+1] // the usual case needs no copy
		default:
			portions[j].values = append(portions[j].values, value)
		}
	}
	return portions
}

// filter returns the values that keep accepts, and copies only if it must.
func filter(values []service.Value, keep func(member Handle) bool) []service.Value {
	drop := func(v service.Value) bool { return !keep(v.Member) }
	if !slices.ContainsFunc(values, drop) {
		return values
	}
	return slices.DeleteFunc(slices.Clone(values), drop)
}

func (e *Execution) routeUpdate(m *message, portions []portion) []delivery {
	o, routed := m.object, e.routed[:0]
	if o.forgetful != nil {
		e.review(o)
	}
	for _, v := range o.views {
		for _, p := range portions {
			// Only what may be lost is thinned out, and nothing that logical time orders.
			thinned := len(e.model.Rates.All) > 0 && !p.TimeStamped && !e.model.Transports.Get(p.Transport).Reliable
			values := filter(p.values, func(h Handle) bool {
				i := o.class.Index(h)
				return v.scope[i] != region.None && (!thinned || v.due == nil || e.now >= v.due[i])
			})
			if len(values) == 0 {
				continue
			}
			d := delivery{message: m, to: v.federate, view: v, values: values, transport: p.Transport, ordered: p.TimeStamped, thinned: thinned}
			if v.federate.conveysRegions {
				var sent []*region.Realization
				for _, value := range values {
					sent = append(sent, o.attribute(value.Member).regions...)
				}
				d.conveyed = convey(sent)
			}
			routed = append(routed, d)
		}
	}
	return routed
}

// pace notes when the next values of a thinned delivery may pass.
func (e *Execution) pace(d *delivery) {
	v := d.view
	for _, value := range d.values {
		if hertz := e.hertz(v.rate(value.Member)); hertz > 0 {
			if v.due == nil {
				v.due = make([]time.Duration, len(v.scope))
			}
			v.due[v.object.class.Index(value.Member)] = e.now + time.Duration(min(1/hertz, 1e9)*float64(time.Second))
		}
	}
}

func convey(sent []*region.Realization) (regions [][]service.Range) {
	seen := map[*region.Realization]bool{}
	for _, z := range sent {
		if !seen[z] {
			seen[z], regions = true, append(regions, z.Ranges())
		}
	}
	return regions
}

func (c *call) publishedInteraction() (*fom.Class, *fom.Sending, error) {
	class, err := c.interactionClass()
	if err != nil {
		return nil, nil, err
	}
	if c.f.sends[class.Handle] == nil {
		return nil, nil, service.InteractionClassNotPublished.Because("publish %s first", class.Path)
	}
	return class, c.f.sends[class.Handle], nil
}

func (c *call) sendInteraction() error {
	class, sending, err := c.publishedInteraction()
	if err != nil {
		return err
	}
	if err := c.members(class, service.InteractionParameterNotDefined); err != nil {
		return err
	}
	regions, err := c.realize(c.Set, class.Dimensions)
	if err != nil {
		return err
	}
	m, err := c.message(service.Receive, sending.TimeStamped)
	if err != nil {
		return err
	}
	if err := c.dispatch(m, c.routeInteraction(m, class, c.Values, sending.Transport, regions)); err != nil {
		return err
	}
	if c.f.counts[counter{interactionsSent, sending.Transport, class.Handle}]++; momHandles(class) {
		c.manage(c.f, class, c.Values)
	}
	return nil
}

// routeInteraction finds, for each federate, the closest class to which it subscribes in those regions.
func (e *Execution) routeInteraction(m *message, class *fom.Class, values []service.Value, transport Handle, regions []*region.Realization) []delivery {
	routed := e.routed[:0]
	for _, f := range e.federates {
		at := class
		for at != nil && e.space.Interest(f.receives[at.Handle], regions) == region.None {
			at = at.Parent
		}
		if at == nil || f == m.sender {
			continue
		}
		d := delivery{message: m, to: f, class: at.Handle, values: promote(values, at), transport: transport, ordered: m.ordered}
		if f.conveysRegions {
			d.conveyed = convey(regions)
		}
		routed = append(routed, d)
	}
	return routed
}

func promote(values []service.Value, to *fom.Class) []service.Value {
	return filter(values, func(h Handle) bool { return to.Index(h) >= 0 })
}

// audienceOf is the widest that is declared for an interaction class, at a known class or above it.
func (e *Execution) audienceOf(table map[Handle]map[Handle]audience, v *view, interaction Handle) (a audience) {
	for class := e.model.Objects.Get(v.class); class != nil; class = class.Parent {
		a = max(a, table[class.Handle][interaction])
	}
	return a
}

func (c *call) sendDirected() error {
	class, err := c.interactionClass()
	if err != nil {
		return err
	}
	own, err := c.known()
	if err != nil {
		return err
	}
	if c.audienceOf(c.f.directs, own, class.Handle) == never {
		return service.InteractionClassNotPublished.Because("publish %s as directed at the class of %q first", class.Path, own.object.name)
	}
	if err := c.members(class, service.InteractionParameterNotDefined); err != nil {
		return err
	}
	sending := cmp.Or(c.f.sends[class.Handle], &class.Sending)
	m, err := c.message(service.ReceiveDirected, sending.TimeStamped)
	if err != nil {
		return err
	}
	m.object = own.object
	routed := c.routed[:0]
	for _, v := range m.object.views {
		for at := class; at != nil && v != own; at = at.Parent {
			if a := c.audienceOf(v.federate.directed, v, at.Handle); a == universally || a == byOwnership && m.object.ownedBy(v.federate) {
				routed = append(routed, delivery{
					message: m, to: v.federate, view: v, class: at.Handle, values: promote(c.Values, at), transport: sending.Transport, ordered: m.ordered,
				})
				break
			}
		}
	}
	if err := c.dispatch(m, routed); err != nil {
		return err
	}
	c.f.counts[counter{interactionsSent, sending.Transport, class.Handle}]++
	return nil
}

// dispatch sends the caller's message to all of its receivers, or to none if one has no room.
func (c *call) dispatch(m *message, routed []delivery) error {
	c.routed = routed
	for i := range routed {
		if d := &routed[i]; !c.hasRoom(d) {
			return service.RTIinternalError.Because("%d MiB of messages wait for the time of the federate %q, which is the limit; send this one once it has advanced",
				d.to.clock.Held()>>20, d.to.name)
		}
	}
	c.issue(m)
	for _, d := range routed {
		c.post(d)
	}
	return nil
}

// issue gives a message in time-stamp order its place among ties, and its retraction handle.
func (c *call) issue(m *message) {
	if m.ordered {
		c.f.sent += 2 // which leaves room for a removal to follow any
		m.stamp.Sender, m.stamp.Count = c.f.name, c.f.sent
		c.retractable.add(m)
		c.result.Flag, c.result.Retraction = true, m.retraction
	}
}
