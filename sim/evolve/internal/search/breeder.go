package search

import (
	"math"
	"slices"

	"github.com/warpbus/warpbus/internal/numeric/pareto"
	"github.com/warpbus/warpbus/internal/numeric/portable"
)

const (
	// The shares of children that each operator makes. The rest are mutants.
	crossingShare   = 0.48
	differenceShare = 0.28
	centroidShare   = 0.1

	// leapShare of mutations ignore the learnt step, and take any size within
	// leapDecades of the whole range.
	leapShare   = 0.4
	leapDecades = 2.2
	// A learnt step is tried within this many decades either way.
	stepDecades = 0.4
	stepGrowth  = 1.5
	stepDecay   = 0.8
	// negligible is a change in cost, against the range of the front.
	negligible = 1e-5
)

// A breeder has the network's operators, and learns how far to move each variable.
type breeder struct {
	*space
	steps []float64
	// grains has the largest move of each variable that made no difference to speak of.
	grains []float64
}

func newBreeder(s *space) *breeder {
	b := &breeder{space: s, grains: make([]float64, len(s.ranges))}
	for _, r := range s.ranges {
		b.steps = append(b.steps, r.width()/10)
	}
	return b
}

// vary changes x in some of the variables.
func (b *breeder) vary(x []float64, variables []int, mate func() *pareto.Point) {
	before := slices.Clone(x)
	switch u := b.rng.Float64(); {
	case u < crossingShare:
		other := mate().X
		for _, i := range variables {
			if b.rng.IntN(2) == 0 {
				x[i] = other[i]
			}
		}
		b.nudge(x, variables)
	case u < crossingShare+differenceShare:
		from, to, scale := mate().X, mate().X, 0.3+float64(0.6*b.rng.Float64())
		for _, i := range variables {
			x[i] = shifted(b.ranges[i], x[i], from[i], to[i], scale)
		}
	case u < crossingShare+differenceShare+centroidShare:
		second, third := mate().X, mate().X
		for _, i := range variables {
			if r := b.ranges[i]; !r.Unordered {
				x[i] = r.snap(x[i] + (second[i]-x[i])/3 + (third[i]-x[i])/3)
			} else if second[i] == third[i] {
				x[i] = second[i]
			}
		}
	default:
		for b.nudge(x, variables); b.rng.IntN(2) == 0; {
			b.nudge(x, variables)
		}
	}
	if !slices.ContainsFunc(variables, func(i int) bool { return math.Abs(x[i]-before[i]) > b.grains[i] }) {
		b.nudge(x, variables)
	}
}

// nudge mutates one of the variables. One that has been polished down to its grain
// mostly leaps, as only another optimum could be much better.
func (b *breeder) nudge(x []float64, variables []int) {
	i := variables[b.rng.IntN(len(variables))]
	r, step := b.ranges[i], b.steps[i]
	if r.Unordered {
		x[i] = b.another(r, x[i])
		return
	}
	if polished := step <= 2*b.grains[i]; b.rng.Float64() < leapShare || polished && b.rng.IntN(8) > 0 {
		step = r.width() / 2 * portable.Pow(10, -leapDecades*b.rng.Float64())
	} else {
		step *= portable.Pow(10, 2*stepDecades*(portable.Uniform(b.rng)-0.5))
	}
	x[i] = r.reflect(x[i] + atLeastOne(r, float64(step*portable.Normal(b.rng))))
}

// learn adapts a step when a child differs from its parent in that variable alone.
func (b *breeder) learn(parent, child *pareto.Point, front pareto.Box) {
	if child == nil {
		return
	}
	i, alone := soleDifference(parent.X, child.X)
	if !alone {
		return
	}
	distance, width := math.Abs(child.X[i]-parent.X[i]), b.ranges[i].width()
	effect := math.Abs(child.Violation - parent.Violation)
	for k, span := range front.Span {
		if change := math.Abs(child.Cost[k] - parent.Cost[k]); change > 0 {
			effect += change / span
		}
	}
	if effect < negligible {
		b.grains[i] = max(b.grains[i], min(distance, width/1000))
	} else {
		b.grains[i] = min(b.grains[i], distance)
	}
	// Neither a trade-off nor a failed leap says anything about the step.
	switch order := pareto.Compare(child, parent); {
	case order < 0:
		b.steps[i] = max(b.steps[i], stepGrowth*distance)
	case order > 0 && distance < 3*b.steps[i]:
		b.steps[i] *= stepDecay
	}
	b.steps[i] = min(max(b.steps[i], b.grains[i]), width/4)
}

func soleDifference(a, b []float64) (index int, alone bool) {
	for i := range a {
		if a[i] != b[i] {
			return i, slices.Equal(a[i+1:], b[i+1:])
		}
	}
	return 0, false
}
