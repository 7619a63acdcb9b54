package rti

import (
	"maps"
	"slices"

	"github.com/warpbus/warpbus/hla/internal/rti/service"
	"github.com/warpbus/warpbus/hla/internal/rti/timing"
)

// A message is an update, an interaction or a deletion, as it was sent.
type message struct {
	kind           service.Kind
	sender         *federate // nil for the RTI
	object         *object
	tag            []byte
	time           service.Time // bit for bit
	timed, ordered bool

	stamp      timing.Stamp
	retraction Handle
	retracted  bool
	reached    []*federate // who must be told of a retraction
	undo       *deletion
}

// A delivery is what one federate gets of a message.
type delivery struct {
	*message
	execution        *Execution
	to               *federate
	view             *view
	class, transport Handle // class is an interaction's, as received
	values           []service.Value
	conveyed         [][]service.Range
	ordered, thinned bool
}

// Size implements [timing.Message].
func (d *delivery) Size() int {
	size := 320 + len(d.tag) + 64*len(d.conveyed)
	for _, v := range d.values {
		size += 32 + len(v.Data)
	}
	return size
}

func (d *delivery) subscribed(attribute Handle) bool {
	return d.to.subscribes[d.view.class][attribute] != nil
}

// Stale implements [timing.Message]. Regions count as they were at the sending, and classes as they are now.
func (d *delivery) Stale() bool {
	switch {
	case d.retracted || d.view != nil && d.view.forgotten:
		return true
	case d.kind == service.Reflect:
		return !slices.ContainsFunc(d.values, func(v service.Value) bool { return d.subscribed(v.Member) })
	case d.kind == service.ReceiveDirected:
		return d.execution.audienceOf(d.to.directed, d.view, d.class) == never
	}
	return d.kind == service.Receive && d.to.receives[d.class] == nil
}

// Deliver implements [timing.Message].
func (d *delivery) Deliver(ordered bool) {
	if d.kind == service.Reflect {
		d.values = filter(d.values, d.subscribed)
	}
	if d.view != nil && d.view.latest == d {
		d.view.latest = nil
	}
	d.execution.deliver(d, ordered)
}

func (e *Execution) deliver(d *delivery, ordered bool) {
	e.out = append(e.out, service.Callback{To: d.to.handle, Kind: d.kind})
	a := &e.out[len(e.out)-1].Args
	a.Interaction, a.Values, a.Tag, a.Transport, a.Conveyed = d.class, d.values, d.tag, d.transport, d.conveyed
	if d.sender != nil && d.to.conveysProducer {
		a.Federate = d.sender.handle
	}
	if d.object != nil {
		a.Object = d.object.handle
	}
	if d.timed {
		a.With, a.Time = service.WithTime, d.time
	}
	if d.ordered {
		a.Number, a.Retraction = service.TimeStampOrder, d.retraction
		if ordered {
			a.Received = service.TimeStampOrder
		}
		if d.stamp.Time > d.sender.clock.Now() && !slices.Contains(d.reached, d.to) {
			d.reached = append(d.reached, d.to)
		}
	}
	switch d.kind {
	case service.Reflect:
		if !d.view.reflected {
			d.view.reflected = true
			d.to.counts[counter{what: reflected, class: d.view.class}]++
		}
		d.to.counts[counter{reflections, d.transport, d.view.class}]++
	case service.Remove:
		d.to.counts[counter{what: removed}]++
		e.forget(d.view)
	default:
		d.to.counts[counter{interactionsReceived, d.transport, d.class}]++
	}
}

func (e *Execution) hasRoom(d *delivery) bool {
	clock := d.to.clock
	fits := func() bool { return clock.Held() == 0 || clock.Held()+d.Size() <= e.config.HoldLimit }
	if !clock.Holds(d.ordered) || fits() {
		return true
	}
	clock.Purge()
	return fits()
}

// post delivers now, or leaves the delivery with its receiver's clock.
func (e *Execution) post(d delivery) {
	if d.thinned {
		e.pace(&d)
	}
	clock := d.to.clock
	// A removal in receive order would lose the object's last updates or not, as the race went. So it follows them.
	follows := d.kind == service.Remove && !d.ordered && d.view.latest != nil && !d.view.latest.Stale() && clock.Constrained()
	if !follows && !clock.Holds(d.ordered) {
		e.deliver(&d, false)
		return
	}
	held := new(d)
	held.execution, e.holding = e, append(e.holding, d.to.handle)
	switch {
	case follows:
		stamp := d.view.latest.stamp
		stamp.Count++
		clock.PostStamped(stamp, held)
	case d.ordered:
		if v := d.view; v != nil && (v.latest == nil || v.latest.Stale() || v.latest.stamp.Compare(d.stamp) <= 0) {
			v.latest = held
		}
		clock.PostStamped(d.stamp, held)
	default:
		clock.Post(held)
	}
}

// retractions are the sent messages that may yet be taken back.
type retractions struct {
	messages map[Handle]*message
	last     Handle
	wrapped  bool
	sweepAt  int
}

// makeRoom forgets, now and then, the messages whose time has come too near.
func (r *retractions) makeRoom() error {
	if len(r.messages) < r.sweepAt {
		return nil
	}
	maps.DeleteFunc(r.messages, func(_ Handle, m *message) bool {
		// A federate that asked for its next message may be granted less, and then retract more.
		return m.stamp.Time <= m.sender.clock.Now()
	})
	if r.sweepAt = min(2*len(r.messages)+256, maxEach); len(r.messages) >= maxEach {
		return full("time-stamped messages in their senders' future")
	}
	return nil
}

func (r *retractions) add(m *message) {
	for r.last++; r.last == 0 || r.messages[r.last] != nil; r.last++ {
		r.wrapped = true
	}
	m.retraction, r.messages[r.last] = r.last, m
}

func (c *call) retract() error {
	if err := c.f.clock.NeedRegulation(); err != nil {
		return err
	}
	r := &c.retractable
	m := r.messages[c.Retraction]
	switch {
	case c.Retraction == 0 || c.Retraction > r.last && !r.wrapped || m != nil && m.sender != c.f:
		return service.InvalidMessageRetractionHandle.Because("the federate has sent no message with the handle %d", c.Retraction)
	case m == nil || !c.f.clock.Retractable(m.stamp.Time):
		return service.MessageCanNoLongerBeRetracted.Because("it is retracted already, or its time is not beyond the federate's plus its lookahead")
	case m.undo != nil && c.names[m.object.name] != nil:
		return service.MessageCanNoLongerBeRetracted.Because("another object has taken the name %q", m.object.name)
	}
	m.retracted = true
	delete(r.messages, c.Retraction)
	for _, f := range m.reached {
		if c.Joined(f.handle) {
			c.tell(f, service.RequestRetraction, args{Retraction: c.Retraction})
		}
	}
	if m.undo != nil {
		c.undelete(m)
	}
	return nil
}
