package eventq

// Queue is a priority queue of events. The zero value is empty. Equal keys
// leave in no particular order, and a push may be earlier than what has left.
//
// It is a ladder queue that splits on every field of the key. Events wait
// unsorted in the buckets of its rungs; each rung holds only events no later
// than those of the rung above, and the earliest of all are sorted in the bottom.
// Events for the present time pass the ladder by, in lanes, while they come in order.
type Queue struct {
	least *Event // nil until it has been looked for
	// While the lanes have events:
	from  *lane  // where least is, or nil for the bottom
	rival *Event // the least of those elsewhere, or nil

	size    int
	now     int64 // the time of the last event dropped
	inLanes int
	lanes   [lanes]lane

	pushes uint64
	rungs  []rung // latest events first
	bottom bottom
	pool   pool
}

// tallLadder is the height from which a spill also merges rungs.
const tallLadder = 6

// Len returns the number of events.
func (q *Queue) Len() int { return q.size }

// Push adds a copy of *e.
func (q *Queue) Push(e *Event) {
	q.size++
	for i := 0; e.Time == q.now && i < lanes; i++ {
		if l := &q.lanes[i]; l.takes(&e.Key) {
			if l.newest == nil {
				q.least = nil
			}
			if l.room == 0 {
				l.grow(&q.pool)
			}
			q.inLanes++
			l.extend().set(e)
			return
		}
	}
	q.pushes++
	for i := range q.rungs {
		r := &q.rungs[i]
		var at int
		switch {
		case e.Time < r.floor.Time:
			continue
		case r.field == timeField:
			at = r.index(e.word(timeField))
		case e.Time > r.floor.Time:
			at = len(r.buckets) - 1
		case e.Order < r.floor.Order:
			continue
		case r.field == orderField:
			at = r.index(e.Order)
		default:
			at = r.indexAmongTies(&e.Key)
		}
		if at >= r.next {
			r.buckets[at].extend(&q.pool).set(e)
			return
		}
	}
	q.bottom.insert(e)
	if q.bottom.crowded() {
		q.spill()
	}
	if q.inLanes == 0 {
		q.least = q.bottom.least()
	} else {
		q.least = nil
	}
}

// Peek returns the least event, or nil. The event is valid until the next Push
// or Drop, and its key must not be changed.
func (q *Queue) Peek() *Event {
	if q.least == nil {
		q.choose()
	}
	return q.least
}

// choose finds the least event and its rival. Until the next one from the same place
// is later than the rival, there is no need to look again.
func (q *Queue) choose() {
	if q.bottom.live == 0 {
		q.refill()
	}
	q.least, q.from, q.rival = q.bottom.least(), nil, nil
	if q.inLanes == 0 {
		return
	}
	for i := range q.lanes {
		l := &q.lanes[i]
		switch e := l.least(); {
		case e == nil:
		case q.least == nil || e.Less(&q.least.Key):
			q.least, q.from, q.rival = e, l, q.least
		case q.rival == nil || e.Less(&q.rival.Key):
			q.rival = e
		}
	}
}

// Drop removes the least event, if there is one.
func (q *Queue) Drop() {
	e := q.Peek()
	if e == nil {
		return
	}
	e.Blob = nil
	q.now = e.Time
	q.size--
	switch l := q.from; {
	case q.inLanes == 0:
		q.bottom.live--
		q.least = q.bottom.least()
		return
	case l == nil:
		q.bottom.live--
		e = q.bottom.least()
	case e == l.newest:
		q.inLanes--
		l.empty()
		e = nil
	default:
		q.inLanes--
		if l.head++; l.head == chunkEvents {
			l.dropFront(&q.pool)
		}
		e = &l.first.events[l.head]
	}
	if q.rival != nil && e != nil && q.rival.Less(&e.Key) {
		e = nil
	}
	q.least = e
}

// Coming fills receivers with those of the events that will probably leave next, and
// returns the part that it could fill at no cost. It is a hint for warming caches.
func (q *Queue) Coming(receivers []uint32) []uint32 {
	if q.Peek() == nil || (q.inLanes > 0 && q.from != nil) {
		return nil
	}
	b := &q.bottom
	receivers = receivers[:min(len(receivers), b.live)]
	for i := range receivers {
		receivers[i] = uint32(b.slots[b.order[b.live-1-i]].Tie >> 32)
	}
	return receivers
}

// All yields the events in no particular order. Until it returns, keys must
// not be changed, and Push, Peek and Drop must not be called.
func (q *Queue) All(yield func(*Event) bool) {
	for _, slot := range q.bottom.order[:q.bottom.live] {
		if !yield(&q.bottom.slots[slot]) {
			return
		}
	}
	for i := range q.lanes {
		for e := range q.lanes[i].all {
			if !yield(e) {
				return
			}
		}
	}
	for i := range q.rungs {
		for _, b := range q.rungs[i].buckets {
			for events := range b.runs {
				for j := range events {
					if !yield(&events[j]) {
						return
					}
				}
			}
		}
	}
}

// DeleteFunc removes the events for which del is true, and gives back their memory.
func (q *Queue) DeleteFunc(del func(*Event) bool) {
	old := *q
	*q = Queue{now: old.now}
	for e := range old.All {
		if !del(e) {
			q.Push(e)
		}
	}
}

// refill sorts the earliest bucket into the empty bottom, splitting it first
// for as long as it is too large.
func (q *Queue) refill() {
	for len(q.rungs) > 0 {
		r := &q.rungs[len(q.rungs)-1]
		b := r.earliest()
		if b.count > maxLoad && r.nextHoldsOneKey() {
			q.load(b) // cannot be split, so it leaves a load at a time
			return
		}
		taken, share := *b, evenShare
		*b = bucket{}
		if r.next++; r.next == len(r.buckets) {
			q.rungs, share = q.rungs[:len(q.rungs)-1], openShare
		}
		if taken.count > maxLoad {
			q.addRung(&taken, share)
		} else if taken.count > 0 {
			q.load(&taken)
			return
		}
	}
	q.pool.trim(q.size)
}

func (q *Queue) load(b *bucket) {
	q.bottom.load(b, &q.pool)
	q.pool.trim(q.size)
}

// spill turns the bottom into the lowest rung. Ever earlier pushes would pile
// up rungs without end, so on a tall ladder the new rung takes in the highest
// one whose rebuilding has been paid for by pushes, and all below that.
func (q *Queue) spill() {
	var all bucket
	q.bottom.unload(&all, &q.pool)
	keep := len(q.rungs)
	if keep >= tallLadder {
		keep = 0
		for keep < len(q.rungs) && q.rungs[keep].paidAt > q.pushes {
			keep++
		}
	}
	for i := len(q.rungs) - 1; i >= keep; i-- {
		q.rungs[i].unload(&all, &q.pool)
	}
	q.rungs = q.rungs[:keep]
	q.addRung(&all, openShare)
}

// addRung spreads b over a new lowest rung, reusing a retired one's buckets.
func (q *Queue) addRung(b *bucket, share int) {
	if n := len(q.rungs); n < cap(q.rungs) {
		q.rungs = q.rungs[:n+1]
	} else {
		q.rungs = append(q.rungs, rung{})
	}
	r := &q.rungs[len(q.rungs)-1]
	r.paidAt = q.pushes + uint64(b.count)
	r.fit(b, share)
	r.spread(b, &q.pool)
}
