package kernel

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime/debug"

	"github.com/warpbus/warpbus/internal/eventq"
	"github.com/warpbus/warpbus/timemgr"
)

// A Mode is a way of keeping nodes in step. The sim package documents each.
type Mode uint8

// The modes.
const (
	Sequential Mode = iota
	Conservative
	Window
	Optimistic
	Hybrid
)

// A Store keeps blocks of saved states that exceed the memory budget.
type Store interface {
	Put(id uint64, block []byte) error
	Get(id uint64, dst []byte) ([]byte, error)
	DropBelow(id uint64) error
}

// Config describes one node of a run.
type Config struct {
	Mode  Mode
	Index int
	// End is the time before which events are run.
	End timemgr.Time
	// Lazy delays cancelling an undone event's sends until it has run again.
	Lazy bool
	// Memory is the budget for saved states in bytes, and Store takes the rest.
	Memory int
	Store  Store
	// Settings is whatever else the nodes must agree on.
	Settings string
	// Exports makes publications effects too, for other federates.
	Exports bool
	// Journal, if set, gets each committed event, nearly in order, with its
	// receiver's sequence numbers before and after it.
	Journal func(e *Event, seqBefore, seqAfter uint64)
	// Traffic, if set, returns the counts of the node's links.
	Traffic func() (nullMessages, bytesSent uint64)
}

// Stats counts a node's work, or the sum of all nodes'.
type Stats struct {
	Events, Digest, CrossNodeEvents                         uint64
	Rollbacks, Cascades, RollbacksFromDisk, Undone, Coasted uint64
	AntiMessages, NullMessages, BytesSent                   uint64
}

func (s *Stats) fields() [11]*uint64 {
	return [...]*uint64{
		&s.Events, &s.Digest, &s.CrossNodeEvents, &s.Rollbacks, &s.Cascades, &s.RollbacksFromDisk,
		&s.Undone, &s.Coasted, &s.AntiMessages, &s.NullMessages, &s.BytesSent,
	}
}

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

	queue   eventq.Queue
	context Context
	slab    slab
	stats   Stats
	totals  []int64
	err     error // a fault of the node's own, not of the model's

	start, end timemgr.Stamp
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
		end: timemgr.At(cfg.End), limit: timemgr.At(cfg.End),
		safe: timemgr.Dawn(), lbts: timemgr.Dawn(), gate: timemgr.Dawn(), frontier: timemgr.Dawn(),
		peers: make([]*peer, w.nodes), totals: make([]int64, len(w.model.Totals)),
	}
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
	n.broadcast(recordBegun)
}

func (n *Node) startEntities() {
	c := &n.context
	c.starting = true
	for id, group := range n.world.each(n.index) {
		g, e := &n.groups[group], &n.entities[id]
		identity := g.identity(id)
		*e = entity{group: uint16(group)}
		e.random.Seed(mix(mix(3, n.world.seed), identity), mix(mix(4, identity), n.world.seed))
		c.event = Event{Key: keyAt(timemgr.Stamp{}, id, 0, id)}
		c.now, c.id, c.entity = timemgr.Stamp{}, id, e
		if !n.guard(func() { g.Kind.Start(c, int(id)-g.First) }) {
			break
		}
	}
	c.starting = false
}

// guard runs model code, and turns a panic into a failure of the event in hand.
func (n *Node) guard(run func()) (ok bool) {
	defer func() {
		if !ok {
			n.recovered(recover())
		}
	}()
	n.inHandler = true
	run()
	n.inHandler = false
	return true
}

