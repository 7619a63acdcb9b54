package member

import (
	"slices"

	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/timemgr/gvt"
	"github.com/warpbus/warpbus/timemgr"
)

// quietFrom is the size from which a circle's spokes send each other no heartbeats, and
// leave it to the hub to notice a silence.
const quietFrom = 17

// A circle is founders that send their promises and markers to one of them, the hub, in
// place of to each other, so that a step costs two messages a member. This file is a
// spoke's side, and hub.go the hub's.
//
// Events still go straight. So a spoke tells the hub how far it has written on each
// link, and a merged promise holds for a receiver once its links have come that far. It
// is then a true promise of every member in the circle, if a low one, and stands in
// for their standings. Whoever drops out of a circle goes back to sending its own.
type circle struct {
	hub *peer // the member's own entry if it is the hub, and nil if there is no circle
	// formed is set once all have accepted. Until then, all send their own too.
	formed, quiet bool
	// traffic counts standings since the members last changed, and is negative once this
	// one has ruled itself out as hub.
	traffic int
	markers [2]gvt.Marker // the last two that only the hub has had

	// A spoke has at most two merges in hand. The second takes in all that come later.
	merges []merge
	bound  timemgr.Stamp // of the last that was applied
	prompt bool          // which shows that others wait, so the next standing leaves at once
}

// A merge is the least, over the others in the circle, of all that a receiver depends on.
type merge struct {
	now, promise timemgr.Stamp // of those that publish
	floor        timemgr.Stamp // of those whose regions move
	conditional  bool
	marker       gvt.Marker // of the last round, or zero
}

func (g *merge) bound() timemgr.Stamp { return timemgr.Min(g.promise, g.floor) }

// inCircle is a peer's part in the member's circle.
type inCircle struct {
	invitation []uint32 // to a circle of which the peer is the hub
	circled    bool
	unreported bool      // the hub has not heard of all that was written to the peer
	expected   [2]uint64 // bytes from the peer that each merge in hand needs
}

// joins reports whether such a member can be in a circle. Nodes have window mode.
func (id Identity) joins() bool { return !id.Late && id.Role&(Simulates|Observes) == 0 }

// merged reports whether promises between this member and a peer go through a hub.
func (m *Member) merged(p *peer) bool { return p.circled && m.circle.formed }

// Quiet reports whether a link needs no heartbeats.
func (m *Member) Quiet(id uint32) bool {
	c := &m.circle
	if !c.quiet || c.hub == m.self {
		return false
	}
	p := m.byID[id]
	return p != nil && p != c.hub && m.merged(p)
}

// stepCircle enters a circle when there is one to enter, and applies its merges.
func (m *Member) stepCircle() {
	c := &m.circle
	if c.hub == nil && m.cfg.joins() {
		if i := slices.IndexFunc(m.peers, func(p *peer) bool { return p.invitation != nil && !p.frozen }); i >= 0 {
			m.accept(m.peers[i])
		} else {
			m.invite()
		}
	}
	for len(c.merges) > 0 && !slices.ContainsFunc(m.peers, func(p *peer) bool { return p.circled && p.received < p.expected[0] }) {
		m.apply(&c.merges[0])
		c.merges = slices.Delete(c.merges, 0, 1)
	}
}

func (m *Member) receiveInvitation(p *peer, r *wire.Reader) {
	p.invitation = []uint32{p.ID}
	readEach(r, func() { p.invitation = append(p.invitation, r.Uint32()) })
}

// readEach reads a count, and then so many items.
func readEach(r *wire.Reader, read func()) {
	for left := r.Uint(); left > 0 && r.Err() == nil; left-- {
		read()
	}
}

func (m *Member) accept(hub *peer) {
	m.circle = circle{hub: hub, bound: timemgr.Dawn(), quiet: m.cfg.EagerHub || len(hub.invitation) >= quietFrom}
	for _, id := range hub.invitation {
		if p := m.byID[id]; p != nil && p != m.self && !p.gone && !p.frozen {
			p.circled, p.unreported, p.expected = true, true, [2]uint64{}
		}
	}
	hub.invitation, hub.urgent = nil, true
	m.reportPositions(true)
}

