package ddm

import (
	"math"
	"slices"
)

const (
	cellsPerRegion = 2   // at most, over the whole grid
	wideCells      = 128 // a region over more cells than this is scanned instead
	crowdedMisses  = 256 // a cell that wastes more comparisons than this is left to the R-tree
	gridRounds     = 16  // moves of every region that a grid lasts for, after which the regions may be elsewhere
)

// grid finds the regions around a point in one step, which is the commonest search by far. Its outer cells reach to
// infinity, so a poor fit makes it slow but never wrong.
type grid struct {
	x, y  gridAxis
	cells []cell
	wide  []slot
	life  int // the upkeep that is left in it
}

type cell struct {
	members []slot
	crowded bool
}

type gridAxis struct {
	dim           int
	cells         int
	origin, scale float64
}

// cellRange is a rectangle of cells, ends included.
type cellRange struct{ x0, x1, y0, y1 int }

func (c cellRange) isWide() bool { return (c.x1-c.x0+1)*(c.y1-c.y0+1) > wideCells }

func newGrid(s *side, sh *shape, members []slot) *grid {
	axes, budget := selectiveAxes(s, sh, members), cellsPerRegion*len(members)
	g := &grid{y: gridAxis{cells: 1, scale: 1}}
	if axes[1] != noAxis {
		g.y = fitAxis(s, sh, members, axes[1], int(math.Sqrt(float64(budget))))
	}
	g.x = fitAxis(s, sh, members, axes[0], budget/g.y.cells)
	g.cells = make([]cell, g.x.cells*g.y.cells)
	for _, id := range members {
		g.add(id, g.cellsOf(s.outer.of(id, sh)))
	}
	g.life = gridRounds * len(members)
	return g
}

// fitAxis spreads cells over where most members are, about two to the width of a typical one.
func fitAxis(s *side, sh *shape, members []slot, dim, maxCells int) gridAxis {
	var bounds, widths []float64
	for row := 0; row < len(members); row += 1 + len(members)/sampleSize {
		if b := s.outer.of(members[row], sh)[dim]; b.isBounded() {
			bounds, widths = append(bounds, clamp(b.lo.value()), clamp(b.hi.value())), append(widths, b.width())
		}
	}
	axis := gridAxis{dim: dim, cells: 1, scale: 1}
	if len(widths) == 0 {
		return axis
	}
	slices.Sort(bounds)
	outliers := len(bounds) / 64
	extent := bounds[len(bounds)-1-outliers] - bounds[outliers]
	if extent > 1e-300 {
		axis.cells = int(min(float64(maxCells), 1+2*extent/median(widths)))
		axis.origin, axis.scale = bounds[outliers], min(float64(axis.cells)/extent, math.MaxFloat64)
	}
	return axis
}

func (a *gridAxis) cellOf(k key) int {
	at := (k.value() - a.origin) * a.scale
	if at >= float64(a.cells) {
		return a.cells - 1
	}
	if at > 0 {
		return int(at)
	}
	return 0
}

func (g *grid) cellsOf(box []span) cellRange {
	x, y := box[g.x.dim], box[g.y.dim]
	return cellRange{g.x.cellOf(x.lo), g.x.cellOf(x.hi), g.y.cellOf(y.lo), g.y.cellOf(y.hi)}
}

// eachList visits the lists that hold a region over the given cells.
func (g *grid) eachList(c cellRange, visit func(*[]slot)) {
	if c.isWide() {
		visit(&g.wide)
		return
	}
	for y := c.y0; y <= c.y1; y++ {
		for x := c.x0; x <= c.x1; x++ {
			visit(&g.cells[y*g.x.cells+x].members)
		}
	}
}

func (g *grid) add(id slot, c cellRange) {
	g.life -= gridRounds / 2 // a growing group outgrows its grid
	g.eachList(c, func(list *[]slot) { *list = append(*list, id) })
}

func (g *grid) remove(id slot, c cellRange) {
	g.eachList(c, func(list *[]slot) {
		i := slices.Index(*list, id)
		last, _ := pop(list)
		if i < len(*list) {
			(*list)[i] = last
		}
		g.life -= i / 64
	})
	g.life--
}

func (g *grid) move(id slot, from, to []span) {
	was, now := g.cellsOf(from), g.cellsOf(to)
	if was == now || (was.isWide() && now.isWide()) {
		g.life--
		return
	}
	g.remove(id, was)
	g.eachList(now, func(list *[]slot) { *list = append(*list, id) })
}

// search appends the regions that overlap probe, unless probe spans cells or lies in a crowded one.
func (g *grid) search(within *boxes, probe []span, dst []slot) ([]slot, bool) {
	px, py := probe[g.x.dim], probe[g.y.dim]
	x, y := g.x.cellOf(px.lo), g.y.cellOf(py.lo)
	if (!px.isPoint() && g.x.cellOf(px.hi) != x) || (!py.isPoint() && g.y.cellOf(py.hi) != y) {
		return dst, false
	}
	c := &g.cells[y*g.x.cells+x]
	if c.crowded {
		return dst, false
	}
	before := len(dst)
	dst = within.sift(c.members, probe, dst)
	if len(g.wide) > 0 {
		dst = within.sift(g.wide, probe, dst)
	}
	if hits := len(dst) - before; len(c.members)+len(g.wide) > crowdedMisses+8*hits {
		c.crowded = true
	}
	return dst, true
}
