package agent

import (
	"errors"
	"fmt"
	"math"

	"github.com/warpbus/warpbus/sim/agent/internal/spatial"
)

// A Cell is a square of the world with sides of 1, named by the X and Y of its lowest
// corner. Its method Centre returns the Point in its middle.
//
// A cell is within an agent's radius if its centre is so near to that of the agent's own
// cell. A radius of 1 reaches four neighbours, and one of 1.5 all eight.
type Cell = spatial.Cell

func (m *Model[M]) cutIntoCells() {
	w := &m.model
	if w.Cells = true; w.Width != math.Floor(w.Width) || w.Height != math.Floor(w.Height) || w.Width*w.Height > spatial.MaxCells {
		m.refuse(fmt.Errorf("the world is %g by %g, and one with cells needs whole sides, and up to %d cells", w.Width, w.Height, spatial.MaxCells))
	}
}

// Cell is the one in which the step began.
func (c *Context[M]) Cell() Cell { return c.raw.Cell() }

// Moore lists the other cells of the square that reaches so many cells to each side: the
// eight neighbours for 1. They are in rows, and end at the edge unless the world wraps.
// The slice may be changed, and is valid until the step ends.
func (c *Context[M]) Moore(cells int) []Cell { return c.raw.Neighborhood(cells, true) }

// VonNeumann is Moore without diagonal steps: the four neighbours for 1.
func (c *Context[M]) VonNeumann(cells int) []Cell { return c.raw.Neighborhood(cells, false) }

// In returns the other agents of this kind in some cells, cell by cell, as Near would.
func (k *Kind[S, M]) In(c *Context[M], cells ...Cell) []Agent[S] {
	s := k.seeing(c)
	first := len(s.seen)
	for _, cell := range cells {
		k.see(c, s, c.raw.In(k.number, cell))
	}
	return s.seen[first:len(s.seen):len(s.seen)]
}

// A Grid gives every cell a value.
type Grid[V, M any] struct{ kind *Kind[V, M] }

// AddGrid adds a grid, and sets World.Cells. V is a plain value, as a state is. initial
// gives each cell its first, from a random stream of its own; if nil, all start at zero.
//
// rule, which may be nil, is a step for each cell, with a radius. It can do what an agent
// can, but move or die. A cell that rests costs nothing, and is woken by Set.
func AddGrid[V, M any](m *Model[M], name string, initial func(r Rand, at Cell) V, radius float64, rule func(*Context[M], *V)) *Grid[V, M] {
	m.cutIntoCells()
	k := Add(m, name, Perception{Radius: radius}, rule)
	if m.err != nil {
		return &Grid[V, M]{k}
	}
	m.model.Kinds[k.number].Grid = true
	k.Populate(int(m.model.Width*m.model.Height), func(r Rand, i int) (_ Point, value V) {
		cell := m.model.CellAt(i)
		if initial != nil {
			value = initial(r, cell)
		}
		return cell.Centre(), value
	})
	return &Grid[V, M]{k}
}

var errNoGrid = errors.New("the grid is nil")

func (g *Grid[V, M]) value(c *Context[M]) *V {
	if g == nil {
		c.Fail(fmt.Errorf("%w: %w", ErrBadCall, errNoGrid))
	}
	return &g.kind.scratch(c).child
}

// Get returns a copy of the value of a cell within the radius, as it was at the end of
// the last cycle.
func (g *Grid[V, M]) Get(c *Context[M], cell Cell) V {
	v := g.value(c)
	g.kind.decode(c, c.raw.Get(g.kind.number, cell), v)
	return *v
}

// Set gives a cell within the radius a value from the next cycle, in place of what its
// rule leaves. If several agents set it, the one that would win a claim on it has the say.
func (g *Grid[V, M]) Set(c *Context[M], cell Cell, value V) {
	v := g.value(c)
	*v = value
	c.encoded = g.kind.state.Append(c.encoded[:0], v)
	c.raw.Set(g.kind.number, cell, c.encoded)
}

// All returns the values at the end of a run. Cells of other processes are left out.
func (g *Grid[V, M]) All(r *Result) map[Cell]V {
	values := map[Cell]V{}
	for _, a := range g.kind.All(r) {
		values[r.model.CellOf(a.At)] = a.State
	}
	return values
}

// ClaimCell reports whether the agent wins a cell within its radius. Of all that claim one
// cell in a cycle, one wins, by a fair lot. It needs World.Contests.
//
// A step that claims is run twice. The first run wins everything, and only shows what the
// agent claims; the second has the true answers, and counts. A claim that only the second
// run makes, such as a second choice, therefore loses.
func (c *Context[M]) ClaimCell(cell Cell) bool { return c.raw.ClaimCell(cell) }

// Claim is ClaimCell for another agent, which learns of it in the same cycle from Claimed.
// It loses if that agent has died, or has left the radius, since it was seen.
func (c *Context[M]) Claim(other Ref) bool { return c.raw.Claim(other) }

// Claimed returns the agent that has won this one in this cycle, if any. A claim wakes an
// agent that is waiting or suspended.
func (c *Context[M]) Claimed() (by Ref, claimed bool) { return c.raw.Claimed() }
