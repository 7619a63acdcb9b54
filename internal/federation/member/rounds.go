package member

import (
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/timemgr/gvt"
	"github.com/warpbus/warpbus/timemgr"
)

// conditional reports whether others' promises are what holds the floor down.
func (m *Member) conditional() bool {
	if m.node != nil {
		return m.clock.Reach().Before(m.node.next)
	}
	return m.wait.kind == WaitEvent || m.wait.kind == waitSync
}

// markRound takes part in a round that a peer has begun, or begins one when
// null messages are only creeping: the LBTS has risen without a grant, and its
// source is itself waiting for promises.
func (m *Member) markRound() bool {
	if !m.cfg.Role.regulates() || !m.rounds.Idle() || (!m.rounds.Called() && !m.creeping()) {
		return false
	}
	m.crept = m.lbts
	m.sendMarker(m.rounds.Mark(m.quiet()))
	return true
}

func (m *Member) creeping() bool {
	held := m.wait.kind == WaitEvent || (m.node != nil && m.node.report.Held && m.conditional())
	if !held || !m.crept.Before(m.lbts) {
		return false
	}
	for _, p := range m.peers {
		if p.bound == m.lbts && !p.standing.conditional {
			return false
		}
	}
	return true
}

// quiet is the earliest stamp that the member could send if no more came in.
func (m *Member) quiet() timemgr.Stamp {
	if m.node != nil {
		return m.nodeQuiet()
	}
	if m.wait.kind == waitSync {
		return m.estate.next()
	}
	quiet := timemgr.Min(m.clock.Quiet(m.next()), m.estate.next())
	if m.anyArrival() {
		// A peer waits at a synchronisation point, and will run from the time
		// at which this member does, whatever this member's lookahead.
		wake := m.clock.Now()
		if m.clock.Waiting() {
			wake = m.clock.Target(m.next())
		}
		quiet = timemgr.Min(quiet, wake)
	}
	return quiet
}

func writeMarker(w *wire.Writer, marker gvt.Marker) {
	w.Uint(uint64(marker.Epoch))
	w.Uint(marker.Round)
	w.Stamp(marker.Least)
}

func readMarker(r *wire.Reader) gvt.Marker {
	return gvt.Marker{Epoch: r.Uint32(), Round: r.Uint(), Least: r.Stamp()}
}

func (m *Member) receiveMarker(p *peer, r *wire.Reader) {
	if marker := readMarker(r); r.Err() == nil {
		m.rounds.Receive(p.ID, marker)
	}
}
