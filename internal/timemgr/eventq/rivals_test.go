package eventq

import (
	"math/bits"
	"slices"
	"sort"
)

// queue is what the tests and benchmarks need of every contender.
type queue interface {
	Push(e *Event)
	Peek() *Event
	Drop()
	Len() int
}

var contenders = []struct {
	name string
	make func() queue
}{
	{"ladder", func() queue { return new(Queue) }},
	{"calendar", func() queue { return new(calendar) }},
	{"heap", func() queue { return new(binaryHeap) }},
	{"plainAVL", func() queue { return new(plainAVL) }},
	{"tunedAVL", func() queue { return new(tunedAVL) }},
	{"twoLevel", func() queue { return new(twoLevel[tunedAVL, *tunedAVL]) }},
	{"twoLevelPlain", func() queue { return new(twoLevel[plainAVL, *plainAVL]) }},
	{"twoLevelHeap", func() queue { return new(twoLevel[entityHeap, *entityHeap]) }},
}

type binaryHeap []Event

func (h *binaryHeap) Len() int { return len(*h) }

func (h *binaryHeap) Peek() *Event {
	if len(*h) == 0 {
		return nil
	}
	return &(*h)[0]
}

func (h *binaryHeap) Push(e *Event) {
	*h = append(*h, *e)
	s := *h
	i := len(s) - 1
	for ; i > 0 && e.Less(&s[(i-1)/2].Key); i = (i - 1) / 2 {
		s[i] = s[(i-1)/2]
	}
	s[i] = *e
}

func (h *binaryHeap) Drop() {
	s := *h
	n, i := len(s)-1, 0
	for c := 1; c < n; c = 2*i + 1 {
		if c+1 < n && s[c+1].Less(&s[c].Key) {
			c++
		}
		if !s[c].Less(&s[n].Key) {
			break
		}
		s[i], i = s[c], c
	}
	s[i] = s[n]
	*h = s[:n]
}

// tunedAVL keeps all events in one Tree.
type tunedAVL struct{ Tree[Event] }

func (t *tunedAVL) Push(e *Event) { t.Insert(e.Key, *e) }
func (t *tunedAVL) Drop()         { t.Delete(t.least.key) }
func (t *tunedAVL) lower(from *Key, to *Event) {
	t.Delete(*from)
	t.Push(to)
}

func (t *tunedAVL) Peek() *Event {
	if t.least == nil {
		return nil
	}
	return &t.least.value
}

// plainAVL shares Tree's balancing, but starts every operation at the root.
type plainAVL struct{ tree Tree[Event] }

func (t *plainAVL) Len() int { return t.tree.Len() }
func (t *plainAVL) Drop()    { t.tree.remove(t.leftmost()) }
func (t *plainAVL) lower(from *Key, to *Event) {
	t.tree.remove(t.tree.find(from))
	t.Push(to)
}

func (t *plainAVL) Push(e *Event) {
	if n := t.tree.newNode(&e.Key, *e); t.tree.root == nil {
		t.tree.root = n
	} else {
		t.tree.descend(n)
	}
}

func (t *plainAVL) Peek() *Event {
	if t.tree.root == nil {
		return nil
	}
	return &t.leftmost().value
}

func (t *plainAVL) leftmost() *node[Event] {
	n := t.tree.root
	for n.child[left] != nil {
		n = n.child[left]
	}
	return n
}

// receiver folds entities past 65,535 together, so that any Tie will do.
func receiver(k *Key) int { return int(uint16(k.Tie >> 32)) }

// entityHeap is a binary heap of one event per entity, which can be lowered.
type entityHeap struct {
	heads []Event // by entity
	place []int   // by entity
	heap  []int   // of entities
}

func (h *entityHeap) Len() int { return len(h.heap) }

func (h *entityHeap) Peek() *Event {
	if len(h.heap) == 0 {
		return nil
	}
	return &h.heads[h.heap[0]]
}

func (h *entityHeap) Push(e *Event) {
	id := receiver(&e.Key)
	for id >= len(h.heads) {
		h.heads, h.place = append(h.heads, Event{}), append(h.place, 0)
	}
	h.place[id], h.heap = len(h.heap), append(h.heap, id)
	h.lower(nil, e)
}

func (h *entityHeap) lower(_ *Key, to *Event) {
	id := receiver(&to.Key)
	h.heads[id] = *to
	i := h.place[id]
	for ; i > 0 && to.Less(h.key((i-1)/2)); i = (i - 1) / 2 {
		h.put(i, h.heap[(i-1)/2])
	}
	h.put(i, id)
}

