package cover

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/warpbus/warpbus/placement/internal/effort"
	"github.com/warpbus/warpbus/placement/internal/hypergraph"
)

// In a larger cover, the part to drop is the best of a sample of this size.
const dropSample = 100

// local looks for a cover with one part fewer than the best so far, by swapping
// one part at a time. An entity grows more urgent while it is left out, which
// drives the search out of dead ends.
type local struct {
	*effort.Meter
	random *rand.Rand
	g      *graph
	limit  int
	clock  int64

	slots      []slot
	used, idle []int32 // slots

	urgency []int64 // of each entity
	holders []holders
	missing []int32 // the uncovered entities
	place   []int32 // each one's index there

	worth   []int64 // of each event: the urgency of its uncovered members
	open    []int32 // and their number
	dropped []int64 // when it last left the cover
	scratch []int32
}

type slot struct {
	Part
	loss  int64 // the urgency of the entities that only this part holds
	added int64
}

// holders counts the slots that hold an entity. When there is one, xor names it.
type holders struct{ count, xor int32 }

// localSearch returns a cover no larger than best. It stops at one of size floor.
func localSearch(m *effort.Meter, random *rand.Rand, g *graph, limit int, best []Part, floor int, steps int64) []Part {
	n := g.Entities()
	l := &local{
		Meter: m, random: random, g: g, limit: limit,
		urgency: make([]int64, n), holders: make([]holders, n), place: make([]int32, n),
		worth: make([]int64, g.Events()), open: make([]int32, g.Events()), dropped: make([]int64, g.Events()),
	}
	for v := range int32(n) {
		l.urgency[v] = 1
		l.lose(v)
	}
	for _, part := range best {
		if members := g.Members(part.Event); len(members) <= limit {
			part.Entities = members
		}
		l.add(part.Event, part.Entities)
	}
	for stop := m.Spent() + steps; len(best) > max(1, floor) && m.Before(stop); {
		l.clock++
		if len(l.missing) > 0 {
			l.swap()
			continue
		}
		i := l.leastUseful()
		if len(l.used) < len(best) && (l.slots[l.used[i]].loss > 0 || len(l.used) <= floor) {
			best = l.cover()
		}
		l.drop(i)
	}
	if len(l.missing) == 0 && len(l.used) < len(best) {
		return l.cover()
	}
	return best
}

func (l *local) cover() []Part {
	parts := make([]Part, len(l.used))
	for i, s := range l.used {
		parts[i] = Part{l.slots[s].Event, slices.Clone(l.slots[s].Entities)}
		l.Spend(10 + len(parts[i].Entities))
	}
	return parts
}

func (l *local) swap() {
	l.drop(l.leastUseful())
	if len(l.missing) == 0 {
		return
	}
	v := l.missing[l.random.IntN(len(l.missing))]
	e := l.worthiest(v)
	l.add(e, l.choose(e))
	for _, v := range l.missing {
		l.urgency[v]++
		for _, e := range l.g.EventsOf(v) {
			l.worth[e]++
		}
		l.Spend(2 + len(l.g.EventsOf(v))/2)
	}
}

// leastUseful returns the index in used of the part whose loss is least, and of
// those the oldest. It spares the part that was just added.
func (l *local) leastUseful() int {
	best, sample := -1, len(l.used) > dropSample
	var least *slot
	for i := range min(len(l.used), dropSample) {
		if sample {
			i = l.random.IntN(len(l.used))
		}
		s := &l.slots[l.used[i]]
		if (s.added != l.clock-1 || s.loss == 0) && (best < 0 || s.loss < least.loss || s.loss == least.loss && s.added < least.added) {
			best, least = i, s
		}
	}
	if l.Spend(20 + min(len(l.used), dropSample)); sample {
		l.Spend(4 * dropSample)
	}
	return max(0, best)
}

// worthiest picks the event that covers v and the most urgency with it, and of
// those the longest unused. It spares those that were just dropped.
func (l *local) worthiest(v int32) int32 {
	events := l.g.EventsOf(v)
	best, most := events[l.random.IntN(len(events))], int64(-1)
	for _, e := range events {
		worth := l.worth[e]
		if open := int64(l.open[e]); open > int64(l.limit) {
			worth = worth / open * int64(l.limit)
		}
		if l.dropped[e] < l.clock-1 && (worth > most || worth == most && l.dropped[e] < l.dropped[best]) {
			best, most = e, worth
		}
	}
	l.Spend(len(events))
	return best
}

// choose picks the members for a use of e: the uncovered first, then those with a
// single holder, each by urgency.
func (l *local) choose(e int32) []int32 {
	members := l.g.Members(e)
	if len(members) <= l.limit {
		return members
	}
	l.scratch = append(l.scratch[:0], members...)
	slices.SortFunc(l.scratch, func(a, b int32) int {
		return cmp.Or(cmp.Compare(l.holders[a].count, l.holders[b].count), cmp.Compare(l.urgency[b], l.urgency[a]),
			cmp.Compare(hypergraph.Mix(uint64(a)+uint64(l.clock)), hypergraph.Mix(uint64(b)+uint64(l.clock))))
	})
	l.Spend(40 * len(members))
	return l.scratch[:l.limit]
}

func (l *local) add(e int32, entities []int32) {
	if len(l.idle) == 0 {
		l.idle, l.slots = append(l.idle, int32(len(l.slots))), append(l.slots, slot{})
	}
	id := l.idle[len(l.idle)-1]
	l.idle, l.used = l.idle[:len(l.idle)-1], append(l.used, id)
	s := &l.slots[id]
	*s = slot{Part: Part{e, append(s.Entities[:0], entities...)}, added: l.clock}
	for _, v := range entities {
		h := &l.holders[v]
		switch h.count {
		case 0:
			s.loss += l.urgency[v]
			l.regain(v)
		case 1:
			l.slots[h.xor].loss -= l.urgency[v]
		}
		*h = holders{h.count + 1, h.xor ^ id}
	}
	l.Spend(2 * len(entities))
}

func (l *local) drop(i int) {
	id := l.used[i]
	l.used[i] = l.used[len(l.used)-1]
	l.used, l.idle = l.used[:len(l.used)-1], append(l.idle, id)
	l.dropped[l.slots[id].Event] = l.clock
	for _, v := range l.slots[id].Entities {
		h := &l.holders[v]
		switch *h = (holders{h.count - 1, h.xor ^ id}); h.count {
		case 0:
			l.lose(v)
		case 1:
			l.slots[h.xor].loss += l.urgency[v]
		}
	}
	l.Spend(2 * len(l.slots[id].Entities))
}

func (l *local) lose(v int32) {
	l.place[v], l.missing = int32(len(l.missing)), append(l.missing, v)
	l.offer(v, 1)
}

func (l *local) regain(v int32) {
	last := l.missing[len(l.missing)-1]
	l.missing[l.place[v]], l.place[last] = last, l.place[v]
	l.missing = l.missing[:len(l.missing)-1]
	l.offer(v, -1)
}

// offer adds v to what its events are worth, or takes it away.
func (l *local) offer(v, sign int32) {
	urgency := int64(sign) * l.urgency[v]
	for _, e := range l.g.EventsOf(v) {
		l.worth[e] += urgency
		l.open[e] += sign
	}
	l.Spend(4 + len(l.g.EventsOf(v))/2)
}
