package search

import (
	"math"
	"slices"

	"github.com/warpbus/warpbus/internal/numeric/pareto"
	"github.com/warpbus/warpbus/internal/numeric/portable"
)

// The usual settings of the classic operators.
const (
	crossoverRate  = 0.9
	crossoverIndex = 15
	mutationIndex  = 20
)

// tournament returns the fitter of two from a list that has the fittest first.
func (s *space) tournament(ranked []*pareto.Point) *pareto.Point {
	return ranked[min(s.rng.IntN(len(ranked)), s.rng.IntN(len(ranked)))]
}

// classicChild is Deb's simulated binary crossover and polynomial mutation.
func (s *space) classicChild(ranked []*pareto.Point) []float64 {
	x, mate := slices.Clone(s.tournament(ranked).X), s.tournament(ranked).X
	cross := s.rng.Float64() < crossoverRate
	for _, i := range s.free {
		if cross && s.rng.IntN(2) == 0 {
			x[i] = s.simulatedBinary(s.ranges[i], x[i], mate[i])
		}
		if s.rng.IntN(max(2, len(s.free))) == 0 {
			x[i] = s.polynomial(s.ranges[i], x[i])
		}
	}
	return x
}

func (s *space) simulatedBinary(r Range, a, b float64) float64 {
	if r.Unordered {
		return b
	}
	half := float64(math.Abs(a-b) / 2)
	if half == 0 {
		return a
	}
	low, high := r.edges()
	middle := min(a, b) + half
	room, side := middle-low, -1.0
	if s.rng.IntN(2) == 0 {
		room, side = high-middle, 1
	}
	// Rounding can leave less room than half between neighbouring numbers.
	u := float64(s.rng.Float64() * (2 - portable.Pow(max(1, room/half), -(crossoverIndex+1))))
	if u > 1 {
		u = 1 / (2 - u)
	}
	return r.snap(middle + float64(side*half*portable.Pow(u, 1.0/(crossoverIndex+1))))
}

func (s *space) polynomial(r Range, v float64) float64 {
	if r.Unordered {
		return s.another(r, v)
	}
	low, high := r.edges()
	room, side := v-low, -1.0
	if s.rng.IntN(2) == 0 {
		room, side = high-v, 1
	}
	u := portable.Uniform(s.rng)
	share := 1 - portable.Pow(u+float64((1-u)*portable.Pow(1-room/r.width(), mutationIndex+1)), 1.0/(mutationIndex+1))
	return r.snap(v + float64(side*atLeastOne(r, share*r.width())))
}

// another returns any value of an unordered range but v.
func (s *space) another(r Range, v float64) float64 {
	other := r.Min + float64(s.rng.IntN(int(r.Max-r.Min)))
	if other >= v {
		other++
	}
	return other
}

// shifted moves v by a share of the way between two other values.
func shifted(r Range, v, from, to, share float64) float64 {
	switch {
	case !r.Unordered:
		return r.reflect(v + float64(share*(to-from)))
	case from != to:
		return to
	}
	return v
}

// atLeastOne keeps a whole number's step from being rounded away.
func atLeastOne(r Range, step float64) float64 {
	if r.Integer {
		return math.Copysign(max(1, math.Abs(step)), step)
	}
	return step
}

func copyVariables(to, from []float64, variables []int) {
	for _, i := range variables {
		to[i] = from[i]
	}
}

// best returns the first of the items with the least cost.
func best[T any](items []T, cost func(T) float64) T {
	winner, least := items[0], math.Inf(1)
	for _, item := range items {
		if c := cost(item); c < least {
			winner, least = item, c
		}
	}
	return winner
}

func holds(points []*pareto.Point, p *pareto.Point) bool {
	return slices.ContainsFunc(points, func(q *pareto.Point) bool { return q.Cost[0] == p.Cost[0] && slices.Equal(q.X, p.X) })
}
