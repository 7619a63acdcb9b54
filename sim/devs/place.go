package devs

import (
	"context"
	"fmt"

	"github.com/warpbus/warpbus/placement"
	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/sim/internal/kernel"
)

// topicRate is the rate of the tie between an atomic that uses topics and the one
// before it, next to 1 for a coupling.
const topicRate = 1.0 / 16

// Place spreads the atomics evenly over a number of nodes, so that few couplings
// cross between them, and returns a value for [sim.Options.Placement]. Like a run,
// it fixes the model's structure.
//
// All couplings count the same. Where a topic leads depends on the run, so atomics
// that use one only tend to stay with those that were added just before them. To
// place by measured traffic, record a run and give it to "warpbus place".
//
// Its errors are those of [placement.Place], and [sim.ErrBadModel]. Processes that
// each place the model agree, unless ctx's deadline cuts the search short.
func (m *Model) Place(ctx context.Context, nodes int, options placement.Options) (map[string]int, error) {
	if _, err := kernel.Plan(m); err != nil {
		return nil, fmt.Errorf("%w: %w", sim.ErrBadModel, err)
	}
	problem := placement.Problem{Entities: len(m.atomics), Nodes: nodes}
	for from, a := range m.atomics {
		// A value travels once along each route, even to atomics that share a node.
		for _, to := range m.routesFrom(from) {
			problem.Events = append(problem.Events, placement.Event{Entities: []int{from, int(to.Entity)}, Rate: 1})
		}
		if from > 0 && a.usesTopics() {
			problem.Events = append(problem.Events, placement.Event{Entities: []int{from - 1, from}, Rate: topicRate})
		}
	}
	result, err := placement.Place(ctx, problem, options)
	if err != nil {
		return nil, err
	}
	nodeOf := make(map[string]int, len(m.atomics))
	for entity, node := range result.Assignment {
		nodeOf[m.atomics[entity].path] = node
	}
	return nodeOf, nil
}

func (c *component) usesTopics() bool {
	for _, p := range c.outputs {
		if p.hasTopics {
			return true
		}
	}
	return len(c.subscriptions) > 0
}
