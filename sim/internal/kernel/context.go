package kernel

import (
	"fmt"
	"math/rand/v2"

	"github.com/warpbus/warpbus/timemgr"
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

// Overflowed reports whether a delay is what a sum or a conversion leaves of one beyond
// the range of time: it is over 146 years in the past.
func Overflowed(delay timemgr.Time) bool { return delay < -1<<62 }

// after returns the stamp of something sent with a delay of at least least. It is Never
// for a delay past the end of time.
func (c *Context) after(delay, least timemgr.Time) timemgr.Stamp {
	at := c.now.Plus(delay)
	if delay < least || (delay == 0 && at.Depth > c.node.maxDepth) {
		if Overflowed(delay) {
			return timemgr.Never()
		}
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
	}
	c.Fail(fmt.Errorf("%w: %d events have caused each other with no delay", ErrZeroTimeLoop, c.now.Depth))
}

// compose fills in the next event from the entity.
func (c *Context) compose(e *Event, at timemgr.Stamp, to uint32, message []byte) {
	c.entity.seq++
	e.Time, e.Order, e.Seq, e.Tie = int64(at.Time), orderOf(at, c.id), c.entity.seq, tieOf(to)
	switch len(message) { // the commonest sizes need no call
	case 0:
	case 8:
		e.Info |= 8
		*(*[8]byte)(e.Inline[:]) = [8]byte(message)
	default:
		c.attach(e, message)
	}
}

func (c *Context) attach(e *Event, message []byte) {
	if len(message) > MaxMessage {
		c.Fail(fmt.Errorf("%w: a message of %d bytes, and the limit is %d", ErrBadSend, len(message), MaxMessage))
	}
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
