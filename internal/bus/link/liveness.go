package link

import "time"

// mostLag is the longest that a full connection excuses a peer's silence.
const mostLag = 5 * time.Minute

// hearing tells a peer that is silent from one whose frames wait behind others.
//
// All that comes to a member comes through one queue. When a peer is overdue, the member
// sends frames to itself. Until one of them is back, and for as long as other bytes keep
// arriving, the peer's heartbeat may be in that queue too, so that time does not count.
type hearing struct {
	horizon  time.Duration // silence is measured up to here
	arrived  time.Duration
	nextEcho time.Duration
	ticked   time.Duration
}

// Arriving notes that bytes have come in, though perhaps not yet a whole frame.
func (m *Mesh) Arriving() {
	m.readClock()
	m.hearing.arrived = m.now
}

func (m *Mesh) echoed(h *header) {
	if sent := time.Duration(h.seq); sent <= m.now {
		m.hearing.horizon = max(m.hearing.horizon, sent)
	}
}

// keepAlive sends heartbeats, and moves the horizon.
func (m *Mesh) keepAlive() {
	h, beat := &m.hearing, m.cfg.Heartbeat
	passed := m.now - h.ticked
	// Time for which this process stood still is not held against its peers.
	still, overdue := max(0, passed-beat/2), false
	for _, l := range m.open {
		l.lastSeen = min(l.lastSeen+still, m.now)
		if !l.out.flying() && m.cfg.Quiet != nil && m.cfg.Quiet(l.peer) {
			l.lastSent, l.lastSeen = m.now, m.now
		}
		late := m.now-l.lastSeen > beat*4/3
		if overdue = overdue || late; late && m.now-l.lastAsked >= beat/2 {
			// The peer may still take the link for quiet, so it is asked for an answer.
			l.lastAsked = m.now
			m.transmitAck(l, flagProbe)
		} else if m.now-l.lastSent >= beat {
			m.transmitAck(l, 0)
		}
	}
	switch h.ticked = m.now; {
	case !overdue:
		h.horizon = m.now
	case m.now-h.arrived > beat/2:
		h.horizon = min(h.horizon+passed, m.now)
	case m.now >= h.nextEcho:
		h.horizon, h.nextEcho = max(h.horizon, m.now-mostLag), m.now+beat/8
		m.emit(m.cfg.Self, Ack, header{seq: uint64(m.now)}, nil)
	}
}

// Silent returns the peers that have not been heard for longer than limit.
func (m *Mesh) Silent(limit time.Duration) []uint32 {
	var peers []uint32
	for _, l := range m.open {
		if m.hearing.horizon-l.lastSeen > limit {
			peers = append(peers, l.peer)
		}
	}
	return peers
}
