package eventq

// lanes is how many sorted runs can be open at once.
const lanes = 4

// A lane holds events that were pushed in order, and so need no sorting. Events that
// are sent with no delay mostly come as a few such runs, interleaved: their senders
// run in order, and each sends one or two depths on.
type lane struct {
	newest      *Event // nil when the lane is empty
	first, last *chunk
	head, tail  int // the oldest event's place in first, and the next free one in last
}

// takes reports whether the lane would stay sorted with k at its end.
func (l *lane) takes(k *Key) bool { return l.newest == nil || !k.Less(&l.newest.Key) }

// extend adds a place at the end and returns it.
func (l *lane) extend(p *pool) *Event {
	if l.tail == chunkEvents || l.last == nil {
		l.grow(p)
	}
	l.newest = &l.last.events[l.tail]
	l.tail++
	return l.newest
}

func (l *lane) grow(p *pool) {
	c := p.get()
	if l.last == nil {
		l.first = c
	} else {
		l.last.next = c
	}
	l.last, l.tail = c, 0
}

func (l *lane) least() *Event {
	if l.newest == nil {
		return nil
	}
	return &l.first.events[l.head]
}

// drop removes the least event, and returns the next or nil. An empty lane keeps
// one chunk.
func (l *lane) drop(p *pool) *Event {
	l.head++
	switch c := l.first; {
	case c == l.last && l.head == l.tail:
		l.newest, l.head, l.tail = nil, 0, 0
		return nil
	case l.head == chunkEvents:
		l.first, l.head = c.next, 0
		p.put(c)
		prefetch(l.first.next)
	}
	return &l.first.events[l.head]
}

func (l *lane) all(yield func(*Event) bool) {
	for c, from := l.first, l.head; c != nil; c, from = c.next, 0 {
		end := chunkEvents
		if c == l.last {
			end = l.tail
		}
		for i := from; i < end; i++ {
			if !yield(&c.events[i]) {
				return
			}
		}
	}
}
