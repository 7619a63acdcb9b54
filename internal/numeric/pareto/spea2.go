package pareto

import (
	"cmp"
	"math"
	"slices"
)

// A Score is a point's standing among others.
type Score struct {
	// Strength counts the points that it dominates.
	Strength int
	// Raw sums the strengths of the points that dominate it.
	Raw int
	// Density is 1/(d+2), where d is the distance to its kth nearest neighbour and
	// k the square root of the number of points.
	Density float64
}

// Fitness is less for better points, and below 1 for those that none dominates.
func (s Score) Fitness() float64 { return float64(s.Raw) + s.Density }

// Scores gives each point its SPEA2 score. Distances are in units of the first
// front's range, so that no objective counts for more by its unit.
func Scores(points []*Point) []Score {
	scores := make([]Score, len(points))
	if len(points) == 0 {
		return scores
	}
	n := len(points)
	order := make([]int8, 0, n*(n-1)/2)
	for i, p := range points {
		for j, q := range points[:i] {
			o := Compare(p, q)
			order = append(order, int8(o))
			if o < 0 {
				scores[i].Strength++
			} else if o > 0 {
				scores[j].Strength++
			}
		}
	}
	for i := range points {
		for j, o := range order[:i] {
			if o < 0 {
				scores[j].Raw += scores[i].Strength
			} else if o > 0 {
				scores[i].Raw += scores[j].Strength
			}
		}
		order = order[i:]
	}
	space := newCloud(points, scaleOf(points, scores))
	nearest := make([]float64, int(math.Sqrt(float64(n))))
	for i := range points {
		space.nearest(i, nearest)
		scores[i].Density = 1 / (math.Sqrt(nearest[len(nearest)-1]) + 2)
	}
	return scores
}

func scaleOf(points []*Point, scores []Score) Box {
	var front []*Point
	for i, s := range scores {
		if s.Raw == 0 {
			front = append(front, points[i])
		}
	}
	box := BoxOf(front)
	if slices.Contains(box.Span, 0) {
		return BoxOf(points)
	}
	return box
}

// Select is SPEA2's environmental selection. It keeps up to size points: all
// that none dominates, truncated if they are too many, and otherwise topped up
// with the fittest of the rest. It returns them fittest first.
func Select(points []*Point, size int) []*Point {
	scores := Scores(points)
	order := make([]int, len(points))
	undominated := 0
	for i, s := range scores {
		order[i] = i
		if s.Raw == 0 {
			undominated++
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(scores[a].Fitness(), scores[b].Fitness()) })
	kept := make([]*Point, min(len(points), max(size, undominated)))
	for i := range kept {
		kept[i] = points[order[i]]
	}
	return Truncate(kept, size)
}

// Truncate thins points to size, and keeps their order. One at a time it drops
// the point nearest to another, with ties settled by the second nearest, and so
// on. The best point in each objective goes last.
func Truncate(points []*Point, size int) []*Point {
	if len(points) <= size {
		return points
	}
	space := newCloud(points, BoxOf(points))
	extreme := extremes(points)
	gap := make([]float64, len(points))
	for i := range points {
		space.nearest(i, gap[i:i+1])
	}
	for len(space.alive) > size {
		victim := -1
		for _, i := range space.alive {
			switch {
			case victim < 0 || extreme[victim] && !extreme[i]:
				victim = i
			case extreme[i] && !extreme[victim]:
			case gap[i] < gap[victim] || gap[i] == gap[victim] && space.moreCrowded(i, victim):
				victim = i
			}
		}
		space.alive = slices.DeleteFunc(space.alive, func(i int) bool { return i == victim })
		for _, i := range space.alive {
			if space.distance(i, victim) <= gap[i] {
				space.nearest(i, gap[i:i+1])
			}
		}
	}
	kept := make([]*Point, size)
	for k, i := range space.alive {
		kept[k] = points[i]
	}
	return kept
}

func extremes(points []*Point) []bool {
	extreme := make([]bool, len(points))
	for k := range points[0].Cost {
		best := 0
		for i, p := range points {
			if p.Cost[k] < points[best].Cost[k] {
				best = i
			}
		}
		extreme[best] = true
	}
	return extreme
}

// A cloud is scaled costs, side by side. Its distances are squared.
type cloud struct {
	places []float64
	width  int
	alive  []int
}

func newCloud(points []*Point, box Box) *cloud {
	c := &cloud{width: len(box.Low), alive: make([]int, len(points))}
	c.places = make([]float64, 0, c.width*len(points))
	for i, p := range points {
		c.alive[i] = i
		for k := range c.width {
			c.places = append(c.places, box.Place(p, k))
		}
	}
	return c
}

func (c *cloud) distance(i, j int) float64 {
	sum, other := 0.0, c.places[j*c.width:][:c.width]
	for k, place := range c.places[i*c.width:][:c.width] {
		sum += float64((place - other[k]) * (place - other[k]))
	}
	return sum
}

// nearest fills out with the least distances from i, in ascending order.
func (c *cloud) nearest(i int, out []float64) {
	for k := range out {
		out[k] = math.Inf(1)
	}
	last := len(out) - 1
	for _, j := range c.alive {
		d := c.distance(i, j)
		if d >= out[last] || j == i {
			continue
		}
		k := last
		for ; k > 0 && out[k-1] > d; k-- {
			out[k] = out[k-1]
		}
		out[k] = d
	}
}

// moreCrowded compares two points' sorted distances, as far as it takes.
func (c *cloud) moreCrowded(i, j int) bool {
	if c.distance(i, j) == 0 {
		return false
	}
	for depth := 2; ; depth *= 4 {
		a, b := make([]float64, depth), make([]float64, depth)
		c.nearest(i, a)
		c.nearest(j, b)
		if order := slices.Compare(a, b); order != 0 || depth >= len(c.alive) {
			return order < 0
		}
	}
}
