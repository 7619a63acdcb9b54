package spatial

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/cespare/xxhash/v2"
)

// A Step is what one agent got and did in one cycle. It is valid during the call
// that it is passed to.
type Step struct {
	Cycle int64
	After *Agent
	Inbox []Message
	Sent  []Message
}

// stepColumn runs the agents of a column that are awake, and posts their changes.
func (n *Node) stepColumn(col *column) {
	t := n.own(col.cycle)
	if len(col.byID) > 0 && n.cfg.Nodes > 1 {
		t.occupy(col.index)
	}
	n.context.view = n.views[col.cycle]
	for _, i := range col.ready {
		s := &col.slots[i]
		s.ready = false
		var inbox []Message
		if len(col.inboxes) > 0 {
			inbox = col.inboxes[i]
			delete(col.inboxes, i)
			slices.SortFunc(inbox, compareMessages)
		}
		if n.step(&s.Agent, col.cycle, inbox, t) {
			n.account(t)
			n.relocate(col.index, t)
		}
	}
	if col.cycle > n.global.Cycle {
		t.StepsAhead += uint64(len(col.ready))
	}
	col.ready = col.ready[:0]
	n.post(col)
}

// step runs one agent, and reports whether that went well.
func (n *Node) step(a *Agent, cycle int64, inbox []Message, t *tally) bool {
	c := &n.context
	failure := c.run(a, cycle, inbox)
	if failure == nil && n.cfg.Check {
		first := c.effects()
		if failure = c.run(a, cycle, inbox); failure == nil && !bytes.Equal(first, c.effects()) {
			failure = &HandlerError{Agent: c.Name(), Cycle: cycle, Err: ErrNotRepeatable}
		}
	}
	if failure != nil {
		n.fail(t, a.ID, failure)
	}
	return failure == nil
}

// account takes in all that the last step did, except to the agent itself.
func (n *Node) account(t *tally) {
	c := &n.context
	hashed := c.next.Append(le.AppendUint64(n.hashed[:0], uint64(c.cycle)))
	for i := range c.inbox {
		hashed = c.inbox[i].Append(hashed)
	}
	for i := range c.births {
		b, p := &c.births[i], &t.Far
		if !b.far {
			p = n.delta(n.grid.cell(b.At.X))
		}
		p.Agents, hashed = b.Append(p.Agents), b.Append(hashed)
	}
	for i := range c.messages {
		c.messages[i].From = c.next.Ref
		n.address(&c.messages[i], t)
	}
	for _, a := range c.adds {
		t.Adds[a.figure] += a.amount
		hashed = a.append(hashed)
	}
	if t.Population += int64(len(c.births)); c.next.Phase == Deleted {
		t.Population--
	}
	t.Steps++
	t.Events += 1 + uint64(len(c.inbox))
	t.Digest += xxhash.Sum64(hashed)
	n.hashed = hashed
	if n.cfg.Observe != nil {
		n.cfg.Observe(&Step{c.cycle, &c.next, c.inbox, c.messages})
	}
}

// address sends a message to every column that its receiver may be moving to.
func (n *Node) address(l *Message, t *tally) {
	if l.Anywhere {
		t.Far.Messages = l.Append(t.Far.Messages)
		return
	}
	columns := n.grid.covering(l.To.At.X, n.model.stride(l.To.Kind)+float64(3*n.model.slack()))
	for i := range columns.count {
		p := n.delta(n.grid.at(columns, i))
		p.Messages = l.Append(p.Messages)
	}
	if n.layout.owner[n.grid.cell(l.To.At.X)] != n.cfg.Index {
		t.CrossNode++
	}
}

// relocate posts the agent that has just stepped to the column that it is now in.
func (n *Node) relocate(from int, t *tally) {
	next := &n.context.next
	to := n.grid.cell(next.At.X)
	if to != from || next.Phase == Deleted {
		p, gone := n.delta(from), Agent{Ref: next.Ref, Phase: Deleted}
		p.Agents = gone.Append(p.Agents)
	}
	if next.Phase == Deleted {
		return
	}
	p := n.delta(to)
	if p.Agents = next.Append(p.Agents); n.layout.owner[to] != n.cfg.Index {
		t.Migrations++
	}
}

