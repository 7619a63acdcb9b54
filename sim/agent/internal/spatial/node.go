package spatial

import (
	"cmp"
	"container/heap"
	"slices"
	"time"

	"github.com/warpbus/warpbus/internal/observe/status"
	"github.com/warpbus/warpbus/sim/internal/measure"
)

// Config is one node's part in a run.
type Config struct {
	Index, Nodes int
	Seed         uint64
	// End is the first cycle that is not run.
	End int64
	// Lead is how many cycles an agent may be ahead of the slowest node. With 0
	// the nodes are in lockstep.
	Lead int64
	// Settings is whatever else the nodes must agree on.
	Settings uint64
	// Clock measures the load of columns, and the length of turns.
	Clock func() time.Duration

	// Observe, if set, sees every step of this node.
	Observe func(*Step)
	// Check runs every step twice, and fails one that does not do the same again.
	Check bool
	// Replay leaves out the measures, the series and the condition for stopping.
	Replay bool
	Series measure.Sampling
	// Save, if set, is called on every node at one cycle, with all steps before it
	// observed and none after: at the end, and soon after WantSave has said so on
	// node 0. That node gets all the agents, and the others none.
	Save     func(*Snapshot) error
	WantSave func() bool
}

// A Node runs the agents of its columns.
type Node struct {
	cfg     Config
	model   *Model
	grid    *grid
	layout  *layout
	context Context
	err     error
	failure *HandlerError // the earliest of this node's own, by the agent failed
	failed  ID

	columns []*column // nil where it holds none, or awaits one
	inbound [][]dueDelta
	// stepped is the first cycle that each column is not known to have run.
	stepped []int64
	// bids is the same for claims.
	bids     []int64
	contests map[int64]*contest
	// depth is how far each column is from one of another node.
	depth    []int
	runnable runQueue
	loads    []int64

	// done is the first cycle that this node has not finished, horizon the first
	// that it may not begin, and limit the first that it has no orders for.
	done, horizon, limit int64
	unfinished           map[int64]*work
	tallies              map[int64]*tally // merged, for cycles that some node has not finished
	global               globalState
	arrivals             map[int64]arrivals
	occupancy            occupancy
	views                map[int64]*view
	latest               view // the figures of the cycle before horizon, and the virtual agents after it

	virtualInboxes map[ID][]Message
	monitor        *measure.Monitor
	spareSet       *measure.Set

	dispatcher dispatcher
	orders     []order
	gathered   []Delta // the columns of other nodes, for a checkpoint
	ended      bool
	exchange

	drafts  []*Delta
	drafted []int
	blanks  []*Delta
	writes  []Agent
	hashed  []byte
	steps   uint64
}

// work is a node's own tally of a cycle, and how many columns it covers so far.
type work struct {
	tally
	columns  int
	measures *measure.Set
}

// NewNode returns a node that continues from a snapshot, which it only reads.
func NewNode(m *Model, from *Snapshot, cfg Config) *Node {
	if m.Lag > 0 {
		cfg.Lead = min(cfg.Lead, m.Lag-1)
	}
	g := newGrid(m, cfg.Nodes, int(from.Counts().Population))
	start := from.Cycle()
	n := &Node{
		cfg: cfg, model: m, grid: g, done: start, horizon: start,
		columns: make([]*column, g.cells), inbound: make([][]dueDelta, g.cells), drafts: make([]*Delta, g.cells),
		stepped: slices.Repeat([]int64{start}, g.cells), loads: make([]int64, g.cells),
		unfinished: map[int64]*work{}, tallies: map[int64]*tally{}, views: map[int64]*view{}, arrivals: map[int64]arrivals{},
		bids: slices.Repeat([]int64{start}, g.cells), contests: map[int64]*contest{}, virtualInboxes: map[ID][]Message{},
	}
	n.context = Context{model: m, seed: cfg.Seed, salt: from.Salt, node: n}
	n.runnable.node = n
	n.load(from)
	n.dispatcher = newDispatcher(start, cfg.Lead, n.layout.cuts)
	n.limit = start + n.dispatcher.period
	n.exchange = newExchange(n, from)
	n.err = n.beginMonitor(from)
	n.review()
	n.settle()
	return n
}

