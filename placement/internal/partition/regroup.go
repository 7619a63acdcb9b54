package partition

import (
	"slices"

	"github.com/warpbus/warpbus/placement/internal/hypergraph"
)

const largestGroup = 5

// regroup takes a few neighbouring nodes at a time and shares out their entities
// again, for a number of steps. Unlike single moves, this works on full nodes.
func (w *worker) regroup(g *graph, capacity []int64, start []int32, steps int64) solution {
	nodeOf := slices.Clone(start)
	residents := hypergraph.Groups(nodeOf, len(capacity))
	extractor := hypergraph.NewExtractor(g)
	for limit := w.Spent() + steps; w.Before(limit); {
		group := w.neighbourhood(g, nodeOf, residents)
		if len(group) < 2 {
			continue
		}
		var entities, local []int32
		var room []int64
		for i, node := range group {
			entities = append(entities, residents[node]...)
			local = append(local, hypergraph.Filled(len(residents[node]), int32(i))...)
			room = append(room, capacity[node])
		}
		piece := w.extract(extractor, g, entities, func(node int32) int32 { return int32(slices.Index(group, node)) })
		for _, node := range group {
			residents[node] = residents[node][:0]
		}
		for i, place := range w.reshare(piece, room, local) {
			v, node := entities[i], group[place]
			nodeOf[v], residents[node] = node, append(residents[node], v)
		}
	}
	return solution{nodeOf, w.refine(g, capacity, nodeOf)}
}

// reshare returns an assignment that is at least as good as old.
func (w *worker) reshare(g *graph, capacity []int64, old []int32) []int32 {
	best := solution{old, w.refine(g, capacity, old)}
	if len(capacity) > 2 || w.rand.IntN(2) == 0 {
		if s := w.fresh(g, capacity); !best.less(s.score) {
			return s.nodeOf
		}
	}
	return best.nodeOf
}

// neighbourhood picks a few nodes that share events.
func (w *worker) neighbourhood(g *graph, nodeOf []int32, residents [][]int32) []int32 {
	size := 2
	if w.rand.IntN(2) == 0 {
		size += w.rand.IntN(min(largestGroup, len(residents)-1) - 1)
	}
	group := []int32{pick(w, nodeOf)}
	for try := 0; try < 200*size && len(group) < size; try++ {
		w.Spend(20)
		events := g.EventsOf(pick(w, residents[pick(w, group)]))
		if len(events) == 0 {
			continue
		}
		if node := nodeOf[pick(w, g.Members(pick(w, events)))]; !slices.Contains(group, node) {
			group = append(group, node)
		}
	}
	return group
}
