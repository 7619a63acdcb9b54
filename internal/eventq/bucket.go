package eventq

const (
	chunkEvents = 31
	// spareChunks (8 MiB) are kept however few the events, so that a queue that
	// fills and drains in waves does not allocate.
	spareChunks = 4096
)

// With the allocator's 8-byte header a chunk takes exactly 2 KiB, and each of
// its events lies on one cache line.
type chunk struct {
	next   *chunk
	_      [48]byte
	events [chunkEvents]Event
}

// A bucket holds events in order of arrival. All chunks but the last are full.
type bucket struct {
	first, last *chunk
	room        int // in the last chunk
	count       int
}

// extend adds a place at the end and returns it.
func (b *bucket) extend(p *pool) *Event {
	if b.room == 0 {
		b.grow(p)
	}
	b.room--
	b.count++
	return &b.last.events[chunkEvents-1-b.room]
}

func (b *bucket) grow(p *pool) {
	c := p.get()
	if b.last == nil {
		b.first = c
	} else {
		b.last.next = c
	}
	b.last, b.room = c, chunkEvents
}

// front returns the events of the first chunk.
func (b *bucket) front() []Event { return b.first.events[:min(b.count, chunkEvents)] }

// dropFront gives the first chunk back to the pool.
func (b *bucket) dropFront(p *pool) {
	c, events := b.first, b.front()
	for i := range events {
		if events[i].Blob != nil {
			events[i].Blob = nil
		}
	}
	b.first = c.next
	if b.count -= len(events); b.count == 0 {
		*b = bucket{}
	}
	p.put(c)
}

// runs yields the events, a chunk at a time.
func (b *bucket) runs(yield func([]Event) bool) {
	for c, n := b.first, b.count; n > 0; c, n = c.next, n-chunkEvents {
		if !yield(c.events[:min(n, chunkEvents)]) {
			return
		}
	}
}

// extent returns the first field in which the events differ, or the last if
// they do not, with its least and greatest values.
func (b *bucket) extent() (f field, lo, hi uint64) {
	for f = timeField; ; f += 2 { // two fields a pass, as ties in time are common
		head := &b.first.events[0]
		lo, hi = head.word(f), head.word(f)
		lo2, hi2 := head.word(f+1), head.word(f+1)
		for events := range b.runs {
			for i := range events {
				w, w2 := events[i].word(f), events[i].word(f+1)
				lo, hi, lo2, hi2 = min(lo, w), max(hi, w), min(lo2, w2), max(hi2, w2)
			}
		}
		if lo != hi {
			return f, lo, hi
		}
		if lo2 != hi2 || f+1 == tieField {
			return f + 1, lo2, hi2
		}
	}
}

// A pool keeps empty chunks, the most recently used first.
type pool struct {
	first *chunk
	count int
}

func (p *pool) get() *chunk {
	c := p.first
	if c == nil {
		return new(chunk)
	}
	p.first, c.next = c.next, nil
	p.count--
	return c
}

func (p *pool) put(c *chunk) {
	p.first, c.next = c, p.first
	p.count++
}

// trim leaves to the collector what a queue of this many events will not need.
func (p *pool) trim(events int) {
	for p.count > spareChunks+events/chunkEvents {
		p.get()
	}
}
