package eventq

import "slices"

const (
	maxLoad   = 1024 // events sorted at once
	maxBottom = 2048
	minSpill  = 24
	nearFront = 4 // places tried one by one before a binary search
)

// The bottom keeps the earliest events sorted. They stay in their slots, and
// only the two-byte slot numbers move.
type bottom struct {
	slots    []Event
	order    []uint16 // the live slots from greatest to least, then the free ones
	live     int
	lastAt   int // where the last search ended: a batch often goes on from there
	searches int // since the last load
	sorter   sorter
}

func (b *bottom) least() *Event {
	if b.live == 0 {
		return nil
	}
	return &b.slots[b.order[b.live-1]]
}

func (b *bottom) insert(e *Event) {
	if b.live == len(b.order) {
		b.order = append(b.order, uint16(b.live))
		b.slots = append(b.slots, Event{})
	}
	order, slots := b.order, b.slots
	at := b.live
	slot := order[at]
	slots[slot].set(e)
	b.live++
	stop := at - nearFront
	if at < minSpill {
		stop = -1
	}
	for at > 0 && slots[order[at-1]].Less(&e.Key) {
		if at == stop {
			to := b.search(&e.Key, at)
			copy(order[to+1:at+1], order[to:at])
			at = to
			break
		}
		order[at] = order[at-1]
		at--
	}
	order[at] = slot
}

// search returns the first place below end that holds an event less than k.
// The one just below end is known to be less.
func (b *bottom) search(k *Key, end int) int {
	order, slots := b.order[:end], b.slots
	b.searches++
	if at := b.lastAt; at < end && slots[order[at]].Less(k) && (at == 0 || !slots[order[at-1]].Less(k)) {
		return at
	}
	lo, hi := 0, end-1
	for lo < hi {
		if mid := (lo + hi) >> 1; slots[order[mid]].Less(k) {
			hi = mid
		} else {
			lo = mid + 1
		}
	}
	b.lastAt = lo
	return lo
}

// crowded reports whether the events would be cheaper to keep in a rung.
func (b *bottom) crowded() bool {
	return b.live >= minSpill && (b.searches > minSpill+b.live/8 || b.live >= maxBottom)
}

// load fills the empty bottom from the front of a bucket.
func (b *bottom) load(from *bucket, p *pool) {
	slots := b.slots[:0]
	for ; from.count > 0 && len(slots) < maxLoad; from.dropFront(p) {
		slots = append(slots, from.front()...)
	}
	order := slices.Grow(b.order[:0], len(slots))[:len(slots)]
	for i := range order {
		order[i] = uint16(i)
	}
	b.sorter.sort(order, slots)
	slices.Reverse(order)
	b.slots, b.order, b.live, b.searches = slots, order, len(slots), 0
}

// unload moves all the events to a bucket, in order.
func (b *bottom) unload(to *bucket, p *pool) {
	for _, slot := range slices.Backward(b.order[:b.live]) {
		e := &b.slots[slot]
		*to.extend(p) = *e
		e.Blob = nil
	}
	b.live, b.searches = 0, 0
}
