package spatial

// complete reports whether nothing more can happen to a column in its cycle: no
// agent that has yet to step can change it, or has yet to look at it.
//
// This is the safety test for one cycle. A column can so be only one cycle ahead
// of those that touch it, two ahead of those that touch them, and so on, which
// covers influence through third agents and through agents not yet born.
func (n *Node) complete(col *column) bool {
	if col.cycle >= n.horizon || (n.model.Lag > 0 && col.cycle+1 >= n.global.Cycle+n.model.Lag) {
		return false
	}
	near := n.grid.around(col.index, n.grid.touch)
	for i := near.count - 1; i >= 0; i-- {
		j := n.grid.at(near, i)
		if n.stepped[j] <= col.cycle && (n.layout.owner[j] == n.cfg.Index || !n.mustBeEmpty(j, col.cycle)) {
			return false
		}
	}
	return true
}

// An occupancy is where agents were in the last cycle that all nodes have finished.
type occupancy struct {
	of *tally
	// nearest is how many columns each was from any agent, worked out on demand.
	nearest []int
}

// mustBeEmpty is the safety test over several cycles. It reports whether a column must
// be empty in a cycle, because no agent of the occupancy, nor any child of one, can
// have come so far. Then there is no need to hear from its node.
func (n *Node) mustBeEmpty(column int, cycle int64) bool {
	c := &n.occupancy
	if c.of == nil || cycle < c.of.Cycle {
		return false
	}
	if c.nearest == nil {
		// Births from afar that are not known yet come too late to matter.
		for i := range n.global.Lagged {
			for a := range n.global.Lagged[i].Far.EachAgent {
				c.of.occupy(n.grid.cell(a.At.X))
			}
		}
		c.nearest = n.grid.distances(c.of.occupied)
	}
	return n.grid.safe(n.grid.relayed, c.nearest[column], cycle-c.of.Cycle)
}
