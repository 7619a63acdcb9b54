package link

import (
	"math/bits"
	"slices"
	"time"
)

const (
	// BatchSize is how large a batch should grow before it is sent.
	BatchSize = 60 << 10
	// BufferSize leaves room for the record that takes a batch past BatchSize.
	BufferSize  = 64 << 10
	maxFrameLog = 18
	minRoom     = maxHeader // the least payload that a frame has room for
	maxSpare    = 128
	// maxLinks bounds those that are open at once.
	maxLinks = 1 << 16

	// Tick is the longest that an acknowledgement is held back.
	Tick = 5 * time.Millisecond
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
	// Clock, if set, is the time between ticks. Without it, round trips are whole ticks.
	Clock func() time.Duration
	// Transmit sends a frame, or loses it. It must not keep frame. Some go to Self.
	Transmit func(to uint32, kind Kind, frame []byte)
	// Deliver takes each batch once and in order, and may keep it.
	Deliver func(from uint32, batch []byte)
}

// Stats counts the traffic of all links.
type Stats struct {
	FramesSent, BytesSent, FramesResent, FramesDropped uint64
}

// A link is both directions between this member and one peer.
type link struct {
	peer                          uint32
	broken                        bool // the peer has sent a batch over the limit, and is heard no more
	out                           sender
	in                            receiver
	lastSent, lastSeen, lastAsked time.Duration
}

// A Mesh is one member's links. It is not safe for concurrent use.
type Mesh struct {
	cfg      Config
	stats    Stats
	now, due time.Duration
	byID     map[uint32]*link
	open     []*link
	closed   idSet
	owing    bool // a link may owe an acknowledgement now
	hearing  hearing

	frame, gaps []byte
	spare       [][]byte
}

// NewMesh returns a mesh with no links. They appear as they are used.
func NewMesh(cfg Config) *Mesh {
	m := &Mesh{cfg: cfg, byID: map[uint32]*link{}}
	m.SetMaxFrame(cfg.MaxFrame)
	m.readClock()
	m.hearing.ticked, m.due = m.now, m.now+cfg.Heartbeat/4
	return m
}

// SetMaxFrame changes the network's limit. What is lost for being too large is cut again.
func (m *Mesh) SetMaxFrame(limit int) {
	m.cfg.MaxFrame = max(min(limit, 1<<maxFrameLog), maxHeader+minRoom)
}

// Stats returns the counts so far.
func (m *Mesh) Stats() Stats { return m.stats }

func (m *Mesh) readClock() {
	if m.cfg.Clock != nil {
		m.now = m.cfg.Clock()
	}
}

func (m *Mesh) link(peer uint32) *link {
	l := m.byID[peer]
	if l == nil {
		l = &link{peer: peer, out: sender{peerLimit: safeFrame}, lastSent: m.now, lastSeen: m.now}
		m.byID[peer] = l
		m.open = append(m.open, l)
	}
	return l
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

// transmit sends a frame on a link, with its acknowledgement.
func (m *Mesh) transmit(l *link, kind Kind, h header, payload []byte) {
	h.ack, h.missing, h.round, h.echo = l.in.received, l.in.missing(), byte(l.out.round), l.in.round
	l.in.owed, l.lastSent = false, m.now
	// Only a frame without records has room for the later gaps.
	l.in.owedNow = l.in.owedNow && kind != Ack && len(l.in.early) > 1
	m.emit(l.peer, kind, h, payload)
}

func (m *Mesh) emit(to uint32, kind Kind, h header, payload []byte) {
	h.run, h.from, h.to, h.limit = m.cfg.Run, m.cfg.Self, to, byte(bits.Len(uint(m.cfg.MaxFrame))-1)
	m.frame = append(h.append(m.frame[:0]), payload...)
	m.stats.FramesSent++
	m.stats.BytesSent += uint64(len(m.frame))
	m.cfg.Transmit(to, kind, m.frame)
}

// Due is when the mesh next wants Tick. Send and Receive may bring it forward.
func (m *Mesh) Due() time.Duration { return m.due }

func (m *Mesh) wakeAt(t time.Duration) { m.due = min(m.due, t) }

// Tick moves the mesh's clock: it acknowledges, resends and keeps links alive.
func (m *Mesh) Tick(now time.Duration) {
	m.now, m.due = now, now+m.cfg.Heartbeat/4
	for _, l := range m.open {
		if l.out.flying() {
			if now >= l.out.deadline {
				m.probe(l)
			}
			// Many links' deadlines share a tick, unless frames are being lost.
			if m.lossy(l) {
				m.wakeAt(l.out.deadline)
			} else {
				m.wakeAt(max(l.out.deadline, now+Tick))
			}
		}
		if l.in.owed || l.in.owedNow {
			m.transmitAck(l, 0)
		}
	}
	m.keepAlive()
}

// Busy reports whether a link awaits or owes an acknowledgement.
func (m *Mesh) Busy() bool {
	return slices.ContainsFunc(m.open, func(l *link) bool { return l.out.flying() || l.in.owed })
}

// Queued is the number of bytes that a peer has yet to acknowledge.
func (m *Mesh) Queued(peer uint32) int {
	if l := m.byID[peer]; l != nil {
		return int(l.out.end - l.out.acked)
	}
	return 0
}

// Unconfirmed is the number of bytes that a peer may not have. Unlike Queued, it counts
// those that the peer has discarded since it closed the link.
func (m *Mesh) Unconfirmed(peer uint32) int {
	if l := m.byID[peer]; l != nil {
		return int(l.out.end - l.out.confirmed)
	}
	return 0
}

// Close gives up on a peer that has left, and forgets all but that. Nothing more is sent
// or delivered, but what it sends is acknowledged, so that it can leave in peace.
func (m *Mesh) Close(peer uint32) {
	m.closed.add(peer, peer)
	if l := m.byID[peer]; l != nil {
		delete(m.byID, peer)
		m.open = slices.DeleteFunc(m.open, func(o *link) bool { return o == l })
		l.in = receiver{received: l.in.received}
		m.transmitAck(l, 0)
	}
}

// Closed reports whether a peer has been given up.
func (m *Mesh) Closed(peer uint32) bool { return m.byID[peer] == nil && m.closed.has(peer) }

// Retire closes the links that have never been used, up to an ID, except to the members
// that are present. So those that came and went without a word leave no trace either.
func (m *Mesh) Retire(last uint32, present []uint32) {
	kept := slices.Clone(present)
	for _, l := range m.open {
		kept = append(kept, l.peer)
	}
	slices.Sort(kept)
	next := uint64(1)
	for _, id := range kept {
		if id <= last && uint64(id) > next {
			m.closed.add(uint32(next), id-1)
		}
		if id <= last {
			next = uint64(id) + 1
		}
	}
	if next <= uint64(last) {
		m.closed.add(uint32(next), last)
	}
}
