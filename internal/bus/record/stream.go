package record

import (
	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/wire"
)

// An Urgency says when a record should leave.
type Urgency uint8

// The urgencies, in rising order.
const (
	NotDue Urgency = iota
	DueSoon
	DueNow
)

// A Sender takes a batch for a peer, and returns an empty buffer for the next.
type Sender func(to uint32, kind link.Kind, batch []byte) []byte

type batch struct {
	kind  link.Kind
	bytes []byte
}

// A Stream is the records between a member and one peer. Positions and credit count its bytes
// from the start, so both ends agree on them. The zero value is ready, and has no credit.
type Stream struct {
	// In reads the batch in hand, and Received counts the bytes of all that came.
	In       wire.Reader
	Received uint64

	out            wire.Writer
	kind           link.Kind
	full           []batch // those that precede out
	urgent, closed bool
	written        uint64 // bytes that have left out
	credit         uint64 // the peer has room for the bytes up to here
	begun, events  uint64 // counts of records
	hasStamped     bool   // out or full hold a stamped record
	stampedEnd     uint64
	missed         uint64
}

// Begin starts a record.
func (s *Stream) Begin(t Type, kind link.Kind) *wire.Writer {
	if s.begun++; len(s.out.Buf) >= link.BatchSize {
		s.written += uint64(len(s.out.Buf))
		s.full = append(s.full, batch{s.kind, s.out.Buf})
		s.out.Buf, s.kind = make([]byte, 0, link.BufferSize), link.Ack
	}
	return s.Extend(t, kind)
}

// Extend starts a record in the batch in hand, even if that is full.
func (s *Stream) Extend(t Type, kind link.Kind) *wire.Writer {
	s.kind = max(s.kind, kind)
	s.out.Byte(byte(t))
	return &s.out
}

// Control starts a record that should leave at once.
func (s *Stream) Control(t Type) *wire.Writer {
	s.urgent = true
	return s.Begin(t, link.Control)
}

// Event starts a record that holds an event.
func (s *Stream) Event(t Type) *wire.Writer {
	kind := link.Data
	if t == Retraction {
		kind = link.Anti
	}
	w := s.Begin(t, kind)
	s.events, s.hasStamped = s.events+1, s.hasStamped || t != Untimed
	return w
}

// Expedite has the batch in hand leave at once.
func (s *Stream) Expedite() { s.urgent = true }

// Empty reports whether there is nothing to send.
func (s *Stream) Empty() bool { return len(s.out.Buf) == 0 }

// Ripe reports whether the batch in hand is urgent or full.
func (s *Stream) Ripe() bool { return s.urgent || len(s.full) > 0 || len(s.out.Buf) >= link.BatchSize }

// Flush sends all that has been written, and returns the kind of the last batch.
func (s *Stream) Flush(to uint32, send Sender) link.Kind {
	for _, b := range s.full {
		send(to, b.kind, b.bytes)
	}
	kind := s.kind
	s.written += uint64(len(s.out.Buf))
	s.out.Buf = send(to, kind, s.out.Buf)
	if s.hasStamped {
		s.stampedEnd, s.hasStamped = s.written, false
	}
	s.full, s.kind, s.urgent = nil, link.Ack, false
	return kind
}

// Close discards what has not been sent, for a peer that is heard no more.
func (s *Stream) Close() { s.closed, s.full, s.out = true, nil, wire.Writer{} }

// Position is the end of all that has been written.
func (s *Stream) Position() uint64 { return s.written + uint64(len(s.out.Buf)) }

// Flushed is the position before the batch in hand, and that after the last batch that was
// sent with a stamped record.
func (s *Stream) Flushed() (all, stamped uint64) { return s.written, s.stampedEnd }

// Counts returns the number of records begun, and of those that hold an event.
func (s *Stream) Counts() (begun, events uint64) { return s.begun, s.events }

// AddCredit notes that the peer has room for so many more bytes.
func (s *Stream) AddCredit(bytes uint64) { s.credit += bytes }

// HasRoom reports whether the peer's credit admits another record.
func (s *Stream) HasRoom() bool { return s.closed || s.Position() < s.credit }

// TryLossy reports whether an event can go to a peer that is never waited for. If not, the
// peer misses it, and is told so later.
func (s *Stream) TryLossy() bool {
	if !s.HasRoom() {
		s.missed++
		return false
	}
	s.WriteGap()
	return true
}

// GapDue reports whether the peer has missed events, and has room to hear of it.
func (s *Stream) GapDue() bool { return s.missed > 0 && s.HasRoom() }

// WriteGap tells the peer of the events that it has missed, if any.
func (s *Stream) WriteGap() {
	if s.missed > 0 {
		s.Begin(Gap, link.Control).Uint(s.missed)
		s.missed = 0
	}
}
