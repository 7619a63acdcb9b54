package ddm

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
)

var seed = flag.Uint64("seed", 1, "the seed of the tests that compare with brute force")

// world makes up regions of one kind, and their moves.
type world struct {
	name       string
	dims       int
	side       float64 // of the space
	size       float64 // the greatest width of a region
	step       float64 // the greatest small move
	whole      bool    // whole numbers only, so that bounds tie
	points     float64 // the share of regions that are points
	oddities   float64 // the share of ranges with an extreme bound, and of regions that are everywhere or lack dimensions
	regionless float64 // a further share of regions that are everywhere
	names      int     // how many dimension names there are to draw from, if more than dims
}

func worlds() []world {
	all := []world{
		{name: "boxes", dims: 2, side: 1000, size: 200, step: 3},
		{name: "ties", dims: 2, side: 60, size: 8, step: 1.5, whole: true, points: 0.3},
		{name: "everywhere", dims: 2, side: 1000, size: 200, step: 3, points: 0.3, regionless: 0.2},
		{name: "points", dims: 2, side: 12, step: 0.6, whole: true, points: 1},
		{name: "oneSpot", dims: 2, side: 1e-9, size: 2, step: 0.6, whole: true, points: 0.5},
		{name: "extremes", dims: 3, side: 100, size: 40, step: 1, whole: true, points: 0.3, oddities: 0.15},
		{name: "manyNames", dims: 3, side: 100, size: 60, step: 1, points: 0.2, oddities: 0.05, names: 40},
		{name: "huge", dims: 2, side: 1e307, size: 3e306, step: 1e304, points: 0.3, oddities: 0.02},
		{name: "tiny", dims: 2, side: 1e-320, size: 2e-321, step: 2e-323, points: 0.3, oddities: 0.02},
	}
	for dims := 1; dims <= MaxDimensions; dims++ {
		all = append(all, world{
			name: fmt.Sprint(dims, "D"), dims: dims, side: 100, size: 20 * float64(dims), step: 1,
			whole: dims%2 == 0, points: 0.3, oddities: 0.01,
		})
	}
	return all
}

func (w world) round(v float64) float64 {
	if w.whole {
		return math.Round(v)
	}
	return v
}

func (w world) region(rng *rand.Rand) Region {
	if rng.Float64() < w.oddities/4+w.regionless {
		return nil
	}
	point := rng.Float64() < w.points
	var r Region
	for _, d := range rng.Perm(max(w.dims, w.names))[:w.dims] {
		g := At(fmt.Sprint("dim", d), w.round((rng.Float64()-0.5)*w.side))
		if !point {
			half := rng.Float64() * w.size / 2
			g.Lo, g.Hi = w.round(g.Lo-half), w.round(g.Hi+half)
		}
		if rng.Float64() < w.oddities {
			g = extreme(rng, g)
		}
		if rng.IntN(8) == 0 {
			g.Dim = strings.ToUpper(g.Dim)
		}
		r = append(r, g)
	}
	if rng.Float64() < w.oddities {
		r = r[:1+rng.IntN(len(r))]
	}
	return r
}

func extremeValues() []float64 {
	return []float64{
		math.Inf(-1), -math.MaxFloat64, -1, -math.SmallestNonzeroFloat64, math.Copysign(0, -1), 0,
		math.SmallestNonzeroFloat64, 1, math.Nextafter(1, 2), math.MaxFloat64, math.Inf(1),
	}
}

func extreme(rng *rand.Rand, g Range) Range {
	values := append(extremeValues(), g.Lo, g.Hi, math.Inf(-1), math.Inf(1))
	a, b := values[rng.IntN(len(values))], values[rng.IntN(len(values))]
	return Span(g.Dim, min(a, b), max(a, b))
}

// nudge returns r after a small move, which now and then changes a width too.
func (w world) nudge(rng *rand.Rand, r Region) Region {
	r = slices.Clone(r)
	for i, g := range r {
		step := w.round((2*rng.Float64() - 1) * w.step)
		r[i].Lo, r[i].Hi = g.Lo+step, g.Hi+step
		if rng.IntN(64) == 0 {
			r[i].Hi = max(r[i].Lo, g.Hi-step)
		}
	}
	return r
}

// population is the live regions of a model, in an order that a seed decides.
type population[ID ~int32] struct {
	ids     []ID
	regions []Region // by ID
}

func (p *population[ID]) put(id ID, r Region) {
	if int(id) == len(p.regions) { // so an ID that is not dense fails below
		p.regions = append(p.regions, nil)
	}
	if !slices.Contains(p.ids, id) {
		p.ids = append(p.ids, id)
	}
	p.regions[id] = r
}

func (p *population[ID]) remove(id ID) {
	p.ids = slices.DeleteFunc(p.ids, func(other ID) bool { return other == id })
}

func (p *population[ID]) pick(rng *rand.Rand) ID { return p.ids[rng.IntN(len(p.ids))] }

func (p *population[ID]) overlapping(r Region) []ID {
	var found []ID
	for _, id := range p.ids {
		if r.Overlaps(p.regions[id]) {
			found = append(found, id)
		}
	}
	slices.Sort(found)
	return found
}

func sorted[ID ~int32](ids []ID) []ID { return slices.Sorted(slices.Values(ids)) }

func must[T any](v T, err error) T {
	check(err)
	return v
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func rectangle(x0, x1, y0, y1 float64) Region { return Region{Span("X", x0, x1), Span("Y", y0, y1)} }
