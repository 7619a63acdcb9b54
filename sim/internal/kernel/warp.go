package kernel

import (
	"cmp"
	"slices"
	"unsafe"

	"github.com/warpbus/warpbus/internal/timemgr/optimism"
	"github.com/warpbus/warpbus/sim/internal/measure"
	"github.com/warpbus/warpbus/timemgr"
)

const (
	// A node speculates no further with so many records or chunks in its
	// history, or so many bytes of states beyond its memory budget.
	maxRecords = 1 << 18
	maxChunks  = 1 << 11
	maxSpilled = 256 << 20
	// What cannot go to disk may take half of the budget, or this much if that is more.
	leastHeld = 1 << 20
	// An output's function may capture anything, so its size is a guess.
	effectSize = 256

	// A state is saved once for every so many of its bytes' worth of events.
	bytesPerEvent = 64
	maxCoast      = 15
)

// warp is Time Warp, for both optimistic modes.
//
// Stragglers and anti-events go through the queue like all else, and cause
// their rollbacks when they reach its head. An event that is below the LBTS by
// then is certain, and runs with no history at all.
type warp struct {
	*Node
	history  history
	optimism *optimism.Window
	live     int // records that are neither undone nor collected
	instance uint32

	chunk   *chunk // where the event in hand is logged
	current position
	// publishers are the records that have published, for a late change of
	// subscription to undo.
	publishers []position

	// suspects is what each undone event had sent, under lazy cancellation.
	suspects map[key][]Event
	suspect  []Event // those of the event in hand

	// In hybrid mode the node rolls back as one, so its live records are in order.
	order []position
	ratl  *optimism.RATL[key]
}

func newWarp(n *Node) *warp {
	w := &warp{Node: n, history: history{budget: n.cfg.Memory, store: n.cfg.Store}, optimism: optimism.NewWindow()}
	if n.cfg.Mode == Hybrid {
		w.ratl = optimism.NewRATL(len(n.peers), (*key).Less)
	} else if n.cfg.Lazy {
		w.suspects = map[key][]Event{}
	}
	return w
}

// Speculating reports whether the node is so far past GVT that a round is due.
func (n *Node) Speculating() bool {
	w := n.warp
	return w != nil && (w.live >= w.optimism.Size()/2 || w.history.held >= max(leastHeld, w.history.budget/2)/2)
}

func (w *warp) run(steps *int, most int) {
	bound, c := timemgr.Min(w.gate, w.limit), &w.context
	for ; *steps < most && w.err == nil; *steps++ {
		w.prefetch()
		e := w.queue.Peek()
		if e == nil || !before(&e.Key, bound) {
			return
		}
		if isAnti(e) {
			w.annihilate(*e)
			continue
		}
		if w.live > 0 && !w.frontier.Before(StampOf(&e.Key)) && w.rollBack(e.Key) {
			continue
		}
		final := before(&e.Key, w.safe)
		if !final && !w.mayRisk(e) {
			if !w.cancelBack(e.Key) {
				return
			}
			continue
		}
		c.event = *e
		w.queue.Drop()
		entity := &w.entities[ReceiverOf(&c.event.Key)]
		if final && len(w.suspects) == 0 && !entity.failed {
			entity.last = 0
			w.handleFinal()
		} else {
			w.speculate()
		}
	}
}

// mayRisk reports whether the window has room. Work that a rollback has put back
// gets more, since wrong results spread while it waits.
func (w *warp) mayRisk(e *Event) bool {
	window, h := w.optimism.Size(), &w.history
	if before(&e.Key, w.frontier) {
		window *= 2
	}
	if w.live >= window {
		w.optimism.Throttled()
		return false
	}
	return h.records < maxRecords && len(h.chunks) < maxChunks && h.saved-h.inMemory < maxSpilled && h.held < max(leastHeld, h.budget/2)
}

// cancelBack undoes the oldest record if it lies beyond the next event. History
// is collected in the order in which it was made, and such a record would keep
// all the rest from being freed.
func (w *warp) cancelBack(next key) bool {
	h := &w.history
	if len(h.chunks) == 0 || h.oldest == len(h.chunks[0].records) {
		return false
	}
	r := &h.chunks[0].records[h.oldest]
	return !r.undone && next.Less(&r.event.Key) && w.rollBack(r.event.Key)
}

// speculate runs the event in hand so that it can be undone.
func (w *warp) speculate() {
	c := &w.context
	c.now, c.id = StampOf(&c.event.Key), ReceiverOf(&c.event.Key)
	c.entity = &w.entities[c.id]
	w.frontier = timemgr.Max(w.frontier, c.now)
	ch, err := w.history.open()
	if err != nil {
		w.err = err
		return
	}
	e := c.entity
	w.chunk, w.current = ch, position(ch.id<<chunkBits)+position(len(ch.records))
	ch.records = append(ch.records, record{
		event: c.event, prev: e.last, seqBefore: e.seq, skipped: e.failed,
		sentFrom: uint32(len(ch.sent)), effectFrom: uint32(len(ch.effects)), observedFrom: uint32(len(ch.observed)),
	})
	w.hold(int(unsafe.Sizeof(record{})) + sizeOf(&c.event))
	r := &ch.records[len(ch.records)-1]
	switch {
	case e.failed:
	case e.credit > 0 && uint64(e.last>>chunkBits) == ch.id:
		e.credit--
	default:
		r.stateFrom = uint32(len(ch.states))
		ch.states = w.saveEntity(ch.states, c.id)
		r.stateTo = uint32(len(ch.states))
		e.credit = uint8(min(maxCoast, (r.stateTo-r.stateFrom-savedHead)/bytesPerEvent))
	}
	e.last = w.current
	w.live++
	w.history.records++
	w.optimism.Ran()
	if w.ratl != nil {
		w.order = append(w.order, w.current)
	}
	if len(w.suspects) > 0 {
		w.suspect = w.suspects[c.event.Key]
		delete(w.suspects, c.event.Key)
	}
	c.logged = true
	if !e.failed && w.handle() {
		r.handled = true
		w.stats.Events++
	}
	w.close()
}

