package search

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/warpbus/warpbus/internal/numeric/pareto"
	"github.com/warpbus/warpbus/internal/numeric/portable"
)

// A front keeps the points that no other dominates, whatever the method has
// done with them. Past its limit it is thinned by half.
type front struct {
	points []*pareto.Point
	limit  int
}

func (f *front) offer(p *pareto.Point) {
	for i := len(f.points) - 1; i >= 0; i-- {
		q, last := f.points[i], len(f.points)-1
		order := pareto.Compare(q, p)
		if order < 0 || order == 0 && slices.Equal(q.Cost, p.Cost) {
			// The next point is likely to be beaten by the same one.
			f.points[i], f.points[last] = f.points[last], q
			return
		}
		if order > 0 {
			f.points[i] = f.points[last]
			f.points = f.points[:last]
		}
	}
	if f.points = append(f.points, p); len(f.points) > f.limit {
		f.points = pareto.Truncate(f.points, f.limit/2)
	}
}

const (
	// A front has stagnated when it has advanced by less than leastAdvance of its
	// range in each of idleChecks stretches in a row.
	leastAdvance = 5e-4
	idleChecks   = 3
	directions   = 128
)

// stagnation notices when the front has stopped advancing.
type stagnation struct {
	stretch int // points between checks
	points  int
	before  []*pareto.Point
	floor   []float64 // the least range, for fronts that shrink to a point
	idle    int
}

func (w *stagnation) stagnant() bool { return w.idle >= idleChecks }

func (w *stagnation) step(now []*pareto.Point) {
	if w.points++; len(now) == 0 {
		return
	}
	if w.before == nil {
		w.before = slices.Clone(now)
	}
	if w.points%w.stretch != 0 {
		return
	}
	if w.idle++; w.advanced(now) {
		w.idle = 0
	}
	w.before = slices.Clone(now)
}

// advanced measures the mean advance along rays from the front's best corner.
func (w *stagnation) advanced(now []*pareto.Point) bool {
	if was := w.before[0].Violation; was > 0 {
		return now[0].Violation < was*(1-leastAdvance)
	}
	box := pareto.BoxOf(now)
	if w.floor == nil {
		w.floor = pareto.BoxOf(slices.Concat(now, w.before)).Span
	}
	for k, floor := range w.floor {
		box.Span[k] = max(box.Span[k], floor/100)
	}
	rng, weights := rand.New(rand.NewPCG(1, 1)), make([]float64, len(box.Span))
	reach := func(points []*pareto.Point) float64 {
		least := math.Inf(1)
		for _, p := range points {
			worst := 0.0
			for k, weight := range weights {
				worst = max(worst, weight*box.Place(p, k))
			}
			least = min(least, worst)
		}
		return least / slices.Max(weights)
	}
	advance := 0.0
	for range directions {
		for k := range weights {
			weights[k] = portable.Exponential(rng)
		}
		advance += reach(w.before) - reach(now)
	}
	return advance/directions > leastAdvance
}
