package member

import (
	"cmp"
	"slices"

	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/wire"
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

// node is the state of a member whose clock follows a simulation engine.
//
// Its floor is the least of the engine's next event and the LBTS, plus lookahead.
// That holds under optimism too, since no rollback reaches below either, so one
// mechanism gives null messages and GVT, and counts waiting federates in both.
// Other federates see only committed events, and get a promise that waits for them.
type node struct {
	report  EngineReport
	now     timemgr.Stamp // nothing more will be exported from before this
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

func newNode() *node {
	dawn := timemgr.Dawn()
	return &node{
		report: EngineReport{Head: dawn, Unexported: timemgr.Never()},
		now:    dawn, least: timemgr.Never(), lbts: dawn, gate: dawn, hint: dawn,
	}
}

// SendBatch sends one of the engine's batches to another node.
func (m *Member) SendBatch(kind link.Kind, b EngineBatch) {
	if p := m.byID[b.Peer]; p != nil && !p.gone {
		w := p.begin(recordEngine, kind)
		w.Stamp(b.Least)
		w.Bytes(b.Bytes)
		m.rounds.Sent(b.Least)
	}
}

func (m *Member) receiveEngine(p *peer, r *wire.Reader) {
	b := EngineBatch{p.ID, r.Stamp(), r.Bytes()}
	if m.node == nil || !p.Role.Has(Simulates) {
		r.Fail()
	}
	if r.Err() == nil && m.phase != resigned {
		m.node.batches = append(m.node.batches, b)
		m.node.least = timemgr.Min(m.node.least, b.Least)
	}
}

// Report takes the engine's position, after its batches, and makes the promises
// that follow from it.
func (m *Member) Report(r EngineReport) {
	n := m.node
	n.report, n.next = r, timemgr.Min(timemgr.Min(r.Head, n.least), m.next())
	m.raiseNode()
	if m.markRound() {
		m.raiseNode()
	}
	n.now = timemgr.Max(n.now, timemgr.Min(timemgr.Min(m.clock.Reach(), m.outsideBound()), r.Unexported))
}

func (m *Member) raiseNode() {
	n := m.node
	n.hint = m.rounds.Bound()
	m.clock.Raise(timemgr.Min(n.next, timemgr.Max(timemgr.Min(m.lbts, n.report.Green), n.hint)))
}

// nodeQuiet is the node's share in a round. What it has yet to export matters
// only if it could wake a federate that answers.
func (m *Member) nodeQuiet() timemgr.Stamp {
	earliest := m.node.next
	if slices.ContainsFunc(m.peers, func(p *peer) bool { return m.cfg.Role.feeds(p.Role) && p.Role.regulates() }) {
		earliest = timemgr.Min(earliest, m.node.report.Unexported)
	}
	return earliest.Plus(m.clock.Lookahead())
}

func (m *Member) outsideBound() timemgr.Stamp {
	bound := timemgr.Never()
	for _, p := range m.peers {
		if !p.Role.Has(Simulates) {
			bound = timemgr.Min(bound, p.bound)
		}
	}
	return bound
}

// HasNews reports whether the engine has cause to call Collect and Report.
func (m *Member) HasNews() bool {
	n := m.node
	outside, next := m.outsideBound(), m.next()
	return len(n.batches) > 0 || m.lbts != n.lbts || timemgr.Min(outside, next) != n.gate ||
		(next.Before(outside) && !n.report.Head.Before(next)) || m.untimed.Len() > 0 ||
		m.rounds.Called() || m.rounds.Bound() != n.hint || len(n.departed) > 0 ||
		(m.rounds.Idle() && m.creeping())
}

// SetIdle tells the member whether the engine is waiting for news.
func (m *Member) SetIdle(idle bool) {
	if m.wait.kind = waitNone; idle {
		m.wait.kind = waitEngine
	}
}

// Collect hands the engine what has arrived.
func (m *Member) Collect() EngineNews {
	n := m.node
	clear(m.ready)
	m.ready = m.ready[:0]
	m.takeUntimed()
	outside := m.outsideBound()
	if !n.report.Head.Before(m.next()) {
		for next := m.next(); next.Before(outside) && len(m.ready) < importBatch; next = m.next() {
			m.drain(next)
		}
	}
	clear(n.spare)
	n.batches, n.spare, n.least = n.spare[:0], n.batches, timemgr.Never()
	news := EngineNews{Batches: n.spare, LBTS: m.lbts, Gate: timemgr.Min(outside, m.next()), Events: m.ready, Departed: n.departed}
	n.lbts, n.gate, n.departed = news.LBTS, news.Gate, nil
	return news
}

// An Export is a committed publication by an entity.
type Export struct {
	Sent, At timemgr.Stamp
	To       *Address
	// Render is called only if anyone wants it.
	Render func() (sender string, payload []byte)
}

// Export sends an entity's publication to the federates that want it. Exports
// come in the order in which they were published. It returns false while a
// newcomer's regions are awaited, and may return ErrFull.
func (m *Member) Export(e *Export) (bool, error) {
	if !e.Sent.Before(m.outsideBound()) {
		return false, nil
	}
	m.node.now = timemgr.Max(m.node.now, e.Sent)
	m.audience.advance(e.Sent)
	if err := m.prepare(e.To, 0); err != nil || len(m.publisher.targets) == 0 {
		return err == nil, err
	}
	sender, data := e.Render()
	if err := checkSize(len(data)); err != nil {
		return false, err
	}
	m.seq++
	for _, p := range m.publisher.targets {
		w := m.stamped(p, recordMessage, e.At, m.seq)
		m.writeBody(p, w, flagSender, e.To, data)
		w.Symbol(sender)
	}
	return true, nil
}

// Conclude notes that the other nodes know how the run has ended, so that a
// failure is news only to other federates.
func (m *Member) Conclude() { m.node.concluded = true }

// present is the stamp at which the member's publications are matched.
func (m *Member) present() timemgr.Stamp {
	if m.node != nil {
		return timemgr.Max(m.clock.Now(), m.node.now)
	}
	return m.clock.Now()
}

// bySender puts one stamp's events in order when entities are among the senders.
func bySender(events []Event) {
	slices.SortStableFunc(events, func(a, b Event) int { return cmp.Compare(a.From, b.From) })
}
