// Package measure keeps a model's counters, tallies and levels.
//
// Sums are exact, and quantiles come from counts in fixed buckets. So nothing depends on
// the order of the observations, or on which node made them, and memory does not grow
// with their number. Times are in the engine's own unit: nanoseconds, or cycles.
package measure

import (
	"errors"
	"fmt"
	"slices"

	"github.com/warpbus/warpbus/internal/bus/names"
)

const maxMeasures = 1 << 16

// A Kind is a sort of measure.
type Kind uint8

// The kinds.
const (
	CounterKind Kind = iota
	TallyKind
	LevelKind
)

// A Handle is a measure of a plan.
type Handle struct {
	plan   *Plan
	number int
}

// The public packages document these. Each can be converted to a Handle.
type (
	// A Counter sums amounts.
	Counter Handle
	// A Tally describes observations.
	Tally Handle
	// A Level is averaged over time.
	Level Handle
)

type declared struct {
	name string
	kind Kind
}

// A Plan is what a model declares.
type Plan struct {
	declared []declared
	warmUp   int64

	stopEvery int64
	stop      func(totals map[string]int64, all Measures) bool
}

// Declare adds a measure.
func (p *Plan) Declare(name string, kind Kind) (Handle, error) {
	err := names.Check("measure's name", name)
	switch {
	case slices.ContainsFunc(p.declared, func(d declared) bool { return d.name == name }):
		err = fmt.Errorf("there are two measures named %q", name)
	case len(p.declared) == maxMeasures:
		err = fmt.Errorf("a model can have up to %d measures", maxMeasures)
	}
	if err != nil {
		return Handle{}, err
	}
	p.declared = append(p.declared, declared{name, kind})
	return Handle{p, len(p.declared) - 1}, nil
}

// SetWarmUp leaves what comes before a time out of the results.
func (p *Plan) SetWarmUp(until int64) error {
	if p.warmUp = until; until < 0 {
		return errors.New("the warm-up is negative")
	}
	return nil
}

// WithinWarmUp reports whether a run that ends at a time is all warm-up.
func (p *Plan) WithinWarmUp(end int64) bool { return 0 < end && end <= p.warmUp }

// StopWhen has a condition tested at each multiple of a period. sofar makes its argument.
func StopWhen[R any](p *Plan, every int64, holds func(R) bool, sofar func(map[string]int64, Measures) R) error {
	switch {
	case every <= 0 || holds == nil:
		return errors.New("StopWhen needs a period above zero, and a condition")
	case p.stop != nil:
		return errors.New("StopWhen was called twice; join the conditions in one")
	}
	p.stopEvery, p.stop = every, func(totals map[string]int64, all Measures) bool { return holds(sofar(totals, all)) }
	return nil
}

// Len is the number of measures.
func (p *Plan) Len() int { return len(p.declared) }

// String says all that the nodes of a run, and a run and its checkpoint, must agree on.
func (p *Plan) String() string {
	text := fmt.Append(nil, p.warmUp, p.stopEvery)
	for _, d := range p.declared {
		text = fmt.Appendf(text, " %q %d", d.name, d.kind)
	}
	return string(text)
}

// An Observation is a value for a measure. It is checked by Admits before anything else.
type Observation struct {
	Handle
	Value float64
}

// Admits reports whether an observation is finite, and for one of the plan's measures.
func (p *Plan) Admits(o Observation) bool { return o.plan == p && o.Value-o.Value == 0 }

// Refusal says why the plan does not admit an observation.
func (p *Plan) Refusal(o Observation) string {
	if o.plan != p {
		return "the measure is not one of this model's"
	}
	return fmt.Sprintf("it gave %v, which is not a finite number", o)
}

func (o Observation) String() string {
	return fmt.Sprintf("%v to the measure %q", o.Value, o.plan.declared[o.number].name)
}
