package partition

import (
	"slices"

	"github.com/warpbus/warpbus/placement/internal/hypergraph"
)

const (
	// A move does not wake the members of an event larger than this.
	wakeLimit = 200
	// One refinement takes steps in proportion to the graph's size, and fewer on a large one.
	refineSteps, leastRefineSteps, mostRefineSteps = 150, 40, 30e6
)

// manyWay is local search over any number of nodes. The queue holds upper bounds
// on gains, which are made exact only at its head.
type manyWay struct {
	*layout
	queue  *hypergraph.Queue
	locked []bool
	woken  []int32
	limit  int64
}

func (l *layout) refine() score {
	n := l.g.Entities()
	m := manyWay{layout: l, queue: hypergraph.NewQueue(n), locked: make([]bool, n)}
	m.drain()
	size := int64(l.g.Size())
	m.limit = l.Spent() + max(leastRefineSteps*size, min(refineSteps*size, mostRefineSteps))
	for pass := 0; pass < maxPasses && l.Before(m.limit); pass++ {
		if !m.pass() {
			break
		}
	}
	return l.score()
}

// drain moves the cheapest entities off nodes that are too full.
func (m *manyWay) drain() {
	if m.score().excess == 0 {
		return
	}
	rooms := hypergraph.NewQueue(len(m.room))
	for node, room := range m.room {
		rooms.Set(int32(node), room)
	}
	exit := func(v int32) (int32, int64) {
		if m.room[m.nodeOf[v]] >= 0 || m.g.Weight[v] == 0 || m.g.Pinned[v] != hypergraph.Free {
			return -1, 0
		}
		to, gain := m.bestMove(v)
		if roomiest, room := rooms.Top(); to < 0 && room >= m.g.Weight[v] {
			return roomiest, m.gain(v, roomiest)
		}
		return to, gain
	}
	for v := range int32(m.g.Entities()) {
		if to, gain := exit(v); to >= 0 && !m.Stopped() {
			m.queue.Set(v, gain)
		}
	}
	for m.queue.Len() > 0 && !m.Stopped() {
		if v, to, ok := m.take(exit); ok {
			from := m.nodeOf[v]
			m.move(v, to, nil)
			rooms.Set(from, m.room[from])
			rooms.Set(to, m.room[to])
		}
	}
}

// take prices the head of the queue, and removes it unless it has to wait again.
func (m *manyWay) take(price func(v int32) (to int32, gain int64)) (v, to int32, ok bool) {
	v, bound := m.queue.Top()
	to, gain := price(v)
	m.Spend(20)
	if to >= 0 && gain < bound {
		m.queue.Set(v, gain)
		return v, to, false
	}
	m.queue.Remove(v)
	return v, to, to >= 0
}

func (m *manyWay) pass() bool {
	m.enqueue()
	type step struct{ v, from int32 }
	var undo []step
	first, best := m.cost, m.cost
	for limit := patience(m.g.Entities()); m.queue.Len() > 0 && len(undo) < limit && m.Before(m.limit); {
		v, to, ok := m.take(m.bestMove)
		if !ok {
			continue
		}
		m.locked[v] = true
		undo = append(undo, step{v, m.nodeOf[v]})
		m.move(v, to, m.raiseBounds)
		m.wake()
		if m.cost <= best {
			best, undo = m.cost, undo[:0]
		}
	}
	for _, s := range slices.Backward(undo) {
		m.move(s.v, s.from, nil)
	}
	return best < first
}

func (m *manyWay) enqueue() {
	m.queue.Clear()
	for v := range int32(m.g.Entities()) {
		m.locked[v] = m.g.Pinned[v] != hypergraph.Free
		if !m.locked[v] && slices.ContainsFunc(m.g.EventsOf(v), func(e int32) bool { return m.spread[e] > 1 }) {
			m.woken = append(m.woken, v)
		}
	}
	m.Spend(m.g.Size())
	m.shuffle(m.woken)
	m.wake()
}

func (m *manyWay) wake() {
	for _, v := range m.woken {
		if m.queue.Has(v) || m.Stopped() {
			continue
		}
		if to, gain := m.bestMove(v); to >= 0 {
			m.queue.Set(v, gain)
		}
	}
	m.woken = m.woken[:0]
}

// raiseBounds finds the members of e whose gains a move may have raised.
func (m *manyWay) raiseBounds(e int32, left, joined tally) {
	members, rate := m.g.Members(e), m.g.Rate[e]
	raise := func(v int32) {
		switch {
		case m.locked[v]:
		case m.queue.Has(v):
			m.queue.Set(v, m.queue.Key(v)+rate)
			m.Spend(6)
		default:
			m.woken = append(m.woken, v)
		}
	}
	all := joined.count == 1
	if m.cutOnly {
		all = int(left.count) == len(members)-1
	}
	if all && len(members) <= wakeLimit {
		for _, v := range members {
			raise(v)
		}
	}
	switch {
	case !m.cutOnly && left.count == 1:
		raise(left.xor)
	case m.cutOnly && int(joined.count) == len(members)-1:
		tallies := m.talliesOf(e)
		raise(tallies[0].xor ^ tallies[1].xor ^ joined.xor) // the one member elsewhere
	}
}
