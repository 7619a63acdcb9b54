package agent

import (
	"fmt"
	"time"

	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/sim/agent/internal/spatial"
)

// A Context is what a step can know and do. It is valid only during the step. A
// call that breaks a rule ends the step, and the run with a HandlerError.
type Context[M any] struct {
	raw     *spatial.Context
	model   *Model[M]
	scratch []any // a *scratch[S] for each kind
	inbox   []Message[M]
	message M
	encoded []byte
}

func (m *Model[M]) context(raw *spatial.Context) *Context[M] {
	c, ok := raw.Face.(*Context[M])
	if !ok {
		c = &Context[M]{raw: raw, model: m, scratch: make([]any, len(m.model.Kinds))}
		raw.Face = c
	}
	c.inbox = c.inbox[:0]
	return c
}

// Cycle is the number of the cycle, from 0.
func (c *Context[M]) Cycle() int { return int(c.raw.Cycle()) }

// Now is the logical time at the start of the cycle.
func (c *Context[M]) Now() time.Duration {
	return time.Duration(c.raw.Cycle()) * c.model.model.Duration
}

// Self is the agent, where the step began.
func (c *Context[M]) Self() Ref { return c.raw.Self().Ref }

// Phase is the one that the agent was in before the step.
func (c *Context[M]) Phase() Phase { return c.raw.Self().Phase }

// Rand is a random stream that depends on the seed, the agent and the cycle alone.
func (c *Context[M]) Rand() Rand { return Rand{Rand: c.raw.Rand()} }

// A Rand is a random stream, whose draws are the same on every processor.
type Rand = sim.Rand

// Heading draws a direction: a point at a distance of 1 from the origin. Unlike one made
// with math.Sincos, it is the same on every processor.
func Heading(r Rand) Point {
	for {
		p := Point{X: r.Float64() - 0.5, Y: r.Float64() - 0.5}
		if length := p.Length(); length > 0 && length <= 0.5 {
			return p.Scale(1 / length)
		}
	}
}

// Offset is the shortest way from where the step began to a point of the world.
func (c *Context[M]) Offset(to Point) Point {
	return c.model.model.Offset(c.raw.Self().At, c.raw.Confine(to))
}

// Move moves the agent by an offset, round the world or up to its edge. The moves
// of one step must not add up to more than its speed allows in a cycle.
func (c *Context[M]) Move(by Point) { c.raw.Move(by) }

// MoveTo ends the step at a point, in place of any move so far.
func (c *Context[M]) MoveTo(to Point) { c.raw.MoveTo(to) }

// A Message is one that has arrived.
type Message[M any] struct {
	// From is the sender, where it was after the step that sent.
	From Ref
	Body M
}

// Inbox returns the messages that have come since the agent's last step. Those of
// one cycle are in an order that is drawn by lot from the seed, with each sender's
// in the order of sending.
func (c *Context[M]) Inbox() []Message[M] {
	for _, l := range c.raw.Inbox()[len(c.inbox):] {
		c.inbox = append(c.inbox, Message[M]{From: l.From})
		if err := c.model.message.Decode(l.Data, &c.inbox[len(c.inbox)-1].Body); err != nil {
			c.Fail(err)
		}
	}
	return c.inbox
}

func (c *Context[M]) encode(message M) []byte {
	c.message = message
	c.encoded = c.model.message.Append(c.encoded[:0], &c.message)
	return c.encoded
}

// Send sends a message to an agent within the radius, for the next cycle. It is
// lost if the agent has died by then or has no step, or if to is old and the agent is more than a
// cycle's move from to.At.
func (c *Context[M]) Send(to Ref, message M) { c.raw.Send(to, c.encode(message), false) }

// SendFar sends a message to an agent anywhere, for World.Lag cycles later. It is
// lost if the agent is not alive then. Every node gets a copy.
func (c *Context[M]) SendFar(to ID, message M) { c.raw.Send(Ref{ID: to}, c.encode(message), true) }

// Suspend puts the agent's next step so many cycles ahead, 1 being the next cycle.
// Its messages are kept until then.
func (c *Context[M]) Suspend(cycles int) { c.rest(Suspended, cycles) }

// Wait is Suspend, but a message ends it early.
func (c *Context[M]) Wait(cycles int) { c.rest(Waiting, cycles) }

// Die removes the agent at the end of the step. All else that the step does holds.
func (c *Context[M]) Die() { c.rest(Deleted, Forever) }

func (c *Context[M]) rest(phase Phase, cycles int) {
	if cycles == Forever {
		c.raw.Rest(phase, spatial.Forever)
	} else {
		c.raw.Rest(phase, int64(cycles))
	}
}

func (c *Context[M]) figure(f Figure) int {
	if f.model != &c.model.model {
		c.Fail(fmt.Errorf("%w: the figure is not one of this model's", ErrBadCall))
	}
	return f.number
}

// Add adds an amount, which may be negative, to a figure.
func (c *Context[M]) Add(f Figure, amount int64) { c.raw.Add(c.figure(f), amount) }

// Figure is the sum of what was added to one, up to World.Lag cycles ago.
func (c *Context[M]) Figure(f Figure) int64 { return c.raw.Figure(c.figure(f)) }

// Fail ends the step, and the run with a HandlerError. In other processes, its cause has
// only the error's text.
func (c *Context[M]) Fail(err error) { c.raw.Fail(err) }
