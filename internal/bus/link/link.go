package link

import (
	"slices"
	"time"
)

const (
	// The receiver takes every frame as it comes, so these windows only keep
	// the broker's buffers small. Back-pressure is the members' business.
	maxFramesInFlight = 4096
	maxBytesInFlight  = 4 << 20
	minBytesInFlight  = 128 << 10
	sharedBytes       = 32 << 20 // half of what a NATS server buffers for a client

	// Tick is how often a Busy mesh wants Mesh.Tick.
	Tick      = 5 * time.Millisecond
	firstWait = 4 * Tick
	longWait  = 500 * time.Millisecond
)

type segment struct {
	kind    Kind
	more    bool
	payload []byte
}

// A link is both directions between this member and one peer.
type link struct {
	peer   uint32
	closed bool // the peer has left: its frames are still acknowledged
	broken bool // the peer has sent a batch over the limit, and is heard no more

	queue    []segment // queue[i] has number acked+1+i
	acked    uint64
	flying   int // so many of queue have been sent
	inFlight int // bytes
	queued   int // bytes, those in flight included
	repaired uint64
	wait     time.Duration
	deadline time.Duration // 0 until a tick has seen frames in flight

	received uint64
	probed   uint64 // the peer has sent frames up to this one
	early    map[uint64]segment
	earlyLen int
	parts    [][]byte // of a batch that spans frames
	partsLen int
	owed     int // bytes and frames received since the last acknowledgement
	owedNow  bool

	spoke, heard       bool // since the last tick
	lastSent, lastSeen time.Duration
}

// acknowledge drops what has arrived, and hands its storage to recycle.
func (l *link) acknowledge(ack uint64, recycle func([]byte)) {
	if ack <= l.acked || ack > l.acked+uint64(l.flying) {
		return
	}
	n := int(ack - l.acked)
	for _, s := range l.queue[:n] {
		l.inFlight -= len(s.payload)
		l.queued -= len(s.payload)
		recycle(s.payload)
	}
	l.queue = slices.Delete(l.queue, 0, n)
	l.acked, l.flying = ack, l.flying-n
	l.wait, l.deadline = firstWait, 0
}

// keep holds a frame that has overtaken others, if the window has room.
func (l *link) keep(seq uint64, s segment) {
	if _, held := l.early[seq]; held || seq > l.received+maxFramesInFlight || l.earlyLen > 2*maxBytesInFlight {
		return
	}
	if l.early == nil {
		l.early = map[uint64]segment{}
	}
	l.early[seq] = s
	l.earlyLen += len(s.payload)
}

// due returns the kept frame whose turn has come.
func (l *link) due() (segment, bool) {
	s, held := l.early[l.received+1]
	if held {
		delete(l.early, l.received+1)
		l.earlyLen -= len(s.payload)
	}
	return s, held
}

func (l *link) missing() uint64 {
	if len(l.early) == 0 {
		return max(l.probed, l.received) - l.received
	}
	for n := uint64(1); ; n++ {
		if _, held := l.early[l.received+1+n]; held {
			return n
		}
	}
}

// discard frees all that has arrived and will never be delivered.
func (l *link) discard() { l.early, l.earlyLen, l.parts, l.partsLen = nil, 0, nil, 0 }
