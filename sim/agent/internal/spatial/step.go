package spatial

import (
	"errors"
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

// stepColumn runs the agents of a column that are awake, and posts their changes. It
// reports whether the column has finished its cycle, or has only made its bid.
func (n *Node) stepColumn(col *column) (finished bool) {
	t, c := n.own(col.cycle), &n.context
	if len(col.byID) > 0 && n.cfg.Nodes > 1 {
		t.occupy(col.index)
	}
	bidding, slots := n.bidding(col), col.ready
	if c.view, c.contest = n.views[col.cycle], nil; n.model.Contests && !bidding {
		c.contest = n.contests[col.cycle]
		col.wakeClaimed(c.contest)
		slots, col.undecided = col.undecided, col.undecided[:0]
	}
	var claims []claim
	for _, i := range slots {
		s := &col.slots[i]
		var inbox []Message
		if len(col.inboxes) > 0 {
			inbox = col.inboxes[i]
		}
		switch failure := n.step(&s.Agent, col.cycle, inbox); {
		case bidding && c.contingent && (failure == nil || !errors.Is(failure, ErrNotRepeatable)):
			col.undecided, claims = append(col.undecided, i), append(claims, c.claims...)
			continue
		case failure != nil:
			n.fail(t, s.ID, failure)
		default:
			n.account(t)
			n.relocate(col.index, t)
		}
		if inbox != nil {
			delete(col.inboxes, i)
		}
	}
	if n.post(col); bidding {
		n.sendBid(bid{col.index, col.cycle, claims})
		return false
	}
	if col.cycle > n.global.Cycle {
		t.StepsAhead += uint64(len(col.ready))
	}
	for _, i := range col.ready {
		col.slots[i].ready = false
	}
	col.ready = col.ready[:0]
	n.markStepped(col)
	return true
}

// step runs one agent.
func (n *Node) step(a *Agent, cycle int64, inbox []Message) *HandlerError {
	if len(inbox) > 1 {
		sortInbox(inbox, n.context.salt)
	}
	if n.cfg.Check {
		return n.context.runTwice(a, cycle, inbox)
	}
	return n.context.run(a, cycle, inbox)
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
	for i := range c.writes {
		p := n.delta(n.grid.cell(c.writes[i].At.X))
		p.Agents, hashed = c.writes[i].Append(p.Agents), c.writes[i].Append(hashed)
	}
	n.enterObservations(c.cycle)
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

// post hands a column's deltas to all that hold their destinations.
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
}

// markStepped tells those that wait for a column.
func (n *Node) markStepped(col *column) {
	due := col.cycle + 1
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
				if a.Phase == written {
					n.writes = append(n.writes, a)
				} else {
					col.put(&a)
				}
			}
		}
	}
	if len(n.writes) > 0 {
		col.write(n.writes)
		n.writes = n.writes[:0]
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
		n.overflow(&a.Ref, col.cycle)
	}
}
