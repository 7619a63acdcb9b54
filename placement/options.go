package placement

import (
	"cmp"
	"fmt"
	"slices"
)

// A Method is a way to place entities.
type Method string

// The methods.
const (
	// Refined minimises the objective. It is never worse than TwoStage with the
	// same options, nor than Sequential.
	Refined Method = "refined"
	// TwoStage finds few events that cover all entities, and keeps the entities
	// of each together. It takes no account of rates while it looks for them.
	TwoStage Method = "two-stage"
	// Sequential fills the nodes in order: each to its capacity, or if none is
	// given, to an even share, as a model is run by default.
	Sequential Method = "sequential"
	// Random deals out the entities, in proportion to the capacities.
	Random Method = "random"
)

// An Objective is the part of a Cost to minimise.
type Objective string

// The objectives.
const (
	Traffic Objective = "traffic"
	Cut     Objective = "cut"
)

// A Preset says how hard to search.
type Preset string

// The presets. Each has the paper's parameters for TwoStage, and several times
// the work of the one before it for both TwoStage and Refined.
const (
	Fast   Preset = "fast"
	Medium Preset = "medium"
	Slow   Preset = "slow"
)

// Options say how to search. The zero value asks for Refined, Traffic and Fast.
type Options struct {
	Method    Method
	Objective Objective
	Preset    Preset
	Seed      uint64
	// Effort multiplies the preset's work. Zero means 1.
	Effort float64

	// Theta and Mu steer the recursion of TwoStage. Zero means the preset's.
	// Theta bounds the pairs of an event and an entity in a sub-problem. Mu is how
	// many of its covers to follow up: of the least size, of one event more, of two
	// more, and of any larger size.
	Theta int
	Mu    [4]int
}

const maxEffort = 1e6

var presets = map[Preset]struct {
	theta                 int
	mu                    [4]int
	coverWork, refineWork float64
}{
	Fast:   {200, [4]int{1, 1, 0, 0}, 1, 1},
	Medium: {200, [4]int{4, 2, 1, 0}, 4, 3},
	Slow:   {200, [4]int{100_000, 100_000, 100_000, 100_000}, 16, 9},
}

// settled checks the options and fills in their defaults.
func (o Options) settled() (Options, error) {
	o.Method, o.Objective, o.Preset = cmp.Or(o.Method, Refined), cmp.Or(o.Objective, Traffic), cmp.Or(o.Preset, Fast)
	preset, known := presets[o.Preset]
	o.Effort = cmp.Or(o.Effort, 1)
	o.Theta, o.Mu = cmp.Or(o.Theta, preset.theta), cmp.Or(o.Mu, preset.mu)
	var fault string
	switch {
	case !slices.Contains([]Method{Refined, TwoStage, Sequential, Random}, o.Method):
		fault = fmt.Sprintf("the method is %q; choose refined, two-stage, sequential or random", o.Method)
	case o.Objective != Traffic && o.Objective != Cut:
		fault = fmt.Sprintf("the objective is %q; choose traffic or cut", o.Objective)
	case !known:
		fault = fmt.Sprintf("the preset is %q; choose fast, medium or slow", o.Preset)
	case !(o.Effort > 0 && o.Effort <= maxEffort):
		fault = fmt.Sprintf("the effort is %v, and must be above 0 and at most %v", o.Effort, maxEffort)
	case o.Theta < 0 || slices.Min(o.Mu[:]) < 0:
		fault = "theta and mu cannot be negative"
	default:
		return o, nil
	}
	return o, fmt.Errorf("%w: %s", ErrBadOptions, fault)
}

// Validate returns an error that wraps ErrBadOptions if Place would.
func (o Options) Validate() error {
	_, err := o.settled()
	return err
}

func (o Objective) of(cost Cost) float64 {
	if o == Cut {
		return cost.Cut
	}
	return cost.Traffic
}
