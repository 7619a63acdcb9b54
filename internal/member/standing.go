package member

import (
	"github.com/warpbus/warpbus/internal/link"
	"github.com/warpbus/warpbus/internal/wire"
	"github.com/warpbus/warpbus/timemgr"
)

const (
	maxWindow = 4 << 20
	minWindow = 4 << 10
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

func (m *Member) writeStanding(p *peer) {
	m.confessGap(p)
	s := standing{
		now: m.present(), reach: m.clock.Reach(), floor: m.clock.Floor(), promise: m.offer(),
		want: m.wantOf(p), credit: max(p.sent.credit, m.creditFor(p)), following: m.point.awaits(p),
	}
	s.conditional = m.conditional() || (m.promise() != s.floor && m.cfg.Role.feeds(p.Role))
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
	if r.Err() == nil {
		p.standing, p.heard = s, true
		m.rebound(p)
	}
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

// wantOf is the stamp that a peer's promise has to pass for the wait to end.
func (m *Member) wantOf(p *peer) timemgr.Stamp {
	want := m.wait.target
	switch {
	case m.phase == placed:
		want = m.clock.Now()
	case !m.clock.Waiting():
		return timemgr.Dawn()
	}
	if want.Before(p.bound) {
		return timemgr.Dawn()
	}
	return want
}

// Stall says how hard a publication is waiting for room at a receiver.
type Stall uint8

// The degrees of a stall.
const (
	Flowing Stall = iota
	Stalled
	// Stuck is a stall that has lasted: the members may be waiting in a ring.
	Stuck
)

// SetStall tells the member that a publication waits, or no longer does.
func (m *Member) SetStall(s Stall) { m.stall = s }

func (m *Member) window() int {
	return max(minWindow, min(maxWindow, m.cfg.MemoryLimit/(4*max(1, len(m.peers)))))
}

// creditFor is how many bytes a peer may have sent. What has not been handed to
// the program counts against it, so a slow program slows its publishers, unless
// the member cannot go on without hearing more from that peer.
func (m *Member) creditFor(p *peer) uint64 {
	credit := p.received + uint64(m.window())
	if m.needs(p) {
		return credit
	}
	return credit - min(credit, uint64(p.held))
}

func (m *Member) needs(p *peer) bool {
	switch {
	case m.wait.kind == WaitUntimed || m.point.awaits(p):
		return true
	case m.wait.kind == waitEngine:
		return !m.node.next.Before(p.bound)
	case m.wait.kind == waitSync:
		return !m.clock.Floor().Before(p.bound)
	case m.stall != Flowing:
		// In any ring of full members, one is no later than the next.
		return !m.clock.Floor().Before(p.bound) && (m.stall == Stuck || !p.hasRoom())
	}
	return m.wantOf(p) != timemgr.Dawn()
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
	if want := m.wantOf(p); want != timemgr.Dawn() && want.Time != timemgr.Forever {
		if asked := p.sent.want; asked.Before(p.bound) || want.Before(asked) {
			return max(dueSoon, m.promiseDue(p))
		}
	}
	return m.promiseDue(p)
}

func (m *Member) promiseDue(p *peer) urgency {
	if !m.cfg.Role.constrains(p.Role) {
		return nothingDue
	}
	last, next := p.sent.floor, m.clock.Floor()
	if m.cfg.Role.feeds(p.Role) {
		last, next = p.sent.promise, m.offer()
	}
	wanted := !p.standing.want.Before(last)
	switch {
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

// A Sender takes a batch for a peer, and returns an empty buffer for the next.
type Sender func(to uint32, kind link.Kind, batch []byte) []byte

// Flush sends what is urgent or fills a batch, or everything with all. It
// reports whether it sent anything, and whether it kept anything back.
func (m *Member) Flush(all bool, send Sender) (sent, kept bool) {
	if m.tolerance != nil {
		m.stabilise(func() { m.flush(true, send) })
	}
	return m.flush(all, send)
}

func (m *Member) flush(all bool, send Sender) (sent, kept bool) {
	for _, p := range m.peers {
		if p.frozen {
			p.batches, p.out.Buf = nil, nil
			continue
		}
		due := m.standingDue(p)
		if due == nothingDue && len(p.out.Buf) == 0 {
			continue
		}
		if !all && due != dueNow && !p.urgent && len(p.batches) == 0 && len(p.out.Buf) < link.BatchSize {
			kept = true
			continue
		}
		if due != nothingDue {
			m.writeStanding(p)
		}
		if p.kind == link.Null {
			m.stats.NullMessages++
		}
		for _, b := range p.batches {
			send(p.ID, b.kind, b.bytes)
		}
		p.written += uint64(len(p.out.Buf))
		p.out.Buf = send(p.ID, p.kind, p.out.Buf)
		if p.hasData {
			p.dataEnd, p.hasData = p.written, false
		}
		p.batches, p.kind, p.urgent, sent = nil, link.Ack, false, true
	}
	m.publisher.full = false
	return sent, kept
}