// close ends the record of the event in hand.
func (w *warp) close() {
	r := &w.chunk.records[len(w.chunk.records)-1]
	r.sentTo, r.effectTo, r.seqAfter = uint32(len(w.chunk.sent)), uint32(len(w.chunk.effects)), w.context.entity.seq
	r.observedTo, w.context.logged = uint32(len(w.chunk.observed)), false
	// Only a sealed chunk is ever freed.
	if w.chunk.held >= chunkBytes {
		w.err = cmp.Or(w.err, w.history.seal(w.chunk))
	}
	for i := range w.suspect {
		w.cancel(&w.suspect[i])
	}
	w.suspect = nil
}

// note logs an event that the one in hand sends, and reports whether it has to
// go out. It does not if the same was sent before a rollback, and still stands.
func (w *warp) note(e *Event) bool {
	w.hold(2*int(unsafe.Sizeof(*e)) + sizeOf(e)) // here, and in a queue
	for i := range w.suspect {
		if s := &w.suspect[i]; sameEvent(s, e) {
			w.chunk.sent = append(w.chunk.sent, *s)
			// Sends come in the same order as before, so this is mostly the first.
			w.suspect[i] = w.suspect[0]
			w.suspect = w.suspect[1:]
			return false
		}
	}
	if w.instance += 2; w.instance == 0 {
		w.instance = 2
	}
	e.Tie |= uint64(w.instance)
	w.chunk.sent = append(w.chunk.sent, *e)
	return true
}

func sameEvent(sent, e *Event) bool {
	k := sent.Key
	k.Tie &^= instanceMask
	return k == e.Key && sent.Info == e.Info && slices.Equal(Payload(sent), Payload(e))
}

// hold counts bytes that the event in hand keeps in memory until it commits.
func (w *warp) hold(bytes int) {
	w.chunk.held += bytes
	w.history.held += bytes
}

func (w *warp) noteEffect(e *Effect) {
	w.chunk.effects = append(w.chunk.effects, e)
	if w.hold(effectSize + len(e.Text)); e.Publication != nil {
		w.hold(len(e.Publication.Message) + effectSize*len(e.Publication.Regions))
	}
}

func (w *warp) noteObservation(o measure.Observation) {
	w.chunk.observed = append(w.chunk.observed, o)
	w.hold(int(unsafe.Sizeof(o)))
}

// noteReplaced keeps a timer's event from a purge, since a rollback may want it again.
func (w *warp) noteReplaced(entity uint32, seq uint64) {
	if seq != 0 {
		w.chunk.replaced = append(w.chunk.replaced, sending{entity, seq})
		w.hold(int(unsafe.Sizeof(sending{})))
	}
}

func (w *warp) notePublication() {
	if n := len(w.publishers); n == 0 || w.publishers[n-1] != w.current {
		w.publishers = append(w.publishers, w.current)
	}
}

// collect is fossil collection: it frees the history before GVT.
func (w *warp) collect(committed timemgr.Stamp) {
	h := &w.history
	for len(h.chunks) > 0 && w.err == nil {
		c := h.chunks[0]
		for ; h.oldest < len(c.records); h.oldest++ {
			r := &c.records[h.oldest]
			if r.undone {
				continue
			}
			if !before(&r.event.Key, committed) {
				break
			}
			if w.live--; r.handled {
				w.enter(r, c)
			}
		}
		if h.oldest < len(c.records) || !c.sealed {
			break
		}
		w.err = h.drop()
	}
	oldest := position((h.lastID + 1) << chunkBits)
	if len(h.chunks) > 0 {
		oldest = position(h.chunks[0].id<<chunkBits) + position(h.oldest)
	}
	w.publishers, w.order = dropBelow(w.publishers, oldest), dropBelow(w.order, oldest)
	if w.ratl != nil {
		w.forgetCauses()
	}
}

// enter takes in an event that has committed.
func (w *warp) enter(r *record, c *chunk) {
	w.latest = max(w.latest, timemgr.Time(r.event.Time))
	for _, o := range c.observed[r.observedFrom:r.observedTo] {
		w.measures.Add(o, r.event.Time)
	}
	if w.cfg.Journal != nil {
		w.cfg.Journal(&r.event, r.seqBefore, r.seqAfter)
	}
}

func dropBelow(positions []position, oldest position) []position {
	i, _ := slices.BinarySearch(positions, oldest)
	if i == len(positions) {
		return positions[:0]
	}
	return positions[i:]
}
