// Package cover finds few events that between them hold every entity, where one
// use of an event holds only so many. It is stage one of Wang, Luo and Liu's
// method, between a greedy start and a local search.
package cover

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/warpbus/warpbus/placement/internal/effort"
	"github.com/warpbus/warpbus/placement/internal/hypergraph"
)

type graph = hypergraph.Graph

// Settings say how hard to search.
type Settings struct {
	// Theta bounds the pairs of an event and an entity in a sub-problem.
	Theta int
	// Mu is how many of a sub-problem's covers to follow up: of the least size,
	// of one more, of two more, and of any larger size.
	Mu [4]int
	// RecursionSteps and LocalSteps bound the two searches.
	RecursionSteps, LocalSteps int64
	Seed                       uint64
}

// A Part is one use of an event.
type Part struct {
	Event    int32
	Entities []int32
}

// Find covers the entities that have an event with parts of at most limit
// entities. The parts are disjoint, and the largest come first.
func Find(m *effort.Meter, g *hypergraph.Graph, limit int, s Settings) []Part {
	// Greedy sees the events in the caller's order, so no cover is worse than its.
	first := greedy(g, limit)
	components := g.Components()
	home, local := make([]int32, g.Entities()), make([]int32, g.Entities())
	for c, entities := range components {
		for i, v := range entities {
			home[v], local[v] = int32(c), int32(i)
		}
	}
	covers := make([][]Part, len(components))
	for _, part := range first {
		c := home[part.Entities[0]]
		covers[c] = append(covers[c], part)
	}
	needed := undominated(m, g)
	extractor := hypergraph.NewExtractor(g)
	random := rand.New(rand.NewPCG(s.Seed, 0))
	for c, entities := range components {
		if len(covers[c]) <= (len(entities)+limit-1)/limit || m.Stopped() {
			continue
		}
		size := 0
		piece, origin := extractor.Extract(entities, func(e int32, inside int) bool {
			size += inside
			return needed[e]
		})
		better := improve(m, random, piece, limit, len(covers[c]), s.share(size, g.Size()))
		if len(better) >= len(covers[c]) {
			continue
		}
		for i, part := range better {
			better[i].Event = origin[part.Event]
			for j, v := range part.Entities {
				part.Entities[j] = entities[v]
			}
		}
		covers[c] = better
	}
	return disjoint(g, slices.Concat(covers...), limit)
}

func (s Settings) share(part, whole int) Settings {
	share := float64(part) / float64(whole)
	s.RecursionSteps, s.LocalSteps = int64(share*float64(s.RecursionSteps)), int64(share*float64(s.LocalSteps))
	return s
}

// improve searches one component, for which a cover of size known is at hand.
func improve(m *effort.Meter, random *rand.Rand, g *graph, limit, known int, s Settings) []Part {
	best := greedy(g, limit)
	r := newRecursion(m, g, limit, s)
	floor := r.lowerBound()
	if found := r.solve(min(len(best), known+1)); found != nil {
		best = r.parts(found)
	}
	if r.exhaustive && len(best) <= known+1 {
		return best
	}
	return localSearch(m, random, g, limit, best, floor, s.LocalSteps)
}

// dominanceSteps bounds the search for subsets, for each unit of the graph's size.
const dominanceSteps = 100

// undominated marks the events that are not inside another. Of equal events it
// keeps the first.
func undominated(m *effort.Meter, g *graph) []bool {
	needed := make([]bool, g.Events())
	signature := make([]uint64, g.Events())
	for e := range int32(g.Events()) {
		needed[e] = len(g.Members(e)) > 0
		for _, v := range g.Members(e) {
			signature[e] |= 1 << (hypergraph.Mix(uint64(v)) % 64)
		}
	}
	limit := m.Spent() + dominanceSteps*int64(g.Size())
	for e := int32(0); int(e) < g.Events() && m.Before(limit); e++ {
		members := g.Members(e)
		if len(members) == 0 {
			continue
		}
		rarest := slices.MinFunc(members, func(a, b int32) int { return cmp.Compare(len(g.EventsOf(a)), len(g.EventsOf(b))) })
		needed[e] = !slices.ContainsFunc(g.EventsOf(rarest), func(other int32) bool {
			m.Spend(1)
			if signature[e]&^signature[other] != 0 || cmp.Or(cmp.Compare(len(g.Members(other)), len(members)), cmp.Compare(e, other)) <= 0 {
				return false
			}
			return !slices.ContainsFunc(members, func(v int32) bool {
				m.Spend(8)
				_, has := slices.BinarySearch(g.EventsOf(v), other)
				return !has
			})
		})
	}
	return needed
}

// greedy keeps taking the event that holds the most uncovered entities, and of
// those the first.
func greedy(g *graph, limit int) []Part {
	s := newState(g, limit)
	key := func(e int32) int64 { return int64(min(int(s.open[e]), limit))<<32 - int64(e) }
	queue := hypergraph.NewQueue(g.Events())
	for e := range int32(g.Events()) {
		queue.Set(e, key(e))
	}
	var parts []Part
	waiting := map[int32][]int32{} // the members of a split event, those with fewest events first
	for queue.Len() > 0 {
		e, stale := queue.Top()
		if s.open[e] == 0 {
			queue.Remove(e)
			continue
		}
		if key(e) < stale {
			queue.Set(e, key(e))
			continue
		}
		members, split := waiting[e]
		if !split {
			members = g.Members(e)
		}
		if !split && int(s.open[e]) > limit {
			members, split = slices.Clone(members), true
			slices.SortStableFunc(members, func(a, b int32) int { return cmp.Compare(len(g.EventsOf(a)), len(g.EventsOf(b))) })
		}
		part := Part{Event: e}
		for ; len(members) > 0 && len(part.Entities) < limit; members = members[1:] {
			if v := members[0]; !s.covered[v] {
				s.cover(v)
				part.Entities = append(part.Entities, v)
			}
		}
		if parts = append(parts, part); split {
			waiting[e] = members
		}
	}
	return parts
}

// disjoint gives each entity to the largest part that can have it, as the paper's
// binning does.
func disjoint(g *graph, parts []Part, limit int) []Part {
	queue := hypergraph.NewQueue(len(parts))
	for i, part := range slices.Backward(parts) {
		if members := g.Members(part.Event); len(members) <= limit {
			parts[i].Entities = slices.Clone(members)
		}
		queue.Set(int32(i), int64(len(parts[i].Entities)))
	}
	taken := make([]bool, g.Entities())
	var ordered []Part
	for queue.Len() > 0 {
		i, size := queue.Top()
		part := &parts[i]
		part.Entities = slices.DeleteFunc(part.Entities, func(v int32) bool { return taken[v] })
		if left := int64(len(part.Entities)); left < size {
			queue.Set(i, left)
			continue
		}
		if queue.Remove(i); size > 0 {
			ordered = append(ordered, *part)
		}
		for _, v := range part.Entities {
			taken[v] = true
		}
	}
	return ordered
}
