package rti

import (
	"slices"
	"strconv"
	"strings"

	"github.com/warpbus/warpbus/hla/internal/fom"
	"github.com/warpbus/warpbus/hla/internal/rti/service"
)

func (e *Execution) checkNames(names ...string) error {
	for _, name := range names {
		if name == "" || strings.HasPrefix(name, "HLA") || len(name) > maxNameBytes {
			return service.IllegalName.Because("%.64q: a name has 1 to %d bytes, and does not start with HLA", name, maxNameBytes)
		}
	}
	if len(e.reserved)+len(names) > maxEach {
		return full("reserved names")
	}
	return nil
}

func (c *call) reserve(name string) bool {
	if c.reserved[name] != 0 || c.names[name] != nil {
		return false
	}
	c.reserved[name] = c.f.handle
	return true
}

func (c *call) reserveName() error {
	if err := c.checkNames(c.Name); err != nil {
		return err
	}
	c.tell(c.f, either(c.reserve(c.Name), service.NameReserved, service.NameRefused), args{Name: c.Name})
	return nil
}

// reserveNames reserves all of the names, or none.
func (c *call) reserveNames() error {
	if len(c.Names) == 0 {
		return service.NameSetWasEmpty.Because("give at least one name")
	}
	if err := c.checkNames(c.Names...); err != nil {
		return err
	}
	kind := service.NamesRefused
	if !slices.ContainsFunc(c.Names, func(name string) bool { return c.reserved[name] != 0 || c.names[name] != nil }) {
		kind = service.NamesReserved
		for _, name := range c.Names {
			c.reserve(name)
		}
	}
	c.tell(c.f, kind, args{Names: c.Names})
	return nil
}

func (c *call) needReserved(name string) error {
	if c.reserved[name] != c.f.handle {
		return service.ObjectInstanceNameNotReserved.Because("the federate has not reserved %q", name)
	}
	return nil
}

func (c *call) releaseNames(names ...string) error {
	for _, name := range names {
		if err := c.needReserved(name); err != nil {
			return err
		}
	}
	for _, name := range names {
		delete(c.reserved, name)
	}
	return nil
}

// objectName is the one that the call gives, or one made of the federate's own, which repeats from run to run.
func (c *call) objectName() (string, error) {
	if c.Has(service.WithName) {
		if c.names[c.Name] != nil {
			return "", service.ObjectInstanceNameInUse.Because("there is an object %q already", c.Name)
		}
		return c.Name, c.needReserved(c.Name)
	}
	for {
		c.f.registered++
		if name := "HLA" + c.f.name + "#" + strconv.FormatUint(c.f.registered, 10); c.names[name] == nil {
			return name, nil
		}
	}
}

func (c *call) register() error {
	class, err := c.objectClass(nil)
	if err != nil {
		return err
	}
	published := c.f.publishes[c.Class]
	if published == nil {
		return service.ObjectClassNotPublished.Because("publish %s first", class.Path)
	}
	uses, err := c.realizePairs(class)
	if err != nil {
		return err
	}
	for _, u := range uses {
		if !published[u.attribute] {
			return service.AttributeNotPublished.Because("publish %s first", class.Members[class.Index(u.attribute)].Name)
		}
	}
	if len(c.objects) >= maxEach {
		return full("objects")
	}
	name, err := c.objectName()
	if err != nil {
		return err
	}
	o := c.newObject(class, name, c.f.handle)
	for h := range published {
		a := o.attribute(h)
		a.Owner, a.Sending = c.f.handle, c.f.sending(class, h)
	}
	for _, u := range uses {
		o.associate(u.attribute, u.regions...)
	}
	c.f.learn(o, c.Class)
	c.f.counts[counter{what: registered}]++
	c.review(o)
	c.result.Object = o.handle
	return nil
}

// sending is how the federate's instances of an attribute travel at first.
func (f *federate) sending(class *fom.Class, attribute Handle) fom.Sending {
	if s, ok := f.defaults[class.Handle][attribute]; ok {
		return s
	}
	return class.Members[class.Index(attribute)].Sending
}

func (c *call) deleteObject() error {
	v, err := c.known()
	if err != nil {
		return err
	}
	o := v.object
	if !o.deletableBy(c.f) {
		return service.DeletePrivilegeNotHeld.Because("the federate does not own HLAprivilegeToDeleteObject of %q", o.name)
	}
	m, err := c.message(service.Remove, o.attribute(fom.PrivilegeToDelete).TimeStamped)
	if err != nil {
		return err
	}
	m.object = o
	if c.issue(m); m.ordered {
		m.undo = &deletion{v.class, slices.Clone(o.attributes)}
	}
	c.f.counts[counter{what: deleted}]++
	c.destroy(m)
	return nil
}

// destroy sends an object's removal. Each federate knows the object until that reaches it.
func (e *Execution) destroy(m *message) {
	o := m.object
	e.retire(o)
	for i := range o.attributes {
		o.attributes[i].Deny(nil, func(Handle, service.Kind, []byte) {}) // the removal answers those who wait
	}
	if m.sender != nil {
		e.forget(m.sender.views[o.handle])
	}
	for _, v := range slices.Clone(o.views) {
		e.post(delivery{message: m, to: v.federate, view: v, ordered: m.ordered})
	}
}

