// Package promise is a member's time manager: the null messages that it exchanges with its
// peers, straight or through a hub, the LBTS that follows from them, and its part in rounds.
//
// The LBTS is always the least of the peers' bounds. A null message ends its batch, and a
// merge waits for the links, so no promise overtakes a record that it covers.
package promise

import (
	"slices"

	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/timemgr/gvt"
	"github.com/warpbus/warpbus/timemgr"
)

// A Peer is what the time manager knows of another member.
type Peer struct {
	id     roster.Identity
	stream *record.Stream
	spoke

	ready, heard bool // it has named its start; it has sent a null message
	frozen, gone bool
	last, sent   Null
	bound        timemgr.Stamp
	lastEvent    timemgr.Stamp // the latest sent to it
}

// Last returns the peer's last null message, and whether it has sent any.
func (p *Peer) Last() (*Null, bool) { return &p.last, p.heard }

// Bound is what the peer holds the member's clock below.
func (p *Peer) Bound() timemgr.Stamp { return p.bound }

// End notes the time and the floor at which the peer has left.
func (p *Peer) End(now, floor timemgr.Stamp) { p.last.Now, p.last.Floor = now, floor }

// A Manager is one member's.
type Manager struct {
	// Clock is moved by the member, as the LBTS and the rounds' bound allow.
	Clock  *timemgr.Conservative
	Rounds *gvt.Rounds

	self      roster.Identity
	peers     []*Peer
	byID      map[uint32]*Peer
	lbts      timemgr.Stamp
	crept     timemgr.Stamp // the LBTS when the wait began, or last called a round
	committed timemgr.Stamp
	horizon   timemgr.Stamp
	probes    int // so many more rounds are called if the member is at rest
	star      star
	eager     bool
	merges    uint64
}

// New returns a manager with no peers. An eager one forms a star however few they are.
func New(self roster.Identity, clock *timemgr.Conservative, eager bool) *Manager {
	return &Manager{
		Clock: clock, Rounds: gvt.NewRounds(), self: self, byID: map[uint32]*Peer{}, eager: eager,
		lbts: timemgr.Never(), crept: timemgr.Dawn(), committed: timemgr.Dawn(), horizon: timemgr.Dawn(),
	}
}

// LBTS is the lower bound on the stamps of all that is still to arrive.
func (m *Manager) LBTS() timemgr.Stamp { return m.lbts }

// Present is the stamp at which the member's publications are matched.
func (m *Manager) Present() timemgr.Stamp { return timemgr.Max(m.Clock.Now(), m.committed) }

// Commit moves the present of a node, whose clock gets no grants.
func (m *Manager) Commit(at timemgr.Stamp) { m.committed = timemgr.Max(m.committed, at) }

// Horizon is the latest stamp that any member on which others depend is known to have used, or
// to have promised of its own accord.
func (m *Manager) Horizon() timemgr.Stamp { return m.horizon }

// Extend counts a stamp in the horizon.
func (m *Manager) Extend(at timemgr.Stamp) { m.horizon = timemgr.Max(m.horizon, at) }

// Add makes p a peer.
func (m *Manager) Add(p *Peer, id roster.Identity, stream *record.Stream) {
	dawn := timemgr.Dawn()
	none := Null{Now: dawn, Reach: dawn, Floor: dawn, Promise: dawn, want: dawn, horizon: dawn}
	*p = Peer{id: id, stream: stream, last: none, sent: none, lastEvent: dawn, bound: timemgr.Never()}
	if id.Role.Has(roster.Simulates) { // a model's floor goes to the end of time once it is out of events
		m.Extend(timemgr.Never())
	}
	m.peers, m.byID[id.ID] = append(m.peers, p), p
	if id.Role.Regulates() && m.self.Role.Regulates() {
		m.Rounds.Add(id.ID)
	}
	m.rebound(p)
}

// Admit keeps the clock below a newcomer's earliest start, until it names its own.
func (m *Manager) Admit(p *Peer, earliest timemgr.Stamp) {
	if !p.ready {
		p.last.Now, p.last.Floor, p.last.Promise = m.Clock.Now(), earliest, earliest
		m.rebound(p)
	}
	if p.id.Role.Regulates() {
		m.Rounds.Renew()
	}
}

// Ready notes that a peer has named its start, and its first regions.
func (m *Manager) Ready(p *Peer) {
	p.ready = true
	m.rebound(p)
}

