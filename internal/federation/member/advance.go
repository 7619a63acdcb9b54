package member

import (
	"fmt"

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

type wait struct {
	kind   WaitKind
	limit  timemgr.Time
	target timemgr.Stamp
	// passes is set for the advance that ends a synchronisation point.
	passes bool
	done   bool
	err    error
}

// Request begins a wait. Once Done, Finish returns its events.
func (m *Member) Request(kind WaitKind, limit timemgr.Time) error {
	if err := m.checkIdle(); err != nil {
		return err
	}
	if kind == WaitStream && m.cfg.Role.regulates() {
		kind = WaitEvent
	}
	if kind != WaitUntimed {
		m.advertise()
		if err := m.clock.Request(timemgr.At(limit), kind != WaitTime); err != nil {
			return err
		}
	}
	m.wait, m.crept = wait{kind: kind, limit: limit}, m.lbts
	m.Progress()
	return nil
}

func (m *Member) checkIdle() error {
	if err := m.check(0); err != nil {
		return err
	}
	if m.wait.kind != waitNone || m.wait.done {
		return fmt.Errorf("%w: another call is advancing this federate", ErrState)
	}
	return nil
}

// SetLookahead changes the lookahead, which is not negative.
func (m *Member) SetLookahead(lookahead timemgr.Time) error {
	if m.phase == joined {
		clock := timemgr.NewConservative(m.clock.Now(), 0)
		err := clock.SetLookahead(lookahead)
		if err == nil {
			m.clock = clock
		}
		return err
	}
	if err := m.checkIdle(); err != nil {
		return err
	}
	m.advertise()
	if err := m.clock.SetLookahead(lookahead); err != nil {
		return err
	}
	m.Progress()
	return nil
}

// Done reports whether the wait is over.
func (m *Member) Done() bool { return m.wait.done }

// Finish ends a wait that is Done. The events are valid until the next Request.
func (m *Member) Finish() ([]Event, error) {
	events, err := m.ready, m.wait.err
	m.ready = m.ready[:0]
	m.Withdraw()
	return events, err
}

// Withdraw gives up a wait. Its events, if it has any, go to the next.
func (m *Member) Withdraw() {
	m.wait = wait{}
	m.clock.Withdraw()
	if m.point != nil {
		m.point.waiting = false
	}
}

// Progress does all that has become possible.
func (m *Member) Progress() {
	m.admit()
	if m.phase != running && m.phase != placed {
		return
	}
	m.audience.advance(m.present())
	if m.wait.kind == waitSync {
		m.stepSync()
	}
	m.stepWait()
	if m.node == nil && m.markRound() {
		m.stepWait()
	}
	m.forgetVersions()
	waiting := m.wait.kind != waitNone || m.stall != Flowing
	if m.audience.bytes > m.cfg.MemoryLimit || (waiting && m.held > m.cfg.MemoryLimit) {
		m.Fail(fmt.Errorf("%w: %q holds %d bytes that it cannot deliver yet, and may hold %d; "+
			"raise the limit, advance in smaller steps, or have publishers advance as they send",
			ErrMemoryLimit, m.cfg.Name, m.held+m.audience.bytes, m.cfg.MemoryLimit))
	}
}

func (m *Member) stepWait() {
	switch m.wait.kind {
	case WaitTime:
		m.stepTime()
	case WaitEvent, WaitStream:
		m.stepEvent()
	case WaitUntimed:
		if m.untimed.Len() > 0 {
			m.end(nil)
		} else if !m.anyFeeder() {
			m.end(ErrFinished)
		}
	case waitNone, waitSync, waitEngine:
	}
	m.settleEstate()
}

func (m *Member) stepTime() {
	target, safe := m.clock.Step(timemgr.Never(), m.lbts, timemgr.Dawn())
	m.wait.target = target
	if !safe {
		return
	}
	m.settleEstate()
	m.takeUntimed()
	for next := m.next(); !target.Before(next); next = m.next() {
		m.drain(next)
	}
	if m.wait.passes {
		m.passPoint()
	}
	m.grant(target)
}

// stepEvent passes stamps that hold nothing for the program without waking it,
// so that a grant never depends on how well the publisher filtered.
func (m *Member) stepEvent() {
	for len(m.ready) == 0 || (m.wait.kind == WaitStream && len(m.ready) < streamBatch) {
		next := m.next()
		target, safe := m.clock.Step(next, m.lbts, m.rounds.Bound())
		m.wait.target = target
		if safe && target == next {
			m.settleEstate()
			m.drain(next)
			continue
		}
		switch {
		case len(m.ready) > 0:
			m.grant(m.drained)
		case safe && m.wait.limit != timemgr.Forever:
			m.grant(target)
		case m.untimed.Len() > 0, m.wait.kind == WaitStream && m.drainEarly(next):
			m.end(nil)
		case safe && (m.cfg.Role.regulates() || !m.anyFeeder()):
			m.end(ErrFinished)
		}
		return
	}
	m.grant(m.drained)
}

func (m *Member) anyFeeder() bool {
	for _, p := range m.peers {
		if p.Role.feeds(m.cfg.Role) {
			return true
		}
	}
	return false
}

func (m *Member) grant(at timemgr.Stamp) {
	m.clock.Grant(at)
	m.audience.advance(at)
	m.end(nil)
}

func (m *Member) end(err error) {
	m.takeUntimed()
	m.clock.Withdraw()
	m.wait = wait{done: true, err: err}
}
