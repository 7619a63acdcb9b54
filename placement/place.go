package placement

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/warpbus/warpbus/placement/internal/effort"
	"github.com/warpbus/warpbus/placement/internal/hypergraph"
	"github.com/warpbus/warpbus/placement/internal/packing"
	"github.com/warpbus/warpbus/placement/internal/partition"
)

// A Result is an assignment that respects the capacities and the pins.
type Result struct {
	// Assignment gives each entity's node.
	Assignment []int
	Cost
	// Loads and Capacities give the weight on each node, and what it may hold.
	Loads, Capacities []int64
	// Widened means that the entities did not fit in the default capacity, so it has grown.
	Widened bool
	// Cover is stage one's answer, for TwoStage: events that between them have
	// every entity that has any. One that is split appears once for each part.
	Cover []int
	// TimedOut means that the deadline cut the search short, so that another run
	// may give another answer.
	TimedOut bool
}

// Place assigns every entity to a node. At ctx's deadline it returns the best
// answer so far; if ctx is cancelled, it returns ctx's error.
//
// Its other errors wrap [ErrBadProblem], [ErrBadOptions] or [ErrCapacity], and are
// of type *[EntityError] if one entity is the cause.
func Place(ctx context.Context, p Problem, o Options) (Result, error) {
	o, err := o.settled()
	if err != nil {
		return Result{}, err
	}
	in, err := p.prepare()
	if err != nil {
		return Result{}, err
	}
	// There is no answer until something fits, so the deadline does not apply yet.
	unhurried, stop := withoutDeadline(ctx)
	defer stop()
	j := job{instance: in, options: o, unhurried: unhurried}
	found := j.solve(ctx)
	if errors.Is(ctx.Err(), context.Canceled) {
		return Result{}, ctx.Err()
	}
	if found.nodeOf == nil {
		return Result{}, fmt.Errorf("%w: the nodes have room for the entities' total weight, but no way was found to fit them; the largest holds %d",
			ErrCapacity, slices.Max(in.capacity))
	}
	result := Result{
		Assignment: make([]int, p.Entities), Cost: in.cost(found.nodeOf),
		Loads: in.graph.Loads(found.nodeOf, p.Nodes), Cover: found.cover, TimedOut: found.cutShort, Widened: in.widened > 0,
	}
	for v, node := range found.nodeOf {
		result.Assignment[v] = int(node)
	}
	total := hypergraph.Sum(result.Loads)
	for node := range p.Nodes {
		result.Capacities = append(result.Capacities, in.capacityOf(node, total))
	}
	return result, nil
}

// withoutDeadline returns a context that ends only if ctx is cancelled.
func withoutDeadline(ctx context.Context) (context.Context, func() bool) {
	free, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() {
		if errors.Is(ctx.Err(), context.Canceled) {
			cancel()
		}
	})
	return free, func() bool { cancel(); return stop() }
}

// A job is one call of Place.
type job struct {
	*instance
	options   Options
	unhurried context.Context
	baseline  []int32 // the sequential assignment
}

type answer struct {
	nodeOf   []int32 // nil if nothing fits
	cover    []int
	cutShort bool
}

func (j *job) solve(ctx context.Context) answer {
	order := hypergraph.Identity(j.Entities)
	if j.baseline = j.fitted(j.deal(order, len(j.Capacities) == 0)); j.baseline == nil {
		j.baseline = packing.Find(effort.NewMeter(j.unhurried), j.graph, j.capacity)
	}
	if j.baseline == nil && len(j.Capacities) == 0 {
		j.baseline = packing.Level(effort.NewMeter(j.unhurried), j.graph, j.Nodes, j.capacity[0])
		j.widen(slices.Max(j.graph.Loads(j.baseline, j.Nodes)))
	}
	if j.baseline == nil {
		return answer{}
	}
	switch j.options.Method {
	case Refined:
		return j.refined(ctx)
	case TwoStage:
		return j.twoStage(ctx)
	case Random:
		rand.New(rand.NewPCG(j.options.Seed, 0)).Shuffle(len(order), func(a, b int) { order[a], order[b] = order[b], order[a] })
		return answer{nodeOf: j.fitted(j.deal(order, true))}
	default:
		return answer{nodeOf: j.baseline}
	}
}

// deal hands out entities in order, to one node after another: until it is full,
// or if evenly is set, until it has its share. It leaves out those that do not fit.
func (j *job) deal(order []int32, evenly bool) []int32 {
	g := j.graph
	nodeOf := slices.Clone(g.Pinned)
	room := packing.Room(g, j.capacity, nodeOf)
	all := hypergraph.Sum(room)
	free := float64(hypergraph.Sum(g.Weight) - (hypergraph.Sum(j.capacity) - all))
	node, dealt, reached := 0, int64(0), room[0]
	for _, v := range order {
		if nodeOf[v] != hypergraph.Free {
			continue
		}
		hasShare := func() bool { return evenly && float64(dealt)*float64(all) >= free*float64(reached) }
		for node < j.Nodes-1 && (room[node] < g.Weight[v] || hasShare()) {
			node++
			reached += room[node]
		}
		if dealt += g.Weight[v]; room[node] >= g.Weight[v] {
			nodeOf[v] = int32(node)
			room[node] -= g.Weight[v]
		}
	}
	return nodeOf
}

// fitted completes an assignment. If the weights do not allow that, it returns the baseline.
func (j *job) fitted(nodeOf []int32) []int32 {
	if packing.Complete(effort.NewMeter(j.unhurried), j.graph, j.capacity, nodeOf) {
		return nodeOf
	}
	return j.baseline
}

func (j *job) cheaper(a, b []int32) bool {
	return j.options.Objective.of(j.cost(a)) < j.options.Objective.of(j.cost(b))
}

func (j *job) refined(ctx context.Context) answer {
	if j.Nodes == 1 || j.cost(j.baseline).Cut == 0 {
		return answer{nodeOf: j.baseline}
	}
	problem := partition.Problem{
		Graph: j.graph, Capacity: j.capacity, CutOnly: j.options.Objective == Cut,
		Seed: j.options.Seed, Effort: j.options.Effort * presets[j.options.Preset].refineWork,
	}
	var best, rival answer
	var group sync.WaitGroup
	group.Go(func() { rival = j.twoStage(ctx) })
	best.nodeOf, best.cutShort = partition.Search(ctx, problem, j.baseline)
	group.Wait()
	best.cutShort = best.cutShort || rival.cutShort
	rivals := [][]int32{rival.nodeOf, j.baseline}
	if !best.cutShort && j.cheaper(rival.nodeOf, best.nodeOf) {
		polished := slices.Clone(rival.nodeOf)
		best.cutShort = partition.Polish(ctx, problem, polished)
		rivals = append(rivals, polished)
	}
	for _, other := range rivals {
		if j.cheaper(other, best.nodeOf) {
			best.nodeOf = other
		}
	}
	return best
}
