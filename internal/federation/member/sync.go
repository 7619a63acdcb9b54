package member

import (
	"cmp"

	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/timemgr"
)

// Sync begins a wait until the named members, or else all founders on which
// others depend, have reached a point. It ends at the latest of their times. A
// wait that was withdrawn is taken up again.
func (m *Member) Sync(label string, with []string) error {
	if err := cmp.Or(m.checkIdle(), names.Check("label", label)); err != nil {
		return err
	}
	m.setSaving(nil)
	return m.arrive(label, with)
}

func (m *Member) arrive(label string, with []string) error {
	if err := m.points.Arrive(label, with, timemgr.Max(m.Now(), m.finished.at)); err != nil {
		return err
	}
	m.advertise()
	m.extendHorizon()
	m.wait = wait{kind: waitSync}
	m.Progress()
	return nil
}

// stepSync lets the floor follow the members that are still on their way, so
// that they can get there, and turns into a plain advance once all have.
func (m *Member) stepSync() {
	at, complete, err := m.points.Step(m.saving != nil)
	if !complete || m.saving != nil {
		if m.time.Clock.Raise(at); complete {
			m.stepSave(err)
		}
		return
	}
	if err == nil {
		err = m.time.Clock.Request(at, false)
	}
	if err != nil {
		m.points.Pass()
		m.end(err)
		return
	}
	m.points.Withdraw()
	m.wait = wait{kind: WaitTime, passes: true}
}

// conditional reports whether others' promises are what holds the floor down.
func (m *Member) conditional() bool {
	if m.Node != nil {
		return m.time.Clock.Reach().Before(m.Node.next)
	}
	return m.wait.kind == WaitEvent || m.wait.kind == waitSync
}

// markRound takes a federate's part in a round, if one is due.
func (m *Member) markRound() bool {
	if !m.time.RoundDue(m.wait.kind == WaitEvent, m.atRest()) {
		return false
	}
	clock, earliest := m.time.Clock, m.Objects.Next()
	if m.wait.kind != waitSync {
		earliest = timemgr.Min(earliest, clock.Quiet(m.next()))
		if m.points.Called() {
			// A peer waits at a synchronisation point, and will run from the time
			// at which this member does, whatever this member's lookahead.
			wake := clock.Now()
			if clock.Waiting() {
				wake = clock.Target(m.next())
			}
			if wake.Time != timemgr.Forever {
				earliest = timemgr.Min(earliest, wake)
			}
		}
	} else if m.points.AwaitsListener() { // which takes no part in rounds
		earliest = timemgr.Min(earliest, clock.Floor())
	}
	if m.restoring() {
		earliest = timemgr.Dawn()
	}
	m.extendHorizon()
	m.wait.marked, m.wait.asked = m.wait.marked || earliest == timemgr.Never(), true
	m.time.Mark(earliest)
	return true
}
