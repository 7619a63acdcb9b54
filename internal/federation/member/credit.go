package member

import "github.com/warpbus/warpbus/timemgr"

const (
	maxWindow = 4 << 20
	minWindow = 4 << 10
)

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
	return m.wantBeyond(p.bound) != timemgr.Dawn()
}
