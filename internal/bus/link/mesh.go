package link

import (
	"bytes"
	"slices"
	"time"
)

const (
	// BatchSize is how large a batch should grow before it is sent.
	BatchSize = 60 << 10
	// BufferSize leaves room for the record that takes a batch past BatchSize.
	BufferSize = 64 << 10
	maxFrame   = 256 << 10
	minRoom    = maxHeader // the least payload that a frame has room for
	maxSpare   = 128
	// frameCost makes many small frames ask for an acknowledgement too.
	frameCost = 64
	maxLinks  = 1 << 16
)

// Config describes one member's end of all its links.
type Config struct {
	// Run and Self are in every frame, so that frames of another run, or for
	// an earlier member of the same name, are dropped.
	Run  uint64
	Self uint32
	// MaxFrame is the network's limit, and MaxBatch the most that is put
	// together from frames, both in bytes.
	MaxFrame, MaxBatch int
	// Heartbeat is the longest that a link stays silent.
	Heartbeat time.Duration
	// Quiet, if set, says which links need no heartbeat. Such a link is silent only while
	// frames go unanswered.
	Quiet func(peer uint32) bool
	// Prompt has data acknowledged at once, for peers whose promises wait for that.
	Prompt bool
	// Transmit sends a frame, or loses it. It must not keep frame.
	Transmit func(to uint32, kind Kind, frame []byte)
	// Deliver takes each batch once and in order, and may keep it.
	Deliver func(from uint32, batch []byte)
}

// Stats counts the traffic of all links.
type Stats struct {
	FramesSent, BytesSent, FramesResent, FramesDropped uint64
}

// A Mesh is one member's links. It is not safe for concurrent use.
type Mesh struct {
	cfg   Config
	stats Stats
	now   time.Duration
	byID  map[uint32]*link
	open  []*link
	frame []byte
	spare [][]byte
}

// NewMesh returns a mesh with no links. They appear as they are used.
func NewMesh(cfg Config) *Mesh {
	cfg.MaxFrame = max(min(cfg.MaxFrame, maxFrame), maxHeader+minRoom)
	return &Mesh{cfg: cfg, byID: map[uint32]*link{}}
}

// Stats returns the counts so far.
func (m *Mesh) Stats() Stats { return m.stats }

func (m *Mesh) link(peer uint32) *link {
	l := m.byID[peer]
	if l == nil {
		l = &link{peer: peer, wait: firstWait, spoke: true, heard: true}
		m.byID[peer] = l
		m.open = append(m.open, l)
	}
	return l
}

// Send queues a batch for a peer, and returns an empty buffer for the next.
func (m *Mesh) Send(to uint32, kind Kind, batch []byte) []byte {
	l := m.link(to)
	if l.closed {
		return batch[:0]
	}
	// A small batch is copied, so that it does not tie up a large buffer.
	next := batch[:0]
	if len(batch) < BufferSize/4 {
		batch = slices.Clone(batch)
	} else {
		next = m.buffer()
	}
	l.queued += len(batch)
	room := m.cfg.MaxFrame - maxHeader
	for len(batch) > room {
		l.queue = append(l.queue, segment{kind, true, batch[:room:room]})
		batch = batch[room:]
	}
	l.queue = append(l.queue, segment{kind, false, batch})
	m.pump(l)
	return next
}

func (m *Mesh) buffer() []byte {
	if n := len(m.spare); n > 0 {
		b := m.spare[n-1]
		m.spare = m.spare[:n-1]
		return b
	}
	return make([]byte, 0, BufferSize)
}

func (m *Mesh) recycle(b []byte) {
	if cap(b) == BufferSize && len(m.spare) < maxSpare {
		m.spare = append(m.spare, b[:0])
	}
}

func (m *Mesh) window() int {
	return max(minBytesInFlight, min(maxBytesInFlight, sharedBytes/max(1, len(m.open))))
}

func (m *Mesh) pump(l *link) {
	for l.flying < len(l.queue) && l.flying < maxFramesInFlight && l.inFlight < m.window() {
		l.inFlight += len(l.queue[l.flying].payload)
		l.flying++
		m.transmitSegment(l, l.flying-1)
	}
}

func (m *Mesh) transmitSegment(l *link, i int) {
	s, h := l.queue[i], header{seq: l.acked + 1 + uint64(i)}
	if s.more {
		h.flags = flagMore
	}
	m.transmit(l, s.kind, h, s.payload)
}

func (m *Mesh) transmit(l *link, kind Kind, h header, payload []byte) {
	h.run, h.from, h.to = m.cfg.Run, m.cfg.Self, l.peer
	h.ack, h.missing = l.received, l.missing()
	l.owed, l.owedNow, l.spoke = 0, false, true
	m.frame = append(h.append(m.frame[:0]), payload...)
	m.stats.FramesSent++
	m.stats.BytesSent += uint64(len(m.frame))
	m.cfg.Transmit(l.peer, kind, m.frame)
}

func (m *Mesh) accepts(h header) bool {
	if h.run != m.cfg.Run || h.to != m.cfg.Self || h.from == h.to {
		return false
	}
	if l := m.byID[h.from]; l != nil {
		return !l.broken
	}
	return len(m.byID) < maxLinks
}

