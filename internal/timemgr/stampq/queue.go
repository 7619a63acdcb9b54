// Package stampq is a queue of stamped values, fastest when they come nearly in order.
package stampq

import "github.com/warpbus/warpbus/timemgr"

// An Entry is a value with its place in the order.
type Entry[T any] struct {
	At    timemgr.Stamp
	Seq   uint64
	Value T
}

func (e *Entry[T]) before(o *Entry[T]) bool {
	if e.At != o.At {
		return e.At.Before(o.At)
	}
	return e.Seq < o.Seq
}

// A Queue yields entries by stamp, then by sequence number. Senders mostly
// send in order, so entries go to a ring, and only the rest to a heap. The
// zero value is empty.
type Queue[T any] struct {
	ring  []Entry[T] // its length is a power of two
	first int
	count int
	heap  []Entry[T]
}

// Len is the number of entries.
func (q *Queue[T]) Len() int { return q.count + len(q.heap) }

func (q *Queue[T]) slot(i int) *Entry[T] { return &q.ring[(q.first+i)&(len(q.ring)-1)] }

// Push adds an entry.
func (q *Queue[T]) Push(at timemgr.Stamp, seq uint64, value T) {
	e := Entry[T]{at, seq, value}
	if q.count > 0 && e.before(q.slot(q.count-1)) {
		q.pushHeap(e)
		return
	}
	if q.count == len(q.ring) {
		grown := make([]Entry[T], max(8, 2*len(q.ring)))
		n := copy(grown, q.ring[q.first:])
		copy(grown[n:], q.ring[:q.first])
		q.ring, q.first = grown, 0
	}
	*q.slot(q.count) = e
	q.count++
}

func (q *Queue[T]) heapFirst() bool {
	return len(q.heap) > 0 && (q.count == 0 || q.heap[0].before(&q.ring[q.first]))
}

// Peek returns the first entry, valid until the next change, or nil.
func (q *Queue[T]) Peek() *Entry[T] {
	switch {
	case q.heapFirst():
		return &q.heap[0]
	case q.count > 0:
		return &q.ring[q.first]
	}
	return nil
}

// Next is the stamp of the first entry, or Never.
func (q *Queue[T]) Next() timemgr.Stamp {
	if e := q.Peek(); e != nil {
		return e.At
	}
	return timemgr.Never()
}

// Pop removes the first entry of a queue that is not empty.
func (q *Queue[T]) Pop() Entry[T] {
	if q.heapFirst() {
		return q.popHeap()
	}
	e := q.ring[q.first]
	q.ring[q.first] = Entry[T]{}
	q.first = (q.first + 1) & (len(q.ring) - 1)
	q.count--
	return e
}

// Take moves all entries to a new queue.
func (q *Queue[T]) Take() *Queue[T] {
	taken := *q
	*q = Queue[T]{}
	return &taken
}

// All yields every entry, in no particular order.
func (q *Queue[T]) All(yield func(*Entry[T]) bool) {
	for i := range q.count {
		if !yield(q.slot(i)) {
			return
		}
	}
	for i := range q.heap {
		if !yield(&q.heap[i]) {
			return
		}
	}
}

func (q *Queue[T]) pushHeap(e Entry[T]) {
	q.heap = append(q.heap, e)
	i := len(q.heap) - 1
	for i > 0 && e.before(&q.heap[(i-1)/2]) {
		q.heap[i] = q.heap[(i-1)/2]
		i = (i - 1) / 2
	}
	q.heap[i] = e
}

func (q *Queue[T]) popHeap() Entry[T] {
	top, n := q.heap[0], len(q.heap)-1
	last := q.heap[n]
	q.heap[n] = Entry[T]{}
	q.heap = q.heap[:n]
	if n == 0 {
		return top
	}
	i := 0
	for child := 1; child < n; child = 2*i + 1 {
		if child+1 < n && q.heap[child+1].before(&q.heap[child]) {
			child++
		}
		if !q.heap[child].before(&last) {
			break
		}
		q.heap[i], i = q.heap[child], child
	}
	q.heap[i] = last
	return top
}
