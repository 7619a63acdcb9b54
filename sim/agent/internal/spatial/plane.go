package spatial

import "math"

// A Point is a position, or the way from one to another. Its methods give the same bits
// on every processor: their conversions forbid the fused multiplication that some have.
type Point struct{ X, Y float64 }

// Add returns p + q.
func (p Point) Add(q Point) Point { return Point{p.X + q.X, p.Y + q.Y} }

// Sub returns p − q.
func (p Point) Sub(q Point) Point { return Point{p.X - q.X, p.Y - q.Y} }

// Scale returns p times a factor.
func (p Point) Scale(factor float64) Point {
	return Point{float64(p.X * factor), float64(p.Y * factor)}
}

// Length is the distance from the origin.
func (p Point) Length() float64 { return math.Sqrt(p.square()) }

// Limit returns p, shortened to a length if it is longer.
func (p Point) Limit(length float64) Point {
	if actual := p.Length(); actual > length {
		return p.Scale(length / actual)
	}
	return p
}

func (p Point) square() float64 { return float64(p.X*p.X) + float64(p.Y*p.Y) }

func (p Point) finite() bool { return p.X-p.X == 0 && p.Y-p.Y == 0 }

// A Plane reaches from the origin to Width and Height.
type Plane struct {
	Width, Height float64
	Wrap          bool
}

// Offset is the shortest way between two points of the plane.
func (p *Plane) Offset(from, to Point) Point {
	d := to.Sub(from)
	if p.Wrap {
		d = Point{shorter(d.X, p.Width), shorter(d.Y, p.Height)}
	}
	return d
}

func shorter(d, size float64) float64 {
	if d > size/2 {
		return d - size
	} else if d < -size/2 {
		return d + size
	}
	return d
}

// Confine brings a finite point into the plane: round it, or back to its edge.
func (p *Plane) Confine(at Point) Point {
	if p.Wrap {
		return Point{wrap(at.X, p.Width), wrap(at.Y, p.Height)}
	}
	return Point{min(max(at.X, 0), p.Width), min(max(at.Y, 0), p.Height)}
}

func wrap(x, size float64) float64 {
	if x >= 0 && x < size {
		return x
	}
	if x = math.Mod(x, size); x < 0 {
		x += size
	}
	if x >= size { // a tiny negative x has been rounded up
		return 0
	}
	return x
}

func (p *Plane) holds(at Point) bool {
	return at.X >= 0 && at.X <= p.Width && at.Y >= 0 && at.Y <= p.Height
}

// slack is more than rounding can add to a distance in the plane.
func (p *Plane) slack() float64 { return float64(1e-12 * (p.Width + p.Height)) }

// within reports whether an offset is no longer than a limit, but for rounding.
func (p *Plane) within(offset Point, limit float64) bool {
	limit += p.slack()
	return offset.square() <= limit*limit
}

// An axis is a side of the plane, cut into equal cells.
type axis struct {
	cells   int
	density float64 // cells to a unit of length
	wrap    bool
}

func newAxis(size float64, cells int, wrap bool) axis {
	return axis{cells, float64(cells) / size, wrap}
}

func (a axis) cell(x float64) int { return min(int(x*a.density), a.cells-1) }

// A stretch is count cells from first on, which may run round the end of the axis.
type stretch struct{ first, count int }

// at is the cell that is i cells into a stretch.
func (a axis) at(s stretch, i int) int {
	if i += s.first; i >= a.cells {
		return i - a.cells
	}
	return i
}

// between is the cells from lo to hi, each once. They may lie off the axis.
func (a axis) between(lo, hi int) stretch {
	switch {
	case !a.wrap:
		lo, hi = max(lo, 0), min(hi, a.cells-1)
	case hi-lo+1 >= a.cells:
		return stretch{0, a.cells}
	case lo < 0:
		lo, hi = lo+a.cells, hi+a.cells
	}
	return stretch{lo, hi - lo + 1}
}

// around is the cells up to span away from one.
func (a axis) around(cell, span int) stretch { return a.between(cell-span, cell+span) }

// covering is the cells within a distance of x.
func (a axis) covering(x, distance float64) stretch {
	if distance*a.density >= float64(a.cells) {
		return stretch{0, a.cells}
	}
	lo := min(int(math.Floor((x-distance)*a.density)), a.cells-1)
	return a.between(lo, int((x+distance)*a.density))
}
