package kernel

import (
	"fmt"
	"slices"

	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/timemgr"
)

// The first byte of each record between nodes.
const (
	recordEvent byte = iota + 1
	recordCause
	recordRecall
	recordReport
	recordGreen
	recordHello
	recordBegun
	recordPause
	recordPosition
	recordHalt
	recordSettled
)

// A Batch is records for another node.
type Batch struct {
	Node int
	Kind link.Kind
	// Least is the earliest stamp that it can affect there.
	Least timemgr.Stamp
	Bytes []byte
}

// A peer is another node.
type peer struct {
	index int

	out     wire.Writer
	kind    link.Kind
	least   timemgr.Stamp
	batches []Batch
	// sent counts events.
	sent, sentAtBarrier uint64

	in       wire.Reader
	received uint64
	cause    key
	caused   []caused

	begun bool
	every int64 // the period of the series that it wants
	// The rest is for the barrier in hand.
	positioned bool
	settled    bool
	deferred   []Batch
	stats      Stats
	totals     []int64
	share
}

func newPeer(index int) *peer { return &peer{index: index, least: timemgr.Never()} }

func (p *peer) begin(record byte, kind link.Kind) *wire.Writer {
	if len(p.out.Buf) >= link.BatchSize/2 {
		p.cut()
	}
	p.kind = max(p.kind, kind)
	p.out.Byte(record)
	return &p.out
}

// cut ends the batch.
func (p *peer) cut() {
	p.batches = append(p.batches, Batch{p.index, p.kind, p.least, p.out.Buf})
	p.out.Buf, p.kind, p.least = nil, link.Ack, timemgr.Never()
}

// Flush hands over all that is to be sent. send must not keep the bytes.
func (n *Node) Flush(send func(Batch)) {
	for p := range n.others {
		for _, b := range p.batches {
			send(b)
		}
		if p.batches = nil; len(p.out.Buf) > 0 {
			send(Batch{p.index, p.kind, p.least, p.out.Buf})
			p.out.Buf, p.kind, p.least = p.out.Buf[:0], link.Ack, timemgr.Never()
		}
	}
}

func (n *Node) sendEvent(p *peer, e *Event) {
	kind := link.Data
	if isAnti(e) {
		kind = link.Anti
	} else if c := &n.context; c.logged && n.warp.ratl != nil && n.warp.ratl.Sent(p.index, &c.event.Key) {
		writeKey(p.begin(recordCause, kind), &c.event.Key)
	}
	WriteEvent(p.begin(recordEvent, kind), e)
	at := StampOf(&e.Key)
	p.least = timemgr.Min(p.least, at)
	p.sent++
	if n.window != nil {
		n.window.sent = timemgr.Min(n.window.sent, at)
	}
}

func (n *Node) sendRecall(p *peer, from *key) {
	n.stats.AntiMessages++
	writeKey(p.begin(recordRecall, link.Anti), from)
	p.least = timemgr.Min(p.least, StampOf(from).Plus(n.lookahead))
}

// Receive takes the next batch from another node, and may keep it.
func (n *Node) Receive(b Batch) {
	p := n.peers[b.Node]
	if n.err != nil {
		return
	}
	if p.settled {
		// The peer has passed the barrier that this node has yet to.
		p.deferred = append(p.deferred, b)
		n.barrier.deferred = timemgr.Min(n.barrier.deferred, b.Least)
		return
	}
	r := &p.in
	for r.Reset(b.Bytes); r.Len() > 0 && n.err == nil; {
		switch record := r.Byte(); record {
		case recordEvent:
			n.receiveEvent(p, r)
		case recordCause:
			p.cause = readKey(r)
		case recordRecall:
			if from := readKey(r); n.warp == nil || !n.recall(p, &from) {
				r.Fail()
			}
		case recordReport, recordGreen:
			n.receiveWindow(p, record, r)
		default:
			n.receiveBarrier(p, record, r)
		}
	}
	if err := r.Err(); err != nil && n.err == nil {
		n.err = fmt.Errorf("node %d sent a %w", b.Node, err)
	}
}

func (n *Node) receiveEvent(p *peer, r *wire.Reader) {
	var e Event
	n.slab.readEvent(r, &e)
	p.received++
	if r.Err() != nil || !n.accepts(&e) || !n.take(&e) {
		r.Fail()
	} else if n.cfg.Mode == Hybrid && e.Tie&instanceMask != 0 {
		p.caused = append(p.caused, caused{p.cause, antiOf(&e)})
	}
}

// accepts reports whether an event from elsewhere is one that this node can run.
func (n *Node) accepts(e *Event) bool {
	to := ReceiverOf(&e.Key)
	return int64(to) < int64(len(n.nodeOf)) && (KindOf(e) == Change || n.holds(to)) &&
		(!isAnti(e) || n.warp != nil)
}

func (n *Node) take(e *Event) bool {
	if KindOf(e) == Change {
		return n.takeChange(*e)
	}
	n.queue.Push(e)
	return true
}

func (n *Node) others(yield func(*peer) bool) {
	for _, p := range n.peers {
		if p != nil && !yield(p) {
			return
		}
	}
}

func (n *Node) allPeers(have func(*peer) bool) bool {
	return !slices.ContainsFunc(n.peers, func(p *peer) bool { return p != nil && !have(p) })
}

func (n *Node) broadcast(record byte) {
	for p := range n.others {
		p.begin(record, link.Control)
	}
}
