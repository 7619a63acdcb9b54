package timing

import (
	"container/heap"

	"github.com/warpbus/warpbus/hla/internal/rti/service"
)

// A Clock is one federate's time, its roles, and the messages that wait for it.
// What its methods make possible happens at the next [Manager.Settle].
type Clock struct {
	queues
	manager  *Manager
	federate service.Handle

	now, lookahead, request Time
	mode                    Mode

	regulating, constrained, constraining, asynchronous bool

	promised bound // it sends nothing below this, even if its lookahead shrinks
	passed   bound // it can take nothing below this
	floor    bound // what the others can count on, as of the last survey
}

// Now is the federate's logical time.
func (c *Clock) Now() Time { return c.now }

// Regulating reports whether the federate sends in time-stamp order.
func (c *Clock) Regulating() bool { return c.regulating }

// Constrained reports whether it receives in time-stamp order.
func (c *Clock) Constrained() bool { return c.constrained }

// Asynchronous reports whether it takes receive-order messages between advances.
func (c *Clock) Asynchronous() bool { return c.asynchronous }

// Advancing reports whether it waits for a grant.
func (c *Clock) Advancing() bool { return c.mode != granted }

func (c *Clock) tell(kind service.Kind) {
	c.manager.send(service.Callback{To: c.federate, Kind: kind, Args: service.Args{Time: c.now}})
}

// floorFrom is the earliest that the federate can stamp once it has got to b.
func (c *Clock) floorFrom(b bound) bound {
	if b == unbounded {
		return b
	}
	return max(c.promised, b, at(c.manager.Type.add(b.time(), c.lookahead)))
}

// sendFloor is the earliest that it may stamp now.
func (c *Clock) sendFloor() bound {
	if c.Advancing() {
		return c.floorFrom(c.mode.reach(c.request))
	}
	return c.promised
}

// target is where a grant would take it, if nothing more came.
func (c *Clock) target() Time {
	if c.mode == Next || c.mode == NextAvailable {
		if t, ok := c.head(); ok {
			return min(t, c.request)
		}
	}
	return c.request
}

func (c *Clock) idle() error {
	if c.Advancing() {
		return service.InTimeAdvancingState.Because("the advance to %s is not granted yet", c.manager.Type.Format(c.request))
	}
	return nil
}

// NeedRegulation refuses unless the federate regulates.
func (c *Clock) NeedRegulation() error {
	if !c.regulating {
		return service.TimeRegulationIsNotEnabled.Because("call enableTimeRegulation first")
	}
	return nil
}

func (c *Clock) checkLookahead(lookahead Time) (Time, error) {
	lookahead, ok := c.manager.Type.Check(lookahead)
	if !ok || lookahead < 0 {
		return 0, service.InvalidLookahead.Because("a lookahead is an interval of %s that is not negative", c.manager.Type)
	}
	return lookahead, c.idle()
}

// EnableRegulation takes effect at once. If the federate could otherwise send into
// somebody's past, its time moves up to that of the furthest constrained federate.
func (c *Clock) EnableRegulation(lookahead Time) error {
	if c.regulating {
		return service.TimeRegulationAlreadyEnabled.Because("use modifyLookahead to change the lookahead")
	}
	lookahead, err := c.checkLookahead(lookahead)
	if err != nil {
		return err
	}
	var furthest bound
	for _, other := range c.manager.clocks {
		if other != c && other.constrained {
			furthest = max(furthest, other.passed)
		}
	}
	c.lookahead, c.promised = lookahead, 0
	if c.floorFrom(at(c.now)) < furthest {
		c.now = max(c.now, furthest.time())
		c.release(at(c.now), true)
		c.passed = max(c.passed, at(c.now))
	}
	c.regulating, c.promised = true, max(furthest, c.floorFrom(at(c.now)))
	c.tell(service.RegulationEnabled)
	return nil
}

// DisableRegulation frees those whom the federate held back.
func (c *Clock) DisableRegulation() error {
	err := c.NeedRegulation()
	c.regulating = false
	return err
}

// EnableConstraint takes effect once no regulating federate can send into this one's past.
func (c *Clock) EnableConstraint() error {
	switch {
	case c.constrained:
		return service.TimeConstrainedAlreadyEnabled.Because("the federate is constrained")
	case c.constraining:
		return service.RequestForTimeConstrainedPending.Because("wait for timeConstrainedEnabled")
	case c.Advancing():
		return c.idle()
	}
	c.constraining = true
	return nil
}

