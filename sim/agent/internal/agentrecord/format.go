// Package agentrecord puts an agent model into the recordings of package checkpoint.
//
// A recording has a fixed list of entities, and agents come and go. So each kind is
// an entity, whose state is a table of its agents by ID, and an event's payload says
// which agent it concerns. docs/agents.md gives the format.
package agentrecord

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/checkpoint/codec"
	"github.com/warpbus/warpbus/internal/checkpoint/saved"
	"github.com/warpbus/warpbus/internal/checkpoint/store"
	"github.com/warpbus/warpbus/sim/agent/internal/spatial"
	"github.com/warpbus/warpbus/timemgr"
)

var le = binary.LittleEndian

// Format is that of one model's recordings.
type Format struct{ Model *spatial.Model }

// Time is when a cycle begins.
func (f Format) Time(cycle int64) timemgr.Time { return timemgr.Time(cycle) * f.Model.Duration }

// Cycle is the one that a time lies in.
func (f Format) Cycle(t timemgr.Time) int64 { return int64(t / f.Model.Duration) }

// Describe says what the model is. Its lookahead is a cycle.
func (f Format) Describe(seed uint64) *store.Run {
	m := f.Model
	run := &store.Run{Model: m.Name, Seed: seed, Lookahead: m.Duration}
	payload := []field{{"message", tableOf(structOf(field{"from", plain("uint64")}, field{"body", m.Message}))}}
	for kind, k := range m.Kinds {
		table := tableOf(f.AgentSchema(kind))
		run.Groups = append(run.Groups, store.Group{Name: k.Name, First: kind, Count: 1, Names: []string{k.Name}, State: table})
		payload = append(payload, field{k.Name + "/", table})
	}
	run.Message = structOf(payload...)
	return run
}

// AgentSchema describes what AppendAgent writes for a kind.
func (f Format) AgentSchema(kind int) *codec.Schema {
	k := &f.Model.Kinds[kind]
	if k.Period > 0 {
		return structOf(field{"state", k.State})
	}
	return structOf(field{"x", plain("float64")}, field{"y", plain("float64")},
		field{"phase", plain(codec.String)}, field{"wake", plain("int64")}, field{"state", k.State})
}

// AppendAgent encodes all of an agent but its ID and its kind.
func (f Format) AppendAgent(b []byte, a *spatial.Agent) []byte {
	if f.Model.Kinds[a.Kind].Period == 0 {
		phase := a.Phase.String()
		b = le.AppendUint64(le.AppendUint64(b, math.Float64bits(a.At.X)), math.Float64bits(a.At.Y))
		b = le.AppendUint64(append(append(b, byte(len(phase))), phase...), uint64(a.Wake))
	}
	return append(b, a.State...)
}

// Logger returns a function that turns a step into events: one for each message
// that it took in, and then a timer with the agent as the step left it.
//
// Their numbers make a chain of causes. A step sends the numbers after its own,
// which its messages have, and its first message sends the step's.
func (f Format) Logger(log func(*saved.Event)) func(*spatial.Step) {
	const oneEntry = 2 // the count of a table, in which 0 is none
	var e saved.Event
	kinds := len(f.Model.Kinds)
	return func(s *spatial.Step) {
		a, at := s.After, f.Time(s.Cycle)
		key := spatial.StepKey(a.ID, s.Cycle)
		for i, l := range s.Inbox {
			data := le.AppendUint64(le.AppendUint64(append(e.Data[:0], oneEntry), uint64(a.ID)), uint64(l.From.ID))
			e = saved.Event{
				At: timemgr.At(at), Sender: uint32(l.From.Kind), Receiver: uint32(a.Kind), Kind: saved.Message,
				Seq: spatial.StepKey(l.From.ID, l.Sent) + 1 + uint64(l.Seq), Data: append(append(data, l.Data...), make([]byte, kinds)...),
			}
			if i == 0 {
				e.Before, e.After = key-1, key
			}
			log(&e)
		}
		data := append(append(e.Data[:0], make([]byte, 1+int(a.Kind))...), oneEntry)
		data = append(f.AppendAgent(le.AppendUint64(data, uint64(a.ID)), a), make([]byte, kinds-1-int(a.Kind))...)
		e = saved.Event{
			At: timemgr.Stamp{Time: at, Depth: 1}, Sender: uint32(a.Kind), Receiver: uint32(a.Kind), Kind: saved.Timer,
			Seq: key, Before: key, After: key + uint64(len(s.Sent)), Data: data,
		}
		log(&e)
	}
}