func (n *Node) adopt(cuts []int) {
	n.layout = newLayout(n.grid, cuts)
	n.depth = n.grid.distances(func(j int) bool { return n.layout.owner[j] != n.cfg.Index })
}

func (n *Node) ownColumns() []*column {
	return n.columns[n.layout.cuts[n.cfg.Index]:n.layout.cuts[n.cfg.Index+1]]
}

func (n *Node) newTally(cycle int64) tally {
	t := tally{Cycle: cycle, Adds: make([]int64, len(n.model.Figures))}
	if n.cfg.Nodes > 1 {
		t.Occupied = make([]uint64, (n.grid.cells+63)/64)
	}
	return t
}

// own returns this node's tally of a cycle that it has not finished.
func (n *Node) own(cycle int64) *tally {
	w := n.unfinished[cycle]
	if w == nil {
		w = &work{tally: n.newTally(cycle)}
		n.unfinished[cycle] = w
	}
	return &w.tally
}

// Run steps safe columns for about a turn, or until others need what it has made.
// It reports whether there is more to do without news.
func (n *Node) Run(turn time.Duration) bool {
	now := n.cfg.Clock()
	for deadline := now + turn; n.busy(); {
		col := n.runnable.columns[0]
		heap.Pop(&n.runnable)
		cycle, awake := col.cycle, len(col.ready) > 0
		finished := n.stepColumn(col)
		if col.queued = false; finished {
			n.unfinished[cycle].columns++
			n.advanceAround(col.index)
		} else {
			n.offer(col.index)
		}
		if awake || cycle == n.done && n.finished(cycle) {
			before := now
			if now = n.cfg.Clock(); awake {
				n.loads[col.index] += int64(now - before)
			}
		}
		n.settle()
		// Columns at the border go first, and their deltas leave together.
		if now >= deadline || (n.pending > 0 && n.busy() && n.depth[n.runnable.columns[0].index] > n.grid.sight+n.grid.touch) {
			break
		}
	}
	return n.busy()
}

func (n *Node) busy() bool {
	return n.err == nil && len(n.runnable.columns) > 0 && n.runnable.columns[0].cycle < n.horizon
}

func (n *Node) finished(cycle int64) bool {
	w := n.unfinished[cycle]
	return w != nil && w.columns == len(n.ownColumns())
}

// settle draws all conclusions from a step or from news.
func (n *Node) settle() {
	for n.err == nil {
		switch {
		case n.finished(n.done):
			n.report()
		case n.tallies[n.global.Cycle] != nil && n.tallies[n.global.Cycle].Nodes == n.cfg.Nodes:
			n.closeCycle()
		case n.horizon < n.allowed():
			n.stepVirtuals(n.horizon)
			n.horizon++
		case len(n.orders) > 0 && n.readyFor(&n.orders[0]):
			n.obey()
		case !n.ended && n.readyFor(&order{At: n.cfg.End, Save: true}):
			n.ended = true
			n.save()
		default:
			return
		}
	}
}

// allowed is the first cycle that may not begin yet.
func (n *Node) allowed() int64 {
	allowed := min(n.global.Cycle+n.cfg.Lead+1, n.cfg.End, n.limit, n.monitor.NextTest(n.global.Cycle))
	if len(n.orders) > 0 {
		allowed = min(allowed, n.orders[0].At)
	}
	return allowed
}

// report tells all that this node has finished a cycle.
func (n *Node) report() {
	t := n.own(n.done)
	n.steps += t.Steps
	if set := n.unfinished[n.done].measures; set != nil {
		t.Measures, n.spareSet = [][]byte{set.Drain()}, set
	}
	delete(n.unfinished, n.done)
	delete(n.contests, n.done)
	delete(n.views, n.done)
	if n.done++; n.dispatcher.decidesAt(n.done) {
		t.Loads, n.loads = n.loads, make([]int64, n.grid.cells)
	}
	t.BytesSent, n.uncounted = n.uncounted, 0
	n.broadcast(t.Far.size(), func(b *batch) { b.Tallies = append(b.Tallies, *t) })
	n.count(t)
}

func (n *Node) count(t *tally) {
	if n.tallies[t.Cycle] == nil {
		merged := n.newTally(t.Cycle)
		n.tallies[t.Cycle] = &merged
	}
	n.tallies[t.Cycle].merge(t)
}

