package link

import (
	"encoding/binary"
	"slices"
	"sort"
	"time"
)

const (
	// firstWait is how long an acknowledgement is awaited before a round trip has been measured.
	firstWait = 4 * Tick
	leastWait = 200 * time.Microsecond
	longWait  = 500 * time.Millisecond
	// lossMemory is how long a link counts as lossy after a loss. Only then does it pay for
	// prompt acknowledgements and a fine timer.
	lossMemory = 2 * time.Second
	// cheapTail is the most that a lossy link sends again without first asking what is lost.
	cheapTail = 32 << 10

	// safeFrame is the limit until the peer has said what its server takes.
	safeFrame = 1 << 10
	// A frame that is lost so many times running may be too large for a server between
	// the two ends. Frames are then halved, for narrowFor.
	mostLosses = 6
	narrowFor  = time.Minute
)

type batch struct {
	kind  Kind
	start uint64
	bytes []byte
}

func (b *batch) end() uint64 { return b.start + uint64(len(b.bytes)) }

// A sender is the outward half of a link.
type sender struct {
	queue []batch
	whole int // so many of queue have been sent in full
	// acked ≤ sent ≤ end. confirmed lags acked once the peer has closed the link.
	confirmed, acked, sent, end uint64
	unasked                     int // bytes sent since an acknowledgement was last asked for

	gauge   gauge
	timed   uint64 // the position whose acknowledgement gives the next sample, or 0
	timedAt time.Duration

	wait, deadline time.Duration // of the next probe, while anything is in flight
	lossyUntil     time.Duration
	round          uint64
	// Gaps before repaired were sent again, last in repairRound.
	repaired, repairRound uint64
	losses                int // of the first frame in flight

	peerLimit, pathLimit int // on a frame; the latter holds until narrowUntil
	narrowUntil          time.Duration
}

func (s *sender) flying() bool { return s.sent > s.acked }

func (m *Mesh) lossy(l *link) bool { return m.now < l.out.lossyUntil }

// Send queues a batch for a peer, and returns an empty buffer for the next.
func (m *Mesh) Send(to uint32, kind Kind, bytes []byte) []byte {
	next := bytes[:0]
	if len(bytes) == 0 || m.Closed(to) {
		return next
	}
	m.readClock()
	// A small batch is copied, so that it does not tie up a large buffer.
	if len(bytes) < BufferSize/4 {
		bytes = slices.Clone(bytes)
	} else {
		next = m.buffer()
	}
	l := m.link(to)
	l.out.queue = append(l.out.queue, batch{kind, l.out.end, bytes})
	l.out.end += uint64(len(bytes))
	m.pump(l)
	return next
}

// room is the largest payload for a frame. Several fit the window, so that it never drains.
func (m *Mesh) room(l *link, window int) uint64 {
	limit := min(m.cfg.MaxFrame, l.out.peerLimit)
	if m.now < l.out.narrowUntil {
		limit = min(limit, l.out.pathLimit)
	}
	return uint64(max(minRoom, min(limit-maxHeader, window/3)))
}

// pump sends what the window admits.
func (m *Mesh) pump(l *link) {
	s := &l.out
	if s.sent == s.end {
		return
	}
	window := m.window(l)
	for room := m.room(l, window); s.sent < s.end && s.whole < maxFramesInFlight; {
		b := &s.queue[s.whole]
		from, to := s.sent, min(b.end(), s.sent+room)
		if s.flying() && to-s.acked+uint64(s.whole*frameCost) > uint64(window) {
			return
		}
		if !s.flying() {
			m.awaitAck(l)
		}
		if s.sent = to; to == b.end() {
			s.whole++
		}
		if s.timed == 0 {
			s.timed, s.timedAt = to, m.now
		}
		s.unasked += int(to-from) + frameCost
		m.transmitPart(l, b, from, to, m.lossy(l) || s.unasked >= min(window, maxFramesInFlight*frameCost)/4)
	}
}

func (m *Mesh) transmitPart(l *link, b *batch, from, to uint64, urgent bool) {
	h := header{seq: from}
	if to < b.end() {
		h.flags |= flagMore
	}
	if urgent {
		h.flags, l.out.unasked = h.flags|flagUrgent, 0
	}
	m.transmit(l, b.kind, h, b.bytes[from-b.start:to-b.start])
}

// awaitAck starts the wait for an acknowledgement afresh.
func (m *Mesh) awaitAck(l *link) {
	switch s, g := &l.out, &l.out.gauge; {
	case !g.measured:
		s.wait = firstWait
	case m.lossy(l):
		// Samples that met a busy peer lift the mean, and a needless probe costs little.
		s.wait = max(leastWait, min(g.mean+2*g.deviation, 2*g.least+g.mean/2))
	default:
		s.wait = g.mean + 4*g.deviation + 2*Tick // the peer may hold it back for a tick
	}
	l.out.deadline = m.now + l.out.wait
	m.wakeAt(min(l.out.deadline, m.now+Tick))
}

