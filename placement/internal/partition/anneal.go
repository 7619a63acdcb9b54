package partition

import (
	"slices"

	"github.com/warpbus/warpbus/internal/numeric/portable"
	"github.com/warpbus/warpbus/placement/internal/hypergraph"
)

const (
	coolingStages = 40
	// Temperatures, in units of a typical rate.
	hot, cold = 0.55, 0.12
)

// annealer is simulated annealing by moves and swaps. It does best where nodes
// hold few entities, and coarsening has nothing to work with.
type annealer struct {
	*layout
	residents [][]int32 // of each node
	position  []int32   // each entity's index among them
}

// anneal cools a copy of nodeOf over a number of steps, and returns the best
// assignment that it saw at the end of a stage.
func (w *worker) anneal(g *graph, capacity []int64, nodeOf []int32, steps int64) solution {
	a := annealer{
		layout:    w.newLayout(g, capacity, slices.Clone(nodeOf)),
		residents: hypergraph.Groups(nodeOf, len(capacity)), position: make([]int32, len(nodeOf)),
	}
	for _, residents := range a.residents {
		for i, v := range residents {
			a.position[v] = int32(i)
		}
	}
	best := solution{nodeOf, a.score()}
	// Rates may differ by orders of magnitude: start by the mean, and end by the low ones.
	mean := float64(hypergraph.Sum(g.Rate)) / float64(g.Events())
	low := min(mean, float64(slices.Sorted(slices.Values(g.Rate))[g.Events()/4]))
	for stage := range coolingStages {
		temperature := hot * mean * portable.Pow(cold*low/(hot*mean), float64(stage)/(coolingStages-1))
		for limit := w.Spent() + steps/coolingStages; w.Before(limit); {
			a.try(temperature)
		}
		if now := a.score(); now.less(best.score) {
			best = solution{slices.Clone(a.nodeOf), now}
		}
	}
	if now := a.refine(); !best.less(now) {
		best = solution{a.nodeOf, now}
	}
	return best
}

// try sends a random entity to a neighbour's node, in exchange for another if it
// does not fit, provided that the temperature allows the loss.
func (a *annealer) try(temperature float64) {
	g := a.g
	a.Spend(16)
	members := g.Members(int32(a.rand.IntN(g.Events())))
	v := pick(a.worker, members)
	from, to := a.nodeOf[v], a.nodeOf[pick(a.worker, members)]
	if from == to || g.Pinned[v] != hypergraph.Free {
		return
	}
	least := -int64(temperature * portable.Exponential(a.rand))
	if a.room[to] >= g.Weight[v] {
		if a.gain(v, to) >= least {
			a.move(v, to, nil)
			a.reseat(v, from, to)
		}
		return
	}
	u := pick(a.worker, a.residents[to])
	shift := g.Weight[v] - g.Weight[u]
	if g.Pinned[u] != hypergraph.Free || shift > max(0, a.room[to]) || -shift > max(0, a.room[from]) {
		return
	}
	// Events that the two share only flatter the sum, so most swaps fail without a move.
	gain := a.gain(v, to)
	if gain+a.gain(u, from) < least {
		return
	}
	a.move(v, to, nil)
	if gain+a.gain(u, from) < least {
		a.move(v, from, nil)
		return
	}
	a.move(u, from, nil)
	a.reseat(v, from, to)
	a.reseat(u, to, from)
}

func (a *annealer) reseat(v, from, to int32) {
	old := a.residents[from]
	last := old[len(old)-1]
	old[a.position[v]], a.position[last] = last, a.position[v]
	a.residents[from] = old[:len(old)-1]
	a.position[v] = int32(len(a.residents[to]))
	a.residents[to] = append(a.residents[to], v)
}
