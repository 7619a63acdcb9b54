package spatial

import (
	"cmp"
	"slices"
)

const (
	// MaxCells keeps a cell's number within its ID.
	MaxCells = 1 << 30
	// cellMargin is more than two points can be farther apart than their cells' centres.
	cellMargin = 1.5
)

// A Cell is a square of the plane with sides of 1, named by its lowest corner.
type Cell struct{ X, Y int }

// Centre is the middle of the cell.
func (c Cell) Centre() Point { return Point{float64(c.X) + 0.5, float64(c.Y) + 0.5} }

// CellOf returns the cell of a point of the plane.
func (m *Model) CellOf(at Point) Cell {
	return Cell{min(int(at.X), int(m.Width)-1), min(int(at.Y), int(m.Height)-1)}
}

// CellAt returns a cell by its number, which counts row by row.
func (m *Model) CellAt(i int) Cell { return Cell{i % int(m.Width), i / int(m.Width)} }

// cellID is what a claim on a cell names. No agent has such an ID.
func (m *Model) cellID(c Cell) ID { return 1<<61 + ID(c.Y*int(m.Width)+c.X) }

// valueRef names the agent that holds a grid's value for a cell. Grids are kinds, so
// they move between nodes and go into recordings as all else does.
func (m *Model) valueRef(grid uint16, c Cell) Ref {
	return Ref{m.cellID(c) + (ID(grid)+1)<<32, c.Centre(), grid}
}

// Cell is the one in which the step began.
func (c *Context) Cell() Cell {
	if c.placed("use cells"); !c.model.Cells {
		c.failf(ErrBadCall, "cells need World.Cells, or a grid")
	}
	return c.model.CellOf(c.self.At)
}

// reachCell brings a cell into the plane, and checks that its centre is within the
// radius of that of the agent's own.
func (c *Context) reachCell(action string, cell Cell) Cell {
	own, m := c.Cell(), c.model
	if width, height := int(m.Width), int(m.Height); cell.X < 0 || cell.X >= width || cell.Y < 0 || cell.Y >= height {
		if !m.Wrap {
			c.failf(ErrBadPlace, "the cell %v is outside the world", cell)
		}
		cell = Cell{(cell.X%width + width) % width, (cell.Y%height + height) % height}
	}
	if offset, limit := m.Offset(own.Centre(), cell.Centre()), m.Kinds[c.self.Kind].Radius; !m.within(offset, limit) {
		c.failf(ErrTooFar, "it tries to %s a cell %g away, and its radius is %g", action, offset.Length(), limit)
	}
	return cell
}

// Neighborhood lists the other cells up to some steps away, row by row and each once.
// Only with diagonals is a corner one step.
func (c *Context) Neighborhood(steps int, diagonals bool) []Cell {
	own, m, first := c.Cell(), c.model, len(c.cells)
	if limit := m.Kinds[c.self.Kind].Radius; steps < 0 || float64(steps) > limit {
		c.failf(ErrTooFar, "it asks for the cells up to %d away, and its radius is %g", steps, limit)
	}
	width, height := int(m.Width), int(m.Height)
	span := func(at, size int) (from, to int) {
		if m.Wrap {
			return -min(steps, (size-1)/2), min(steps, size/2)
		}
		return -min(steps, at), min(steps, size-1-at)
	}
	left, right := span(own.X, width)
	for dy, top := span(own.Y, height); dy <= top; dy++ {
		for dx := left; dx <= right; dx++ {
			if away := max(dx, -dx) + max(dy, -dy); away > 0 && (diagonals || away <= steps) {
				c.cells = append(c.cells, Cell{(own.X + dx + width) % width, (own.Y + dy + height) % height})
			}
		}
	}
	return slices.Clip(c.cells[first:])
}

// In returns the other agents of a kind in a cell, in the order of their IDs. The slice
// is valid until the next call, or that of Near.
func (c *Context) In(kind uint16, cell Cell) []Neighbor {
	const corner = 0.71
	cell = c.reachCell("look into", cell)
	g, found, centre := c.node.grid, c.found[:0], Ref{ID: c.self.ID, At: cell.Centre()}
	columns := g.covering(centre.At.X, corner)
	for i := range columns.count {
		if col := c.node.columns[g.at(columns, i)]; col != nil { // it lacks only those that miss the cell
			found = col.look(found, &centre, kind, corner)
		}
	}
	found = slices.DeleteFunc(found, func(a Neighbor) bool { return c.model.CellOf(a.At) != cell })
	for i := range found {
		found[i].Offset = c.model.Offset(c.self.At, found[i].At)
	}
	slices.SortFunc(found, func(a, b Neighbor) int { return cmp.Compare(a.ID, b.ID) })
	c.found = found
	return found
}

// Get returns a grid's value for a cell, as it was at the end of the last cycle.
func (c *Context) Get(grid uint16, cell Cell) []byte {
	r := c.model.valueRef(grid, c.reachCell("read", cell))
	col := c.node.columns[c.node.grid.cell(r.At.X)]
	return col.slots[col.byID[r.ID]].State
}

// Set gives a cell a value from the next cycle.
func (c *Context) Set(grid uint16, cell Cell, value []byte) {
	cell = c.reachCell("set", cell)
	w := Agent{c.model.valueRef(grid, cell), written, int64(c.lot(c.model.cellID(cell))), c.keep(value)}
	c.writes = append(c.writes, w)
}

// write applies the values that were set for a column's cells in the last cycle. Of
// those for one cell the least lot has the say, and of one agent's the last.
func (c *column) write(writes []Agent) {
	slices.SortStableFunc(writes, func(a, b Agent) int { return cmp.Compare(uint64(b.Wake), uint64(a.Wake)) })
	for _, w := range writes {
		a := c.model.newborn(w.Ref, w.State)
		if a.Phase == Created {
			a.Phase, a.Wake = Active, c.cycle
		}
		c.put(&a)
	}
}