// delta returns what the column that is stepping has for another, to add to.
func (n *Node) delta(to int) *Delta {
	p := n.drafts[to]
	if p == nil {
		p = n.blankDelta()
		n.drafts[to], n.drafted = p, append(n.drafted, to)
	}
	return p
}

func (n *Node) blankDelta() *Delta {
	last := len(n.blanks) - 1
	if last < 0 {
		return new(Delta)
	}
	p := n.blanks[last]
	n.blanks = n.blanks[:last]
	return p
}

func (n *Node) recycle(p *Delta) {
	if len(n.blanks) < 64 {
		p.reset()
		n.blanks = append(n.blanks, p)
	}
}

// post hands a column's deltas to all that hold their destinations, and tells
// those that wait for the column.
func (n *Node) post(col *column) {
	due := col.cycle + 1
	for _, to := range n.drafted {
		p, kept := n.drafts[to], false
		for _, node := range n.layout.holders[to] {
			if node == n.cfg.Index {
				n.inbound[to], kept = append(n.inbound[to], dueDelta{due, p}), true
				continue
			}
			out := columnDelta{Column: to, Due: due, Delta: Delta{Agents: slices.Clone(p.Agents)}}
			if node == n.layout.owner[to] {
				out.Messages = slices.Clone(p.Messages)
			}
			b := n.batchFor(node, out.size())
			b.Deltas = append(b.Deltas, out)
		}
		if n.drafts[to] = nil; !kept {
			n.recycle(p)
		}
	}
	n.drafted = n.drafted[:0]
	n.stepped[col.index] = due
	for _, node := range n.layout.watchers[col.index] {
		if node != n.cfg.Index {
			b := n.batchFor(node, 0)
			b.Watermarks = append(b.Watermarks, watermark{col.index, due})
		}
	}
}

// A dueDelta is opened as its column enters a cycle.
type dueDelta struct {
	due int64
	*Delta
}

// open takes a column into its next cycle. Agents go before messages, so that a
// message finds one that has just moved or been born.
func (n *Node) open(col *column) {
	col.cycle++
	far, deltas := n.arrivalsIn(col.cycle), n.inbound[col.index]
	for _, p := range deltas {
		if p.due == col.cycle {
			for a := range p.EachAgent {
				col.put(&a)
			}
		}
	}
	for _, a := range far.births[col.index] {
		col.put(&a)
	}
	n.inbound[col.index] = slices.DeleteFunc(deltas, func(p dueDelta) bool {
		if p.due != col.cycle {
			return false
		}
		for l := range p.EachMessage {
			n.deliver(col, l)
		}
		n.recycle(p.Delta)
		return true
	})
	if col.owned {
		far.messagesFor(col, func(l Message) { n.deliver(col, l) })
		col.ring()
	}
}

func (n *Node) deliver(col *column, l Message) {
	if !col.owned {
		return
	}
	if a := col.deliver(l); a != nil {
		err := fmt.Errorf("%w: more than %d messages wait for it", ErrBadCall, MaxMessages)
		n.fail(n.own(col.cycle), a.ID, &HandlerError{Agent: n.model.AgentName(a.Kind, a.ID), Cycle: col.cycle, Err: err})
	}
}

// stepVirtuals runs the virtual agents through a cycle. Every node does, and gets
// the same states; what else they do counts on node 0 alone.
func (n *Node) stepVirtuals(cycle int64) {
	v := &view{Figures: slices.Clone(n.latest.Figures), Virtuals: n.latest.Virtuals}
	if far := n.global.due(cycle); far != nil {
		addTo(v.Figures, far.Adds)
	}
	n.views[cycle], n.context.view = v, v
	n.latest = view{Figures: v.Figures, Virtuals: slices.Clone(v.Virtuals)}
	t := n.own(cycle)
	for kind := range n.model.Kinds {
		if period := n.model.Kinds[kind].Period; period == 0 || cycle%period != 0 {
			continue
		}
		a := Agent{Ref: virtualRef(kind), Phase: Active, State: v.Virtuals[kind]}
		if !n.step(&a, cycle, nil, t) {
			continue
		}
		if n.latest.Virtuals[kind] = slices.Clone(n.context.next.State); n.cfg.Index == 0 {
			n.account(t)
		}
	}
}

// virtualRef gives a virtual agent an ID that no founder or child has.
func virtualRef(kind int) Ref { return Ref{ID: ID(1<<62 + kind), Kind: uint16(kind)} }