// DisableConstraint delivers all that waits, in receive order.
func (c *Clock) DisableConstraint() error {
	if !c.constrained {
		return service.TimeConstrainedIsNotEnabled.Because("call enableTimeConstrained first")
	}
	c.constrained = false
	c.releaseUnordered()
	c.release(unbounded, false)
	return nil
}

// SetAsynchronous switches the delivery of receive-order messages between advances.
func (c *Clock) SetAsynchronous(on bool) error {
	switch {
	case on && c.asynchronous:
		return service.AsynchronousDeliveryAlreadyEnabled.Because("it is on")
	case !on && !c.asynchronous:
		return service.AsynchronousDeliveryAlreadyDisabled.Because("it is off")
	}
	c.asynchronous = on
	c.releaseUnordered()
	return nil
}

// ModifyLookahead lengthens the lookahead at once, or shortens it as time advances.
func (c *Clock) ModifyLookahead(lookahead Time) error {
	if err := c.NeedRegulation(); err != nil {
		return err
	}
	lookahead, err := c.checkLookahead(lookahead)
	if err == nil {
		c.lookahead = lookahead
		c.promised = c.floorFrom(at(c.now))
	}
	return err
}

// Lookahead is the one in force.
func (c *Clock) Lookahead() Time {
	if kind := c.manager.Type; c.promised.time() > kind.add(c.now, c.lookahead) {
		return kind.subtract(c.promised.time(), c.now)
	}
	return c.lookahead
}

// Request asks for an advance.
func (c *Clock) Request(mode Mode, to Time) error {
	kind := c.manager.Type
	to, ok := kind.Check(to)
	switch {
	case !ok:
		return service.InvalidLogicalTime.Because("that is no %s", kind)
	case c.Advancing():
		return c.idle()
	case c.constraining:
		return service.RequestForTimeConstrainedPending.Because("wait for timeConstrainedEnabled")
	case to < c.now:
		return service.LogicalTimeAlreadyPassed.Because("%s is before the federate's time, %s", kind.Format(to), kind.Format(c.now))
	}
	c.releaseUnordered()
	if mode == Flush {
		c.flush(to)
	} else {
		c.mode, c.request = mode, to
	}
	return nil
}

// flush delivers everything, and advances as far as is safe.
func (c *Clock) flush(to Time) {
	if t, ok := c.head(); ok {
		to = min(to, t)
	}
	optimistic := to
	if galt, ok := c.GALT(); ok && c.constrained {
		to = min(to, galt)
	}
	c.release(unbounded, true)
	c.arrive(at(to))
	c.manager.send(service.Callback{To: c.federate, Kind: service.FlushGrant, Args: service.Args{Time: to, Optimistic: optimistic}})
}

func (c *Clock) arrive(b bound) {
	c.now, c.mode, c.passed = b.time(), granted, max(c.passed, b)
	c.promised = c.floorFrom(b)
}

// GALT is the greatest available logical time. There is none unless another federate regulates.
func (c *Clock) GALT() (Time, bool) {
	s := c.manager.survey()
	return s.without(c).time(), s.count > 1 || s.count == 1 && !c.regulating
}

// LITS is the least time stamp that can still come.
func (c *Clock) LITS() (Time, bool) {
	galt, bounded := c.GALT()
	if t, ok := c.head(); ok {
		return min(t, galt), true
	}
	return galt, bounded
}

// CheckSend refuses a time stamp that the federate has promised not to use.
func (c *Clock) CheckSend(t Time) error {
	floor, kind := c.sendFloor(), c.manager.Type
	if t >= 0 && at(t) >= floor {
		return nil
	}
	word := "at least"
	if floor != at(floor.time()) {
		word = "after"
	}
	return service.InvalidLogicalTime.Because("the time stamp is %s, and must be %s %s: the federate's time, or the one it asked for, plus its lookahead",
		kind.Format(t), word, kind.Format(floor.time()))
}

// Retractable reports whether a message of the federate's with this stamp can be taken back.
func (c *Clock) Retractable(t Time) bool { return t > c.sendFloor().time() }

// Holds reports whether a message would have to wait.
func (c *Clock) Holds(ordered bool) bool {
	return c.constrained && (ordered || !c.asynchronous && !c.Advancing())
}

// Post takes a message in receive order that [Clock.Holds].
func (c *Clock) Post(m Message) {
	c.bytes += m.Size()
	c.unordered = append(c.unordered, m)
}

// PostStamped takes a message in time-stamp order, for a constrained federate.
func (c *Clock) PostStamped(s Stamp, m Message) {
	c.bytes += m.Size()
	heap.Push(&c.ordered, stamped{s, m})
}
