package agent

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/checkpoint/codec"
	"github.com/warpbus/warpbus/sim/agent/internal/spatial"
)

// A Point is a position, or the way from one to another. It has the methods Add,
// Sub, Scale, Length and Limit.
type Point = spatial.Point

// An ID identifies an agent for life, the same in every mode. Founders are
// numbered from 1; a child's ID is a hash of the seed, its parent's and its birth.
type ID = spatial.ID

// A Ref says who an agent is (ID, and the number of its Kind) and where it was
// seen (At). It is a plain value, which a state or a message may hold.
type Ref = spatial.Ref

// A Phase is a stage of an agent's life.
type Phase = spatial.Phase

// The phases. An agent moves from node to node between two cycles, so no step
// sees one in transfer.
const (
	// Created is an agent that has been born, and has yet to take its first step.
	Created = spatial.Created
	// Active is one that steps in every cycle.
	Active = spatial.Active
	// Suspended is one that has called Suspend, or whose kind has no step.
	Suspended = spatial.Suspended
	// Waiting is one that has called Wait.
	Waiting = spatial.Waiting
	// Deleted is one that has called Die. Only a recording shows it.
	Deleted = spatial.Deleted
)

// Forever is a number of cycles that never ends.
const Forever = math.MaxInt

const (
	maxFounders = 1 << 30
	// These keep the squares of distances well within a float64.
	minLength, maxLength = 1e-100, 1e100
)

// A World is the plane, from the origin to Width and Height, and its clock.
type World struct {
	Width, Height float64
	// Wrap joins opposite edges. Without it, agents stop at the edge.
	Wrap bool
	// Cycle is the logical time of one cycle. The default is a second.
	Cycle time.Duration
	// Lag is the number of cycles after which all that is not local takes effect:
	// additions to figures, SendFar and SpawnFar. No agent can then be more than
	// Lag − 1 cycles ahead of the slowest node. With 0, a model can have none of
	// these, but for figures that it only adds to.
	Lag int
	// Cells cuts the world, whose sides must be whole numbers, into cells.
	Cells bool
	// Contests lets steps make claims. Neighbouring nodes then talk twice in a cycle.
	Contests bool
}

// A Runnable is a Model, whatever its type of message.
type Runnable interface {
	plan() (*spatial.Model, error)
}

// A Model is kinds of agents that exchange messages of type M. Like a state, M is
// a plain value: no pointers, interfaces, funcs or channels.
//
// Mistakes in building a model are reported by Run. Running does not change it.
type Model[M any] struct {
	model    spatial.Model
	message  *codec.Codec[M]
	founders int
	err      error
}

// NewModel returns a model with no agents.
func NewModel[M any](name string, w World) *Model[M] {
	m := &Model[M]{model: spatial.Model{
		Name: name, Plane: spatial.Plane{Width: w.Width, Height: w.Height, Wrap: w.Wrap},
		Duration: cmp.Or(w.Cycle, time.Second), Lag: int64(w.Lag), Contests: w.Contests,
	}}
	m.refuse(names.Check("model's name", name))
	switch {
	case !(min(w.Width, w.Height) >= minLength && max(w.Width, w.Height) <= maxLength):
		m.refuse(fmt.Errorf("the world is %g by %g, and each side must be from %g to %g", w.Width, w.Height, minLength, maxLength))
	case w.Cycle < 0:
		m.refuse(fmt.Errorf("the length of a cycle, %v, is negative", w.Cycle))
	case w.Lag < 0 || w.Lag > spatial.MaxLag:
		m.refuse(fmt.Errorf("the lag is %d cycles, and must be from 0 to %d", w.Lag, spatial.MaxLag))
	}
	if w.Cells {
		m.cutIntoCells()
	}
	var err error
	if m.message, err = codec.For[M](); err != nil {
		m.refuse(fmt.Errorf("the message: %w", err))
	} else {
		m.model.Message = m.message.Schema()
	}
	return m
}

func (m *Model[M]) refuse(err error) { m.err = cmp.Or(m.err, err) }

func (m *Model[M]) plan() (*spatial.Model, error) {
	if m.err != nil {
		return nil, fmt.Errorf("%w: %w", ErrBadModel, m.err)
	}
	return &m.model, nil
}

// declare adds a kind whose state is an S. The codec is nil if it is refused.
func declare[S, M any](m *Model[M], k spatial.Kind) (uint16, *codec.Codec[S]) {
	state, err := codec.For[S]()
	kinds := m.model.Kinds
	switch {
	case err != nil:
	case !(k.Speed >= 0 && k.Radius >= 0):
		err = fmt.Errorf("the speed is %g and the radius %g; neither may be negative or NaN", k.Speed, k.Radius)
	case slices.ContainsFunc(kinds, func(other spatial.Kind) bool { return other.Name == k.Name }):
		err = errors.New("there are two kinds of that name")
	case strings.Contains(k.Name, "/"):
		err = errors.New("a slash sets an agent's ID off from its kind, and cannot be part of the name")
	case len(kinds) == spatial.MaxKinds:
		err = fmt.Errorf("a model can have up to %d kinds", spatial.MaxKinds)
	default:
		err = names.Check("kind's name", k.Name)
	}
	if err != nil {
		m.refuse(fmt.Errorf("%q: %w", k.Name, err))
		return 0, nil
	}
	k.State = state.Schema()
	m.model.Kinds = append(m.model.Kinds, k)
	return uint16(len(kinds)), state
}

// A Figure is a whole-field count, such as the flowers that are open. Agents add
// to it as they change, so those that sleep cost nothing.
type Figure struct {
	model  *spatial.Model
	number int
}

// Figure adds a figure, which starts at zero. Result.Totals has its last value.
func (m *Model[M]) Figure(name string) Figure {
	if m.refuse(names.Check("figure's name", name)); slices.Contains(m.model.Figures, name) {
		m.refuse(fmt.Errorf("there are two figures named %q", name))
	}
	m.model.Figures = append(m.model.Figures, name)
	return Figure{&m.model, len(m.model.Figures) - 1}
}