// reportPositions must precede whatever else the hub is to merge. The first accepts its
// invitation.
func (m *Member) reportPositions(first bool) {
	hub := m.circle.hub
	isNews := func(p *peer) bool { return p.unreported && p.circled && p != hub && m.cfg.Role.regulates() }
	count := 0
	for _, p := range m.peers {
		if isNews(p) {
			count++
		}
	}
	if count == 0 && !first {
		return
	}
	w := hub.extend(recordPositions, link.Null)
	w.Uint(uint64(count))
	for _, p := range m.peers {
		if isNews(p) {
			w.Uint(uint64(p.ID))
			w.Uint(p.written + uint64(len(p.out.Buf)))
			p.unreported = false
		}
	}
}

func (m *Member) receiveMerge(hub *peer, r *wire.Reader) {
	flags := r.Byte()
	g := merge{now: r.Stamp(), promise: r.Stamp(), floor: r.Stamp(), conditional: flags&flagConditional != 0}
	if flags&flagMarker != 0 {
		g.marker = readMarker(r)
	}
	c := &m.circle
	current, slot := c.hub == hub, min(len(c.merges), 1) // a member that has resigned has left the circle
	readEach(r, func() {
		if p := m.byID[r.Uint32()]; p != nil && current && p != hub {
			m.release(p)
		}
	})
	readEach(r, func() {
		if p, position := m.byID[r.Uint32()], r.Uint(); p != nil && current {
			p.expected[slot] = max(p.expected[slot], position)
		}
	})
	if !current || r.Err() != nil {
		return
	}
	if slot < len(c.merges) && g.marker.Round == 0 {
		g.marker = c.merges[slot].marker
	}
	c.formed, c.merges = true, append(c.merges[:slot], g)
}

func (m *Member) apply(g *merge) {
	m.stats.Merges++
	m.lbts = timemgr.Never()
	for _, p := range m.peers {
		if p.circled {
			s, before := &p.standing, p.bound
			if p.Role.feeds(m.cfg.Role) {
				s.now, s.promise = timemgr.Max(s.now, g.now), timemgr.Max(s.promise, g.promise)
			}
			if p.Role.Has(Moves) && m.cfg.Role.Has(Publishes) {
				s.floor = timemgr.Max(s.floor, g.floor)
			}
			if p.bound = m.boundOf(p); p.bound != before {
				s.conditional = g.conditional
			}
			p.expected[0] = max(p.expected[0], p.expected[1])
		}
		m.lbts = timemgr.Min(m.lbts, p.bound)
	}
	m.circle.bound, m.circle.prompt = g.bound(), true
	if g.marker.Round != 0 {
		m.rounds.ReceiveMerged(g.marker, func(id uint32) bool { return m.byID[id].circled && id != m.circle.hub.ID })
	}
}

// sendMarker sends a marker to all that take part in rounds, through the hub if it can.
func (m *Member) sendMarker(marker gvt.Marker) {
	c := &m.circle
	spoke := c.hub != nil && c.hub != m.self
	if spoke {
		m.reportPositions(false)
	}
	if spoke && c.formed {
		c.markers = [2]gvt.Marker{c.markers[1], marker}
	}
	for _, p := range m.peers {
		if p.Role.regulates() && (!spoke || p == c.hub || !m.merged(p)) {
			writeMarker(p.control(recordMarker), marker)
		}
	}
}

// release takes a peer out of the circle, and sends it the markers that it may have missed.
func (m *Member) release(p *peer) {
	if !p.circled {
		return
	}
	p.circled = false
	if m.circle.hub == m.self {
		m.hub.noteDeparture(p)
	}
	for _, marker := range m.circle.markers {
		if marker.Round != 0 && p.Role.regulates() && !p.gone && !p.frozen {
			writeMarker(p.control(recordMarker), marker)
		}
	}
}

// leaveCircle is for when the member resigns, or has lost its hub.
func (m *Member) leaveCircle() {
	m.circle.hub = nil
	for _, p := range m.peers {
		m.release(p)
	}
	m.circle, m.hub = circle{}, nil
}

// dropFromCircle is for a peer that has left, or has been lost.
func (m *Member) dropFromCircle(p *peer) {
	if m.release(p); p == m.circle.hub {
		m.leaveCircle()
	}
	m.circle.traffic = 0
}
