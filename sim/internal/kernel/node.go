package kernel

import (
	"cmp"
	"fmt"
	"math/rand/v2"

	"github.com/warpbus/warpbus/internal/observe/status"
	"github.com/warpbus/warpbus/internal/timemgr/eventq"
	"github.com/warpbus/warpbus/sim/internal/measure"
	"github.com/warpbus/warpbus/timemgr"
)

// A Node runs its share of a world. It is not safe for concurrent use.
type Node struct {
	cfg       Config
	world     *World
	index     int
	entities  []entity
	groups    []Group
	nodeOf    []uint16
	lookahead timemgr.Time
	maxDepth  uint32

	queue      eventq.Queue
	context    Context
	slab       slab
	prefetcher prefetcher
	stats      Stats
	totals     []int64
	err        error // a fault of the node's own, not of the model's

	plan     *measure.Plan
	measures *measure.Set // what has committed here since the last barrier
	monitor  *measure.Monitor
	observed []measure.Observation // on a trial node
	latest   timemgr.Time          // of the last event known to have committed
	purgeAt  int

	// target is the next barrier that is known ahead: a row, a test or the end.
	start, target, end timemgr.Stamp
	// Events before safe cannot be undone. None at or after gate or limit is run.
	safe, gate, limit timemgr.Stamp
	lbts              timemgr.Stamp
	frontier          timemgr.Stamp // the latest event that has ever run here
	more              bool
	inHandler         bool
	injected          uint64

	regions regions
	effects effects
	warp    *warp   // nil unless the mode is optimistic
	window  *window // nil unless it is Window
	peers   []*peer // by index, with nil for this node
	barrier barrier
}

// NewNode returns a node on which Start or Restore is called next.
func NewNode(w *World, cfg Config) *Node {
	n := &Node{
		cfg: cfg, world: w, index: cfg.Index, entities: w.entities, groups: w.model.Groups, nodeOf: w.nodeOf,
		lookahead: w.model.Lookahead, maxDepth: w.model.MaxDepth,
		end: timemgr.At(cfg.End), target: timemgr.At(cfg.End), limit: timemgr.At(cfg.End),
		safe: timemgr.Dawn(), lbts: timemgr.Dawn(), gate: timemgr.Dawn(), frontier: timemgr.Dawn(),
		peers: make([]*peer, w.nodes), totals: make([]int64, len(w.model.Totals)),
	}
	names, _ := w.model.totalNames()
	n.plan = cmp.Or(w.model.Measures, new(measure.Plan))
	n.measures, n.monitor = measure.NewSet(n.plan), measure.NewMonitor(n.plan, names)
	n.context = Context{node: n}
	n.context.random = rand.New(stream{&n.context})
	n.regions.init()
	n.barrier.deferred = timemgr.Never()
	for i := range n.peers {
		if i != n.index {
			n.peers[i] = newPeer(i)
		}
	}
	switch cfg.Mode {
	case Optimistic, Hybrid:
		n.warp = newWarp(n)
	case Window:
		n.window = newWindow(n)
	case Sequential, Conservative:
	}
	return n
}

// Start sets up the node's entities, at time zero.
func (n *Node) Start() {
	n.sayHello()
	n.startEntities()
	n.sayBegun()
}

func (n *Node) startEntities() {
	c := &n.context
	c.starting = true
	var scratch []byte
	for id, group := range n.world.each(n.index) {
		g, e := &n.groups[group], &n.entities[id]
		identity := g.identity(id)
		*e = entity{group: uint16(group)}
		e.random.Seed(mix(mix(3, n.world.seed), identity), mix(mix(4, identity), n.world.seed))
		c.event = Event{Key: keyAt(timemgr.Stamp{}, id, 0, id)}
		c.now, c.id, c.entity = timemgr.Stamp{}, id, e
		if !n.guard(func() { scratch = g.start(c, int(id)-g.First, scratch) }) {
			break
		}
	}
	c.starting = false
}

// start also copies the state, as a rollback would. Entities that were all given one
// slice or map then have their own in every mode.
func (g *Group) start(c *Context, i int, scratch []byte) []byte {
	if g.Kind.Start(c, i); !g.Sharing {
		return scratch
	}
	scratch = g.Kind.Save(scratch[:0], i)
	if err := g.Kind.Load(scratch, i); err != nil {
		c.Fail(err)
	}
	return scratch
}

// SetBounds tells the node what can still arrive: nothing before lbts from
// anyone, and nothing before gate from federates that are not nodes.
func (n *Node) SetBounds(lbts, gate timemgr.Stamp) {
	n.lbts, n.gate = lbts, gate
	n.updateSafe()
}

func (n *Node) updateSafe() {
	n.safe = timemgr.Min(n.lbts, n.gate)
	if n.window != nil {
		n.safe = timemgr.Min(n.safe, n.window.green)
	}
}

// Inject adds a message from another federate. They come in the order of their
// stamps, and before the gate passes them.
func (n *Node) Inject(at timemgr.Stamp, to uint32, message []byte) error {
	if at.Before(n.start) || len(message) > MaxMessage {
		return fmt.Errorf("%w: it is for a time before %v, or has more than %d bytes", ErrBadSend, n.start, MaxMessage)
	}
	n.injected++
	e := Event{Key: keyAt(at, Outside, n.injected, to)}
	n.slab.attach(&e, message)
	n.queue.Push(&e)
	return nil
}

// Head is the earliest stamp at which the node has anything to do.
func (n *Node) Head() timemgr.Stamp {
	head := n.barrier.deferred
	switch e := n.queue.Peek(); {
	case !n.barrier.begun && n.barrier.failure == nil:
		return n.start
	case e != nil && n.barrier.failure == nil:
		return timemgr.Min(head, StampOf(&e.Key))
	}
	return head
}

// Committed is the stamp before which the node's events have all run for good:
// its view of GVT.
func (n *Node) Committed() timemgr.Stamp {
	if f := n.barrier.failure; f != nil {
		return f.At
	}
	if n.barrier.settled {
		// What it ran beyond another node's failure will never be released.
		return timemgr.Min(timemgr.Min(n.Head(), n.safe), n.effects.pending.Next())
	}
	return timemgr.Min(n.Head(), n.safe)
}

// Events is the number of events that the node has run and not undone.
func (n *Node) Events() uint64 { return n.stats.Events }

// Err is the fault that has stopped the node. A failure of the model is not one:
// it ends the run in good order, and Result returns it.
func (n *Node) Err() error { return n.err }

// Gauge says how the node stands, for its status.
func (n *Node) Gauge() status.Engine {
	within := func(at timemgr.Stamp) timemgr.Time { return max(n.start.Time, min(at.Time, n.end.Time)) }
	gvt := within(n.Committed())
	return status.Engine{
		Time: max(gvt, within(timemgr.Min(n.frontier, n.Head()))), GVT: gvt, Events: n.stats.Events, Pending: n.queue.Len(),
		Rollbacks: n.stats.Rollbacks, EventsUndone: n.stats.Undone, AntiMessages: n.stats.AntiMessages,
	}
}
