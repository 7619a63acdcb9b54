package hypergraph

// A Queue is a max-heap of entities or events whose keys can change. Among equal
// keys the one that was set last comes first, which keeps local search local.
type Queue struct {
	heap  []entry
	index []int32 // from 1; 0 if absent
	clock uint32
}

type entry struct {
	key   int64
	stamp uint32
	id    int32
}

func (a entry) before(b entry) bool { return a.key > b.key || a.key == b.key && a.stamp > b.stamp }

// NewQueue returns an empty queue for ids below n.
func NewQueue(n int) *Queue { return &Queue{index: make([]int32, n)} }

// Len is the number of ids in the queue.
func (q *Queue) Len() int { return len(q.heap) }

// Has reports whether id is in the queue.
func (q *Queue) Has(id int32) bool { return q.index[id] != 0 }

// Key returns the key of an id that is in the queue.
func (q *Queue) Key(id int32) int64 { return q.heap[q.index[id]-1].key }

// Top returns the first id and its key. The queue must not be empty.
func (q *Queue) Top() (int32, int64) { return q.heap[0].id, q.heap[0].key }

// Set adds id, or changes its key.
func (q *Queue) Set(id int32, key int64) {
	if q.index[id] == 0 {
		q.heap = append(q.heap, entry{})
		q.index[id] = int32(len(q.heap))
	}
	q.clock++
	q.settle(int(q.index[id]-1), entry{key, q.clock, id})
}

// Remove takes out an id that is in the queue.
func (q *Queue) Remove(id int32) {
	at, last := int(q.index[id]-1), q.heap[len(q.heap)-1]
	q.heap, q.index[id] = q.heap[:len(q.heap)-1], 0
	if last.id != id {
		q.settle(at, last)
	}
}

// Clear empties the queue.
func (q *Queue) Clear() {
	for _, e := range q.heap {
		q.index[e.id] = 0
	}
	q.heap, q.clock = q.heap[:0], 0
}

// settle moves a hole up or down to where e belongs.
func (q *Queue) settle(at int, e entry) {
	heap := q.heap
	for at > 0 && e.before(heap[(at-1)/2]) {
		heap[at] = heap[(at-1)/2]
		q.index[heap[at].id] = int32(at + 1)
		at = (at - 1) / 2
	}
	for child := 2*at + 1; child < len(heap); child = 2*at + 1 {
		if child+1 < len(heap) && heap[child+1].before(heap[child]) {
			child++
		}
		if !heap[child].before(e) {
			break
		}
		heap[at] = heap[child]
		q.index[heap[at].id] = int32(at + 1)
		at = child
	}
	heap[at], q.index[e.id] = e, int32(at+1)
}
