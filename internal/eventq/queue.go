package eventq

// Queue is a priority queue of events. The zero value is empty.
type Queue struct{ h heap }

// Push adds a copy of *e.
func (q *Queue) Push(e *Event) { c := *e; q.h.push(&c) }

// Peek returns the least event, or nil. It is valid until the next Push or Drop.
func (q *Queue) Peek() *Event {
	if len(q.h) == 0 {
		return nil
	}
	return &q.h[0]
}

// Drop removes the least event, if there is one.
func (q *Queue) Drop() {
	if len(q.h) > 0 {
		q.h.drop()
	}
}

// Len returns the number of events.
func (q *Queue) Len() int { return len(q.h) }

// All yields the events in no particular order.
func (q *Queue) All(yield func(*Event) bool) {
	for i := range q.h {
		if !yield(&q.h[i]) {
			return
		}
	}
}
