package spatial

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"runtime/debug"
	"slices"

	"github.com/warpbus/warpbus/sim/internal/measure"
)

// A Context is one step of one agent. What the step does is staged here, and
// counts only if it ends well.
type Context struct {
	// Face belongs to the typed layer above.
	Face any

	model      *Model
	seed, salt uint64
	node       *Node // nil while founders are made
	view       *view

	cycle  int64
	serial uint64
	self   *Agent
	next   Agent
	moved  Point
	inbox  []Message

	messages []Message
	births   []birth
	adds     []addition
	writes   []Agent
	observed []measure.Observation
	data     []byte // the bytes of messages, births and writes
	found    []Neighbor
	cells    []Cell

	// contest is nil until the cycle's claims are known. contingent is set if the step
	// has asked about them.
	contest    *contest
	claims     []claim
	contingent bool

	source rand.PCG
	random *rand.Rand
	seeded bool
}

type birth struct {
	Agent
	far bool
}

type addition struct {
	figure int
	amount int64
}

func (a addition) append(b []byte) []byte {
	return le.AppendUint64(le.AppendUint64(b, uint64(a.figure)), uint64(a.amount))
}

// refusal is the panic by which a bad call ends a step.
type refusal struct{ err error }

func (c *Context) begin(self *Agent, cycle int64, inbox []Message) {
	c.self, c.cycle, c.inbox, c.moved, c.seeded = self, cycle, inbox, Point{}, false
	c.next = Agent{Ref: self.Ref, Phase: Active, Wake: cycle + 1, State: c.next.State}
	c.messages, c.births, c.adds, c.data = c.messages[:0], c.births[:0], c.adds[:0], c.data[:0]
	c.writes, c.observed, c.cells, c.claims, c.contingent = c.writes[:0], c.observed[:0], c.cells[:0], c.claims[:0], false
	c.serial++
}

func (c *Context) run(a *Agent, cycle int64, inbox []Message) *HandlerError {
	c.begin(a, cycle, inbox)
	return c.guard(func() { c.next.State = c.model.Kinds[a.Kind].Step(c, c.next.State[:0], a.State) })
}

// guard runs the model's code.
func (c *Context) guard(code func()) (failure *HandlerError) {
	defer func() {
		cause := recover()
		if cause == nil {
			return
		}
		failure = &HandlerError{Agent: c.Name(), Cycle: max(0, c.cycle)}
		if b, ok := cause.(refusal); ok {
			failure.Err = b.err
		} else {
			failure.Err, failure.Stack = fmt.Errorf("%w: %v", ErrPanic, cause), string(debug.Stack())
		}
	}()
	code()
	c.checkSize(c.next.State)
	return nil
}

// Fail ends the step, and the run.
func (c *Context) Fail(err error) { panic(refusal{cmp.Or(err, ErrBadCall)}) }

func (c *Context) failf(cause error, format string, args ...any) {
	c.Fail(fmt.Errorf("%w: %s", cause, fmt.Sprintf(format, args...)))
}

// Cycle is the number of the cycle, from 0.
func (c *Context) Cycle() int64 { return c.cycle }

// Serial tells this step from all the others that the context has served.
func (c *Context) Serial() uint64 { return c.serial }

// Self is the agent as it was before the step.
func (c *Context) Self() *Agent { return c.self }

// Name is the agent's name.
func (c *Context) Name() string { return c.model.AgentName(c.self.Kind, c.self.ID) }

// Inbox is the agent's messages, in order.
func (c *Context) Inbox() []Message { return c.inbox }

// Rand is a stream that depends on the seed, the agent and the cycle alone, and so
// never has to be saved.
func (c *Context) Rand() *rand.Rand {
	if c.random == nil {
		c.random = rand.New(&c.source)
	}
	if !c.seeded {
		own := mix(c.seed, uint64(c.self.ID))
		c.source.Seed(mix(own, uint64(c.cycle)), mix(uint64(c.cycle), own))
		c.seeded = true
	}
	return c.random
}

// placed returns the agent's kind, which must not be virtual.
func (c *Context) placed(action string) *Kind {
	k := &c.model.Kinds[c.self.Kind]
	if k.Period > 0 {
		c.failf(ErrBadCall, "a virtual agent cannot %s", action)
	}
	return k
}

func (c *Context) lagged(action string) {
	if c.model.Lag == 0 {
		c.failf(ErrBadCall, "%s needs World.Lag", action)
	}
}

func (c *Context) checkSize(data []byte) {
	if len(data) > MaxBytes {
		c.failf(ErrBadCall, "a state or message has %d bytes, and the limit is %d", len(data), MaxBytes)
	}
}

// Confine brings a point into the plane.
func (c *Context) Confine(at Point) Point {
	if !at.finite() {
		c.failf(ErrBadPlace, "%v", at)
	}
	return c.model.Confine(at)
}

