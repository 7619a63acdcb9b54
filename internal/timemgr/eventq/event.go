// Package eventq holds pending events in the order in which they must run.
// It has no I/O, goroutines or clock, and nothing in it is safe for concurrent use.
package eventq

import "encoding/binary"

// Key places an event in the total order. Its fields are compared in turn.
type Key struct {
	Time  int64
	Order uint64 // depth<<32 | sender
	Seq   uint64
	Tie   uint64 // the receiving entity is Tie>>32
}

// Less reports whether k comes before o.
func (k *Key) Less(o *Key) bool {
	if k.Time != o.Time {
		return k.Time < o.Time
	}
	if k.Order != o.Order {
		return k.Order < o.Order
	}
	if k.Seq != o.Seq {
		return k.Seq < o.Seq
	}
	return k.Tie < o.Tie
}

// Event fills one cache line. A queue reads its Key and only carries the rest.
type Event struct {
	Key
	Info   uint64
	Inline [16]byte
	Blob   *byte
}

// set copies *from field by field: the sender has usually just written it that
// way, and wider loads would have to wait for those writes to reach the cache.
func (e *Event) set(from *Event) {
	e.Time, e.Order, e.Seq, e.Tie = from.Time, from.Order, from.Seq, from.Tie
	e.Info, e.Blob = from.Info, from.Blob
	binary.NativeEndian.PutUint64(e.Inline[:8], binary.NativeEndian.Uint64(from.Inline[:8]))
	binary.NativeEndian.PutUint64(e.Inline[8:], binary.NativeEndian.Uint64(from.Inline[8:]))
}

// A field names one of a key's four words.
type field uint8

const (
	timeField field = iota
	orderField
	seqField
	tieField
)

// senderBits is the width of the sender, below the depth, in Key.Order.
const senderBits = 32

const signBit = 1 << 63

// word returns a field as an unsigned number that sorts as the field does.
func (k *Key) word(f field) uint64 {
	switch f {
	case timeField:
		return uint64(k.Time) ^ signBit
	case orderField:
		return k.Order
	case seqField:
		return k.Seq
	default:
		return k.Tie
	}
}
