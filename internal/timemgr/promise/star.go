package promise

import (
	"math"
	"slices"

	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/timemgr/gvt"
	"github.com/warpbus/warpbus/internal/timemgr/hub"
	"github.com/warpbus/warpbus/timemgr"
)

// quietFrom is the size from which a star's spokes send each other no heartbeats, and
// leave it to the hub to notice a silence.
const quietFrom = 17

// A star is founders that send their promises and markers to one of them, the hub, in
// place of to each other. This file is a spoke's side.
//
// Events still go straight. So a spoke tells the hub how far it has written on each
// link, and a merged promise holds for a receiver once its links have come that far. It
// is then a true promise of every member in the star, if a low one, and stands in
// for their null messages. Whoever drops out of a star goes back to sending its own.
type star struct {
	hub    *Peer    // if the member is a spoke
	centre *hub.Hub // if it is the hub
	// formed is set once all have accepted. Until then, all send their own too.
	formed, quiet bool
	// traffic counts null messages since the members last changed, and is negative once this
	// one has ruled itself out as hub.
	traffic int
	markers [2]gvt.Marker // the last two that only the hub has had

	// A spoke has at most two merges in hand. The second takes in all that come later.
	merges []hub.Merge
	bound  timemgr.Stamp // of the last that was applied
	prompt bool          // which shows that others wait, so the next null message leaves at once
}

// spoke is a peer's part in the member's star.
type spoke struct {
	invitation []uint32 // to a star of which the peer is the hub
	inStar     bool
	reported   uint64    // the records to the peer that the hub has heard of
	expected   [2]uint64 // bytes from the peer that each merge in hand needs
}

// canJoinStar leaves out nodes, which have window mode.
func canJoinStar(id *roster.Identity) bool {
	return !id.Late && id.Role&(roster.Simulates|roster.Observes) == 0
}

// merged reports whether promises between this member and a peer go through a hub.
func (m *Manager) merged(p *Peer) bool { return p.inStar && m.star.formed }

// Quiet reports whether a link needs no heartbeats.
func (m *Manager) Quiet(id uint32) bool {
	if !m.star.quiet {
		return false
	}
	p := m.byID[id]
	return p != nil && p != m.star.hub && m.merged(p)
}

// Hub is the ID of the member's hub, or 0 unless it is a spoke.
func (m *Manager) Hub() uint32 {
	if m.star.hub == nil || !m.star.formed {
		return 0
	}
	return m.star.hub.id.ID
}

// Merges counts those that the member has applied.
func (m *Manager) Merges() uint64 { return m.merges }

// StepStar enters a star when there is one to enter, and applies its merges.
func (m *Manager) StepStar() {
	s := &m.star
	if s.hub == nil && s.centre == nil && canJoinStar(&m.self) {
		if i := slices.IndexFunc(m.peers, func(p *Peer) bool { return p.invitation != nil && !p.frozen }); i >= 0 {
			m.accept(m.peers[i])
		} else {
			m.invite()
		}
	}
	for len(s.merges) > 0 && !slices.ContainsFunc(m.peers, func(p *Peer) bool { return p.inStar && p.stream.Received < p.expected[0] }) {
		m.apply(&s.merges[0])
		s.merges = slices.Delete(s.merges, 0, 1)
	}
}

// ReceiveInvitation reads the spokes of a star of which the peer is the hub.
func (m *Manager) ReceiveInvitation(p *Peer, r *wire.Reader) {
	p.invitation = []uint32{p.id.ID}
	record.ReadEach(r, func() { p.invitation = append(p.invitation, r.Uint32()) })
}

func (m *Manager) accept(hub *Peer) {
	m.star = star{hub: hub, bound: timemgr.Dawn(), quiet: m.eager || len(hub.invitation) >= quietFrom}
	for _, id := range hub.invitation {
		if p := m.byID[id]; p != nil && !p.frozen {
			p.inStar, p.reported, p.expected = true, math.MaxUint64, [2]uint64{}
		}
	}
	hub.invitation = nil
	hub.stream.Expedite()
	m.reportPositions(true)
}

