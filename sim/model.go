package sim

import (
	"cmp"
	"fmt"
	"strconv"

	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/checkpoint/codec"
	"github.com/warpbus/warpbus/sim/internal/kernel"
	"github.com/warpbus/warpbus/sim/internal/measure"
	"github.com/warpbus/warpbus/timemgr"
)

// Time is logical time in nanoseconds. It is a time.Duration.
type Time = timemgr.Time

// Forever as Options.End runs a model until it has no more events.
const Forever = timemgr.Forever

// An ID numbers an entity, from 0 in the order of adding. Events with equal
// stamps are ordered by their senders' IDs.
type ID uint32

// Outside is the sender of a message that was imported from another federate.
const Outside ID = kernel.Outside

const defaultMaxDepth = 10_000_000

// A Runnable is a model that Run can run: a Model, or one of a package that
// builds on this one.
type Runnable interface{ planner }

// These names keep what the engine needs of a model unexported.
type (
	planner  = kernel.Planner
	planFunc = kernel.PlanFunc
)

func planOf(model Runnable) (*kernel.Model, error) {
	plan, err := kernel.Plan(model)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrBadModel, err)
	}
	return plan, nil
}

// A Model is a set of entities that exchange messages of type M, which like a
// state is a plain value: no pointers, interfaces, funcs or channels.
//
// Mistakes in building a model are reported by Run. A model can be run any
// number of times, but not twice at once.
type Model[M any] struct {
	planFunc
	plan    kernel.Model
	message *codec.Codec[M]
	raw     bool
	groups  map[string]bool
	err     error
}

// NewModel returns a model with no entities. lookahead is the least delay of any
// message between entities, and may be zero. More lets nodes work longer without
// waiting for each other.
func NewModel[M any](name string, lookahead Time) *Model[M] {
	m := &Model[M]{plan: kernel.Model{Name: name, Lookahead: lookahead, MaxDepth: defaultMaxDepth, Measures: new(measure.Plan)}, groups: map[string]bool{}}
	m.planFunc = func() (*kernel.Model, error) { return &m.plan, m.err }
	m.refuse(names.Check("model's name", name))
	if lookahead < 0 || lookahead == Forever {
		m.refuse(fmt.Errorf("the lookahead, %v, is negative or endless", lookahead))
	}
	var err error
	if m.message, err = codec.For[M](); err != nil {
		m.refuse(fmt.Errorf("the message: %w", err))
		return m
	}
	m.raw = m.message.Raw()
	m.plan.Message = m.message.Schema()
	return m
}

func (m *Model[M]) refuse(err error) { m.err = cmp.Or(m.err, err) }

// SetMaxDepth sets how many events may cause each other with no delay before
// the run fails with ErrZeroTimeLoop. The default is ten million.
func (m *Model[M]) SetMaxDepth(depth uint32) { m.plan.MaxDepth = min(depth, 1<<31) }

// Import hands the time-stamped messages that other federates publish on a topic
// to an entity, with Outside as their sender. An error from decode ends the run.
func (m *Model[M]) Import(topic string, to ID, decode func(from string, data []byte) (M, error)) {
	m.refuse(names.CheckTopic(topic))
	if int64(to) >= int64(m.plan.Entities()) || decode == nil {
		m.refuse(fmt.Errorf("the import of %q needs an entity that has been added, and a decoder", topic))
	}
	m.plan.Imports = append(m.plan.Imports, kernel.Import{Topic: topic, To: uint32(to), Decode: func(from string, data []byte) ([]byte, error) {
		message, err := decode(from, data)
		return m.message.Append(nil, &message), err
	}})
}

// A Group is entities that share a type of state and a handler.
type Group[S any] struct {
	plan   *kernel.Model
	refuse func(error)
	number int
	first  ID
	count  int
	states []S
}

// Add adds count entities, named name/0, name/1 and so on.
//
// start, which may be nil, sets up an entity's zero state at time zero. handle
// gives it each message. S must be a plain value that can be saved faithfully:
// numbers, strings, arrays, slices, maps and structs, exported or not. No two
// slices or maps may share storage, except as start leaves them, since the state is
// then copied. A field tagged `sim:"-"` is not saved,
// and is for what never changes after start.
func Add[S, M any](m *Model[M], name string, count int, start func(*Context[M], *S), handle func(*Context[M], *S, M)) *Group[S] {
	g := &Group[S]{plan: &m.plan, refuse: m.refuse, number: len(m.plan.Groups), first: ID(m.plan.Entities())}
	state, err := codec.For[S]()
	switch {
	case err != nil:
		err = fmt.Errorf("the state of %q: %w", name, err)
	case handle == nil:
		err = fmt.Errorf("%q has no handler", name)
	case count < 0 || count > kernel.MaxEntities-int(g.first) || g.number == kernel.MaxGroups:
		err = fmt.Errorf("%q has %d entities; a model can have up to %d, in %d groups", name, count, kernel.MaxEntities, kernel.MaxGroups)
	case m.groups[name]:
		err = fmt.Errorf("there are two groups named %q", name)
	case name == "":
		err = names.Check("group's name", name)
	default:
		err = names.Check("name of the group's last entity", name+"/"+strconv.Itoa(max(0, count-1)))
	}
	if err != nil {
		m.refuse(err)
		return g
	}
	g.count, m.groups[name] = count, true
	k := &kind[S, M]{Group: g, model: m, state: state, raw: state.Raw(), start: start, handle: handle}
	m.plan.Groups = append(m.plan.Groups, kernel.Group{Name: name, First: int(g.first), Count: count, Kind: k, State: state.Schema(), Sharing: start != nil && !k.raw})
	return g
}

// Len is the number of entities in the group.
func (g *Group[S]) Len() int { return g.count }

// ID returns the ID of the group's entity i. For an i out of range it returns
// one that Send refuses.
func (g *Group[S]) ID(i int) ID {
	if i < 0 || i >= g.count {
		return Outside
	}
	return g.first + ID(i)
}

// State returns the state of entity i after a run, or nil if there is no such
// entity or has been no run. One that ran in another process has the zero state.
func (g *Group[S]) State(i int) *S {
	if i < 0 || i >= len(g.states) {
		return nil
	}
	return &g.states[i]
}

// Total adds a figure to Result.Totals: the sum of value over the group's final
// states, in whichever process they are.
func (g *Group[S]) Total(name string, value func(*S) int64) {
	g.refuse(names.Check("total's name", name))
	if value == nil {
		g.refuse(fmt.Errorf("the total %q has no function", name))
	}
	g.plan.Totals = append(g.plan.Totals, kernel.Total{Name: name, Group: g.number, Of: func(i int) int64 { return value(&g.states[i]) }})
}