func (h *entityHeap) Drop() {
	n, i := len(h.heap)-1, 0
	for c := 1; c < n; c = 2*i + 1 {
		if c+1 < n && h.key(c+1).Less(h.key(c)) {
			c++
		}
		if !h.key(c).Less(h.key(n)) {
			break
		}
		h.put(i, h.heap[c])
		i = c
	}
	h.put(i, h.heap[n])
	h.heap = h.heap[:n]
}

func (h *entityHeap) key(i int) *Key { return &h.heads[h.heap[i]].Key }
func (h *entityHeap) put(i, id int)  { h.heap[i], h.place[id] = id, i }

// central is the upper level of a two-level queue.
type central[T any] interface {
	*T
	queue
	lower(from *Key, to *Event)
}

// twoLevel is the chapter's queue: each entity has a sorted input queue, and
// only the head of each is in the central one.
type twoLevel[T any, C central[T]] struct {
	heads  T
	inputs []input
	size   int
}

type input struct {
	events []Event
	head   int
}

func (q *twoLevel[T, C]) Len() int     { return q.size }
func (q *twoLevel[T, C]) Peek() *Event { return C(&q.heads).Peek() }

func (q *twoLevel[T, C]) Push(e *Event) {
	q.size++
	for receiver(&e.Key) >= len(q.inputs) {
		q.inputs = append(q.inputs, input{})
	}
	in := &q.inputs[receiver(&e.Key)]
	if in.head == len(in.events) {
		C(&q.heads).Push(e)
	} else if head := &in.events[in.head].Key; e.Less(head) {
		C(&q.heads).lower(head, e)
	}
	if 2*in.head >= len(in.events) {
		in.events, in.head = in.events[:copy(in.events, in.events[in.head:])], 0
	}
	at := len(in.events)
	if at > in.head && e.Less(&in.events[at-1].Key) {
		at = in.head + sort.Search(at-in.head, func(i int) bool { return e.Less(&in.events[in.head+i].Key) })
	}
	in.events = append(in.events, *e)
	copy(in.events[at+1:], in.events[at:])
	in.events[at] = *e
}

func (q *twoLevel[T, C]) Drop() {
	q.size--
	in := &q.inputs[receiver(&q.Peek().Key)]
	C(&q.heads).Drop()
	if in.head++; in.head < len(in.events) {
		C(&q.heads).Push(&in.events[in.head])
	}
}

// calendar is a calendar queue. Each day is a heap, so that ties
// and a badly chosen width cost O(log n) and not O(n).
type calendar struct {
	days  []binaryHeap
	shift int
	today int64 // no event is on an earlier day
	size  int
}

func (c *calendar) Len() int                { return c.size }
func (c *calendar) day(d int64) *binaryHeap { return &c.days[d&int64(len(c.days)-1)] }

func (c *calendar) Push(e *Event) {
	if c.size >= 2*len(c.days) {
		c.resize(max(2*len(c.days), 2))
	}
	d := e.Time >> c.shift
	if c.size == 0 || d < c.today {
		c.today = d
	}
	c.size++
	c.day(d).Push(e)
}

func (c *calendar) Peek() *Event {
	if c.size == 0 {
		return nil
	}
	for range c.days {
		if e := c.day(c.today).Peek(); e != nil && e.Time>>c.shift == c.today {
			return e
		}
		c.today++
	}
	var least *Event
	for i := range c.days {
		if e := c.days[i].Peek(); e != nil && (least == nil || e.Less(&least.Key)) {
			least = e
		}
	}
	c.today = least.Time >> c.shift
	return least
}

func (c *calendar) Drop() {
	c.Peek()
	c.day(c.today).Drop()
	if c.size--; c.size < len(c.days)/8 {
		c.resize(len(c.days) / 2)
	}
}

// resize makes a day about as long as two gaps among the earlier events.
func (c *calendar) resize(days int) {
	events := slices.Concat(c.days...)
	*c = calendar{days: make([]binaryHeap, days)}
	if half := len(events) / 2; half > 0 {
		slices.SortFunc(events, compare)
		c.shift = min(bits.Len64(uint64(events[half].Time-events[0].Time)/uint64(half)), 63)
	}
	for i := range events {
		c.Push(&events[i])
	}
}
