package spatial

import (
	"errors"
	"maps"
	"slices"

	"github.com/warpbus/warpbus/sim/internal/remote"
)

// Counts are what adds up over steps, in any order.
type Counts struct {
	// Events counts steps, and the messages that they took in.
	Steps, Events, Digest uint64
	Population            int64
	// These depend on the mode and the nodes. HandedOver counts the agents that
	// changed node because a border moved.
	StepsAhead, Migrations, CrossNode, BorderMoves, HandedOver, BytesSent uint64
}

func (c *Counts) add(o *Counts) {
	c.Steps += o.Steps
	c.Events += o.Events
	c.Digest += o.Digest
	c.Population += o.Population
	c.StepsAhead += o.StepsAhead
	c.Migrations += o.Migrations
	c.CrossNode += o.CrossNode
	c.BorderMoves += o.BorderMoves
	c.HandedOver += o.HandedOver
	c.BytesSent += o.BytesSent
}

// A tally is what the steps of one cycle came to, on one node or on several. Every
// node sends each of its tallies to all the others.
type tally struct {
	Cycle int64
	// Nodes is how many nodes it covers.
	Nodes int
	Counts
	// Adds and Far take effect after the lag.
	Adds []int64
	Far  Delta
	// Occupied has a bit for each column that began the cycle with an agent.
	Occupied []uint64
	// Loads has the work done in each column, when the dispatcher needs it.
	Loads []int64
	Fault fault
	// Measures has what each node has observed.
	Measures [][]byte
}

// A fault is a HandlerError on the wire. The agent with the least ID has the say.
type fault struct {
	ID                 ID
	Cause              int
	Agent, Text, Stack string
}

func (t *tally) occupy(column int) { t.Occupied[column/64] |= 1 << (column % 64) }

func (t *tally) occupied(column int) bool { return t.Occupied[column/64]&(1<<(column%64)) != 0 }

// fail enters a failure in a tally, and keeps the node's earliest as it is.
func (n *Node) fail(t *tally, id ID, f *HandlerError) {
	if own := n.failure; own == nil || f.Cycle < own.Cycle || (f.Cycle == own.Cycle && id < n.failed) {
		n.failure, n.failed = f, id
	}
	cause := slices.IndexFunc(causes, func(cause error) bool { return errors.Is(f.Err, cause) })
	t.blame(fault{id, cause, f.Agent, f.Err.Error(), f.Stack})
}

func (t *tally) blame(f fault) {
	if f.ID != 0 && (t.Fault.ID == 0 || f.ID < t.Fault.ID) {
		t.Fault = f
	}
}

func (t *tally) failure() *HandlerError {
	f := &t.Fault
	if f.ID == 0 {
		return nil
	}
	err := &remote.Error{Text: f.Text}
	if f.Cause >= 0 && f.Cause < len(causes) {
		err.Cause = causes[f.Cause]
	}
	return &HandlerError{Agent: f.Agent, Cycle: t.Cycle, Err: err, Stack: f.Stack}
}

func (t *tally) merge(o *tally) {
	t.Nodes++
	t.add(&o.Counts)
	addTo(t.Adds, o.Adds)
	t.Far.add(&o.Far)
	t.Measures = append(t.Measures, o.Measures...)
	for i, word := range o.Occupied {
		t.Occupied[i] |= word
	}
	if t.Loads == nil {
		t.Loads = slices.Clone(o.Loads)
	} else {
		addTo(t.Loads, o.Loads)
	}
	t.blame(o.Fault)
}

func addTo(sums, amounts []int64) {
	for i, amount := range amounts {
		sums[i] += amount
	}
}

// A view is what every agent can read in a cycle, wherever it is.
type view struct {
	Figures []int64
	// Virtuals has a state for each kind that is virtual.
	Virtuals [][]byte
}

// lagged is what takes effect in one cycle, having been done the lag before.
type lagged struct {
	Due  int64
	Adds []int64
	Far  Delta
}

// arrivals are the births and messages from afar of one cycle, sorted for the
// columns that look through them.
type arrivals struct {
	births   map[int][]Agent
	messages map[ID][]Message
}

func (n *Node) arrivalsIn(cycle int64) arrivals {
	due := n.global.due(cycle)
	if due == nil || due.Far.size() == 0 {
		return arrivals{}
	}
	far, sorted := n.arrivals[cycle]
	if !sorted {
		far = arrivals{map[int][]Agent{}, map[ID][]Message{}}
		for a := range due.Far.EachAgent {
			far.births[n.grid.cell(a.At.X)] = append(far.births[n.grid.cell(a.At.X)], a)
		}
		for l := range due.Far.EachMessage {
			far.messages[l.To.ID] = append(far.messages[l.To.ID], l)
		}
		n.arrivals[cycle] = far
	}
	return far
}

// messagesFor offers a column the messages that may be for it. Their order is of no
// account, since inboxes are sorted.
func (a arrivals) messagesFor(col *column, deliver func(Message)) {
	if len(a.messages) == 0 {
		return
	}
	fewer := maps.Keys(a.messages)
	if len(col.byID) < len(a.messages) {
		fewer = maps.Keys(col.byID)
	}
	for id := range fewer {
		for _, message := range a.messages[id] {
			deliver(message)
		}
	}
}

// A globalState is what all nodes agree on: the sum of the cycles that all have finished.
type globalState struct {
	// Cycle is the first that the slowest node has not finished.
	Cycle int64
	Counts
	Totals []int64
	// Lagged is in the order of cycles.
	Lagged []lagged
}

func (l *globalState) enter(t *tally, lag int64) {
	l.Cycle++
	l.add(&t.Counts)
	addTo(l.Totals, t.Adds)
	if lag > 0 && (t.Far.size() > 0 || slices.ContainsFunc(t.Adds, func(amount int64) bool { return amount != 0 })) {
		l.Lagged = append(l.Lagged, lagged{Due: t.Cycle + lag, Adds: t.Adds, Far: t.Far})
	}
}

// due returns what takes effect in a cycle, or nil.
func (l *globalState) due(cycle int64) *lagged {
	for i := 0; i < len(l.Lagged) && l.Lagged[i].Due <= cycle; i++ {
		if l.Lagged[i].Due == cycle {
			return &l.Lagged[i]
		}
	}
	return nil
}

func (l *globalState) forget(before int64) {
	for len(l.Lagged) > 0 && l.Lagged[0].Due < before {
		l.Lagged[0], l.Lagged = lagged{}, l.Lagged[1:]
	}
}
