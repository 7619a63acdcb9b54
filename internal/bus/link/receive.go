package link

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"slices"
)

// mostGaps bounds those that one acknowledgement lists.
const mostGaps = 32

// A part is a frame's payload.
type part struct {
	start uint64
	bytes []byte
	more  bool
}

func (p *part) end() uint64 { return p.start + uint64(len(p.bytes)) }

// A receiver is the inward half of a link.
type receiver struct {
	received uint64
	probed   uint64 // the peer has sent all before this position
	round    byte
	early    []part // those that have overtaken others, by start
	earlyLen int
	parts    [][]byte // of a batch that spans frames
	partsLen int
	// An acknowledgement is owed at the next tick, or now.
	owed, owedNow bool
}

// Receive takes a frame from the network and keeps it, or drops it and returns
// false. Call Acknowledge afterwards, once any answers have been sent: they
// carry the acknowledgement for free.
func (m *Mesh) Receive(frame []byte) (from uint32, ok bool) {
	h, payload, err := parse(frame)
	l := m.byID[h.from]
	if err != nil || h.run != m.cfg.Run || h.to != m.cfg.Self || (l != nil && l.broken) {
		m.stats.FramesDropped++
		return 0, false
	}
	m.Arriving()
	var gaps []byte
	if h.flags&flagGaps != 0 {
		gaps, payload = payload, nil
	}
	switch {
	case h.from == m.cfg.Self:
		m.echoed(&h)
		return h.from, true
	case l == nil && m.closed.has(h.from):
		m.answerClosed(&h, payload)
		return h.from, true
	case l == nil && len(m.open) >= maxLinks:
		m.stats.FramesDropped++
		return 0, false
	case l == nil:
		l = m.link(h.from)
	}
	l.lastSeen = m.now
	if h.flags&flagClosed == 0 {
		l.in.round, l.out.peerLimit = h.round, 1<<min(h.limit, maxFrameLog)
	}
	m.acknowledge(l, &h)
	if h.flags&flagProbe != 0 {
		l.in.probed, l.in.owedNow = max(l.in.probed, h.seq), true
	} else if len(payload) > 0 {
		l.in.owed, l.in.owedNow = true, l.in.owedNow || m.cfg.Prompt || h.flags&flagUrgent != 0
		m.accept(l, part{h.seq, payload, h.flags&flagMore != 0})
		m.wakeAt(m.now + Tick)
	}
	if m.byID[h.from] == l { // unless Deliver has closed it
		m.owing = m.owing || l.in.owedNow
		m.repair(l, &h, gaps)
		m.pump(l)
	}
	return h.from, true
}

// answerClosed acknowledges whatever a peer that has been given up sends, so that it can
// leave in peace. Its heartbeats get no answer.
func (m *Mesh) answerClosed(h *header, payload []byte) {
	if end := h.seq + uint64(len(payload)); end > 0 {
		m.emit(h.from, Ack, header{flags: flagClosed, ack: end}, nil)
	}
}

func (m *Mesh) accept(l *link, p part) {
	r := &l.in
	if p.start > r.received {
		r.keep(p)
		return
	}
	r.owedNow = r.owedNow || len(r.early) > 0 || p.end() == r.probed
	for m.take(l, p) && len(r.early) > 0 && r.early[0].start <= r.received {
		p, r.early[0] = r.early[0], part{}
		r.early, r.earlyLen = r.early[1:], r.earlyLen-len(p.bytes)
	}
}

// take adds what is new in a part whose turn has come, and reports whether the link is still sound.
func (m *Mesh) take(l *link, p part) bool {
	r := &l.in
	if p.end() <= r.received {
		return true
	}
	fresh := p.bytes[r.received-p.start:]
	if r.partsLen+len(fresh) > m.cfg.MaxBatch {
		m.stats.FramesDropped++
		l.broken, l.in = true, receiver{received: r.received}
		return false
	}
	r.received = p.end()
	switch last := len(r.parts) - 1; {
	case p.more && last >= 0 && len(fresh) < minRoom: // tiny parts must not pile up
		r.parts[last], r.partsLen = append(r.parts[last], fresh...), r.partsLen+len(fresh)
	case p.more:
		r.parts, r.partsLen = append(r.parts, slices.Clip(fresh)), r.partsLen+len(fresh)
	case r.parts != nil:
		whole := bytes.Join(append(r.parts, fresh), nil)
		r.parts, r.partsLen = nil, 0
		m.cfg.Deliver(l.peer, whole)
	default:
		m.cfg.Deliver(l.peer, fresh)
	}
	return true
}

// keep holds a part that has overtaken others, if the window has room.
func (r *receiver) keep(p part) {
	i, held := slices.BinarySearchFunc(r.early, p, func(a, b part) int {
		return cmp.Or(cmp.Compare(a.start, b.start), cmp.Compare(a.end(), b.end()))
	})
	if held || p.start > r.received+maxWindow || r.earlyLen > 2*maxWindow || len(r.early) >= 2*maxFramesInFlight {
		return
	}
	r.owedNow = r.owedNow || i == 0 || r.early[i-1].end() < p.start // a new gap
	r.early, r.earlyLen = slices.Insert(r.early, i, p), r.earlyLen+len(p.bytes)
}

// missing is the size of the first gap.
func (r *receiver) missing() uint64 {
	if len(r.early) > 0 {
		return max(r.early[0].start, r.received) - r.received
	}
	return max(r.probed, r.received) - r.received
}

// appendGaps lists the later gaps that fit in room, each as the bytes held before it and its size.
func (r *receiver) appendGaps(b []byte, room int) []byte {
	if len(r.early) == 0 {
		return b
	}
	start, end, gaps := r.early[0].start, r.early[0].end(), 0
	add := func(next uint64) {
		if next > end && gaps < mostGaps && len(b)+2*binary.MaxVarintLen64 <= room {
			b = binary.AppendUvarint(binary.AppendUvarint(b, end-start), next-end)
			start, gaps = next, gaps+1
		}
	}
	for _, p := range r.early[1:] {
		add(p.start)
		end = max(end, p.end())
	}
	add(r.probed)
	return b
}

// Acknowledge sends the acknowledgements that cannot wait for a tick.
func (m *Mesh) Acknowledge() {
	if !m.owing {
		return
	}
	m.owing = false
	for _, l := range m.open {
		if l.in.owedNow {
			m.transmitAck(l, 0)
		}
	}
}

func (m *Mesh) transmitAck(l *link, flags byte) {
	if m.gaps = l.in.appendGaps(m.gaps[:0], int(m.room(l, maxWindow))); len(m.gaps) > 0 {
		flags |= flagGaps
	}
	m.transmit(l, Ack, header{flags: flags}, m.gaps)
}