// acknowledge drops what has arrived.
func (m *Mesh) acknowledge(l *link, h *header) {
	s := &l.out
	if h.ack <= s.acked || h.ack > s.sent {
		return
	}
	n := 0
	for ; n < s.whole && s.queue[n].end() <= h.ack; n++ {
		m.recycle(s.queue[n].bytes)
	}
	if clear(s.queue[:n]); n == len(s.queue) {
		s.queue = s.queue[:0]
	} else {
		s.queue = s.queue[n:]
	}
	s.gauge.deliver(m.now, int(h.ack-s.acked)+n*frameCost)
	if s.timed != 0 && h.ack >= s.timed {
		s.gauge.trip(m.now - s.timedAt)
		s.timed = 0
	}
	if h.flags&flagClosed == 0 && s.confirmed == s.acked {
		s.confirmed = h.ack
	}
	if s.acked, s.whole, s.losses = h.ack, s.whole-n, 0; s.flying() {
		m.awaitAck(l)
	}
}

// repair sends again what the peer lacks. It does so once, until the peer has had a later
// probe and still lacks it, so a link that is merely slow carries nothing twice.
func (m *Mesh) repair(l *link, h *header, gaps []byte) {
	s := &l.out
	if h.missing == 0 || h.ack != s.acked {
		return
	}
	if behind := uint64(byte(s.round) - h.echo); behind < s.round-s.repairRound && s.repaired > s.acked {
		s.repaired = 0
		m.lostAgain(l)
	}
	for from, size := h.ack, h.missing; from < s.sent; {
		m.resend(l, max(from, s.repaired), from+size)
		held, n := binary.Uvarint(gaps)
		next, k := binary.Uvarint(gaps[max(n, 0):])
		if n <= 0 || k <= 0 || max(held, next) > maxPosition {
			return
		}
		from, size, gaps = from+size+held, next, gaps[n+k:]
	}
}

func (m *Mesh) lostAgain(l *link) {
	if s := &l.out; s.losses+1 < mostLosses {
		s.losses++
	} else if size := int(min(s.queue[0].end()-s.acked, m.room(l, m.window(l)))); size > safeFrame {
		s.losses, s.pathLimit, s.narrowUntil = 0, max(safeFrame, size/2), m.now+narrowFor
	}
}

// resend sends a range again, as far as the window reaches.
func (m *Mesh) resend(l *link, from, to uint64) {
	s, window := &l.out, m.window(l)
	i := sort.Search(len(s.queue), func(i int) bool { return s.queue[i].end() > from })
	for to = min(to, s.sent); from < to && from-s.acked+uint64(i*frameCost) < uint64(window); {
		b := &s.queue[i]
		end := min(to, b.end(), from+m.room(l, window))
		m.stats.FramesResent++
		m.transmitPart(l, b, from, end, true)
		if from = end; end == b.end() {
			i++
		}
		if !m.lossy(l) {
			s.lossyUntil = m.now + lossMemory
			m.awaitAck(l)
		}
		// An acknowledgement would not say which copy it is for.
		s.repaired, s.repairRound, s.timed, s.lossyUntil = end, s.round, 0, m.now+lossMemory
	}
}

// probe asks what is lost, when an acknowledgement is overdue. Probes thin out slowly while
// the peer is heard, since frames are then being lost, and quickly in an outage.
func (m *Mesh) probe(l *link) {
	s := &l.out
	heard := m.now-l.lastSeen < max(longWait/2, 2*s.gauge.mean)
	if heard {
		s.wait += s.wait / 8
	} else {
		s.wait *= 2
	}
	s.wait = min(s.wait, max(longWait, s.gauge.mean))
	s.deadline, s.round = m.now+s.wait, s.round+1
	if m.lossy(l) {
		s.timed = 0 // it would measure the wait for a lost acknowledgement
	}
	// On a lossy link the last frame itself is the probe, which saves a round trip.
	if size := s.sent - s.acked; m.lossy(l) && heard && s.wait < firstWait && size <= min(cheapTail, m.room(l, m.window(l))) {
		if last := &s.queue[max(0, s.whole-1)]; last.end() == s.sent {
			m.stats.FramesResent++
			m.transmitPart(l, last, max(last.start, s.acked), s.sent, true)
			return
		}
	}
	m.transmit(l, Ack, header{flags: flagProbe, seq: s.sent}, nil)
}
