package member

import (
	"errors"
	"fmt"
	"slices"

	"github.com/warpbus/warpbus/internal/federation/delivery"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/timemgr"
)

// A WaitKind says what ends a wait.
type WaitKind uint8

// The kinds of wait.
const (
	waitNone WaitKind = iota
	// WaitTime ends at the time asked for.
	WaitTime
	// WaitEvent ends there too, or at an earlier event, or an untimed one.
	WaitEvent
	// WaitStream is WaitEvent, but lets a member on which nobody depends take
	// all the events whose order is certain.
	WaitStream
	// WaitUntimed ends at an untimed message, and leaves the clock alone.
	WaitUntimed
	waitSync
	waitEngine
)

// streamBatch bounds how far WaitStream reads ahead.
const streamBatch = 512

// ErrFinished means that a wait with no limit can never end.
var ErrFinished = errors.New("nothing more can arrive")

type wait struct {
	kind   WaitKind
	limit  timemgr.Time
	target timemgr.Stamp
	// passes is set for the advance that ends a synchronisation point.
	passes bool
	// held is set while pacing keeps the grant back, cut if the federation ends before the limit,
	// marked once the member has told a round that it is at rest, and finishes once all have.
	held, cut, marked, finishes bool
	// asked is set once another has called a round during the wait.
	asked bool
	done  bool
	err   error
}

// Request begins a wait. Once Done, Finish returns its events.
func (m *Member) Request(kind WaitKind, limit timemgr.Time) error {
	if err := m.checkIdle(); err != nil {
		return err
	}
	if kind == WaitStream && m.cfg.Role.Regulates() {
		kind = WaitEvent
	}
	if kind != WaitUntimed {
		m.setSaving(nil)
		m.advertise()
		m.extendHorizon()
		if err := m.time.Clock.Request(timemgr.At(limit), kind != WaitTime); err != nil {
			return err
		}
	}
	m.wait = wait{kind: kind, limit: limit}
	m.time.BeginWait()
	m.Progress()
	return nil
}

func (m *Member) checkIdle() error {
	if err := m.Running(); err != nil {
		return err
	}
	if m.wait.kind != waitNone || m.wait.done {
		return fmt.Errorf("%w: another call is advancing this federate", membership.ErrState)
	}
	return nil
}

// SetLookahead changes the lookahead, which is not negative.
func (m *Member) SetLookahead(lookahead timemgr.Time) error {
	if m.members.Phase() == membership.Joined {
		clock := timemgr.NewConservative(m.Now(), 0)
		err := clock.SetLookahead(lookahead)
		if err == nil {
			m.time.Clock = clock
		}
		return err
	}
	if err := m.checkIdle(); err != nil {
		return err
	}
	m.advertise()
	if err := m.time.Clock.SetLookahead(lookahead); err != nil {
		return err
	}
	m.Progress()
	return nil
}

// Done reports whether the wait is over.
func (m *Member) Done() bool { return m.wait.done }

// Finish ends a wait that is Done. The events are valid until the next Request.
func (m *Member) Finish() ([]Event, error) {
	events, err := m.queue.Take(), m.wait.err
	m.Withdraw()
	return events, err
}

// Withdraw gives up a wait. Its events, if it has any, go to the next.
func (m *Member) Withdraw() {
	m.wait = wait{}
	m.time.Clock.Withdraw()
	m.points.Withdraw()
}

// Progress does all that has become possible.
func (m *Member) Progress() {
	m.admit()
	if m.members.Phase() != membership.Running && m.members.Phase() != membership.Placed {
		return
	}
	m.Publisher.Advance()
	if m.wait.kind != waitNone { // another goroutine may have changed a subscription
		m.advertise()
	}
	m.stepFinish()
	if m.wait.kind == waitSync {
		m.stepSync()
	}
	m.stepWait()
	for m.Node == nil && m.markRound() {
		m.stepFinish()
		m.stepWait()
	}
	m.Subscriptions.Prune()
	waiting := m.wait.kind != waitNone || m.listening || m.stall != Flowing
	if m.Publisher.Bytes() > m.cfg.MemoryLimit || (waiting && m.queue.Bytes() > m.cfg.MemoryLimit) {
		m.Fail(fmt.Errorf("%w: %q holds %d bytes that it cannot deliver yet, and may hold %d; "+
			"raise the limit, advance in smaller steps, or have publishers advance as they send",
			delivery.ErrMemoryLimit, m.cfg.Name, m.queue.Bytes()+m.Publisher.Bytes(), m.cfg.MemoryLimit))
	}
}

