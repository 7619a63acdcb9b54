// Package publication works out who wants each of a member's messages, and sends it to them.
//
// It matches against the covers that hold at the member's present. A call either writes to all
// its receivers, or to none and returns an error.
package publication

import (
	"errors"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/internal/observe/mapview"
	"github.com/warpbus/warpbus/internal/timemgr/promise"
	"github.com/warpbus/warpbus/timemgr"
)

// ErrFull means that a receiver has no room. Nothing was sent: try again once Lacking has some.
var ErrFull = errors.New("a receiver has no room")

// Stats counts publications, and the copies that were and were not sent.
type Stats struct{ Published, Filtered, Copies, CopiesSaved uint64 }

// A Publisher is one member's.
type Publisher struct {
	Stats Stats
	// Trail has the recent publications, while anyone looks at the map.
	Trail mapview.Trail

	members *membership.Table
	time    *promise.Manager
	covers  *Covers[struct{}]
	bytes   int    // of the covers' pending changes
	version uint64 // rises when a peer's first cover appears
	shapes  shapes

	seq      uint64
	deferred int  // records that have a sequence number, and are yet to be sent
	full     bool // a batch has filled since the last flush
	lacking  *membership.Peer

	// These are the scratch state of one publication.
	unsure  int // receivers that no exact cover has matched yet
	visit   func(*Listener) bool
	address Address
	ranges  []ddm.Range
}

// New returns a publisher that knows of no covers.
func New(members *membership.Table, time *promise.Manager) *Publisher {
	b := &Publisher{members: members, time: time, covers: newCovers[struct{}]()}
	b.visit = func(l *Listener) bool {
		if members.Targets.Add(l.Peer, l.exact) {
			b.unsure--
		}
		return b.unsure > 0
	}
	return b
}

// ScheduleCover takes a change to a peer's covers.
func (b *Publisher) ScheduleCover(at timemgr.Stamp, c Change) {
	b.bytes += c.size()
	b.covers.Schedule(at, c)
}

// Advance brings the covers up to the member's present.
func (b *Publisher) Advance() {
	bytes, newcomer := b.covers.Advance(b.time.Present())
	if b.bytes -= bytes; newcomer {
		b.version++
	}
}

// Bytes is the size of the changes of cover that are still to come.
func (b *Publisher) Bytes() int { return b.bytes }

// Defer gives a place in the order to a record that is sent later, and then Released.
func (b *Publisher) Defer() (seq uint64) {
	b.deferred++
	return b.NextSeq()
}

// Release notes that a deferred record has been sent.
func (b *Publisher) Release() { b.deferred-- }

// NextSeq gives a record its place in the order.
func (b *Publisher) NextSeq() uint64 {
	b.seq++
	return b.seq
}

// SkipTo has later records follow those up to a place.
func (b *Publisher) SkipTo(seq uint64) { b.seq = max(b.seq, seq) }

// Count counts a publication that so many peers want.
func (b *Publisher) Count(wanted int) {
	b.Stats.Published++
	b.Stats.CopiesSaved += uint64(max(0, b.members.Receivers()-wanted))
	if wanted == 0 {
		b.Stats.Filtered++
	}
}

// CheckRoom returns ErrFull unless all of peers, observers aside, have room.
func (b *Publisher) CheckRoom(peers []*membership.Peer) error {
	for _, p := range peers {
		if !p.Stream.HasRoom() && p.Ready() && !p.Role.Has(roster.Observes) {
			b.lacking = p
			return ErrFull
		}
	}
	return nil
}

// Lacking is the receiver behind the last ErrFull.
func (b *Publisher) Lacking() *membership.Peer { return b.lacking }

// BatchFull reports whether a publication has filled a batch since Flushed.
func (b *Publisher) BatchFull() bool { return b.full }

// Flushed notes that full batches have been sent.
func (b *Publisher) Flushed() { b.full = false }

// maxShapes bounds how many combinations of topic and dimensions a publisher announces.
const maxShapes = 32

// A shape is a topic and the dimensions published on it. A subscriber whose
// region has a misspelt dimension would otherwise hear nothing, and never learn
// why.
type shape struct {
	topic string
	dims  []string
}

type shapes struct {
	version uint64
	told    []shape
}

func (s *shape) is(topic string, r ddm.Region) bool {
	if len(r) != len(s.dims) || topic != s.topic {
		return false
	}
	for i := range r {
		if r[i].Dim != s.dims[i] {
			return false
		}
	}
	return true
}

// AnnounceShape tells subscribers of a topic its dimensions, unless they have been told.
func (b *Publisher) AnnounceShape(topic string, regions []ddm.Region) {
	known := &b.shapes
	if known.version != b.version {
		*known = shapes{version: b.version}
	}
	if len(regions) != 1 || len(regions[0]) == 0 || len(known.told) == maxShapes {
		return
	}
	for i := range known.told {
		if known.told[i].is(topic, regions[0]) {
			return
		}
	}
	s := shape{topic: topic}
	for _, r := range regions[0] {
		s.dims = append(s.dims, r.Dim)
	}
	known.told = append(known.told, s)
	for _, p := range b.members.Present() {
		for key := range b.covers.held[p] {
			if names.Under(topic, key.Topic) {
				s.write(p.Stream.Begin(record.Shape, link.Control))
				break
			}
		}
	}
}

func (s *shape) write(w *wire.Writer) {
	w.Symbol(s.topic)
	w.Count(len(s.dims))
	for _, dim := range s.dims {
		w.Symbol(dim)
	}
}
