// Package spatial is the engine behind sim/agent: one node of a spatial model, as a
// state machine with no I/O.
//
// The plane is cut into columns, each with a cycle of its own. A column's agents
// step against the columns in sight, which stay as they are, and write what they
// change into deltas. A column moves on to the next cycle by opening its deltas,
// once every column that could have written one has stepped. A node owns a run of
// columns, and keeps copies of those in sight of them from the same deltas.
package spatial

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/warpbus/warpbus/internal/checkpoint/codec"
	"github.com/warpbus/warpbus/sim/internal/measure"
	"github.com/warpbus/warpbus/timemgr"
)

// Limits of a model and a run.
const (
	MaxNodes = 256
	MaxKinds = 1 << 12
	MaxLead  = 1 << 10
	MaxLag   = 1 << 20
	// MaxBytes bounds a state or a message.
	MaxBytes = 16 << 20
	// MaxMessages bounds an inbox, and the messages and births of one step.
	MaxMessages = 1 << 20
)

// Forever is the cycle that never comes.
const Forever = math.MaxInt64

// The causes of a HandlerError.
var (
	ErrPanic    = errors.New("panic")
	ErrTooFast  = errors.New("faster than the declared speed")
	ErrTooFar   = errors.New("beyond the declared radius")
	ErrBadPlace = errors.New("bad position")
	ErrBadCall  = errors.New("bad call")

	ErrNotRepeatable = errors.New("run twice, it does not do the same, and may depend on a global, the wall clock or the order of a map")
)

// causes numbers them for the wire. Any other cause travels as text.
var causes = []error{ErrPanic, ErrTooFast, ErrTooFar, ErrBadPlace, ErrBadCall, ErrNotRepeatable}

// ErrMalformed means that bytes from a peer or a recording are not what a node writes.
var ErrMalformed = errors.New("malformed agent data")

// ErrMismatch means that the nodes of a run differ in model or options.
var ErrMismatch = errors.New("the processes of a run differ in model, seed, end, mode, lead or recording")

// A HandlerError is the first step that panicked or broke a rule.
type HandlerError struct {
	// Agent is the agent's name: its kind, a slash and its ID.
	Agent string
	Cycle int64
	Err   error
	// Stack is set for a panic.
	Stack string
}

func (f *HandlerError) Error() string {
	text := fmt.Sprintf("%s in cycle %d: %v", f.Agent, f.Cycle, f.Err)
	if f.Stack != "" {
		text += "\n\n" + f.Stack
	}
	return text
}

func (f *HandlerError) Unwrap() error { return f.Err }

// A Kind is a sort of agent, with its state as bytes.
type Kind struct {
	Name string
	timemgr.Perception
	State *codec.Schema
	// Step appends the next state to dst. It is nil for a kind that never acts.
	Step func(c *Context, dst, state []byte) []byte
	// Period is set for a virtual agent: the only one of its kind, with no place,
	// which steps once in so many cycles. Initial is its first state.
	Period  int64
	Initial []byte
	// Grid is set if there is one for each cell, which holds a value.
	Grid bool
}

// Founders are agents of one kind that are there from the start.
type Founders struct {
	Kind  uint16
	Count int
	// Make appends the state of founder i to dst.
	Make func(c *Context, i int, dst []byte) (Point, []byte)
}

// A Model is what a node runs. It has been checked.
type Model struct {
	Name string
	Plane
	// Duration is the logical time of a cycle.
	Duration time.Duration
	// Lag is the cycles that pass before what is not local takes effect, or 0 if
	// there is nothing of the sort.
	Lag      int64
	Kinds    []Kind
	Figures  []string
	Founders []Founders
	Message  *codec.Schema
	Measures measure.Plan
	// Cells says that the plane is cut into cells, and Contests that steps may claim.
	Cells, Contests bool
}

func (m *Model) gridCells() (count int64) {
	for i := 0; m.Cells && i < len(m.Kinds); i++ {
		if m.Kinds[i].Grid {
			count += int64(m.Width * m.Height)
		}
	}
	return count
}

// AgentName is how errors and recordings name an agent.
func (m *Model) AgentName(kind uint16, id ID) string {
	if m.Kinds[kind].Period > 0 {
		return m.Kinds[kind].Name
	}
	return fmt.Sprintf("%s/%d", m.Kinds[kind].Name, id)
}

// stride is the longest move of a kind in a cycle.
func (m *Model) stride(kind uint16) float64 {
	return float64(m.Kinds[kind].Speed * m.Duration.Seconds())
}

// keenest is the greatest speed and the greatest radius of any kind.
func (m *Model) keenest() (p timemgr.Perception) {
	for i := range m.Kinds {
		p.Speed, p.Radius = max(p.Speed, m.Kinds[i].Speed), max(p.Radius, m.Kinds[i].Radius)
	}
	if m.Cells {
		p.Radius += cellMargin
	}
	return p
}

// Fingerprint hashes what is declared of a model, apart from its types. Recordings
// hold it, so it must not change.
func (m *Model) Fingerprint() uint64 {
	text := fmt.Appendf(nil, "%q %x %x %t %d %d %q", m.Name, m.Width, m.Height, m.Wrap, m.Duration, m.Lag, m.Figures)
	for _, k := range m.Kinds {
		text = fmt.Appendf(text, " %q %x %x %d %x", k.Name, k.Speed, k.Radius, k.Period, k.Initial)
	}
	for _, f := range m.Founders {
		text = fmt.Appendf(text, " %d %d", f.Kind, f.Count)
	}
	if m.Cells || m.Contests {
		text = fmt.Append(text, " ", m.Cells, m.Contests, m.gridCells())
	}
	return xxhash.Sum64(text)
}

// StepKey tells an agent's step from all others of its cycle.
func StepKey(id ID, cycle int64) uint64 { return mix(uint64(cycle), uint64(id)) }

// mix hashes two words. For a fixed a, no two values of b give the same result.
func mix(a, b uint64) uint64 { return scramble(scramble(a+0x9e3779b97f4a7c15) ^ b) }

// scramble is the finaliser of SplitMix64.
func scramble(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