// closeCycle enters a cycle that all nodes have finished.
func (n *Node) closeCycle() {
	t := n.tallies[n.global.Cycle]
	delete(n.tallies, t.Cycle)
	if failure := t.failure(); failure != nil {
		if n.err = failure; n.failed == t.Fault.ID && n.failure.Cycle == t.Cycle {
			n.err = n.failure
		}
		return
	}
	n.global.enter(t, n.model.Lag)
	n.occupancy, n.err = occupancy{of: t}, n.watch(t.Measures)
	if n.cfg.Index == 0 && n.dispatcher.decidesAt(n.global.Cycle) {
		n.dispatch(t.Loads)
	}
	n.review()
	n.global.forget(t.Cycle)
	delete(n.arrivals, t.Cycle)
}

// review tries to move every column on.
func (n *Node) review() {
	for j, col := range n.columns {
		if col != nil {
			n.advance(j)
			n.offer(j)
		}
	}
}

func (n *Node) advanceAround(column int) {
	near := n.grid.around(column, n.grid.touch)
	for i := range near.count {
		n.advance(n.grid.at(near, i))
	}
}

// advance takes a column into its next cycle, if it is safe.
func (n *Node) advance(j int) {
	if col := n.columns[j]; col != nil && n.complete(col) {
		n.open(col)
		n.offerAround(j)
	}
}

func (n *Node) offerAround(column int) {
	near := n.grid.around(column, n.grid.sight)
	for i := range near.count {
		n.offer(n.grid.at(near, i))
	}
}

// offer queues a column to step, if all that it can see is in the same cycle.
func (n *Node) offer(j int) {
	col := n.columns[j]
	if col == nil || !col.owned || col.queued || n.stepped[j] != col.cycle {
		return
	}
	if n.model.Contests && !n.bidding(col) && !n.hasAllBids(col) {
		return
	}
	near := n.grid.around(j, n.grid.sight)
	for i := range near.count {
		if seen := n.columns[n.grid.at(near, i)]; seen == nil || seen.cycle != col.cycle {
			return
		}
	}
	col.queued = true
	heap.Push(&n.runnable, col)
}

// allAt reports whether every column that the node holds has entered a cycle.
func (n *Node) allAt(cycle int64) bool {
	for j, col := range n.columns {
		if (col == nil && n.layout.holds(n.cfg.Index, j)) || (col != nil && col.cycle != cycle) {
			return false
		}
	}
	return true
}

// Cycle is the first that the slowest node has not finished.
func (n *Node) Cycle() int64 { return n.global.Cycle }

// Totals sums up the cycles that all nodes have finished.
func (n *Node) Totals() (Counts, []int64) { return n.global.Counts, n.global.Totals }

// Virtual is a virtual agent's latest state.
func (n *Node) Virtual(kind uint16) []byte { return n.latest.Virtuals[kind] }

// Done reports whether the run has reached its end on every node.
func (n *Node) Done() bool { return n.err == nil && n.ended }

// Err is why the node has stopped. Every node comes to the same *HandlerError.
func (n *Node) Err() error { return n.err }

// A runQueue has the columns that can step: the earliest cycle first, and within
// one those that other nodes are waiting for.
type runQueue struct {
	node    *Node
	columns []*column
}

func (q *runQueue) Len() int      { return len(q.columns) }
func (q *runQueue) Swap(i, j int) { q.columns[i], q.columns[j] = q.columns[j], q.columns[i] }
func (q *runQueue) Push(col any)  { q.columns = append(q.columns, col.(*column)) }

func (q *runQueue) Less(i, j int) bool {
	a, b, depth := q.columns[i], q.columns[j], q.node.depth
	return cmp.Or(cmp.Compare(a.cycle, b.cycle), cmp.Compare(depth[a.index], depth[b.index]), cmp.Compare(a.index, b.index)) < 0
}

func (q *runQueue) Pop() any {
	last := q.columns[len(q.columns)-1]
	q.columns = q.columns[:len(q.columns)-1]
	return last
}

// Gauge says how the node stands, for its status. Its events are the steps that it has
// taken itself.
func (n *Node) Gauge() status.Engine {
	return status.Engine{Time: time.Duration(n.done) * n.model.Duration, GVT: time.Duration(n.Cycle()) * n.model.Duration, Events: n.steps}
}
