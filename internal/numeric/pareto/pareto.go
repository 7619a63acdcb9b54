// Package pareto compares and selects points with several costs, all of which
// are minimised. It has SPEA2 as in Zitzler, Laumanns and Thiele, "SPEA2:
// Improving the Strength Pareto Evolutionary Algorithm".
package pareto

import (
	"cmp"
	"math"
	"slices"
)

// A Point is an evaluated solution. It never changes once made.
type Point struct {
	X    []float64
	Cost []float64
	// Violation is how far the constraints are missed, and zero if they are met.
	Violation float64
	// Outputs are the model's own figures, from which the two above come.
	Outputs []float64
}

// Compare returns -1 if a dominates b, 1 if b dominates a, and otherwise 0. The
// smaller violation wins, whatever the costs.
func Compare(a, b *Point) int {
	if a.Violation != b.Violation {
		return cmp.Compare(a.Violation, b.Violation)
	}
	better, worse := 0, 0
	for k, cost := range a.Cost {
		other := b.Cost[k]
		if cost < other {
			better = 1
		}
		if cost > other {
			worse = 1
		}
	}
	return worse - better
}

// Fronts peels points into fronts: the first is dominated by none, the second
// only by the first, and so on.
func Fronts(points []*Point) [][]*Point {
	// In this order no point is dominated by a later one.
	sorted := slices.Clone(points)
	slices.SortStableFunc(sorted, func(a, b *Point) int {
		return cmp.Or(cmp.Compare(a.Violation, b.Violation), slices.Compare(a.Cost, b.Cost))
	})
	var fronts [][]*Point
	for _, p := range sorted {
		rank := 0
		for rank < len(fronts) && dominated(p, fronts[rank]) {
			rank++
		}
		if rank == len(fronts) {
			fronts = append(fronts, nil)
		}
		fronts[rank] = append(fronts[rank], p)
	}
	return fronts
}

func dominated(p *Point, by []*Point) bool {
	for _, q := range slices.Backward(by) {
		if Compare(q, p) < 0 {
			return true
		}
	}
	return false
}

// A Box is the least cost and the range of costs in each objective.
type Box struct{ Low, Span []float64 }

// BoxOf returns the box around points, of which there must be some.
func BoxOf(points []*Point) Box {
	low, span := slices.Clone(points[0].Cost), slices.Clone(points[0].Cost)
	for _, p := range points {
		for k, cost := range p.Cost {
			low[k], span[k] = min(low[k], cost), max(span[k], cost)
		}
	}
	for k := range span {
		span[k] = min(span[k]-low[k], math.MaxFloat64)
	}
	return Box{low, span}
}

// Place is where p lies in objective k, from 0 to 1 within the box.
func (b Box) Place(p *Point, k int) float64 {
	if b.Span[k] == 0 {
		return 0
	}
	const far = 1e100 // whose square is still finite
	return max(-far, min(far, (p.Cost[k]-b.Low[k])/b.Span[k]))
}

// Hypervolume is the volume that costs dominate, up to a reference point. It is
// exact, and slow past three objectives.
func Hypervolume(costs [][]float64, reference []float64) float64 {
	last := len(reference) - 1
	inside := slices.DeleteFunc(slices.Clone(costs), func(c []float64) bool { return c[last] >= reference[last] })
	if len(inside) == 0 {
		return 0
	}
	slices.SortFunc(inside, func(a, b []float64) int { return cmp.Compare(a[last], b[last]) })
	if last == 0 {
		return reference[0] - inside[0][0]
	}
	volume, top := 0.0, reference[last]
	for i, c := range slices.Backward(inside) {
		volume += float64((top - c[last]) * Hypervolume(inside[:i+1], reference[:last]))
		top = c[last]
	}
	return volume
}
