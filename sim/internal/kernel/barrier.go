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
//
// So are a row of the series and a test for stopping, which spare the work of a digest.
// If one turns out to be the end, or to meet a checkpoint, it is repeated with the digest.
type barrier struct {
	begun bool // every node has made its first sends

	share             // this node's, and after the review that of all
	cut               timemgr.Stamp
	settled, reviewed bool
	deferred          timemgr.Stamp // the earliest in the peers' deferred batches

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

func (n *Node) sayBegun() {
	for p := range n.others {
		p.begin(recordBegun, link.Control).Uint(uint64(n.monitor.Period(n.cfg.Series)))
	}
}

// begin lets the node run once all first subscriptions are known.
func (n *Node) begin() {
	if !n.barrier.begun && n.allPeers(func(p *peer) bool { return p.begun }) {
		n.barrier.begun = true
		n.open()
		n.beginSeries()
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
		if p.begun, p.every = true, int64(r.Uint()); p.every < 0 {
			r.Fail()
		}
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
		p.share = readShare(r)
		n.review()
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
		n.limit = timemgr.Min(b.cut, n.target)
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
	b := &n.barrier
	b.settled, b.share = true, n.ownShare(b.summed || b.pausing || n.limit == n.end)
	if b.first == nil && !n.guardSaving(func() { n.tally(b.summed) }) {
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
		b.write(w)
		p.cut()
	}
	n.review()
}

// AtBarrier reports whether all nodes have reached the barrier. The run is then
// Finished, or the node must be told to Continue.
func (n *Node) AtBarrier() bool {
	return n.err == nil && n.barrier.reviewed
}

// Summed reports whether the barrier has the digest, so that the node can be saved.
func (n *Node) Summed() bool { return n.barrier.summed || n.barrier.first != nil }

// Awaits reports whether another node has yet to reach the barrier or the end.
func (n *Node) Awaits(node int) bool { return !n.peers[node].settled }

// Limit is the stamp of the barrier.
func (n *Node) Limit() timemgr.Stamp { return n.limit }

// Finished reports whether the barrier is the run's last.
func (n *Node) Finished() bool {
	return (n.limit == n.end && n.barrier.summed) || n.barrier.first != nil
}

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
	byName := map[string]int64{}
	names, _ := n.world.model.totalNames()
	for i, sum := range n.sumTotals() {
		byName[names[i]] = sum
	}
	return byName
}

func (n *Node) sumTotals() []int64 {
	names, places := n.world.model.totalNames()
	sums := make([]int64, len(names))
	for i, place := range places {
		sums[place] += n.totals[i]
		for p := range n.others {
			sums[place] += p.totals[i]
		}
	}
	return sums
}

// Continue passes a barrier.
func (n *Node) Continue() {
	b := &n.barrier
	again := !b.summed && (b.pausing || n.limit == n.end)
	n.start = n.limit
	if n.aim(max(n.start.Time, b.next)); again {
		n.target = n.start
	}
	n.limit = n.target
	*b = barrier{begun: true, deferred: timemgr.Never(), share: share{summed: again}}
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
