package kernel

import (
	"unsafe"

	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/timemgr/eventq"
	"github.com/warpbus/warpbus/timemgr"
)

// An Event is the queue's, with its words put to these uses:
//
//	Order  depth<<32 | sender
//	Tie    receiver<<32 | instance<<1 | 1, with 0 in the last bit for an anti-event
//	Info   timer<<40 | kind<<32 | size of the payload
//
// The instance tells an event from one that is sent in its place after a
// rollback, and is 0 for an event that can never be cancelled. An anti-event
// sorts just before its twin.
type Event = eventq.Event

type key = eventq.Key

// An EventKind says what an event is for.
type EventKind uint8

// The kinds of event.
const (
	Message EventKind = iota
	Timer
	// Change sets its sender's regions on a topic.
	Change
	// invalidation rolls back what was published from its stamp on.
	invalidation
)

const (
	// MaxTimer is the highest number that a timer can have.
	MaxTimer = 1<<24 - 1
	// MaxMessage is the most that a message may hold, in bytes.
	MaxMessage = 64 << 20

	positive     = 1
	instanceMask = 1<<32 - 2
	slabSize     = 4 << 10
)

// StampOf is when an event happens.
func StampOf(k *key) timemgr.Stamp {
	return timemgr.Stamp{Time: timemgr.Time(k.Time), Depth: uint32(k.Order >> 32)}
}

// SenderOf is the entity that sent an event, or Outside.
func SenderOf(k *key) uint32 { return uint32(k.Order) }

// ReceiverOf is the entity that gets an event.
func ReceiverOf(k *key) uint32 { return uint32(k.Tie >> 32) }

// KindOf says what an event is for.
func KindOf(e *Event) EventKind { return EventKind(e.Info >> 32) }

// TimerOf is the number of the timer that an event belongs to.
func TimerOf(e *Event) uint32 { return uint32(e.Info >> 40) }

func sizeOf(e *Event) int { return int(uint32(e.Info)) }

// Payload is an event's message. It must not be changed.
func Payload(e *Event) []byte {
	if size := sizeOf(e); size <= len(e.Inline) {
		return e.Inline[:size]
	}
	return unsafe.Slice(e.Blob, sizeOf(e))
}

func isAnti(e *Event) bool { return e.Tie&positive == 0 }

func antiOf(e *Event) Event {
	anti := Event{Key: e.Key, Info: infoOf(KindOf(e), 0)}
	anti.Tie &^= positive
	return anti
}

// twinOf is the key of the event that an anti-event cancels.
func twinOf(anti *Event) key {
	twin := anti.Key
	twin.Tie |= positive
	return twin
}

func keyAt(at timemgr.Stamp, sender uint32, seq uint64, receiver uint32) key {
	return key{Time: int64(at.Time), Order: orderOf(at, sender), Seq: seq, Tie: tieOf(receiver)}
}

func orderOf(at timemgr.Stamp, sender uint32) uint64 { return uint64(at.Depth)<<32 | uint64(sender) }
func tieOf(receiver uint32) uint64                   { return uint64(receiver)<<32 | positive }

// infoOf is the Info of an event with no payload yet. number is its timer or port.
func infoOf(kind EventKind, number uint32) uint64 { return uint64(number)<<40 | uint64(kind)<<32 }

// before reports whether an event comes before everything stamped at.
func before(k *key, at timemgr.Stamp) bool {
	return k.Time < int64(at.Time) || (k.Time == int64(at.Time) && uint32(k.Order>>32) < at.Depth)
}

// A slab holds the payloads that do not fit in their events, many to an
// allocation.
type slab []byte

func (s *slab) attach(e *Event, payload []byte) {
	e.Info |= uint64(len(payload))
	switch {
	case len(payload) <= len(e.Inline):
		copy(e.Inline[:], payload)
		return
	case len(payload) > slabSize/8:
		e.Blob = &append([]byte(nil), payload...)[0]
		return
	case len(payload) > len(*s):
		*s = make([]byte, slabSize)
	}
	e.Blob = &(*s)[0]
	*s = (*s)[copy(*s, payload):]
}

func writeKey(w *wire.Writer, k *key) {
	w.Stamp(StampOf(k))
	w.Uint(uint64(SenderOf(k)))
	w.Uint(k.Seq)
	w.Uint(k.Tie >> 32)
	w.Uint(uint64(uint32(k.Tie)))
}

func readKey(r *wire.Reader) key {
	k := keyAt(r.Stamp(), r.Uint32(), r.Uint(), r.Uint32())
	k.Tie = k.Tie&^positive | uint64(r.Uint32())
	return k
}

// WriteEvent encodes an event.
func WriteEvent(w *wire.Writer, e *Event) {
	writeKey(w, &e.Key)
	w.Uint(e.Info >> 32)
	w.Bytes(Payload(e))
}

func (s *slab) readEvent(r *wire.Reader, e *Event) {
	*e = Event{Key: readKey(r), Info: uint64(r.Uint32()) << 32}
	if s.attach(e, r.Bytes()); KindOf(e) > Change {
		r.Fail()
	}
}