// Freeze keeps a lost peer's bound where it is, until Remove.
func (m *Manager) Freeze(p *Peer) {
	p.frozen = true
	m.dropFromStar(p)
	m.Rounds.Renew() // what the peer has said in a round no longer holds
}

// Remove ends a peer's part.
func (m *Manager) Remove(p *Peer) {
	p.gone = true
	m.peers = slices.DeleteFunc(m.peers, func(q *Peer) bool { return q == p })
	delete(m.byID, p.id.ID)
	m.dropFromStar(p)
	m.Rounds.Remove(p.id.ID)
	m.rebound(p)
}

// Stamped starts a record that has a place in the event order.
func (m *Manager) Stamped(p *Peer, t record.Type, at timemgr.Stamp, seq uint64) *wire.Writer {
	w := p.stream.Event(t)
	w.Stamp(at)
	w.Seq(seq)
	p.lastEvent = timemgr.Max(p.lastEvent, at)
	if p.id.Role.Regulates() {
		m.Rounds.Sent(at)
	}
	return w
}

// AwaitsRegions reports whether a peer holds the clock back only until its first regions
// are known, which must not be passed by.
func (m *Manager) AwaitsRegions(p *Peer) bool {
	return !p.ready && m.self.Role.Feeds(p.id.Role) && (!p.id.Role.Has(roster.Observes) || (!p.id.Late && !m.self.Late))
}

func (m *Manager) boundOf(p *Peer) timemgr.Stamp {
	switch {
	case p.gone || !p.id.Role.Constrains(m.self.Role) && !m.AwaitsRegions(p):
		return timemgr.Never()
	case p.id.Role.Feeds(m.self.Role):
		return p.last.Promise
	}
	return p.last.Floor
}

// rebound takes in a change to a peer's bound.
func (m *Manager) rebound(p *Peer) {
	old := p.bound
	if p.bound = m.boundOf(p); old != m.lbts || p.bound.Before(old) {
		m.lbts = timemgr.Min(m.lbts, p.bound)
		return
	}
	m.lbts = timemgr.Never()
	for i := 0; i < len(m.peers) && m.lbts != old; i++ {
		m.lbts = timemgr.Min(m.lbts, m.peers[i].bound)
	}
}

// BeginWait notes the LBTS from which creep is judged.
func (m *Manager) BeginWait() { m.crept, m.probes = m.lbts, max(1, m.probes) }

// PeerWaits notes that a peer has begun to wait, and so may be the last to come to rest. It may
// have marked the next round before, so only the one after is sure to show that.
func (m *Manager) PeerWaits() { m.probes = 2 }

// RoundDue reports whether a peer has begun a round, or whether the member should: it is
// held by promises, and they only creep, since their source is itself waiting for promises.
// Or it is at rest, and the others may be too.
func (m *Manager) RoundDue(held, atRest bool) bool {
	if !m.self.Role.Regulates() || !m.Rounds.Idle() {
		return false
	}
	return m.Rounds.Called() || (atRest && (m.probes > 0 || !m.Rounds.AtRest())) || (held && m.crept.Before(m.lbts) &&
		!slices.ContainsFunc(m.peers, func(p *Peer) bool { return p.bound == m.lbts && !p.last.Conditional }))
}

// Mark takes part in a round, through the hub if it can. earliest is the first stamp that the
// member could send if no more came in.
func (m *Manager) Mark(earliest timemgr.Stamp) {
	m.crept, m.probes = m.lbts, max(0, m.probes-1)
	s, marker := &m.star, m.Rounds.Mark(earliest)
	if s.hub != nil {
		m.reportPositions(false)
		if s.formed {
			s.markers = [2]gvt.Marker{s.markers[1], marker}
		}
	}
	for _, p := range m.peers {
		if p.id.Role.Regulates() && (s.hub == nil || p == s.hub || !m.merged(p)) {
			m.writeMarker(p, marker)
		}
	}
}

func (m *Manager) writeMarker(p *Peer, marker gvt.Marker) {
	w := p.stream.Control(record.Marker)
	marker.Write(w)
	w.Stamp(m.horizon)
}

// ReceiveMarker reads a peer's share in a round.
func (m *Manager) ReceiveMarker(p *Peer, r *wire.Reader) {
	if marker, horizon := gvt.ReadMarker(r), r.Stamp(); r.Err() == nil {
		m.Extend(horizon)
		m.Rounds.Receive(p.id.ID, marker)
	}
}
