package kernel

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/warpbus/warpbus/timemgr"
)

var (
	// ErrBadSend means that a handler named no entity, or a bad timer, or sent
	// too much.
	ErrBadSend = errors.New("bad send")
	// ErrZeroTimeLoop means that events go on without time passing.
	ErrZeroTimeLoop = errors.New("endless zero-time loop")
)

// A Context is a handler's view of the event in hand. There is one to a node.
//
// A call that breaks a rule ends the handler, as a panic does, and with the same
// consequences: none if the event is later undone.
type Context struct {
	// Face is the public package's wrapper round this context.
	Face any
	// Scratch is for encoding a message.
	Scratch []byte

	node   *Node
	event  Event
	now    timemgr.Stamp
	id     uint32
	entity *entity
	random *rand.Rand

	starting bool
	// logged is set while the event may yet be undone.
	logged bool
	// coasting is set while an event is run again only for its state.
	coasting bool
}

// stream draws from the entity in hand.
type stream struct{ c *Context }

func (s stream) Uint64() uint64 { return s.c.entity.random.Uint64() }

// refusal is the panic with which a bad call ends its handler.
type refusal struct{ error }

// Fail ends the handler with an error.
func (c *Context) Fail(err error) { panic(refusal{err}) }

// Now is the stamp of the event.
func (c *Context) Now() timemgr.Stamp { return c.now }

// Self is the entity in hand.
func (c *Context) Self() uint32 { return c.id }

// Event is the event in hand.
func (c *Context) Event() *Event { return &c.event }

// Model is the model being run.
func (c *Context) Model() *Model { return c.node.world.model }

// Rand is the entity's own random stream, which is part of its state.
func (c *Context) Rand() *rand.Rand { return c.random }

// after returns the stamp of something sent with a delay of at least least.
func (c *Context) after(delay, least timemgr.Time) timemgr.Stamp {
	at := c.now.Plus(delay)
	if delay < least || at.Time == timemgr.Forever || at.Depth > c.node.maxDepth {
		c.refuseDelay(delay, least)
	}
	return at
}

func (c *Context) refuseDelay(delay, least timemgr.Time) {
	now := c.now.Time
	switch {
	case delay < 0:
		c.Fail(fmt.Errorf("%w: it sent an event into the past, for %v", timemgr.ErrTooEarly, now+delay))
	case delay < least:
		c.Fail(fmt.Errorf("%w: it sent an event for %v, and the model's lookahead of %v allows none before %v",
			timemgr.ErrTooEarly, now+delay, least, now+least))
	case delay == 0:
		c.Fail(fmt.Errorf("%w: %d events have caused each other with no delay", ErrZeroTimeLoop, c.now.Depth))
	}
	c.Fail(fmt.Errorf("%w: it sent an event with a delay of %v", timemgr.ErrOverflow, delay))
}

// compose fills in the next event from the entity.
func (c *Context) compose(e *Event, at timemgr.Stamp, to uint32, message []byte) {
	if len(message) > MaxMessage {
		c.Fail(fmt.Errorf("%w: a message of %d bytes, and the limit is %d", ErrBadSend, len(message), MaxMessage))
	}
	c.entity.seq++
	e.Key = keyAt(at, c.id, c.entity.seq, to)
	c.node.slab.attach(e, message)
}

// Send sends a message to an entity. The delay must be at least the model's
// lookahead, unless the entity sends to itself.
func (c *Context) Send(to uint32, delay timemgr.Time, message []byte) {
	n := c.node
	least := n.lookahead
	if to == c.id {
		least = 0
	} else if int64(to) >= int64(len(n.entities)) {
		c.Fail(fmt.Errorf("%w: there is no entity %d", ErrBadSend, to))
	}
	var e Event
	c.compose(&e, c.after(delay, least), to, message)
	n.post(&e)
}

// SetTimer sends the entity a message after a delay, in place of any that is
// pending with the same number. With no delay, it comes so many depths on.
func (c *Context) SetTimer(id int, delay timemgr.Time, depths uint32, message []byte) {
	c.checkTimer(id)
	at := c.after(delay, 0)
	if delay == 0 {
		at.Depth += depths - 1
	}
	e := Event{Info: uint64(id)<<40 | uint64(Timer)<<32}
	c.compose(&e, at, c.id, message)
	c.entity.setTimer(uint32(id), e.Seq)
	c.node.post(&e)
}

// CancelTimer withdraws a timer, and reports whether it was pending.
func (c *Context) CancelTimer(id int) bool {
	c.checkTimer(id)
	pending := c.entity.timerSeq(uint32(id)) != 0
	c.entity.setTimer(uint32(id), 0)
	return pending
}

func (c *Context) checkTimer(id int) {
	if id < 0 || id > MaxTimer {
		c.Fail(fmt.Errorf("%w: timer %d is not from 0 to %d", ErrBadSend, id, MaxTimer))
	}
}

func (e *entity) findTimer(id uint32) (int, bool) {
	if e.timers == nil {
		return 0, false
	}
	return slices.BinarySearchFunc(*e.timers, id, func(t timer, id uint32) int { return int(t.id) - int(id) })
}

func (e *entity) timerSeq(id uint32) uint64 {
	if id == 0 {
		return e.timer
	}
	if i, found := e.findTimer(id); found {
		return (*e.timers)[i].seq
	}
	return 0
}

// setTimer notes which event a timer waits for. Any other of its events is
// stale, and is dropped when its turn comes.
func (e *entity) setTimer(id uint32, seq uint64) {
	if id == 0 {
		e.timer = seq
		return
	}
	switch i, found := e.findTimer(id); {
	case found && seq == 0:
		*e.timers = slices.Delete(*e.timers, i, i+1)
	case found:
		(*e.timers)[i].seq = seq
	case seq != 0:
		if e.timers == nil {
			e.timers = new([]timer)
		}
		*e.timers = slices.Insert(*e.timers, i, timer{id, seq})
	}
}

// Printf has text written once, when the event can no longer be undone.
func (c *Context) Printf(format string, args ...any) {
	if !c.coasting {
		c.node.affect(&Effect{Text: fmt.Sprintf(format, args...)})
	}
}

// OnCommit has output run once, when the event can no longer be undone.
func (c *Context) OnCommit(output func()) {
	if output != nil {
		c.node.affect(&Effect{Output: output})
	}
}
