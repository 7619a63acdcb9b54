package eventq

import (
	"cmp"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// compareKeys states the order without using Less.
func compareKeys(a, b Key) int {
	if a.Time != b.Time {
		return cmp.Compare(a.Time, b.Time)
	}
	return slices.Compare([]uint64{a.Order, a.Seq, a.Tie}, []uint64{b.Order, b.Seq, b.Tie})
}

func compare(a, b Event) int { return compareKeys(a.Key, b.Key) }

// checked holds a queue to a sorted slice, and sees that each event comes out
// once, with what it carried.
type checked struct {
	t      *testing.T
	queue  queue
	events []Event // all that were pushed, by Info
	left   []bool  // by Info
	sorted []int32 // into events
}

func (c *checked) push(k Key) {
	e := Event{Key: k, Info: uint64(len(c.events))}
	binary.BigEndian.PutUint64(e.Inline[8:], ^e.Info)
	if e.Info%3 == 0 {
		e.Blob = new(byte)
	}
	at, _ := slices.BinarySearchFunc(c.sorted, k, func(i int32, k Key) int { return compareKeys(c.events[i].Key, k) })
	c.sorted = slices.Insert(c.sorted, at, int32(e.Info))
	c.events, c.left = append(c.events, e), append(c.left, false)
	c.queue.Push(&e)
}

func (c *checked) peek() *Event {
	e := c.queue.Peek()
	if c.queue.Len() != len(c.sorted) || (e == nil) != (len(c.sorted) == 0) {
		c.t.Fatalf("Len is %d and Peek %v, with %d events", c.queue.Len(), e, len(c.sorted))
	}
	if e != nil && (e.Key != c.events[c.sorted[0]].Key || *e != c.events[e.Info] || c.left[e.Info]) {
		c.t.Fatalf("Peek is %v (seen before: %v), want %v", *e, c.left[e.Info], c.events[c.sorted[0]])
	}
	return e
}

func (c *checked) pop() Key {
	e := *c.peek()
	c.left[e.Info], c.sorted = true, c.sorted[1:]
	c.queue.Drop()
	return e.Key
}

func (c *checked) all() {
	q, ok := c.queue.(*Queue)
	if !ok {
		return
	}
	seen, n := slices.Clone(c.left), 0
	for e := range q.All {
		if seen[e.Info] || *e != c.events[e.Info] {
			c.t.Fatalf("All yields %v, which is stale, repeated or changed", *e)
		}
		seen[e.Info] = true
		n++
	}
	if n != len(c.sorted) {
		c.t.Fatalf("All yields %d events of %d", n, len(c.sorted))
	}
}

func anyScale(r *rand.Rand) uint64 { return r.Uint64() >> r.IntN(64) }

// keyShapes draw a key, given the one last popped and the one last pushed.
var keyShapes = []func(r *rand.Rand, now, last Key) Key{
	func(r *rand.Rand, now, _ Key) Key { return Key{Time: now.Time + pholdDelay(r)} },
	func(r *rand.Rand, now, _ Key) Key { return Key{Time: now.Time + int64(anyScale(r))} },
	func(r *rand.Rand, now, _ Key) Key { return Key{Time: now.Time - 500 + r.Int64N(1000)} },
	func(r *rand.Rand, now, _ Key) Key { return Key{now.Time + 1, r.Uint64N(300), r.Uint64N(40), 0} },
	func(r *rand.Rand, now, _ Key) Key {
		return Key{now.Time, (now.Order>>32+1+r.Uint64N(2))<<32 | r.Uint64N(5000), 0, 0}
	},
	func(r *rand.Rand, now, last Key) Key { // interleaved runs
		return Key{now.Time, now.Order>>32<<32 + r.Uint64N(lanes+1)<<32, last.Seq + 1, 0}
	},
	func(r *rand.Rand, now, _ Key) Key { return Key{now.Time, anyScale(r), 0, 0} },
	func(r *rand.Rand, now, _ Key) Key { return Key{now.Time, now.Order, anyScale(r), r.Uint64N(3)} },
	func(r *rand.Rand, now, _ Key) Key { return Key{now.Time, now.Order, now.Seq, anyScale(r)} },
	func(r *rand.Rand, now, _ Key) Key { return Key{now.Time, now.Order, now.Seq, r.Uint64N(70)} },
	func(_ *rand.Rand, now, _ Key) Key { return now },
	func(_ *rand.Rand, _, last Key) Key { return last },
	func(r *rand.Rand, _, last Key) Key { return Key{Time: last.Time + r.Int64N(3)} },
	func(r *rand.Rand, _, last Key) Key { return Key{Time: last.Time - r.Int64N(3)} },
	func(r *rand.Rand, _, _ Key) Key {
		edge := func() uint64 { return r.Uint64N(4) - 2 }
		return Key{int64(edge()) + math.MinInt64*r.Int64N(2), edge(), edge(), edge()}
	},
}

// exercise runs phases that each have their own mix of keys and operations.
func exercise(t *testing.T, q queue, seed uint64, afterPhase func()) {
	t.Helper()
	r := rand.New(rand.NewPCG(seed, 0))
	c := checked{t: t, queue: q}
	var now, last Key
	var popped []Key
	for range 12 {
		usual, rare := keyShapes[r.IntN(len(keyShapes))], keyShapes[r.IntN(len(keyShapes))]
		pushes, peeks, rarity := []int{20, 50, 55, 80, 100, 100}[r.IntN(6)], r.IntN(2) == 0, 2<<r.IntN(12)
		for range r.IntN(4000) {
			switch {
			case r.IntN(1500) == 0: // a rollback, oldest first
				from := max(len(popped)-r.IntN(500), 0)
				for _, k := range popped[from:] {
					c.push(k)
				}
				popped = popped[:from]
			case r.IntN(100) < pushes || len(c.sorted) == 0:
				shape := usual
				if r.IntN(rarity) == 0 {
					shape = rare
				}
				last = shape(r, now, last)
				c.push(last)
			default:
				now = c.pop()
				popped = append(popped, now)
			}
			if peeks {
				c.peek()
			}
		}
		c.all()
		afterPhase()
	}
	for len(c.sorted) > 0 {
		c.pop()
	}
	c.peek()
}

func TestContendersAgreeWithASortedSlice(t *testing.T) {
	for _, c := range contenders {
		t.Run(c.name, func(t *testing.T) {
			for seed := range uint64(3) {
				exercise(t, c.make(), seed, func() {})
			}
		})
	}
}

func TestQueueAgreesWithASortedSlice(t *testing.T) {
	var splitOn [tieField + 1]bool
	var tall, oneKey, longLanes bool
	for seed := range uint64(80) {
		q := new(Queue)
		exercise(t, q, seed, func() {
			tall = tall || len(q.rungs) >= tallLadder
			longLanes = longLanes || !slices.ContainsFunc(q.lanes[:], func(l lane) bool { return l.first == l.last })
			for _, r := range q.rungs {
				splitOn[r.field] = true
				oneKey = oneKey || r.nextHoldsOneKey() && r.buckets[r.next].count > maxLoad
			}
		})
	}
	if slices.Contains(splitOn[:], false) || !tall || !oneKey || !longLanes {
		t.Errorf("cases reached: fields %v, tall ladder %v, large bucket of one key %v, long lanes %v", splitOn, tall, oneKey, longLanes)
	}
}

func FuzzQueue(f *testing.F) {
	f.Add(uint64(1000))
	f.Fuzz(func(t *testing.T, seed uint64) { exercise(t, new(Queue), seed, func() {}) })
}