// Near returns the other agents of a kind within a radius, in the order of their
// IDs. The slice is valid until the next call.
func (c *Context) Near(kind uint16, radius float64) []Neighbor {
	if limit := c.placed("look around").Radius; !(radius >= 0 && radius <= limit) {
		c.failf(ErrTooFar, "it looks %g away, and its radius is %g", radius, limit)
	}
	g, found := c.node.grid, c.found[:0]
	columns := g.covering(c.self.At.X, radius+c.model.slack())
	for i := range columns.count {
		found = c.node.columns[g.at(columns, i)].look(found, &c.self.Ref, kind, radius)
	}
	slices.SortFunc(found, func(a, b Neighbor) int { return cmp.Compare(a.ID, b.ID) })
	c.found = found
	return found
}

// Move adds to the step's displacement.
func (c *Context) Move(by Point) {
	if c.placed("move").Grid {
		c.failf(ErrBadCall, "a cell cannot move")
	}
	c.moved = c.moved.Add(by)
	c.next.At = c.Confine(c.self.At.Add(c.moved))
	if stride := c.model.stride(c.self.Kind); !c.model.within(c.moved, stride) {
		c.failf(ErrTooFast, "it moves %g in a cycle, and may move %g", c.moved.Length(), stride)
	}
}

// MoveTo makes a point the end of the step's move, by the shortest way.
func (c *Context) MoveTo(to Point) {
	to, c.moved = c.Confine(to), Point{}
	c.Move(c.model.Offset(c.self.At, to))
	c.next.At = to
}

// Rest sets the phase after the step, and the cycles until the next.
func (c *Context) Rest(phase Phase, cycles int64) {
	if c.placed("rest or die"); cycles < 1 {
		c.failf(ErrBadCall, "it rests for %d cycles, and the least is 1", cycles)
	}
	if phase == Deleted && c.model.Kinds[c.self.Kind].Grid {
		c.failf(ErrBadCall, "a cell cannot die")
	}
	if c.next.Phase != Deleted {
		c.next.Phase, c.next.Wake = phase, c.cycle+min(cycles, Forever-c.cycle)
	}
}

// reach checks that a point is within the agent's radius.
func (c *Context) reach(action string, at Point) {
	limit := c.placed(action + " within a radius").Radius
	if !c.reaches(at) {
		c.failf(ErrTooFar, "it tries to %s %g away, and its radius is %g", action, c.model.Offset(c.self.At, at).Length(), limit)
	}
}

// keep copies the bytes of a message or a birth.
func (c *Context) keep(data []byte) []byte {
	if c.checkSize(data); len(c.messages)+len(c.births)+len(c.writes) >= MaxMessages {
		c.failf(ErrBadCall, "one step makes more than %d messages, births and values of cells", MaxMessages)
	}
	c.data = append(c.data, data...)
	return c.data[len(c.data)-len(data):]
}

// Send sends a message, for the next cycle or, if far, for after the lag.
func (c *Context) Send(to Ref, data []byte, far bool) {
	switch {
	case far:
		c.lagged("a message beyond the radius")
	case to.ID == 0 || int(to.Kind) >= len(c.model.Kinds) || c.model.Kinds[to.Kind].Period > 0 || !c.model.holds(to.At):
		c.failf(ErrBadCall, "it sends to %v, which is no agent in the plane", to)
	default:
		c.reach("send", to.At)
	}
	c.messages = append(c.messages, Message{To: to, Sent: c.cycle, Seq: uint32(len(c.messages)), Anywhere: far, Data: c.keep(data)})
}

// Spawn makes an agent, for the next cycle or, if far, for after the lag.
func (c *Context) Spawn(kind uint16, at Point, state []byte, far bool) Ref {
	if at = c.Confine(at); far {
		c.lagged("a birth beyond the radius")
	} else {
		c.reach("spawn", at)
	}
	// The top bit sets children apart from founders.
	id := ID(mix(mix(uint64(c.self.ID)^c.salt, uint64(c.cycle)), uint64(len(c.births))) | 1<<63)
	child := c.model.newborn(Ref{id, at, kind}, c.keep(state))
	c.births = append(c.births, birth{child, far})
	return child.Ref
}

func (m *Model) newborn(r Ref, state []byte) Agent {
	a := Agent{Ref: r, Phase: Created, State: state}
	if m.Kinds[r.Kind].Step == nil {
		a.Phase, a.Wake = Suspended, Forever
	}
	return a
}

// Add adds to a figure.
func (c *Context) Add(figure int, amount int64) { c.adds = append(c.adds, addition{figure, amount}) }

// Figure is the sum of what was added up to the lag ago.
func (c *Context) Figure(figure int) int64 {
	c.lagged("reading a figure")
	return c.view.Figures[figure]
}

// Virtual is a virtual agent's state at the end of the last cycle.
func (c *Context) Virtual(kind uint16) []byte { return c.view.Virtuals[kind] }