// ByKind returns a snapshot's agents, virtual ones included, in the order of their IDs.
func (f Format) ByKind(s *spatial.Snapshot) [][]spatial.Agent {
	kinds := make([][]spatial.Agent, len(f.Model.Kinds))
	for a := range s.Agents {
		kinds[a.Kind] = append(kinds[a.Kind], a)
	}
	for kind := range kinds {
		if f.Model.Kinds[kind].Period > 0 {
			kinds[kind] = append(kinds[kind], s.Virtual(kind))
		}
		slices.SortFunc(kinds[kind], func(a, b spatial.Agent) int { return cmp.Compare(a.ID, b.ID) })
	}
	return kinds
}

// What a run goes on from is kept as pending events, told apart by their timers.
const (
	declarations = iota
	sharedPart
	agentsPart
	messagesPart
	measuresPart
)

// Source hands over a whole snapshot: as tables, for readers without the model's
// code, and as the engine's own records, for going on from.
func (f Format) Source(s *spatial.Snapshot) saved.Source {
	return func(sink saved.Sink) error {
		for kind, agents := range f.ByKind(s) {
			// The codec sorts a map by the bytes of its keys.
			slices.SortFunc(agents, func(a, b spatial.Agent) int {
				return cmp.Compare(bits.ReverseBytes64(uint64(a.ID)), bits.ReverseBytes64(uint64(b.ID)))
			})
			table := binary.AppendUvarint(nil, uint64(len(agents))+1)
			for i := range agents {
				table = f.AppendAgent(le.AppendUint64(table, uint64(agents[i].ID)), &agents[i])
			}
			sink.Entity(&saved.Entity{ID: uint32(kind), State: table})
		}
		keep := func(part uint32, data []byte) {
			if len(data) > 0 {
				sink.Pending(&saved.Event{Kind: saved.Timer, Timer: part, Data: data})
			}
		}
		declared := le.AppendUint64(nil, f.Model.Fingerprint())
		if s.Salt != spatial.Unsalted {
			declared = le.AppendUint64(declared, s.Salt)
		}
		keep(declarations, declared)
		keep(measuresPart, s.Measures)
		keep(sharedPart, s.Shared())
		for _, p := range s.Parts {
			keep(agentsPart, p.Agents)
			keep(messagesPart, p.Messages)
		}
		return nil
	}
}

type collector struct {
	declared, salt   uint64
	shared, measures []byte
	parts            []spatial.Delta
}

func (*collector) Entity(*saved.Entity) {}

func (c *collector) Pending(e *saved.Event) {
	switch data := slices.Clone(e.Data); {
	case e.Timer == declarations && len(data) == 8:
		c.declared = le.Uint64(data)
	case e.Timer == declarations && len(data) == 16:
		c.declared, c.salt = le.Uint64(data), le.Uint64(data[8:])
	case e.Timer == measuresPart:
		c.measures = data
	case e.Timer == sharedPart:
		c.shared = data
	case e.Timer == agentsPart:
		c.parts = append(c.parts, spatial.Delta{Agents: data})
	default:
		c.parts = append(c.parts, spatial.Delta{Messages: data})
	}
}

// Read returns the snapshot that Source has handed over. It returns
// checkpoint.ErrOtherRun or checkpoint.ErrDamaged.
func (f Format) Read(source saved.Source) (*spatial.Snapshot, error) {
	var c collector
	if err := source(&c); err != nil {
		return nil, err
	}
	if c.declared != f.Model.Fingerprint() {
		return nil, fmt.Errorf("%w: the world, a speed, a radius, a period, a figure or the founders have changed", checkpoint.ErrOtherRun)
	}
	s, err := spatial.Restore(f.Model, c.shared, c.parts)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", checkpoint.ErrDamaged, err)
	}
	s.Salt, s.Measures = c.salt, c.measures
	return s, nil
}

// saltFinder keeps nothing but the declarations.
type saltFinder struct{ collector }

func (s *saltFinder) Pending(e *saved.Event) {
	if e.Timer == declarations {
		s.collector.Pending(e)
	}
}

// Salt returns that of the run which made a checkpoint.
func Salt(source saved.Source) (uint64, error) {
	var s saltFinder
	err := source(&s)
	return s.salt, err
}
