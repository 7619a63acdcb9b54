package spatial

import (
	"slices"

	"github.com/cespare/xxhash/v2"
)

// A Snapshot is a run at the start of a cycle, whatever its nodes and borders were.
type Snapshot struct {
	shared shared
	// Parts hold the agents and their inboxes.
	Parts []Delta
	// Salt brings the seed into lots and the IDs of children.
	Salt uint64
	// Measures is what the monitor has saved, and Stopped says that the run ends here.
	Measures []byte
	Stopped  bool
}

// Unsalted is the salt of the oldest recordings. Their lots and IDs ignore the seed, and
// their virtual agents get no messages.
const Unsalted = 0

// shared is what belongs to no place.
type shared struct {
	Global globalState
	View   view
}

var sharedCodec = mustCodec[shared]()

// Cycle is the next cycle to run.
func (s *Snapshot) Cycle() int64 { return s.shared.Global.Cycle }

// Counts sums up the run so far.
func (s *Snapshot) Counts() Counts { return s.shared.Global.Counts }

// Totals is all that has been added to each figure.
func (s *Snapshot) Totals() []int64 { return s.shared.Global.Totals }

// Virtual returns the virtual agent of a kind.
func (s *Snapshot) Virtual(kind int) Agent {
	return Agent{Ref: virtualRef(kind), Phase: Active, State: s.shared.View.Virtuals[kind]}
}

// Agents yields all that have a place.
func (s *Snapshot) Agents(yield func(Agent) bool) {
	for i := range s.Parts {
		for a := range s.Parts[i].EachAgent {
			if !yield(a) {
				return
			}
		}
	}
}

// Shared encodes all but the parts.
func (s *Snapshot) Shared() []byte { return sharedCodec.Append(nil, &s.shared) }

// Restore makes a snapshot from what was stored. It returns ErrMalformed.
func Restore(m *Model, encoded []byte, parts []Delta) (*Snapshot, error) {
	s := &Snapshot{Parts: parts}
	l, v, figures := &s.shared.Global, &s.shared.View, len(m.Figures)
	if sharedCodec.Decode(encoded, &s.shared) != nil || l.Cycle < 0 ||
		len(l.Totals) != figures || len(v.Figures) != figures || len(v.Virtuals) != len(m.Kinds) ||
		slices.ContainsFunc(l.Lagged, func(l lagged) bool { return len(l.Adds) != figures || !l.Far.valid(m) }) ||
		slices.ContainsFunc(parts, func(p Delta) bool { return !p.valid(m) }) {
		return nil, ErrMalformed
	}
	return s, nil
}

// Found makes the agents that a run starts with. It may return a *HandlerError.
func Found(m *Model, seed uint64) (*Snapshot, error) {
	s := &Snapshot{Salt: mix(seed, 0) | 1, shared: shared{
		Global: globalState{Totals: make([]int64, len(m.Figures))},
		View:   view{Figures: make([]int64, len(m.Figures)), Virtuals: make([][]byte, len(m.Kinds))},
	}}
	counts := &s.shared.Global.Counts
	for kind := range m.Kinds {
		s.shared.View.Virtuals[kind] = m.Kinds[kind].Initial
	}
	c := Context{model: m, seed: seed}
	var part []byte
	var last ID
	for _, f := range m.Founders {
		for i := range f.Count {
			counts.Population++
			a := m.newborn(Ref{ID: last + 1, Kind: f.Kind}, nil)
			if m.Kinds[f.Kind].Grid {
				a.Ref = m.valueRef(f.Kind, m.CellAt(i))
			} else {
				last++
			}
			c.begin(&a, -1, nil)
			if failure := c.guard(func() {
				a.At, c.next.State = f.Make(&c, i, c.next.State[:0])
				a.At, a.State = c.Confine(a.At), c.next.State
			}); failure != nil {
				return nil, failure
			}
			before := len(part)
			part = a.Append(part)
			if counts.Digest += xxhash.Sum64(part[before:]); len(part) > batchSize {
				s.Parts, part = append(s.Parts, Delta{Agents: part}), nil
			}
		}
	}
	s.Parts = append(s.Parts, Delta{Agents: part})
	return s, nil
}

// Snapshot returns what is shared, and this node's agents. The node must be done.
func (n *Node) Snapshot() *Snapshot {
	s := &Snapshot{shared: shared{n.global, n.latest}.clone(), Salt: n.context.salt, Measures: n.monitor.Save(), Stopped: n.monitor.Stopped}
	s.shared.Global.forget(n.global.Cycle)
	for _, col := range n.ownColumns() {
		var p Delta
		col.pack(&p)
		s.Parts = append(s.Parts, p)
	}
	for kind := 0; n.cfg.Index == 0 && kind < len(n.model.Kinds); kind++ {
		for _, l := range n.virtualInboxes[virtualRef(kind).ID] {
			s.Parts[0].Messages = l.Append(s.Parts[0].Messages)
		}
	}
	return s
}

// clone copies all that a node changes in place.
func (s shared) clone() shared {
	s.Global.Totals, s.Global.Lagged = slices.Clone(s.Global.Totals), slices.Clone(s.Global.Lagged)
	return s
}

// load draws the first borders, with equal numbers of agents between them, and
// fills the node's columns.
func (n *Node) load(from *Snapshot) {
	s := from.shared.clone()
	n.global, n.latest = s.Global, s.View
	n.global.Counts = Counts{Steps: s.Global.Steps, Events: s.Global.Events, Digest: s.Global.Digest, Population: s.Global.Population}
	heads := make([]int64, n.grid.cells)
	for a := range from.Agents {
		heads[n.grid.cell(a.At.X)]++
	}
	n.adopt(balance(heads, n.cfg.Nodes))
	for j := range n.columns {
		if n.layout.holds(n.cfg.Index, j) {
			n.columns[j] = newColumn(n.model, j, from.Cycle(), n.layout.owner[j] == n.cfg.Index)
			n.columns[j].slots = make([]slot, 0, heads[j]+heads[j]/8)
		}
	}
	for a := range from.Agents {
		if col := n.columns[n.grid.cell(a.At.X)]; col != nil {
			col.put(&a)
		}
	}
	for i := range from.Parts {
		for l := range from.Parts[i].EachMessage {
			if n.deliverVirtual(l, from.Cycle()); n.model.holds(l.To.At) && n.columns[n.grid.cell(l.To.At.X)] != nil {
				n.deliver(n.columns[n.grid.cell(l.To.At.X)], l)
			}
		}
	}
}
