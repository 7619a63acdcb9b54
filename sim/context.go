package sim

import (
	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/checkpoint/codec"
	"github.com/warpbus/warpbus/sim/internal/kernel"
)

// A Context is what a handler can know and do. It is valid only during the call.
//
// A call that breaks a rule ends the handler. If the event is committed, the run
// ends with a HandlerError; if it is undone, nothing comes of it. The same goes for a
// panic.
type Context[M any] struct {
	c     *kernel.Context
	model *Model[M]
	index int
}

// Now is the time of the event.
func (c *Context[M]) Now() Time { return c.c.Now().Time }

// Self is the entity's ID.
func (c *Context[M]) Self() ID { return ID(c.c.Self()) }

// Index is the entity's number within its group.
func (c *Context[M]) Index() int { return c.index }

// Sender is the entity that sent the message, or Outside.
func (c *Context[M]) Sender() ID { return ID(kernel.SenderOf(&c.c.Event().Key)) }

// Timer returns the number of the timer that the message comes from, if any.
func (c *Context[M]) Timer() (timer int, ok bool) {
	e := c.c.Event()
	return int(kernel.TimerOf(e)), kernel.KindOf(e) == kernel.Timer
}

// Rand is the entity's own random stream. It comes from the seed and the entity's
// name, and rolls back with the state.
func (c *Context[M]) Rand() Rand { return Rand{c.c.Rand()} }

func (c *Context[M]) encode(message *M) []byte {
	if c.model.raw {
		return codec.Image(message)
	}
	c.c.Scratch = c.model.message.Append(c.c.Scratch[:0], message)
	return c.c.Scratch
}

// Send delivers a copy of a message after a delay, which is at least the model's
// lookahead unless the entity sends to itself. With no delay, the message comes
// at the same time and after its cause. With a delay past the end of time, it never comes.
func (c *Context[M]) Send(to ID, delay Time, message M) {
	c.c.Send(uint32(to), delay, c.encode(&message))
}

// SetTimer sends the entity a message after a delay, in place of any that is
// pending on the same timer. Timers are numbered from 0 to 16,777,215.
func (c *Context[M]) SetTimer(timer int, delay Time, message M) {
	c.c.SetTimer(timer, delay, 1, c.encode(&message))
}

// CancelTimer withdraws a timer's message, and reports whether one was pending.
func (c *Context[M]) CancelTimer(timer int) bool { return c.c.CancelTimer(timer) }

// Publish delivers a message, after a delay of at least the lookahead, to every
// other entity whose subscriptions meet the topic and any of the regions now.
// Other federates that subscribe get it as JSON, once it is committed.
func (c *Context[M]) Publish(topic string, delay Time, message M, regions ...ddm.Region) {
	c.c.Publish(topic, delay, c.encode(&message), regions)
}

// Subscribe sets the entity's regions on a topic and those under it, replacing
// any that it had there. No region means everywhere. It holds from the start if
// made there, and otherwise from now plus the lookahead.
func (c *Context[M]) Subscribe(topic string, regions ...ddm.Region) { c.c.Subscribe(topic, regions) }

// Unsubscribe ends a subscription, from now plus the lookahead.
func (c *Context[M]) Unsubscribe(topic string) { c.c.Unsubscribe(topic) }

// OnCommit runs output exactly once, when the event can no longer be undone.
// Within a process, outputs run one at a time and in the order of their events.
// The state will have moved on by then, so output must capture copies. A resumed
// run repeats the outputs that came after its checkpoint.
func (c *Context[M]) OnCommit(output func()) { c.c.OnCommit(output) }

// Printf formats now, and writes to Options.Output when the event is committed.
func (c *Context[M]) Printf(format string, args ...any) { c.c.Printf(format, args...) }

// Fail ends the handler, and the run with a HandlerError if the event is committed.
func (c *Context[M]) Fail(err error) { c.c.Fail(err) }
