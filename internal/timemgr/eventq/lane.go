package eventq

// lanes is how many sorted runs can be open at once.
const lanes = 4

// A lane holds events that were pushed in order, and so need no sorting. Events that
// are sent with no delay mostly come as a few such runs, interleaved: their senders
// run in order, and each sends one or two depths on.
type lane struct {
	newest      *Event // nil when the lane is empty
	first, last *chunk
	head        int // the oldest event's place in first
	room        int // free places in last
}

// takes reports whether the lane would stay sorted with k at its end.
func (l *lane) takes(k *Key) bool { return l.newest == nil || !k.Less(&l.newest.Key) }

// extend adds a place at the end, where there must be room, and returns it.
func (l *lane) extend() *Event {
	l.newest = &l.last.events[chunkEvents-l.room]
	l.room--
	return l.newest
}

func (l *lane) grow(p *pool) {
	c := p.get()
	if l.last == nil {
		l.first = c
	} else {
		l.last.next = c
	}
	l.last, l.room = c, chunkEvents
}

func (l *lane) least() *Event {
	if l.newest == nil {
		return nil
	}
	return &l.first.events[l.head]
}

// empty forgets the only event, and keeps its chunk.
func (l *lane) empty() { l.newest, l.head, l.room = nil, 0, chunkEvents }

// dropFront gives the first chunk, which is spent, back to the pool.
func (l *lane) dropFront(p *pool) {
	c := l.first
	l.first, l.head = c.next, 0
	p.put(c)
	l.first.prefetchNext()
}

func (l *lane) all(yield func(*Event) bool) {
	for c, from := l.first, l.head; c != nil; c, from = c.next, 0 {
		end := chunkEvents
		if c == l.last {
			end -= l.room
		}
		for i := from; i < end; i++ {
			if !yield(&c.events[i]) {
				return
			}
		}
	}
}
