package partition

import (
	"math"
	"math/bits"
	"slices"

	"github.com/warpbus/warpbus/internal/numeric/portable"
	"github.com/warpbus/warpbus/placement/internal/hypergraph"
	"github.com/warpbus/warpbus/placement/internal/packing"
)

const (
	// Coarsening stops at about this many entities a node.
	coarsestPerNode = 80
	// The coarsest graph is split up to this many times, and the best split kept.
	firstSplits = 8
)

// fresh finds an assignment from nothing.
func (w *worker) fresh(g *graph, capacity []int64) solution {
	if len(capacity) == 2 {
		return w.bisect(g, capacity)
	}
	// Clusters must fit in the spare room, or they could not move. With none to
	// spare, the graph is split as it is.
	total, nodes := hypergraph.Sum(g.Weight), int64(len(capacity))
	target := 2 * coarsestPerNode * len(capacity)
	heaviest := min(2*total/int64(target), (hypergraph.Sum(capacity)-total)/nodes)
	levels := w.coarsen(g, make([]int32, g.Entities()), target, heaviest)
	nodeOf := w.divide(levels[len(levels)-1].graph, capacity)
	s := w.uncoarsen(levels, capacity, nodeOf)
	if s.excess > 0 && packing.Repair(w.Meter, g, capacity, s.nodeOf) {
		s.score = w.refine(g, capacity, s.nodeOf)
	}
	return s
}

// combine improves on a, by moving whole clusters on which a and b agree.
func (w *worker) combine(g *graph, capacity []int64, a, b []int32) solution {
	label := make([]int32, len(a))
	for v := range label {
		label[v] = a[v]<<16 | b[v]
	}
	target := (5 + w.rand.IntN(coarsestPerNode)) * len(capacity)
	levels := w.coarsen(g, label, target, 2*hypergraph.Sum(g.Weight)/int64(target))
	nodeOf := slices.Clone(a)
	for _, l := range levels[1:] {
		nodeOf = l.lift(nodeOf)
	}
	return w.uncoarsen(levels, capacity, nodeOf)
}

// uncoarsen refines an assignment of the coarsest level at every level.
func (w *worker) uncoarsen(levels []level, capacity []int64, nodeOf []int32) solution {
	for _, l := range slices.Backward(levels[1:]) {
		if !w.Stopped() {
			w.refine(l.graph, loosened(l.graph, capacity), nodeOf)
		}
		nodeOf = l.project(nodeOf)
	}
	return solution{nodeOf, w.refine(levels[0].graph, capacity, nodeOf)}
}

// loosened gives two tight nodes room for a cluster of a coarse graph. Finer
// levels take it back.
func loosened(g *graph, capacity []int64) []int64 {
	lack := 2*typicalWeight(g) - (hypergraph.Sum(capacity) - hypergraph.Sum(g.Weight))
	if len(capacity) > 2 || lack <= 0 {
		return capacity
	}
	return []int64{capacity[0] + lack/2, capacity[1] + lack/2}
}

func (w *worker) refine(g *graph, capacity []int64, nodeOf []int32) score {
	if len(capacity) == 2 {
		return w.newTwoWay(g, capacity).refine(nodeOf)
	}
	return w.newLayout(g, capacity, nodeOf).refine()
}

// bisect is fresh for two nodes.
func (w *worker) bisect(g *graph, capacity []int64) solution {
	target := min(coarsestPerNode+w.rand.IntN(2*coarsestPerNode), max(24, g.Entities()/8))
	// Light clusters are easy to balance, and heavy ones keep what belongs together.
	heaviest := hypergraph.Sum(g.Weight) * (3 << w.rand.IntN(4)) / int64(target)
	levels := w.coarsen(g, make([]int32, g.Entities()), target, min(heaviest, hypergraph.Sum(g.Weight)/6))
	coarsest, room := levels[len(levels)-1].graph, capacity
	if len(levels) > 1 {
		room = loosened(coarsest, capacity)
	}
	search := w.newTwoWay(coarsest, room)
	// Where events do not merge, the coarsest graph is as large as the finest.
	tries := min(firstSplits, 2*g.Size()/(coarsest.Size()+1))
	var best solution
	for try := 0; try == 0 || try < tries && !w.Stopped(); try++ {
		side := w.seedSplit(coarsest, try)
		if s := search.refine(side); try == 0 || s.less(best.score) {
			best = solution{side, s}
		}
	}
	return w.uncoarsen(levels, capacity, best.nodeOf)
}

