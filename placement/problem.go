package placement

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/warpbus/warpbus/placement/internal/hypergraph"
)

// Limits on a problem.
const (
	MaxNodes    = 1 << 16
	MaxEntities = 1 << 24
	// MaxWeight bounds each weight, and their sum.
	MaxWeight = 1 << 46
	// MaxRate bounds each rate.
	MaxRate = 1e100
)

var (
	// ErrBadProblem means that a number in a Problem is out of range.
	ErrBadProblem = errors.New("bad problem")
	// ErrBadOptions means that an option is out of range.
	ErrBadOptions = errors.New("bad options")
	// ErrCapacity means that the entities do not fit on the nodes.
	ErrCapacity = errors.New("too little capacity")
)

// An EntityError is an error that one entity is the cause of.
type EntityError struct {
	Entity int
	Err    error
}

func (e *EntityError) Error() string { return fmt.Sprintf("entity %d: %v", e.Entity, e.Err) }

func (e *EntityError) Unwrap() error { return e.Err }

// An Event is a kind of message, or anything else that is cheapest when its
// entities share a node.
type Event struct {
	// Entities send or receive it. Repeats count once.
	Entities []int
	// Rate is how often it happens, in any unit.
	Rate float64
}

// A Problem is a set of entities to place. Entities and nodes are numbered from 0.
type Problem struct {
	Entities int
	Events   []Event
	// Weights say how much of a node's capacity each entity takes. Nil means 1 each.
	Weights []int64
	// Pinned gives the nodes of the entities that must be on one.
	Pinned map[int]int

	Nodes int
	// Capacities has one value for each node, or one for all. Nil allows 3% over
	// an even share, or more where the entities do not fit in that.
	Capacities []int64
}

// A Cost is what an assignment sends over the network, in the unit of the rates.
type Cost struct {
	// Traffic counts each event once for every node that it spans beyond the first.
	Traffic float64
	// Cut counts each event that spans nodes once.
	Cut float64
}

// An instance is a problem that has been checked.
type instance struct {
	Problem
	graph    *hypergraph.Graph
	capacity []int64
	// widened is the default capacity, if it has had to grow.
	widened int64
}

func (p Problem) prepare() (*instance, error) {
	switch {
	case p.Nodes < 1 || p.Nodes > MaxNodes:
		return nil, fmt.Errorf("%w: the number of nodes is %d, and must be from 1 to %d", ErrBadProblem, p.Nodes, MaxNodes)
	case p.Entities < 0 || p.Entities > MaxEntities:
		return nil, fmt.Errorf("%w: the number of entities is %d, and must be from 0 to %d", ErrBadProblem, p.Entities, MaxEntities)
	case p.Weights != nil && len(p.Weights) != p.Entities:
		return nil, fmt.Errorf("%w: there are %d weights for %d entities", ErrBadProblem, len(p.Weights), p.Entities)
	case len(p.Capacities) > 1 && len(p.Capacities) != p.Nodes:
		return nil, fmt.Errorf("%w: there are %d capacities for %d nodes", ErrBadProblem, len(p.Capacities), p.Nodes)
	case len(p.Capacities) > 0 && slices.Min(p.Capacities) < 0:
		return nil, fmt.Errorf("%w: a capacity is negative", ErrBadProblem)
	}
	in := &instance{Problem: p}
	for _, step := range []func() error{in.addEvents, in.addWeights, in.addCapacities, in.addPins} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return in, nil
}

func (in *instance) addEvents() error {
	size, worst, whole := 0, 0.0, true
	for e, event := range in.Events {
		if !(event.Rate >= 0 && event.Rate <= MaxRate) {
			return fmt.Errorf("%w: the rate of event %d is %v, and must be from 0 to %v", ErrBadProblem, e, event.Rate, MaxRate)
		}
		size += len(event.Entities)
		worst += float64(event.Rate * float64(1+len(event.Entities)))
		whole = whole && event.Rate == math.Trunc(event.Rate)
	}
	if max(size, len(in.Events)) > math.MaxInt32 {
		return fmt.Errorf("%w: the events have more than %d members in all", ErrBadProblem, math.MaxInt32)
	}
	// The search adds whole numbers, so that its gains are exact.
	const precision = 52
	shift := 0
	if _, exponent := math.Frexp(worst); !whole || exponent > precision {
		shift = precision - exponent
	}
	in.graph = hypergraph.New(in.Entities, size)
	lastIn := hypergraph.Filled(in.Entities, -1)
	var members []int32
	for e, event := range in.Events {
		members = members[:0]
		for _, v := range event.Entities {
			if v < 0 || v >= in.Entities {
				return fmt.Errorf("%w: event %d has entity %d, but there are %d, numbered from 0", ErrBadProblem, e, v, in.Entities)
			}
			if lastIn[v] != int32(e) {
				lastIn[v], members = int32(e), append(members, int32(v))
			}
		}
		in.graph.Add(int64(math.Ceil(math.Ldexp(event.Rate, shift))), members)
	}
	in.graph.Index()
	return nil
}

