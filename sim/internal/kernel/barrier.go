package kernel

import (
	"errors"
	"fmt"

	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/timemgr"
)

// ErrMismatch means that the nodes of a run differ in their model or settings.
var ErrMismatch = errors.New("the nodes differ")

// barrier brings all nodes to one stamp, with everything before it committed and
// nothing after it run. The end of a run is such a stamp, and so is a failure or
// a checkpoint, for which each node names its position and all go to the latest.
type barrier struct {
	begun bool // every node has made its first sends

	pausing  bool
	cut      timemgr.Stamp
	settled  bool
	deferred timemgr.Stamp // the earliest in the peers' deferred batches

	failure *HandlerError // this node's
	first   *HandlerError // the earliest known
}

func (b *barrier) running() bool { return b.begun && !b.settled && b.failure == nil }

func (n *Node) sayHello() {
	fingerprint := n.fingerprint()
	for p := range n.others {
		p.begin(recordHello, link.Control).Uint(fingerprint)
	}
}

// begin lets the node run once all first subscriptions are known.
func (n *Node) begin() {
	if !n.barrier.begun && n.allPeers(func(p *peer) bool { return p.begun }) {
		n.barrier.begun = true
		n.open()
	}
}

// Pause is for node 0. It brings all nodes to a barrier as soon as they can get there.
func (n *Node) Pause() {
	if b := &n.barrier; b.running() && !b.pausing {
		n.broadcast(recordPause)
		n.pause()
	}
}

func (n *Node) pause() {
	b := &n.barrier
	if b.pausing || b.settled {
		return
	}
	// A whole time, so that a checkpoint is where a run with that end would stop.
	position := timemgr.Max(timemgr.Max(n.frontier, n.start), n.regions.forgotten).Plus(1)
	b.pausing, b.cut = true, timemgr.Max(b.cut, position)
	n.limit = timemgr.Min(n.limit, position)
	for p := range n.others {
		p.begin(recordPosition, link.Control).Stamp(position)
	}
}

func (n *Node) receiveBarrier(p *peer, record byte, r *wire.Reader) {
	b := &n.barrier
	switch record {
	case recordHello:
		if r.Uint() != n.fingerprint() {
			n.err = fmt.Errorf("%w: node %d has another model, flag, seed, end, mode or placement than node %d", ErrMismatch, p.index, n.index)
		}
	case recordBegun:
		p.begun = true
	case recordPause:
		n.pause()
	case recordPosition:
		p.positioned, b.cut = true, timemgr.Max(b.cut, r.Stamp())
	case recordHalt:
		n.noteFailure(n.readFailure(r))
	case recordSettled:
		p.positioned, p.settled, b.cut = true, true, timemgr.Max(b.cut, r.Stamp())
		for _, field := range p.stats.fields() {
			*field = r.Uint()
		}
		p.totals = make([]int64, len(n.totals))
		for i := range p.totals {
			p.totals[i] = int64(r.Uint())
		}
	default:
		r.Fail()
	}
}

// stepBarrier moves the limit as the barrier becomes known, and says so when the
// node has reached it. It returns whether the node may now run further.
func (n *Node) stepBarrier() bool {
	b, was := &n.barrier, n.limit
	if b.settled {
		return false
	}
	agreed := !b.pausing || n.allPeers(func(p *peer) bool { return p.positioned })
	if b.pausing && agreed {
		n.limit = timemgr.Min(b.cut, n.end)
	}
	if b.first != nil {
		n.limit, agreed = timemgr.Min(n.end, b.first.At.Plus(0)), true
	}
	// A node that has failed still does its part in the others' windows.
	reached := !timemgr.Min(n.Head(), n.safe).Before(n.limit)
	if b.begun && agreed && reached {
		n.settle()
	}
	return was.Before(n.limit)
}

func (n *Node) settle() {
	n.barrier.settled = true
	if n.barrier.first == nil && !n.guardSaving(n.tally) {
		return
	}
	if n.cfg.Traffic != nil {
		n.stats.NullMessages, n.stats.BytesSent = n.cfg.Traffic()
	}
	for p := range n.others {
		w := p.begin(recordSettled, link.Control)
		w.Stamp(n.limit)
		for _, field := range n.stats.fields() {
			w.Uint(*field)
		}
		for _, total := range n.totals {
			w.Uint(uint64(total))
		}
		p.cut()
	}
}

// AtBarrier reports whether all nodes have reached the barrier. The run is then
// Finished, or the node can be saved and must be told to Continue.
func (n *Node) AtBarrier() bool {
	return n.err == nil && n.barrier.settled && n.allPeers(func(p *peer) bool { return p.settled })
}

// Awaits reports whether another node has yet to reach the barrier or the end.
func (n *Node) Awaits(node int) bool { return !n.peers[node].settled }

// Limit is the stamp of the barrier.
func (n *Node) Limit() timemgr.Stamp { return n.limit }

// Finished reports whether the barrier is the run's last.
func (n *Node) Finished() bool { return n.limit == n.end || n.barrier.first != nil }

// Result returns the sums of all nodes at a barrier, and the first failure.
func (n *Node) Result() (Stats, *HandlerError) {
	total := n.stats
	sums := total.fields()
	for p := range n.others {
		for i, field := range p.stats.fields() {
			*sums[i] += *field
		}
	}
	return total, n.barrier.first
}

// Totals returns the model's totals over all nodes, at a barrier.
func (n *Node) Totals() map[string]int64 {
	sums := map[string]int64{}
	for i, t := range n.world.model.Totals {
		sums[t.Name] += n.totals[i]
		for p := range n.others {
			sums[t.Name] += p.totals[i]
		}
	}
	return sums
}

// Continue passes a barrier.
func (n *Node) Continue() {
	n.start, n.limit = n.limit, n.end
	n.barrier = barrier{begun: true, deferred: timemgr.Never()}
	for p := range n.others {
		p.positioned, p.settled = false, false
	}
	for p := range n.others {
		deferred := p.deferred
		p.deferred = nil
		for _, b := range deferred {
			n.Receive(b)
		}
	}
}
