// Package partition searches for the assignment of entities to nodes that costs
// least. Multilevel bisection gives a pool of answers, which are then improved by
// combining them, by sharing out groups of nodes again, and by annealing.
package partition

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/warpbus/warpbus/placement/internal/effort"
	"github.com/warpbus/warpbus/placement/internal/hypergraph"
)

type graph = hypergraph.Graph

const (
	// The number of workers is fixed, so that the answer does not depend on the machine.
	workers = 2
	// Workers pool their answers after each round. The first freshRounds start from nothing.
	rounds, freshRounds = 6, 2
	poolSize            = 10

	// A worker's steps in all: in proportion to the problem, up to a limit.
	stepsPerPair, mostSteps = 1200, 500e6
	// What a round must have, for each unit of size, to go through all levels and to anneal.
	multilevelSteps, annealSteps = 250, 5000
)

// A Problem is a graph to spread over from 2 to 65,536 nodes.
type Problem struct {
	Graph    *hypergraph.Graph
	Capacity []int64
	CutOnly  bool // count each event that spans nodes once
	Seed     uint64
	Effort   float64 // 1 is usual
}

// A score ranks assignments: by the weight beyond the capacities, then by cost.
type score struct{ excess, cost int64 }

func (a score) compare(b score) int {
	return cmp.Or(cmp.Compare(a.excess, b.excess), cmp.Compare(a.cost, b.cost))
}

func (a score) less(b score) bool {
	return a.excess < b.excess || a.excess == b.excess && a.cost < b.cost
}

// A solution's nodeOf is not changed once it is in a pool.
type solution struct {
	nodeOf []int32
	score
}

// A worker is what one goroutine needs to search.
type worker struct {
	*effort.Meter
	rand    *rand.Rand
	cutOnly bool
	spentOn [moveKinds]int64
}

func (p Problem) newWorker(ctx context.Context, stream int) *worker {
	return &worker{Meter: effort.NewMeter(ctx), rand: rand.New(rand.NewPCG(p.Seed, uint64(stream))), cutOnly: p.CutOnly}
}

// price is the cost of an event that spans a number of nodes.
func (w *worker) price(rate int64, spread int32) int64 {
	if w.cutOnly {
		spread = min(spread, 2)
	}
	return rate * int64(spread-1)
}

func pick[T any](w *worker, from []T) T { return from[w.rand.IntN(len(from))] }

func (w *worker) shuffle(s []int32) {
	for i := len(s) - 1; i > 0; i-- {
		j := w.rand.IntN(i + 1)
		s[i], s[j] = s[j], s[i]
	}
}

func (w *worker) shuffled(n int) []int32 {
	order := hypergraph.Identity(n)
	w.shuffle(order)
	w.Spend(10 * n)
	return order
}

func (p Problem) simplified() *graph {
	return p.Graph.Contract(hypergraph.Identity(p.Graph.Entities()), p.Graph.Entities())
}

// Polish improves an assignment in place by local search, and reports whether
// ctx cut that short.
func Polish(ctx context.Context, p Problem, nodeOf []int32) (cutShort bool) {
	w := p.newWorker(ctx, workers)
	w.refine(p.simplified(), p.Capacity, nodeOf)
	return w.CutShort()
}

// Search returns an assignment that fits and is no worse than start, which must
// fit. It reports whether ctx cut the search short.
func Search(ctx context.Context, p Problem, start []int32) (nodeOf []int32, cutShort bool) {
	g := p.simplified()
	var team [workers]*worker
	for i := range team {
		team[i] = p.newWorker(ctx, i)
	}
	nodeOf = slices.Clone(start)
	pool := []solution{{nodeOf, team[0].newLayout(g, p.Capacity, nodeOf).score()}}
	steps := int64(p.Effort * min(mostSteps, stepsPerPair*float64(g.Size())*float64(min(g.Entities(), 150))))
	for round := 0; round < rounds && pool[0].cost > 0 && !cutShort; round++ {
		var found [workers][]solution
		var group sync.WaitGroup
		for i, w := range team {
			s := search{worker: w, g: g, capacity: p.Capacity, pool: slices.Clone(pool), roundSteps: steps / rounds}
			group.Go(func() { found[i] = s.run(round, i == 0) })
		}
		group.Wait()
		pool = fittest(slices.Concat(found[:]...), poolSize)
		cutShort = slices.ContainsFunc(team[:], (*worker).CutShort)
	}
	return pool[0].nodeOf, cutShort
}

// fittest keeps the best solutions, and only one of each score, for variety.
func fittest(pool []solution, size int) []solution {
	slices.SortStableFunc(pool, func(a, b solution) int { return a.compare(b.score) })
	pool = slices.CompactFunc(pool, func(a, b solution) bool { return a.score == b.score })
	return pool[:min(size, len(pool))]
}
