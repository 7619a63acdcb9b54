package promise

import (
	"cmp"
	"math"
	"slices"

	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/timemgr/hub"
)

const (
	// hubFrom is the number of members on which others depend from which the second hop
	// through a hub costs less than every member telling every other.
	hubFrom = 6
	// warmUp is how many null messages a link carries before a star is formed. Forming one
	// costs about as much, so members that leave one by one cannot make it a waste.
	warmUp = 4
	// mostLaggards bounds those that a hub names in its status.
	mostLaggards = 16
)

// invite makes this member a hub, if it is the oldest on which others depend and a star would pay.
func (m *Manager) invite() {
	s, fewest, wait := &m.star, hubFrom, warmUp
	if m.eager {
		fewest, wait = 1, 0
	}
	if !m.self.Role.Regulates() || s.traffic < 2*wait*len(m.peers) {
		return
	}
	s.traffic = math.MinInt
	var spokes []uint32
	regulators := 1
	for _, p := range m.peers {
		if !canJoinStar(&p.id) || p.frozen {
			continue
		}
		if spokes = append(spokes, p.id.ID); p.id.Role.Regulates() {
			if regulators++; p.id.ID < m.self.ID {
				return
			}
		}
	}
	if regulators < fewest || len(spokes) == 0 {
		return
	}
	s.centre = hub.New(spokes)
	for _, id := range spokes {
		p := m.byID[id]
		p.inStar = true
		w := p.stream.Control(record.Invitation)
		w.Count(len(spokes))
		for _, id := range spokes {
			w.Uint(uint64(id))
		}
	}
}

// ReceivePositions reads how far a spoke has written on its links.
func (m *Manager) ReceivePositions(from *Peer, r *wire.Reader) {
	cmp.Or(m.star.centre, &hub.Hub{}).ReceivePositions(from.id.ID, r) // a hub that has resigned has no spokes
}

// Survey has a hub find the least promises, once all spokes have accepted. Call it before MergeDue.
func (m *Manager) Survey(own *Position) {
	s := &m.star
	if s.centre == nil || (!s.formed && !s.centre.Accepted()) {
		return
	}
	s.formed = true
	s.centre.Reset(m.horizon)
	s.centre.Count(&m.self, m.Present(), own.Promise, m.Clock.Floor(), own.Conditional || own.Lagging)
	for _, p := range m.peers {
		if n := &p.last; p.inStar {
			s.centre.Count(&p.id, n.Now, n.Promise, n.Floor, n.Conditional)
		}
	}
}

// MergeDue says whether a peer should be sent a merge.
func (m *Manager) MergeDue(p *Peer) record.Urgency {
	if m.star.centre == nil || !m.merged(p) {
		return record.NotDue
	}
	return m.star.centre.Due(&p.id, p.last.want, p.last.idle, m.Rounds.Last())
}

// WriteMerge writes a peer the merge that is due.
func (m *Manager) WriteMerge(p *Peer) {
	m.star.centre.WriteMerge(p.stream.Extend(record.Merge, link.Null), &p.id, m.Rounds.Last())
}

// Laggards returns the spokes with the least promises, if the member is a hub.
func (m *Manager) Laggards() (ids []uint32) {
	spokes := slices.DeleteFunc(slices.Clone(m.peers), func(p *Peer) bool { return m.star.centre == nil || !p.inStar || !p.id.Role.Regulates() })
	slices.SortStableFunc(spokes, func(a, b *Peer) int { return a.last.Promise.Compare(b.last.Promise) })
	for _, p := range spokes[:min(len(spokes), mostLaggards)] {
		ids = append(ids, p.id.ID)
	}
	return ids
}
