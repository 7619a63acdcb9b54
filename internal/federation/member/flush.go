package member

import (
	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/federation/delivery"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/internal/timemgr/promise"
	"github.com/warpbus/warpbus/timemgr"
)

// Stall says how hard a publication is waiting for room at a receiver.
type Stall uint8

// The degrees of a stall.
const (
	Flowing Stall = iota
	Stalled
	// Stuck is a stall that has lasted: the members may be waiting in a ring.
	Stuck
)

// SetStall tells the member that a publication waits, or no longer does.
func (m *Member) SetStall(s Stall) { m.stall = s }

// Flush sends what is urgent or fills a batch, or everything with all. It
// reports whether it kept anything back.
func (m *Member) Flush(all bool, send record.Sender) (kept bool) {
	if m.tolerance != nil {
		m.stabilise(func() { m.flush(true, send) })
	}
	return m.flush(all, send)
}

func (m *Member) flush(all bool, send record.Sender) (kept bool) {
	if m.wait.kind != waitNone {
		m.advertise()
	}
	m.extendHorizon()
	own, window := m.position(), m.window()
	m.time.Survey(&own)
	for _, p := range m.members.Present() {
		if p.Frozen() {
			p.Stream.Close()
			continue
		}
		null, merge, credit := record.NotDue, m.time.MergeDue(&p.Time), uint64(0)
		if p.Welcomed() && m.Err() == nil {
			if null, credit = record.DueNow, m.creditFor(p, &own, window); credit < window/4 {
				null = m.time.NullDue(&p.Time, &own, m.points.Awaits(p))
			}
		}
		due := max(null, merge)
		if due == record.NotDue && p.Stream.Empty() {
			continue
		}
		if !all && due != record.DueNow && !p.Stream.Ripe() {
			kept = true
			continue
		}
		if null != record.NotDue {
			m.writeNull(p, &own, credit)
		}
		if merge != record.NotDue {
			m.time.WriteMerge(&p.Time)
		}
		if p.Stream.Flush(p.ID, send) == link.Null {
			m.nullMessages++
		}
	}
	m.Publisher.Flushed()
	m.checkInvariants()
	return kept
}

func (m *Member) writeNull(p *membership.Peer, own *promise.Position, credit uint64) {
	p.Inbox.Grant(credit)
	m.time.WriteNull(&p.Time, own, credit, m.points.Awaits(p))
}

// position is what the member's null messages say.
func (m *Member) position() promise.Position {
	promised := m.promise()
	own := promise.Position{Promise: promised, Target: timemgr.Dawn(), Conditional: m.conditional(), Lagging: promised != m.Floor(), Idle: m.unbounded()}
	if m.tolerance != nil {
		own.Promise = m.tolerance.stable
	}
	if m.members.Phase() == membership.Placed {
		own.Target = m.Now()
	} else if m.time.Clock.Waiting() {
		own.Target = m.wait.target
	}
	return own
}

// promise is the floor, or less while the member's objects wait for others'
// regions, or its entities' publications wait to commit.
func (m *Member) promise() timemgr.Stamp {
	if m.restoring() {
		return m.Now()
	}
	if m.Node != nil {
		return timemgr.Min(m.Floor(), m.Node.report.Unexported.Plus(m.Lookahead()))
	}
	if m.Objects.Busy() {
		return m.Objects.Settled()
	}
	return m.Floor()
}

func (m *Member) window() uint64 { return delivery.Window(m.cfg.MemoryLimit, len(m.members.Present())) }

// creditFor lifts back-pressure from a peer that the member cannot go on without hearing more from.
func (m *Member) creditFor(p *membership.Peer, own *promise.Position, window uint64) uint64 {
	var needed bool
	switch bound := p.Time.Bound(); {
	case m.wait.kind == WaitUntimed || m.listening || m.points.Awaits(p):
		needed = true
	case m.wait.kind == waitEngine:
		needed = !m.Node.next.Before(bound)
	case m.wait.kind == waitSync:
		needed = !m.Floor().Before(bound)
	case m.stall != Flowing:
		// In any ring of full members, one is no later than the next.
		needed = !m.Floor().Before(bound) && (m.stall == Stuck || !p.Stream.HasRoom())
	default:
		needed = own.Beyond(bound) != timemgr.Dawn()
	}
	return p.Inbox.Credit(p.Stream.Received+window, needed)
}
