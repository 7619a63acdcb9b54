package member

import (
	"slices"

	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/internal/federation/publication"
	"github.com/warpbus/warpbus/internal/timemgr/promise"
	"github.com/warpbus/warpbus/timemgr"
)

// importBatch bounds the events that an engine takes in ahead of need.
const importBatch = 256

// An EngineBatch is what the engines of two nodes say to each other.
type EngineBatch struct {
	Peer uint32
	// Least is the earliest stamp that it can affect.
	Least timemgr.Stamp
	Bytes []byte
}

// An EngineReport is where a node's engine stands.
type EngineReport struct {
	// Head is the earliest stamp at which it has anything to run.
	Head timemgr.Stamp
	// Unexported is the earliest at which it has published without Export.
	Unexported timemgr.Stamp
	// Green bounds what other nodes can send, where they make no promises.
	Green timemgr.Stamp
	// Held says that promises are what keeps it from committing.
	Held bool
}

// EngineNews is what an engine has to know. It is valid until the next call.
type EngineNews struct {
	Batches []EngineBatch
	// Nothing will arrive before LBTS, and nothing from other federates before Gate.
	LBTS, Gate timemgr.Stamp
	Events     []Event
	// Departed lists the nodes that have left.
	Departed []uint32
}

// A Node is the side of a member that a simulation engine drives.
//
// Its floor is the least of the engine's next event and the LBTS, plus lookahead.
// That holds under optimism too, since no rollback reaches below either, so one
// mechanism gives null messages and GVT, and counts waiting federates in both.
// Other federates see only committed events, and get a promise that waits for them.
type Node struct {
	member  *Member
	time    *promise.Manager
	report  EngineReport
	next    timemgr.Stamp
	batches []EngineBatch
	spare   []EngineBatch
	least   timemgr.Stamp // of batches
	// What the engine was last told.
	lbts, gate, hint timemgr.Stamp
	departed         []uint32
	// concluded is set once the other nodes have no more need of this one.
	concluded bool
}

func newNode(m *Member) *Node {
	dawn := timemgr.Dawn()
	return &Node{
		member: m, time: m.time, report: EngineReport{Head: dawn, Unexported: timemgr.Never()},
		least: timemgr.Never(), lbts: dawn, gate: dawn, hint: dawn,
	}
}

// SendBatch sends one of the engine's batches to another node.
func (n *Node) SendBatch(kind link.Kind, b EngineBatch) {
	if p := n.member.members.ByID(b.Peer); p != nil && !p.Gone() {
		w := p.Stream.Begin(record.Engine, kind)
		w.Stamp(b.Least)
		w.Bytes(b.Bytes)
		n.time.Rounds.Sent(b.Least)
	}
}

func (n *Node) receive(p *membership.Peer, r *wire.Reader) {
	b := EngineBatch{p.ID, r.Stamp(), r.Bytes()}
	if n == nil || !p.Role.Has(roster.Simulates) {
		r.Fail()
	}
	if r.Err() == nil && n.member.Err() == nil {
		n.batches, n.least = append(n.batches, b), timemgr.Min(n.least, b.Least)
	}
}

// Report takes the engine's position, after its batches, and makes the promises
// that follow from it.
func (n *Node) Report(r EngineReport) {
	n.report, n.next = r, timemgr.Min(timemgr.Min(r.Head, n.least), n.member.next())
	if n.raise(); n.roundDue() {
		n.time.Mark(n.earliestSend())
		n.raise()
	}
	n.time.Commit(timemgr.Min(timemgr.Min(n.time.Clock.Reach(), n.outsideBound()), r.Unexported))
}

func (n *Node) raise() {
	n.hint = n.time.Rounds.Bound()
	n.time.Clock.Raise(timemgr.Min(n.next, timemgr.Max(timemgr.Min(n.time.LBTS(), n.report.Green), n.hint)))
}

func (n *Node) roundDue() bool {
	return n.time.RoundDue(n.report.Held && n.member.conditional(), false)
}

// earliestSend is the node's share in a round. What it has yet to export matters
// only if it could wake a federate that answers.
func (n *Node) earliestSend() timemgr.Stamp {
	earliest, m := n.next, n.member
	if slices.ContainsFunc(m.members.Present(), func(p *membership.Peer) bool { return m.cfg.Role.Feeds(p.Role) && p.Role.Regulates() }) {
		earliest = timemgr.Min(earliest, n.report.Unexported)
	}
	return earliest.Plus(m.Lookahead())
}

func (n *Node) outsideBound() timemgr.Stamp {
	bound := timemgr.Never()
	for _, p := range n.member.members.Present() {
		if !p.Role.Has(roster.Simulates) {
			bound = timemgr.Min(bound, p.Time.Bound())
		}
	}
	return bound
}

// HasNews reports whether the engine has cause to call Collect and Report.
func (n *Node) HasNews() bool {
	outside, next := n.outsideBound(), n.member.next()
	return len(n.batches) > 0 || n.time.LBTS() != n.lbts || timemgr.Min(outside, next) != n.gate ||
		(next.Before(outside) && !n.report.Head.Before(next)) || n.member.queue.HasUntimed() ||
		n.time.Rounds.Bound() != n.hint || len(n.departed) > 0 || n.roundDue()
}

// SetIdle tells the member whether the engine is waiting for news.
func (n *Node) SetIdle(idle bool) {
	if n.member.wait.kind = waitNone; idle {
		n.member.wait.kind = waitEngine
	}
}

// Collect hands the engine what has arrived.
func (n *Node) Collect() EngineNews {
	m := n.member
	clear(m.queue.Take())
	m.queue.ReleaseUntimed(m.untimedStamp())
	outside := n.outsideBound()
	if !n.report.Head.Before(m.next()) {
		for next := m.next(); next.Before(outside) && m.queue.Ready() < importBatch; next = m.next() {
			m.drain(next)
		}
	}
	clear(n.spare)
	n.batches, n.spare, n.least = n.spare[:0], n.batches, timemgr.Never()
	news := EngineNews{Batches: n.spare, LBTS: n.time.LBTS(), Gate: timemgr.Min(outside, m.next()), Events: m.queue.Take(), Departed: n.departed}
	n.lbts, n.gate, n.departed = news.LBTS, news.Gate, nil
	return news
}

// An Export is a committed publication by an entity.
type Export struct {
	Sent, At timemgr.Stamp
	To       *publication.Address
	// Render is called only if anyone wants it.
	Render func() (sender string, payload []byte)
}

// Export sends an entity's publication to the federates that want it. Exports
// come in the order in which they were published. It returns false while a
// newcomer's regions are awaited, and may return publication.ErrFull.
func (n *Node) Export(e *Export) (bool, error) {
	if !e.Sent.Before(n.outsideBound()) {
		return false, nil
	}
	n.time.Commit(e.Sent)
	n.member.Publisher.Advance()
	err := n.member.Publisher.Export(e.At, e.To, e.Render)
	return err == nil, err
}

// Conclude notes that the other nodes know how the run has ended, so that a
// failure is news only to other federates.
func (n *Node) Conclude() { n.concluded = true }
