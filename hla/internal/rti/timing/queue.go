package timing

import (
	"cmp"
	"container/heap"
	"slices"
)

// A Message waits for a federate's time.
type Message interface {
	// Size is the memory that it holds.
	Size() int
	// Stale reports that it is no longer to be delivered.
	Stale() bool
	// Deliver hands it over, in time-stamp order or not.
	Deliver(ordered bool)
}

// A Stamp orders messages in the same way on every run.
type Stamp struct {
	Time   Time
	Sender string
	Count  uint64
}

// Compare orders stamps by time, then by sender, then as they were sent.
func (s Stamp) Compare(o Stamp) int {
	if s.Time != o.Time {
		return cmp.Compare(s.Time, o.Time)
	}
	return cmp.Or(cmp.Compare(s.Sender, o.Sender), cmp.Compare(s.Count, o.Count))
}

type stamped struct {
	Stamp
	Message
}

type stampHeap []stamped

func (h *stampHeap) Len() int           { return len(*h) }
func (h *stampHeap) Less(i, j int) bool { return (*h)[i].Compare((*h)[j].Stamp) < 0 }
func (h *stampHeap) Swap(i, j int)      { (*h)[i], (*h)[j] = (*h)[j], (*h)[i] }
func (h *stampHeap) Push(x any)         { *h = append(*h, x.(stamped)) }
func (h *stampHeap) Pop() any {
	last := len(*h) - 1
	(*h)[last] = stamped{}
	*h = (*h)[:last]
	return nil
}

// queues are the messages that one federate may not have yet. Stale ones are dropped as they are met.
type queues struct {
	ordered   stampHeap
	unordered []Message
	bytes     int
}

// Held is the size of the waiting messages.
func (q *queues) Held() int { return q.bytes }

// Lengths counts the waiting messages in receive order and in time-stamp order.
func (q *queues) Lengths() (unordered, ordered int) {
	q.Purge()
	return len(q.unordered), len(q.ordered)
}

// Purge drops all stale messages now.
func (q *queues) Purge() {
	stale := func(m Message) bool {
		if !m.Stale() {
			return false
		}
		q.bytes -= m.Size()
		return true
	}
	q.unordered = slices.DeleteFunc(q.unordered, stale)
	q.ordered = slices.DeleteFunc(q.ordered, func(s stamped) bool { return stale(s.Message) })
	heap.Init(&q.ordered)
}

// head is the time of the first message in time-stamp order.
func (q *queues) head() (Time, bool) {
	for len(q.ordered) > 0 {
		if !q.ordered[0].Stale() {
			return q.ordered[0].Time, true
		}
		q.pop()
	}
	return 0, false
}

func (q *queues) pop() Message {
	m := q.ordered[0].Message
	heap.Pop(&q.ordered)
	q.bytes -= m.Size()
	return m
}

// release delivers the messages that are stamped below a bound, and returns the bound after the last.
func (q *queues) release(below bound, ordered bool) (passed bound) {
	for t, ok := q.head(); ok && at(t) < below; t, ok = q.head() {
		q.pop().Deliver(ordered)
		passed = after(t)
	}
	return passed
}

func (q *queues) releaseUnordered() {
	for _, m := range q.unordered {
		if q.bytes -= m.Size(); !m.Stale() {
			m.Deliver(false)
		}
	}
	q.unordered = nil
}
