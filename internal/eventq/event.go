// Package eventq holds pending events in the order in which they must run.
// It has no I/O, goroutines or clock, and nothing in it is safe for concurrent use.
package eventq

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