// reportPositions must precede whatever else the hub is to merge. The first accepts its
// invitation.
func (m *Manager) reportPositions(first bool) {
	isNews := func(p *Peer) bool {
		begun, _ := p.stream.Counts()
		return begun != p.reported && p.inStar && p != m.star.hub && m.self.Role.Regulates()
	}
	count := 0
	for _, p := range m.peers {
		if isNews(p) {
			count++
		}
	}
	if count == 0 && !first {
		return
	}
	w := m.star.hub.stream.Extend(record.Positions, link.Null)
	w.Count(count)
	for _, p := range m.peers {
		if isNews(p) {
			w.Uint(uint64(p.id.ID))
			w.Uint(p.stream.Position())
			p.reported, _ = p.stream.Counts()
		}
	}
}

// ReceiveMerge reads a merge, which StepStar applies once the links have come far enough.
func (m *Manager) ReceiveMerge(from *Peer, r *wire.Reader) {
	s := &m.star
	current, slot := s.hub == from, min(len(s.merges), 1) // a member that has resigned has left the star
	g := hub.ReadMerge(r, func(id uint32) {
		if p := m.byID[id]; p != nil && current && p != from {
			m.release(p)
		}
	}, func(id uint32, position uint64) {
		if p := m.byID[id]; p != nil && current {
			p.expected[slot] = max(p.expected[slot], position)
		}
	})
	if !current || r.Err() != nil {
		return
	}
	if slot < len(s.merges) && g.Marker.Round == 0 {
		g.Marker = s.merges[slot].Marker
	}
	s.formed, s.merges = true, append(s.merges[:slot], g)
}

func (m *Manager) apply(g *hub.Merge) {
	m.merges++
	m.Extend(g.Horizon)
	if g.Bound() != m.star.bound {
		m.probes = max(1, m.probes)
	}
	m.lbts = timemgr.Never()
	for _, p := range m.peers {
		if p.inStar {
			n, before := &p.last, p.bound
			if p.id.Role.Feeds(m.self.Role) {
				n.Now, n.Promise = timemgr.Max(n.Now, g.Now), timemgr.Max(n.Promise, g.Promise)
			}
			if p.id.Role.Has(roster.Moves) && m.self.Role.Has(roster.Publishes) {
				n.Floor = timemgr.Max(n.Floor, g.Floor)
			}
			if p.bound = m.boundOf(p); p.bound != before {
				n.Conditional = g.Conditional
			}
			n.Floor = timemgr.Max(n.Floor, n.Promise) // the least floor may be of one that has left since
			p.expected[0] = max(p.expected[0], p.expected[1])
		}
		m.lbts = timemgr.Min(m.lbts, p.bound)
	}
	m.star.bound, m.star.prompt = g.Bound(), true
	if g.Marker.Round != 0 {
		m.Rounds.ReceiveMerged(g.Marker, func(id uint32) bool { return m.byID[id].inStar && id != m.star.hub.id.ID })
	}
}

// release takes a peer out of the star, and sends it the markers that it may have missed.
func (m *Manager) release(p *Peer) {
	if !p.inStar {
		return
	}
	if p.inStar = false; m.star.centre != nil {
		m.star.centre.Remove(p.id.ID)
	}
	for _, marker := range m.star.markers {
		if marker.Round != 0 && p.id.Role.Regulates() && !p.gone && !p.frozen {
			m.writeMarker(p, marker)
		}
	}
}

// LeaveStar is for when the member resigns, or has lost its hub.
func (m *Manager) LeaveStar() {
	for _, p := range m.peers {
		m.release(p)
	}
	m.star = star{}
}

// dropFromStar is for a peer that has left, or has been lost.
func (m *Manager) dropFromStar(p *Peer) {
	if m.release(p); p == m.star.hub {
		m.LeaveStar()
	}
	m.star.traffic = 0
}