// A deletion is what its retraction needs.
type deletion struct {
	class      Handle
	attributes []attribute
}

// undelete gives an object back to the federate that deleted it, with what is still to be had of its attributes.
func (e *Execution) undelete(m *message) {
	o, f := m.object, m.sender
	o.deleted = false
	e.insert(o)
	f.learn(o, m.undo.class)
	for i, old := range m.undo.attributes {
		if a, h := &o.attributes[i], o.class.Members[i].Handle; old.Owner == f.handle && a.Owner == 0 && f.publishes[m.undo.class][h] {
			*a = attribute{Sending: old.Sending}
			a.Owner = f.handle
			for _, z := range old.regions {
				if e.space.Get(z.Region.Handle) == z.Region {
					o.associate(h, z)
				}
			}
		}
	}
	e.review(o)
}

func (c *call) localDelete() error {
	v, err := c.known()
	switch {
	case err != nil:
		return err
	case v.object.ownedBy(c.f):
		return service.FederateOwnsAttributes.Because("the federate owns attributes of %q", v.object.name)
	case v.object.awaitedBy(c.f):
		return service.OwnershipAcquisitionPending.Because("the federate is acquiring attributes of %q", v.object.name)
	}
	if !slices.Contains(v.object.forgetful, c.f) {
		v.object.forgetful = append(v.object.forgetful, c.f)
	}
	c.forget(v)
	// This is how a federate gets to know an object at another class, and that need wait for nothing.
	if class := c.f.candidate(v.object); class != nil && class.Handle != v.class {
		c.review(v.object)
	}
	return nil
}

func (c *call) requestInstanceUpdate() error {
	v, err := c.known(c.Set...)
	if err == nil {
		c.requestUpdate(v.object, c.f, c.Set, c.Tag)
	}
	return err
}

func (c *call) requestClassUpdate() error {
	class, err := c.objectClass(c.Set)
	if err != nil {
		return err
	}
	for _, o := range c.objectsOf(class) {
		c.requestUpdate(o, c.f, c.Set, c.Tag)
	}
	return nil
}

// requestUpdate asks the owners of some attributes for their values.
func (e *Execution) requestUpdate(o *object, by *federate, set []Handle, tag []byte) {
	var n notices
	var ours []Handle
	for _, h := range set {
		switch owner := o.attribute(h).Owner; owner {
		case 0, by.handle:
		case rtiOwner:
			ours = append(ours, h)
		default:
			n.about(h)(owner, service.ProvideUpdate, tag)
		}
	}
	e.send(o, n)
	e.provide(o, ours)
}

// A property is the half of a [fom.Sending] that a call changes.
type property bool

const (
	order     property = false
	transport property = true
)

func (c *call) change(p property) (func(*fom.Sending), error) {
	if p == order {
		return func(s *fom.Sending) { s.TimeStamped = c.Number == service.TimeStampOrder }, checkOrder(c.Number)
	}
	_, err := lookUp(&c.model.Transports, c.Transport, "transportation type", service.InvalidTransportationTypeHandle)
	return func(s *fom.Sending) { s.Transport = c.Transport }, err
}

func checkOrder(number uint32) error {
	if number > service.TimeStampOrder {
		return service.InvalidOrderType.Because("there is no order %d", number)
	}
	return nil
}

func (c *call) changeAttributes(p property) error {
	v, err := c.owned(c.Set...)
	if err != nil {
		return err
	}
	change, err := c.change(p)
	if err != nil {
		return err
	}
	for _, h := range c.Set {
		change(&v.object.attribute(h).Sending)
	}
	if p == transport {
		c.tell(c.f, service.ConfirmAttributeTransport, args{Object: c.Object, Set: c.Set, Transport: c.Transport})
	}
	return nil
}

func (c *call) changeDefaults(p property) error {
	class, err := c.objectClass(c.Set)
	if err != nil {
		return err
	}
	change, err := c.change(p)
	if err != nil {
		return err
	}
	for _, h := range c.Set {
		s := c.f.sending(class, h)
		change(&s)
		entry(c.f.defaults, c.Class)[h] = s
	}
	return nil
}

func (c *call) changeInteraction(p property) error {
	_, sending, err := c.publishedInteraction()
	if err != nil {
		return err
	}
	change, err := c.change(p)
	if err != nil {
		return err
	}
	if change(sending); p == transport {
		c.tell(c.f, service.ConfirmInteractionTransport, args{Interaction: c.Interaction, Transport: c.Transport})
	}
	return nil
}

func (c *call) queryAttributeTransport() error {
	v, err := c.known(c.Member)
	if err == nil {
		c.tell(c.f, service.ReportAttributeTransport, args{Object: c.Object, Member: c.Member, Transport: v.object.attribute(c.Member).Transport})
	}
	return err
}

func (c *call) queryInteractionTransport() error {
	class, err := c.interactionClass()
	if err != nil {
		return err
	}
	report := args{Federate: c.Federate, Interaction: c.Interaction, Transport: class.Transport}
	if f := c.federate(c.Federate); f != nil && f.sends[c.Interaction] != nil {
		report.Transport = f.sends[c.Interaction].Transport
	}
	c.tell(c.f, service.ReportInteractionTransport, report)
	return nil
}
