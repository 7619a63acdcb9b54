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

// prefetchNext starts to bring the next chunk into the cache. Chunks lie all over
// memory, so the processor cannot guess which it is.
func (c *chunk) prefetchNext() {
	if c.next != nil {
		prefetch(c.next)
	}
}

// A bucket holds events in order of arrival. All chunks but the last are full.
type bucket struct {
	first, last *chunk
	count       int
	capacity    int
}

// extend adds a place at the end and returns it.
func (b *bucket) extend(p *pool) *Event {
	if b.count == b.capacity {
		b.grow(p)
	}
	b.count++
	return &b.last.events[b.count-b.capacity+(chunkEvents-1)]
}

func (b *bucket) grow(p *pool) {
	c := p.get()
	if b.last == nil {
		b.first = c
	} else {
		b.last.next = c
	}
	b.last = c
	b.capacity += chunkEvents
}

// front returns the events of the first chunk, to a caller that will go on to the next.
func (b *bucket) front() []Event {
	b.first.prefetchNext()
	return b.first.events[:min(b.count, chunkEvents)]
}

// dropFront gives the first chunk back to the pool.
func (b *bucket) dropFront(p *pool) {
	c, events := b.first, b.first.events[:min(b.count, chunkEvents)]
	for i := range events {
		if events[i].Blob != nil {
			events[i].Blob = nil
		}
	}
	b.first = c.next
	b.capacity -= chunkEvents
	if b.count -= len(events); b.count == 0 {
		*b = bucket{}
	}
	p.put(c)
}

// runs yields the events, a chunk at a time.
func (b *bucket) runs(yield func([]Event) bool) {
	for c, n := b.first, b.count; n > 0; c, n = c.next, n-chunkEvents {
		c.prefetchNext()
		if !yield(c.events[:min(n, chunkEvents)]) {
			return
		}
	}
}

// extent returns the first field in which the events differ, or the last if
// they do not, with its least and greatest values.
func (b *bucket) extent() (f field, lo, hi uint64) {
	// One pass serves for two fields, as ties in time are common.
	head := &b.first.events[0]
	early, late := head.Time, head.Time
	lo, hi = head.Order, head.Order
	for events := range b.runs {
		for i := range events {
			e := &events[i]
			early, late, lo, hi = min(early, e.Time), max(late, e.Time), min(lo, e.Order), max(hi, e.Order)
		}
	}
	if early != late {
		return timeField, uint64(early) ^ signBit, uint64(late) ^ signBit
	}
	for f = orderField; lo == hi && f < tieField; {
		f++
		lo, hi = head.word(f), head.word(f)
		for events := range b.runs {
			for i := range events {
				lo, hi = min(lo, events[i].word(f)), max(hi, events[i].word(f))
			}
		}
	}
	return f, lo, hi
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
