package devs

import (
	"fmt"

	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/sim/internal/kernel"
)

// Round k of an instant takes three depths. Atomics that time out send at depth 2k.
// Their values arrive at 2k+1, and are only put into bags. At 2k+2 the bags are whole:
// each atomic that has sent or received makes one transition and, if its new time
// advance is zero, sends for round k+1 in the same event.
//
// With a latency, values arrive at depth 0, and so are all in before any transition.
const depthsPerRound = 2

// timeOut is the timer for an atomic's time-out, and then for the transition after it.
const timeOut = 0

type phase uint8

const (
	waiting  phase = iota
	woken          // has input, and its transition is on its way
	imminent       // has sent its output, likewise
)

// An actor is an atomic in a run.
type actor struct {
	state      Atomic
	last, next sim.Time // its latest transition and its time-out
	bag        bag
	phase      phase
}

// A group is consecutive atomics of one type, as the engine sees them.
type group struct {
	*atomicType
	model    *Model
	atomics  []*component
	actors   []actor
	initial  [][]byte
	maxDepth uint32
}

func (g *group) context(engine *kernel.Context, a *actor) *Context {
	c, ok := engine.Face.(*Context)
	if !ok {
		c = &Context{engine: engine, routes: g.model.routes, spares: make([]any, len(g.model.valueTypes))}
		engine.Face = c
	}
	c.actor, c.sending, c.reading = a, false, false
	return c
}

func (g *group) Start(engine *kernel.Context, i int) {
	a := &g.actors[i]
	for _, h := range g.atomics[i].subscriptions {
		engine.Subscribe(h.topic.name, h.regions)
	}
	if starter, ok := a.state.(Starter); ok {
		c := g.context(engine, a)
		c.schedule(starter.Start(c), Passive)
	}
}

func (g *group) Prefetch(i int) byte { return byte(g.actors[i].phase) }

func (g *group) Handle(engine *kernel.Context, i int, message []byte) {
	a := &g.actors[i]
	switch {
	case kernel.SenderOf(&engine.Event().Key) != engine.Self():
		g.receive(engine, i, message)
	case a.phase == waiting:
		g.context(engine, a).output()
	default:
		g.transition(g.context(engine, a))
	}
}

func (g *group) receive(engine *kernel.Context, i int, encoded []byte) {
	a, port := &g.actors[i], kernel.PortOf(engine.Event())
	if port == 0 {
		var err error
		if port, encoded, err = g.atomics[i].unwrap(encoded); err != nil {
			engine.Fail(err)
		}
	}
	if len(a.bag)+len(encoded) > maxBag {
		engine.Fail(fmt.Errorf("%w: it got over %d bytes in one round; does a loop multiply its messages?", ErrBagFull, maxBag))
	}
	a.bag = a.bag.add(port, encoded)
	// A message to itself leaves the timer alone, in case the time-out stays.
	if a.phase == waiting && a.next != engine.Now().Time {
		a.phase = woken
		engine.Send(engine.Self(), 0, nil)
	}
}

func (c *Context) output() {
	c.sending, c.reading = true, false
	c.actor.state.Output(c)
	c.actor.phase = imminent
	c.engine.SetTimer(timeOut, 0, depthsPerRound, nil)
}

func (g *group) transition(c *Context) {
	a := c.actor
	if c.engine.Now().Depth > g.maxDepth {
		c.Fail(fmt.Errorf("%w: it is still active after %d rounds in one instant; see Model.SetMaxRounds",
			ErrZeroTimeLoop, g.maxDepth/depthsPerRound))
	}
	armed := Passive
	var advance sim.Time
	switch {
	case a.phase == woken:
		armed, c.reading = a.next, true
		advance = a.state.External(c)
	case len(a.bag) == 0:
		advance = a.state.Internal(c)
	case g.confluent:
		c.reading = true
		advance = a.state.(Confluent).Confluent(c)
	default:
		c.advance(a.state.Internal(c))
		c.reading = true
		advance = a.state.External(c)
	}
	a.bag, a.phase = a.bag[:0], waiting
	c.schedule(advance, armed)
}

// advance notes a transition. A time-out past the end of time never comes.
func (c *Context) advance(by sim.Time) {
	a, now := c.actor, c.Now()
	a.last, a.next = now, now+by
	if by >= Passive-now || kernel.Overflowed(by) {
		a.next = Passive
	} else if by < 0 {
		c.refuseAdvance(by)
	}
}

func (c *Context) refuseAdvance(by sim.Time) { c.Fail(fmt.Errorf("%w: %v", ErrNegativeAdvance, by)) }

// schedule notes a transition, and moves the timer from the time for which it is armed.
func (c *Context) schedule(advance, armed sim.Time) {
	switch c.advance(advance); {
	case advance == 0:
		c.output()
	case c.actor.next == armed:
	case c.actor.next == Passive:
		c.engine.CancelTimer(timeOut)
	default:
		c.engine.SetTimer(timeOut, advance, 1, nil)
	}
}
