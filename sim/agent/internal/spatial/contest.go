package spatial

// In a model with contests, a column takes two passes over a cycle. In the first, its
// agents step as if they won every claim, and nobody claimed them. A step that asked
// neither is final. The others only bid, and the column sends its bids to all that could
// hold a rival. Once it has had theirs, it runs those steps again with the true answers.
// Each node draws the same lots from the same bids, so none has to decide for another.

// A claim is a bid for a cell, or for an agent in a column.
type claim struct {
	Target ID
	Column int // none for a cell
	Lot    uint64
	By     Ref
}

// A bid is all of a column's claims in a cycle, even if there are none.
type bid struct {
	Column int
	Cycle  int64
	Claims []claim
}

// A contest is what a node knows of a cycle's claims.
type contest struct {
	winners map[ID]claim
	claimed map[int][]ID // agents, by column
}

// lot differs between any two agents, and is drawn afresh for each target and cycle.
func (c *Context) lot(target ID) uint64 {
	return mix(mix(mix(c.salt, uint64(target)), uint64(c.cycle)), uint64(c.self.ID))
}

func (c *Context) contend(action string) {
	if c.placed(action); !c.model.Contests {
		c.failf(ErrBadCall, "claims need World.Contests")
	}
	c.contingent = true
}

// ClaimCell reports whether the agent wins a cell in this cycle.
func (c *Context) ClaimCell(cell Cell) bool {
	c.contend("claim")
	return c.claim(c.model.cellID(c.reachCell("claim", cell)), none)
}

// Claim reports whether it wins an agent. One that is no longer in reach cannot be won.
func (c *Context) Claim(target Ref) bool {
	c.contend("claim")
	if target.ID == 0 || target.ID == c.self.ID || !c.model.holds(target.At) {
		c.failf(ErrBadCall, "it claims %v, which is no other agent in the plane", target)
	}
	c.reach("claim", target.At)
	g := c.node.grid
	columns := g.around(g.cell(c.self.At.X), g.sight)
	for i := range columns.count {
		col := c.node.columns[g.at(columns, i)]
		if slot, here := col.byID[target.ID]; here && c.reaches(col.slots[slot].At) {
			return c.claim(target.ID, col.index)
		}
	}
	return false
}

// reaches reports whether a point is within the radius, or in a cell that is.
func (c *Context) reaches(at Point) bool {
	m, limit := c.model, c.model.Kinds[c.self.Kind].Radius
	return m.within(m.Offset(c.self.At, at), limit) ||
		(m.Cells && m.within(m.Offset(m.CellOf(c.self.At).Centre(), m.CellOf(at).Centre()), limit))
}

func (c *Context) claim(target ID, column int) bool {
	if c.contest != nil {
		return c.contest.winners[target].By.ID == c.self.ID
	}
	if len(c.claims) >= MaxMessages {
		c.failf(ErrBadCall, "one step makes more than %d claims", MaxMessages)
	}
	c.claims = append(c.claims, claim{target, column, c.lot(target), c.self.Ref})
	return true
}

// Claimed returns the agent that has won this one in this cycle, if any.
func (c *Context) Claimed() (by Ref, claimed bool) {
	if c.contend("be claimed"); c.contest == nil {
		return Ref{}, false
	}
	winner, claimed := c.contest.winners[c.self.ID]
	return winner.By, claimed
}

// bidding reports whether a column's next pass is its first of two.
func (n *Node) bidding(col *column) bool { return n.model.Contests && n.bids[col.index] <= col.cycle }

// hasAllBids reports whether every rival of a column's agents has been heard.
func (n *Node) hasAllBids(col *column) bool {
	near := n.grid.around(col.index, 2*n.grid.sight)
	for i := range near.count {
		if n.bids[n.grid.at(near, i)] <= col.cycle {
			return false
		}
	}
	return true
}

func (n *Node) sendBid(b bid) {
	for _, node := range n.layout.rivals[b.Column] {
		if node != n.cfg.Index {
			out := n.batchFor(node, refSize*2*len(b.Claims))
			out.Bids = append(out.Bids, b)
		}
	}
	n.takeBid(b)
}

func (n *Node) takeBid(b bid) {
	if n.bids[b.Column] = max(n.bids[b.Column], b.Cycle+1); b.Cycle < n.done {
		return
	}
	k := n.contests[b.Cycle]
	if k == nil {
		k = &contest{map[ID]claim{}, map[int][]ID{}}
		n.contests[b.Cycle] = k
	}
	for _, c := range b.Claims {
		best, contested := k.winners[c.Target]
		if !contested && c.Column != none {
			k.claimed[c.Column] = append(k.claimed[c.Column], c.Target)
		}
		if !contested || c.Lot < best.Lot {
			k.winners[c.Target] = c
		}
	}
	near := n.grid.around(b.Column, 2*n.grid.sight)
	for i := range near.count {
		n.offer(n.grid.at(near, i))
	}
}

// wakeClaimed adds those that were asleep to a column's second pass.
func (c *column) wakeClaimed(k *contest) {
	for _, id := range k.claimed[c.index] {
		if i, here := c.byID[id]; here && !c.slots[i].ready && c.model.Kinds[c.slots[i].Kind].Step != nil {
			c.rouse(i)
			c.undecided = append(c.undecided, i)
		}
	}
}
