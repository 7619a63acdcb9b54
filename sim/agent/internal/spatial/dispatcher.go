package spatial

import "slices"

const (
	leastPeriod = 8
	// worthMoving is the share of the heaviest node's load that may remain after a
	// move of borders. It keeps noise from moving them to and fro.
	worthMoving = 0.9
)

// An order is what all nodes do as they reach a cycle. None passes that cycle
// without it, and most orders say to do nothing.
type order struct {
	At   int64
	Cuts []int
	Save bool
}

// The dispatcher, on node 0, gives an order for the end of each period. It decides
// in the middle, from the loads up to then, so that nobody has to wait for it.
type dispatcher struct {
	start, period int64
	cuts          []int
}

func newDispatcher(start, lead int64, cuts []int) dispatcher {
	return dispatcher{start, max(leastPeriod, 2*lead+4), cuts}
}

func (d *dispatcher) decidesAt(cycle int64) bool { return (cycle-d.start)%d.period == d.period/2 }

func (n *Node) dispatch(loads []int64) {
	d := &n.dispatcher
	o := order{At: n.global.Cycle + d.period/2}
	if o.At >= n.cfg.End {
		return
	}
	if cuts := balance(loads, n.cfg.Nodes); float64(heaviest(loads, cuts)) < worthMoving*float64(heaviest(loads, d.cuts)) {
		o.Cuts, d.cuts = cuts, cuts
	}
	o.Save = n.cfg.WantSave != nil && n.cfg.WantSave()
	n.broadcast(0, func(b *batch) { b.Orders = append(b.Orders, o) })
	n.accept(o)
}

func (n *Node) accept(o order) {
	if n.limit = o.At + n.dispatcher.period; o.Cuts != nil || o.Save {
		n.orders = append(n.orders, o)
	}
}

// readyFor reports whether the node stands at an order's cycle. A checkpoint needs
// the others to stand there too, and so does any order where the run may stop.
func (n *Node) readyFor(o *order) bool {
	if n.done != o.At || ((o.Save || n.monitor.NextTest(o.At-1) == o.At) && n.global.Cycle != o.At) {
		return false
	}
	gathering := o.Save && n.cfg.Save != nil && n.cfg.Index == 0
	return (!gathering || len(n.gathered)+len(n.ownColumns()) == n.grid.cells) && n.allAt(o.At)
}

func (n *Node) obey() {
	o := n.orders[0]
	n.orders = n.orders[1:]
	if o.Save {
		n.save()
	}
	if o.Cuts != nil && n.err == nil {
		n.moveBorders(o.At, o.Cuts)
	}
}

func (n *Node) save() {
	if n.cfg.Save == nil {
		return
	}
	s := n.Snapshot()
	if n.cfg.Index == 0 {
		s.Parts, n.gathered = append(s.Parts, n.gathered...), nil
	} else {
		for _, p := range s.Parts {
			b := n.batchFor(0, p.size())
			b.Saved = append(b.Saved, p)
		}
		s.Parts = nil
	}
	n.err = n.cfg.Save(s)
}

// moveBorders sends whole columns to the nodes that will own them or newly see them.
func (n *Node) moveBorders(at int64, cuts []int) {
	old, self, t := n.layout, n.cfg.Index, n.own(at)
	n.adopt(cuts)
	n.epoch++
	if self == 0 {
		t.BorderMoves++
	}
	needs := func(node, j int) bool {
		return !old.holds(node, j) || (n.layout.owner[j] == node && old.owner[j] != node)
	}
	n.runnable.columns = n.runnable.columns[:0]
	for j, col := range n.columns {
		if n.stepped[j], n.bids[j] = at, at; col == nil {
			continue
		}
		if col.owned {
			n.handOver(col, slices.DeleteFunc(slices.Clone(n.layout.holders[j]), func(node int) bool { return !needs(node, j) }))
			if col.owned = n.layout.owner[j] == self; !col.owned {
				t.HandedOver += uint64(len(col.byID))
				col.ready, col.alarms, col.inboxes = nil, nil, nil
			}
		}
		if col.queued = false; !n.layout.holds(self, j) || needs(self, j) {
			n.columns[j] = nil
		}
	}
	n.takeEarly()
	n.review()
}

func (n *Node) handOver(col *column, nodes []int) {
	if len(nodes) == 0 {
		return
	}
	whole := columnDelta{Column: col.index, Due: col.cycle}
	col.pack(&whole.Delta)
	for _, node := range nodes {
		b := n.batchFor(node, whole.size())
		b.Columns = append(b.Columns, whole)
	}
}