func (in *instance) addWeights() error {
	var total int64
	for v := range in.Entities {
		weight := int64(1)
		if in.Weights != nil {
			weight = in.Weights[v]
		}
		if weight < 0 || weight > MaxWeight-total {
			return &EntityError{v, fmt.Errorf("%w: its weight, %d, is negative or takes the sum past %d", ErrBadProblem, weight, int64(MaxWeight))}
		}
		in.graph.Weight[v] = weight
		total += weight
	}
	return nil
}

// capacityOf is a node's capacity as given, or the default.
func (in *instance) capacityOf(node int, total int64) int64 {
	if len(in.Capacities) > 0 {
		return in.Capacities[node%len(in.Capacities)]
	}
	nodes := int64(in.Nodes)
	return max(in.widened, (total+nodes-1)/nodes, total*103/(100*nodes))
}

// widen raises the default capacity, if it is less.
func (in *instance) widen(capacity int64) {
	if capacity > in.capacity[0] {
		in.widened, in.capacity = capacity, slices.Repeat([]int64{capacity}, in.Nodes)
	}
}

func (in *instance) addCapacities() error {
	total := hypergraph.Sum(in.graph.Weight)
	for node := range in.Nodes {
		in.capacity = append(in.capacity, min(total, in.capacityOf(node, total)))
	}
	if len(in.Capacities) == 0 && in.Entities > 0 {
		in.widen(slices.Max(in.graph.Weight))
	}
	if room := hypergraph.Sum(in.capacity); room < total {
		if in.Weights == nil {
			return fmt.Errorf("%w: there are %d entities, and the nodes hold %d in all", ErrCapacity, total, room)
		}
		return fmt.Errorf("%w: the entities weigh %d, and the nodes hold %d in all", ErrCapacity, total, room)
	}
	largest := slices.Max(in.capacity)
	if v := slices.IndexFunc(in.graph.Weight, func(weight int64) bool { return weight > largest }); v >= 0 {
		return &EntityError{v, fmt.Errorf("%w: it weighs %d, and no node holds more than %d", ErrCapacity, in.graph.Weight[v], largest)}
	}
	return nil
}

func (in *instance) addPins() error {
	load := make([]int64, in.Nodes)
	for _, v := range slices.Sorted(maps.Keys(in.Pinned)) {
		node := in.Pinned[v]
		if v < 0 || v >= in.Entities {
			return fmt.Errorf("%w: entity %d is pinned, but there are %d, numbered from 0", ErrBadProblem, v, in.Entities)
		}
		if node < 0 || node >= in.Nodes {
			return &EntityError{v, fmt.Errorf("%w: it is pinned to node %d, but the nodes are numbered from 0 to %d", ErrBadProblem, node, in.Nodes-1)}
		}
		if load[node] += in.graph.Weight[v]; load[node] > in.capacity[node] && len(in.Capacities) > 0 {
			return &EntityError{v, fmt.Errorf("%w: its pin overfills node %d, which holds %d and would have %d pinned to it",
				ErrCapacity, node, in.capacity[node], load[node])}
		}
		in.graph.Pinned[v] = int32(node)
	}
	if len(in.Capacities) == 0 {
		in.widen(slices.Max(load))
	}
	return nil
}

func (in *instance) cost(nodeOf []int32) (cost Cost) {
	lastIn := hypergraph.Filled(in.Nodes, -1)
	for e, event := range in.Events {
		spread := 0
		for _, v := range event.Entities {
			if node := nodeOf[v]; lastIn[node] != int32(e) {
				lastIn[node] = int32(e)
				spread++
			}
		}
		if spread > 1 {
			cost.Traffic += float64(event.Rate * float64(spread-1))
			cost.Cut += event.Rate
		}
	}
	return cost
}