func (n *Node) recovered(cause any) {
	c := &n.context
	f := &HandlerError{Entity: n.world.model.EntityName(c.id), At: c.now, key: c.event.Key}
	if r, ok := cause.(refusal); ok {
		f.Err = r.error
	} else if err, ok := cause.(error); ok {
		f.Err = fmt.Errorf("%w: %w", ErrPanic, err)
	} else {
		f.Err = fmt.Errorf("%w: %v", ErrPanic, cause)
	}
	f.Stack = string(debug.Stack())
	if c.coasting || !n.inHandler {
		n.err = errors.Join(errors.New("the state could not be saved or restored; does a handler depend on more than its state and message?"), f)
		return
	}
	n.inHandler = false
	c.entity.failed = true
	n.affect(&Effect{failure: f})
	if c.logged {
		n.warp.close()
	} else {
		n.effects.doomed = true
	}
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

// CanRun reports whether the last Run left something that can be done without
// news.
func (n *Node) CanRun() bool { return n.more }

// Run takes up to most steps, and returns how many it took.
func (n *Node) Run(most int) (steps int) {
	n.more = false
	n.begin()
	if n.barrier.running() && n.err == nil && !n.effects.doomed {
		finished := n.runGuarded(&steps, most)
		n.more = !finished || steps == most
	}
	if n.err == nil && !n.barrier.settled {
		// A new window commits more, and Committed must not run ahead of effects.
		opened := n.stepWindow()
		freed := n.commit()
		n.more = n.stepBarrier() || opened || freed || n.more
	}
	return steps
}

// runGuarded returns false if a handler cut it short.
func (n *Node) runGuarded(steps *int, most int) (ok bool) {
	defer func() {
		if !ok {
			*steps++
			n.recovered(recover())
		}
	}()
	if n.warp != nil {
		n.warp.run(steps, most)
	} else {
		n.runSafe(steps, most)
	}
	return true
}

// runSafe is the whole loop of the modes that never roll back.
func (n *Node) runSafe(steps *int, most int) {
	bound, c := timemgr.Min(n.safe, n.limit), &n.context
	for ; *steps < most; *steps++ {
		e := n.queue.Peek()
		if e == nil || !before(&e.Key, bound) {
			return
		}
		c.event = *e
		n.queue.Drop()
		n.handleFinal()
	}
}

// handleFinal runs the event in hand for good.
func (n *Node) handleFinal() {
	c := &n.context
	c.now = StampOf(&c.event.Key)
	n.frontier = timemgr.Max(n.frontier, c.now)
	c.id = ReceiverOf(&c.event.Key)
	c.entity = &n.entities[c.id]
	seq := c.entity.seq
	if n.handle() {
		n.stats.Events++
		if n.cfg.Journal != nil {
			n.cfg.Journal(&c.event, seq, c.entity.seq)
		}
	}
}

// handle gives the event in hand to its entity, unless it is a stale timer's.
func (n *Node) handle() bool {
	c := &n.context
	e, event := c.entity, &c.event
	if KindOf(event) == Timer {
		if e.timerSeq(TimerOf(event)) != event.Seq {
			return false
		}
		e.setTimer(TimerOf(event), 0)
	}
	e.hash = hashEvent(e.hash, event)
	g := &n.groups[e.group]
	n.inHandler = true
	g.Kind.Handle(c, int(c.id)-g.First, Payload(event))
	n.inHandler = false
	return true
}

// post sends an event that the handler in hand has made.
func (n *Node) post(e *Event) {
	c := &n.context
	if c.coasting || (c.logged && !n.warp.note(e)) {
		return
	}
	if KindOf(e) == Change {
		n.broadcastChange(e)
	} else if to := int(n.nodeOf[ReceiverOf(&e.Key)]); to == n.index {
		n.queue.Push(e)
	} else {
		n.stats.CrossNodeEvents++
		n.sendEvent(n.peers[to], e)
	}
}

// commit releases all that can no longer be undone, and reports whether that has
// made room for more speculation.
func (n *Node) commit() bool {
	committed := n.Committed()
	n.releaseEffects(committed)
	if n.barrier.begun {
		n.regions.forget(timemgr.Min(committed, n.limit))
	}
	if n.warp == nil {
		return false
	}
	live, records := n.warp.live, n.warp.history.records
	n.warp.collect(committed)
	return n.warp.live < live || n.warp.history.records < records
}
