package member

import (
	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/timemgr"
)

// A standing is the null message. At most one ends each batch, so promises ride
// on data, and merge while nobody waits for them.
type standing struct {
	now     timemgr.Stamp
	reach   timemgr.Stamp // the sender's program will not run before this
	floor   timemgr.Stamp // nor publish or subscribe below this
	promise timemgr.Stamp // no record at all will be stamped below this
	want    timemgr.Stamp // it waits for the receiver's promise to pass this
	credit  uint64        // it has room for the link's bytes up to this count
	// conditional says that the promise is held down by others' promises.
	conditional bool
	// following asks for every rise of the receiver's reach.
	following bool
}

func noStanding() standing {
	dawn := timemgr.Dawn()
	return standing{now: dawn, reach: dawn, floor: dawn, promise: dawn, want: dawn}
}

// standing is the part of the member's own that is the same for all peers.
func (m *Member) standing() standing {
	s := standing{now: m.present(), reach: m.clock.Reach(), floor: m.clock.Floor(), promise: m.offer()}
	s.conditional = m.conditional() || m.promise() != s.floor
	return s
}

func (m *Member) writeStanding(p *peer) {
	m.confessGap(p)
	s := m.standing()
	s.want, _ = m.askOf(p)
	s.credit, s.following = max(p.sent.credit, m.creditFor(p)), m.point.awaits(p)
	if p == m.circle.hub {
		m.reportPositions(false)
		m.circle.prompt = false
	} else if !m.cfg.Role.feeds(p.Role) {
		s.conditional = m.conditional()
	}
	m.circle.traffic++
	w := p.extend(recordStanding, link.Null)
	w.Byte(flag(s.conditional, 1) | flag(s.following, 2))
	for _, at := range [...]timemgr.Stamp{s.now, s.reach, s.floor, s.promise, s.want} {
		w.Stamp(at)
	}
	w.Uint(s.credit - p.sent.credit)
	p.sent = s
}

func (m *Member) receiveStanding(p *peer, r *wire.Reader) {
	flags := r.Byte()
	s := standing{
		now: r.Stamp(), reach: r.Stamp(), floor: r.Stamp(), promise: r.Stamp(), want: r.Stamp(),
		credit: p.standing.credit + r.Uint(), conditional: flags&1 != 0, following: flags&2 != 0,
	}
	if r.Err() != nil {
		return
	}
	if old := &p.standing; !p.Late { // a merge may have overtaken it
		s.now, s.floor, s.promise = timemgr.Max(s.now, old.now), timemgr.Max(s.floor, old.floor), timemgr.Max(s.promise, old.promise)
	}
	p.standing, p.heard = s, true
	m.circle.traffic++
	m.rebound(p)
}

// promise is the floor, or less while the member's objects wait for others'
// regions, or its entities' publications wait to commit.
func (m *Member) promise() timemgr.Stamp {
	if m.node != nil {
		return timemgr.Min(m.clock.Floor(), m.node.report.Unexported.Plus(m.clock.Lookahead()))
	}
	if m.estate.busy() {
		return m.estate.settled
	}
	return m.clock.Floor()
}

// askOf returns what the member asks of a peer, and the bound that it has had so far.
// It asks a hub for all in the circle.
func (m *Member) askOf(p *peer) (want, bound timemgr.Stamp) {
	switch {
	case !m.merged(p):
		return m.wantBeyond(p.bound), p.bound
	case p == m.circle.hub && m.circle.bound != timemgr.Never():
		return m.wantBeyond(m.circle.bound), m.circle.bound
	}
	return timemgr.Dawn(), p.bound
}

// wantBeyond is the stamp that a bound has to pass for the wait to end, or Dawn.
func (m *Member) wantBeyond(bound timemgr.Stamp) timemgr.Stamp {
	want := m.wait.target
	switch {
	case m.phase == placed:
		want = m.clock.Now()
	case !m.clock.Waiting():
		return timemgr.Dawn()
	}
	if want.Before(bound) {
		return timemgr.Dawn()
	}
	return want
}

type urgency uint8

const (
	nothingDue urgency = iota
	dueSoon
	dueNow
)

// standingDue says whether a peer should be sent a standing.
func (m *Member) standingDue(p *peer) urgency {
	if !p.welcomed || m.phase == resigned {
		return nothingDue
	}
	if m.creditFor(p) >= p.sent.credit+uint64(m.window()/4) ||
		(p.standing.following && p.sent.reach.Before(m.clock.Reach())) ||
		(m.point.awaits(p) && !p.sent.following) {
		return dueNow
	}
	if p.missed > 0 && p.hasRoom() {
		return dueNow
	}
	if want, bound := m.askOf(p); want != timemgr.Dawn() && want.Time != timemgr.Forever {
		if asked := p.sent.want; asked.Before(bound) || want.Before(asked) {
			return max(dueSoon, m.promiseDue(p))
		}
	}
	return m.promiseDue(p)
}

func (m *Member) promiseDue(p *peer) urgency {
	if p == m.circle.hub && m.cfg.Role.regulates() && (p.sent.promise != m.offer() || p.sent.floor != m.clock.Floor()) {
		if m.circle.prompt || !m.circle.formed {
			return dueNow
		}
		return dueSoon
	}
	if !m.cfg.Role.constrains(p.Role) {
		return nothingDue
	}
	last, next := p.sent.floor, m.clock.Floor()
	if m.cfg.Role.feeds(p.Role) {
		last, next = p.sent.promise, m.offer()
	}
	wanted := !p.standing.want.Before(last)
	switch {
	case m.merged(p):
		if len(p.out.Buf) > 0 && next != last { // it can ride for free
			return dueSoon
		}
		return nothingDue
	case next == last:
		if p.Role.regulates() && p.sent.floor != m.clock.Floor() {
			return dueSoon
		}
		return nothingDue
	case wanted && (p.Role.regulates() || p.standing.want.Before(next)):
		return dueNow
	case p.Role.regulates() || !p.lastData.Before(last) || next == timemgr.Never():
		return dueSoon
	}
	// Nobody depends on a listener, so it gets promises only when it asks.
	return nothingDue
}