func (m *Member) stepWait() {
	if m.history.End != nil {
		m.limitToEnd()
	}
	switch m.wait.kind {
	case WaitTime:
		m.stepTime()
	case WaitEvent, WaitStream:
		m.stepEvent()
	case WaitUntimed:
		if m.queue.HasUntimed() {
			m.end(nil)
		} else if !m.anyFeeder() {
			m.end(ErrFinished)
		}
	case waitNone, waitSync, waitEngine:
	}
	m.Objects.Settle()
}

func (m *Member) stepTime() {
	target, safe := m.time.Clock.Step(timemgr.Never(), m.time.LBTS(), timemgr.Dawn())
	m.wait.target = target
	if !safe {
		return
	}
	m.Objects.Settle()
	if m.wakes() {
		m.queue.ReleaseUntimed(m.untimedStamp())
	}
	for next := m.next(); !target.Before(next); next = m.next() {
		m.drain(next)
	}
	m.grant(target)
}

// stepEvent passes stamps that hold nothing for the program without waking it,
// so that a grant never depends on how well the publisher filtered.
func (m *Member) stepEvent() {
	for m.queue.Ready() == 0 || (m.wait.kind == WaitStream && m.queue.Ready() < streamBatch) {
		next := m.next()
		bound := timemgr.Max(m.time.LBTS(), m.time.Rounds.Bound())
		if m.unbounded() && next == timemgr.Never() {
			bound = timemgr.Min(bound, m.time.Horizon())
		} else if m.unbounded() {
			m.time.Extend(next)
		}
		target, _ := m.time.Clock.Step(next, bound, bound)
		safe := target.Before(m.time.LBTS())
		m.wait.target, m.wait.held = target, safe && m.paced && !m.wait.finishes && m.released < target.Time && target.Time != timemgr.Forever
		if safe = safe && !m.wait.held; safe && target == next {
			m.Objects.Settle()
			m.drain(next)
			continue
		}
		switch {
		case m.queue.Ready() > 0:
			m.grant(m.queue.Drained())
		case safe && m.wait.finishes:
			m.finishWait(target)
		case safe && m.wait.limit != timemgr.Forever:
			m.grant(target)
		case m.wakes(), m.wait.kind == WaitStream && m.drainEarly(next):
			m.end(nil)
		case safe && m.cfg.Role.Regulates() && m.time.Horizon().Time == timemgr.Forever:
			m.end(ErrFinished)
		case safe && !m.cfg.Role.Regulates() && !m.anyFeeder():
			m.finished.count = 1
			m.end(ErrFinished)
		}
		return
	}
	m.grant(m.queue.Drained())
}

// next is the earliest stamp at which anything in hand takes effect.
func (m *Member) next() timemgr.Stamp { return timemgr.Min(m.scope.Next(), m.queue.Next()) }

// seen is the latest stamp up to which the member has taken in events.
func (m *Member) seen() timemgr.Stamp { return timemgr.Max(m.untimedStamp(), m.finished.at) }

// drain handles all that is stamped at, which has all arrived.
func (m *Member) drain(at timemgr.Stamp) {
	m.scope.Begin(at)
	m.queue.Drain(at)
	m.scope.End(at)
}

// drainEarly reports whether any messages of an unfinished stamp could be handed over.
func (m *Member) drainEarly(at timemgr.Stamp) bool {
	if at == m.time.LBTS() && m.tolerance == nil && at != timemgr.Never() {
		m.queue.DrainEarly(at, func(id uint32) bool { return m.members.ByID(id).Time.Bound() == at })
	}
	return m.queue.Ready() > 0
}

func (m *Member) anyFeeder() bool {
	return slices.ContainsFunc(m.members.Present(), func(p *membership.Peer) bool { return p.Role.Feeds(m.cfg.Role) })
}

func (m *Member) grant(at timemgr.Stamp) {
	if m.wait.passes {
		m.points.Pass()
	}
	cut := m.wait.cut
	m.time.Clock.Grant(at)
	m.Publisher.Advance()
	if m.end(nil); cut && m.queue.Ready() == 0 {
		m.wait.err = m.errEnded()
	}
}

// end ends the wait, with the untimed messages.
func (m *Member) end(err error) {
	if m.wakes() {
		m.queue.ReleaseUntimed(m.untimedStamp())
	}
	m.stop(err)
}

func (m *Member) stop(err error) {
	m.time.Clock.Withdraw()
	m.wait = wait{done: true, err: err}
}