// seedSplit is a random split, or more often a single entity on one side, from
// which local search grows that side as it drains the other.
func (w *worker) seedSplit(g *graph, try int) []int32 {
	full := int32(w.rand.IntN(2))
	side := hypergraph.Filled(g.Entities(), full)
	seed := w.rand.IntN(max(1, len(side)))
	for v, pinned := range g.Pinned {
		if pinned != hypergraph.Free {
			side[v] = pinned
		} else if v == seed || try%4 == 3 && w.rand.IntN(2) == 0 {
			side[v] = 1 - full
		}
	}
	return side
}

// divide assigns by recursive bisection.
func (w *worker) divide(g *graph, capacity []int64) []int32 {
	if len(capacity) == 1 || g.Entities() == 0 || w.Stopped() {
		nodeOf := make([]int32, g.Entities())
		for v, pinned := range g.Pinned {
			nodeOf[v] = max(0, pinned)
		}
		return nodeOf
	}
	middle := int32(len(capacity)+w.rand.IntN(2)) / 2
	halves := [2][]int64{capacity[:middle], capacity[middle:]}
	sided := *g
	sided.Pinned = slices.Clone(g.Pinned)
	for v, node := range g.Pinned {
		if node != hypergraph.Free {
			sided.Pinned[v] = min(1, node/middle)
		}
	}
	nodeOf := w.bisect(&sided, w.allowances(&sided, halves)).nodeOf
	extractor := hypergraph.NewExtractor(g)
	for side, entities := range hypergraph.Groups(nodeOf, 2) {
		first := int32(side) * middle
		if len(halves[side]) == 1 {
			for _, v := range entities {
				nodeOf[v] = first
			}
			continue
		}
		piece := w.extract(extractor, g, entities, func(node int32) int32 { return node - first })
		for i, node := range w.divide(piece, halves[side]) {
			nodeOf[entities[i]] = first + node
		}
	}
	return nodeOf
}

// allowances is how much each half of the nodes may take: its share of the
// weight, and part of the spare room. The rest is for the later splits.
func (w *worker) allowances(g *graph, halves [2][]int64) []int64 {
	total := float64(hypergraph.Sum(g.Weight))
	all := float64(hypergraph.Sum(halves[0]) + hypergraph.Sum(halves[1]))
	allowed := g.Loads(g.Pinned, 2)
	boldness := w.rand.Float64()
	for side, nodes := range halves {
		room := hypergraph.Sum(nodes)
		if total < all && total > float64(room) || total <= float64(room) && boldness < 0.5 {
			later := float64(bits.Len(uint(len(nodes) - 1)))
			withheld := (1 - float64(boldness/2)) * later / (later + 1)
			room = min(room, int64(math.Ceil(float64(room)*portable.Pow(total/max(1, all), withheld))))
		}
		allowed[side] = max(allowed[side], room)
	}
	return allowed
}

// extract returns the graph of some entities, with their pins renumbered. Its
// cost differs from the whole graph's by a constant, as long as the entities
// have their nodes to themselves.
func (w *worker) extract(x *hypergraph.Extractor, g *graph, entities []int32, renumber func(node int32) int32) *graph {
	piece, _ := x.Extract(entities, func(e int32, inside int) bool {
		w.Spend(8 * inside)
		return inside > 1 && (!w.cutOnly || inside == len(g.Members(e)))
	})
	for v, node := range piece.Pinned {
		if node != hypergraph.Free {
			piece.Pinned[v] = renumber(node)
		}
	}
	return piece
}
