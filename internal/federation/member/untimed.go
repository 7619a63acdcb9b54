package member

import (
	"fmt"
	"math"

	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/timemgr"
)

// Listen begins a wait for untimed messages, which goes on beside any other and takes them from it.
func (m *Member) Listen() error {
	if err := m.Running(); err != nil {
		return err
	}
	if m.listening {
		return fmt.Errorf("%w: another call is waiting for untimed messages", membership.ErrState)
	}
	m.listening = true
	return nil
}

// Heard reports whether that wait is over.
func (m *Member) Heard() bool { return m.queue.HasUntimed() || m.silence() != nil }

// silence says why no untimed message can come.
func (m *Member) silence() error {
	if err := m.Err(); err != nil {
		return err
	}
	if !m.Now().Before(m.history.Ends()) {
		return m.errEnded()
	}
	if !m.anyFeeder() {
		return ErrFinished
	}
	return nil
}

// Untimed ends that wait, if there is one, and hands over the untimed messages.
func (m *Member) Untimed() ([]Event, error) {
	m.listening = false
	if !m.queue.HasUntimed() {
		return nil, m.silence()
	}
	return m.queue.TakeUntimed(nil, m.untimedStamp()), nil
}

// untimedStamp is the latest stamp that the program has been handed.
func (m *Member) untimedStamp() timemgr.Stamp { return timemgr.Max(m.Now(), m.queue.Drained()) }

// wakes reports whether an untimed message ends the wait for an event.
func (m *Member) wakes() bool { return m.queue.HasUntimed() && !m.listening }

// SetPaced has the member hold back the grant of each next event, until Release.
func (m *Member) SetPaced(paced bool) {
	m.paced, m.released = paced, math.MinInt64
	m.Progress()
}

// Held returns the time of a grant that is held back, if there is one.
func (m *Member) Held() (timemgr.Time, bool) { return m.wait.target.Time, m.wait.held }

// Release lets the grants up to a time go.
func (m *Member) Release(t timemgr.Time) {
	m.released = max(m.released, t)
	m.Progress()
}