// Receive takes a frame from the network and keeps it, or drops it and returns
// false. Call Acknowledge afterwards, once any answers have been sent: they
// carry the acknowledgement for free.
func (m *Mesh) Receive(frame []byte) (from uint32, ok bool) {
	h, payload, err := parse(frame)
	if err != nil || !m.accepts(h) {
		m.stats.FramesDropped++
		return 0, false
	}
	l := m.link(h.from)
	l.heard = true
	l.acknowledge(h.ack, m.recycle)
	switch {
	case h.seq == 0:
		l.owedNow = l.owedNow || (h.flags&flagProbe != 0 && !l.closed)
	case l.closed:
		l.received, l.owedNow = max(l.received, h.seq), true
	case h.flags&flagProbe != 0:
		l.probed, l.owedNow = h.seq, true
	default:
		m.accept(l, h.seq, segment{more: h.flags&flagMore != 0, payload: payload})
	}
	if h.ack == l.acked {
		m.repair(l, h.missing)
	}
	m.pump(l)
	if l.closed && l.owedNow {
		m.transmit(l, Ack, header{}, nil)
	}
	return h.from, true
}

func (m *Mesh) accept(l *link, seq uint64, s segment) {
	if seq != l.received+1 {
		if seq > l.received {
			l.owedNow = l.owedNow || len(l.early) == 0
			l.keep(seq, s)
		}
		l.owed++
		return
	}
	l.owedNow = l.owedNow || len(l.early) > 0 || seq == l.probed
	for more := true; more; s, more = l.due() {
		if l.partsLen+len(s.payload) > m.cfg.MaxBatch {
			m.stats.FramesDropped++
			l.broken = true
			l.discard()
			return
		}
		l.received++
		l.owed += len(s.payload) + frameCost
		switch {
		case s.more:
			// No mesh sends a smaller part, and empty ones must not pile up.
			l.parts, l.partsLen = append(l.parts, s.payload), l.partsLen+max(len(s.payload), minRoom)
		case l.parts != nil:
			batch := bytes.Join(append(l.parts, s.payload), nil)
			l.parts, l.partsLen = nil, 0
			m.cfg.Deliver(l.peer, batch)
		default:
			m.cfg.Deliver(l.peer, s.payload)
		}
	}
}

// repair resends the frames that the peer lacks, once until the next probe.
func (m *Mesh) repair(l *link, missing uint64) {
	end := l.acked + min(missing, uint64(l.flying))
	for seq := max(l.acked, l.repaired) + 1; seq <= end; seq++ {
		m.stats.FramesResent++
		m.transmitSegment(l, int(seq-l.acked-1))
		l.repaired = seq
	}
}

// Acknowledge sends the acknowledgements that cannot wait for a tick.
func (m *Mesh) Acknowledge() {
	for _, l := range m.open {
		if l.owedNow || (m.cfg.Prompt && l.owed > 0) || l.owed >= m.window()/4 || l.owed >= maxFramesInFlight*frameCost {
			m.transmit(l, Ack, header{}, nil)
		}
	}
}

// Tick moves the mesh's clock: it acknowledges, resends and keeps links alive.
func (m *Mesh) Tick(now time.Duration) {
	m.now = now
	for _, l := range m.open {
		switch {
		case l.flying == 0:
		case l.deadline == 0:
			l.deadline = now + l.wait
		case now >= l.deadline:
			// The answer says what is missing, so a peer that is merely slow
			// is sent nothing twice. Probes thin out slowly while the peer is heard,
			// since frames are then being lost, and quickly in an outage.
			if l.heard || now-l.lastSeen < longWait/2 {
				l.wait += l.wait / 8
			} else {
				l.wait *= 2
			}
			l.wait = min(l.wait, longWait)
			l.deadline, l.repaired = now+l.wait, 0
			m.transmit(l, Ack, header{flags: flagProbe, seq: l.acked + uint64(l.flying)}, nil)
		}
		if l.flying == 0 && m.cfg.Quiet != nil && m.cfg.Quiet(l.peer) {
			l.lastSent, l.lastSeen = now, now
		}
		switch beat := !l.spoke && now-l.lastSent >= m.cfg.Heartbeat; {
		case beat && !l.heard && now-l.lastSeen >= m.cfg.Heartbeat:
			// The peer may still take the link for quiet, so it is asked for an answer.
			m.transmit(l, Ack, header{flags: flagProbe}, nil)
		case beat || l.owed > 0:
			m.transmit(l, Ack, header{}, nil)
		}
		if l.spoke {
			l.lastSent = now
		}
		if l.heard {
			l.lastSeen = now
		}
		l.spoke, l.heard = false, false
	}
}

// Busy reports whether a link awaits or owes an acknowledgement.
func (m *Mesh) Busy() bool {
	return slices.ContainsFunc(m.open, func(l *link) bool { return l.flying > 0 || l.owed > 0 })
}

// Queued is the number of bytes that a peer has yet to acknowledge.
func (m *Mesh) Queued(peer uint32) int {
	if l := m.byID[peer]; l != nil {
		return l.queued
	}
	return 0
}

// Silent returns the peers that have not been heard for longer than limit.
func (m *Mesh) Silent(limit time.Duration) []uint32 {
	var peers []uint32
	for _, l := range m.open {
		if !l.heard && m.now-l.lastSeen > limit {
			peers = append(peers, l.peer)
		}
	}
	return peers
}

// Close gives up on a peer that has left. Nothing more is sent or delivered,
// but what it sends is acknowledged, so that it can leave in peace.
func (m *Mesh) Close(peer uint32) {
	l := m.link(peer)
	if l.closed {
		return
	}
	l.closed, l.queue, l.flying, l.inFlight, l.queued = true, nil, 0, 0, 0
	l.discard()
	m.open = slices.DeleteFunc(m.open, func(o *link) bool { return o == l })
	m.transmit(l, Ack, header{}, nil)
}
