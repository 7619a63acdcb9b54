package agent

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/warpbus/warpbus/internal/checkpoint/codec"
	"github.com/warpbus/warpbus/sim/agent/internal/spatial"
	"github.com/warpbus/warpbus/timemgr"
)

// Perception is a kind's top Speed, in lengths a second, and its Radius: how far
// it can see, send and spawn. The less both are, the less nodes wait.
type Perception = timemgr.Perception

// A Kind is agents that share a type of state S, a perception and a step.
type Kind[S, M any] struct {
	model  *Model[M]
	number uint16
	state  *codec.Codec[S]
}

// Add adds a kind of agent. Its step must depend on the state and the context
// alone, and may run on several goroutines at once. With a nil step the agents are
// scenery, which can be seen and costs nothing.
//
// S is a plain value: numbers, strings, arrays, slices, maps and structs, exported
// or not. A field tagged `sim:"-"` is zero at the start of every step.
func Add[S, M any](m *Model[M], name string, p Perception, step func(*Context[M], *S)) *Kind[S, M] {
	k := &Kind[S, M]{model: m}
	plan := spatial.Kind{Name: name, Perception: p}
	if step != nil {
		plan.Step = func(raw *spatial.Context, dst, state []byte) []byte {
			c := m.context(raw)
			s := &k.scratch(c).state
			k.decode(c, state, s)
			step(c, s)
			return k.state.Append(dst, s)
		}
	}
	k.number, k.state = declare[S](m, plan)
	return k
}

// scratch is one node's working storage for a kind.
type scratch[S any] struct {
	state, child S
	// seen has all that the step with a serial number has been shown.
	seen   []Agent[S]
	serial uint64
}

func (k *Kind[S, M]) scratch(c *Context[M]) *scratch[S] {
	if k == nil || k.model != c.model {
		c.Fail(fmt.Errorf("%w: the kind is not one of this model's", ErrBadCall))
	}
	s, ok := c.scratch[k.number].(*scratch[S])
	if !ok {
		s = new(scratch[S])
		c.scratch[k.number] = s
	}
	return s
}

func (k *Kind[S, M]) decode(c *Context[M], state []byte, into *S) {
	var zero S
	*into = zero
	if err := k.state.Decode(state, into); err != nil {
		c.Fail(err)
	}
}

// Populate adds founders: agents that are there from the start. found gives the
// place and the state of each, from a random stream of its own.
func (k *Kind[S, M]) Populate(count int, found func(r Rand, i int) (Point, S)) {
	m := k.model
	if count < 0 || count > maxFounders-m.founders || found == nil {
		m.refuse(fmt.Errorf("%d founders are asked for; a model can have from 0 to %d, and they need a function", count, maxFounders))
		return
	}
	m.founders += count
	m.model.Founders = append(m.model.Founders, spatial.Founders{Kind: k.number, Count: count, Make: func(raw *spatial.Context, i int, dst []byte) (at Point, _ []byte) {
		s := &k.scratch(m.context(raw)).state
		at, *s = found(Rand{Rand: raw.Rand()}, i)
		return at, k.state.Append(dst, s)
	}})
}

// An Agent is one as others see it. Its State is a copy.
type Agent[S any] struct {
	Ref
	// Offset is the shortest way to it from the one that looks.
	Offset Point
	Phase  Phase
	State  S
}

// Near returns the other agents of this kind that are within a radius of where the
// step began, as they were at the end of the last cycle, in the order of their
// IDs. The radius is at most that of the agent that looks. The slice is valid until
// the step ends.
func (k *Kind[S, M]) Near(c *Context[M], radius float64) []Agent[S] {
	s := k.seeing(c)
	first := len(s.seen)
	k.see(c, s, c.raw.Near(k.number, radius))
	return slices.Clip(s.seen[first:])
}

// seeing returns the scratch, without what earlier steps have seen.
func (k *Kind[S, M]) seeing(c *Context[M]) *scratch[S] {
	s := k.scratch(c)
	if s.serial != c.raw.Serial() {
		s.seen, s.serial = s.seen[:0], c.raw.Serial()
	}
	return s
}

func (k *Kind[S, M]) see(c *Context[M], s *scratch[S], found []spatial.Neighbor) {
	for _, a := range found {
		s.seen = append(s.seen, Agent[S]{Ref: a.Ref, Offset: a.Offset, Phase: a.Phase})
		k.decode(c, a.State, &s.seen[len(s.seen)-1].State)
	}
}

// Spawn makes an agent of this kind within the radius of its parent. It is there,
// and takes its first step, in the next cycle.
func (k *Kind[S, M]) Spawn(c *Context[M], at Point, state S) Ref { return k.spawn(c, at, state, false) }

// SpawnFar makes one anywhere, which is there after World.Lag cycles.
func (k *Kind[S, M]) SpawnFar(c *Context[M], at Point, state S) Ref {
	return k.spawn(c, at, state, true)
}

func (k *Kind[S, M]) spawn(c *Context[M], at Point, state S, far bool) Ref {
	s := k.scratch(c)
	s.child = state
	c.encoded = k.state.Append(c.encoded[:0], &s.child)
	return c.raw.Spawn(k.number, at, c.encoded, far)
}

// Has reports whether an agent is of this kind.
func (k *Kind[S, M]) Has(r Ref) bool { return r.ID != 0 && r.Kind == k.number }

// All returns the agents of this kind at the end of a run, in the order of their
// IDs. Those on the nodes of other processes are left out.
func (k *Kind[S, M]) All(r *Result) []Agent[S] {
	if r == nil || r.model != &k.model.model {
		return nil
	}
	var all []Agent[S]
	for _, n := range r.nodes {
		for a := range n.Snapshot().Agents {
			if a.Kind == k.number {
				all = append(all, Agent[S]{Ref: a.Ref, Phase: a.Phase})
				_ = k.state.Decode(a.State, &all[len(all)-1].State) // this codec has encoded it
			}
		}
	}
	slices.SortFunc(all, func(a, b Agent[S]) int { return cmp.Compare(a.ID, b.ID) })
	return all
}

// A Virtual is an agent with no place, such as the weather, which all can read.
type Virtual[S, M any] struct{ kind *Kind[S, M] }

// AddVirtual adds a virtual agent, which steps in cycle 0 and then once in every
// period cycles. It can use figures, other virtual agents, SendFar and SpawnFar,
// and its Inbox has the answers that SendFar brought since its last step.
// Every node runs a copy of it, so reading it makes nobody wait.
func AddVirtual[S, M any](m *Model[M], name string, period int, initial S, step func(*Context[M], *S)) *Virtual[S, M] {
	if period < 1 || step == nil {
		m.refuse(fmt.Errorf("%q has a period of %d; a virtual agent needs one of at least 1, and a step", name, period))
	}
	k := Add(m, name, Perception{}, step)
	if k.state != nil {
		plan := &m.model.Kinds[k.number]
		plan.Period, plan.Initial = int64(period), k.state.Append(nil, &initial)
	}
	return &Virtual[S, M]{k}
}

// State returns a copy of the agent's state at the end of the last cycle.
func (v *Virtual[S, M]) State(c *Context[M]) S {
	s := &v.kind.scratch(c).child
	v.kind.decode(c, c.raw.Virtual(v.kind.number), s)
	return *s
}

// Final returns its state at the end of a run.
func (v *Virtual[S, M]) Final(r *Result) (state S) {
	if k := v.kind; r != nil && r.model == &k.model.model {
		_ = k.state.Decode(r.nodes[0].Virtual(k.number), &state) // this codec has encoded it
	}
	return state
}
