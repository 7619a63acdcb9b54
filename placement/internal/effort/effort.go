// Package effort counts work, so that a search can be bounded by something that
// repeats. The clock only ever cuts a search short.
package effort

import "context"

const pollEvery = 1 << 15

// A Meter counts steps of a few nanoseconds each, for one goroutine.
type Meter struct {
	ctx      context.Context
	spent    int64
	nextPoll int64
	stopped  bool
}

// NewMeter returns a meter that stops when ctx ends.
func NewMeter(ctx context.Context) *Meter { return &Meter{ctx: ctx} }

// Spend counts steps.
func (m *Meter) Spend(steps int) { m.spent += int64(steps) }

// Spent is the count so far.
func (m *Meter) Spent() int64 { return m.spent }

// Stopped reports whether the context has ended. It is cheap enough for inner loops.
func (m *Meter) Stopped() bool {
	if m.spent >= m.nextPoll {
		m.nextPoll, m.stopped = m.spent+pollEvery, m.ctx.Err() != nil
	}
	return m.stopped
}

// Before reports whether work may go on, given that it is to end at a count of limit.
func (m *Meter) Before(limit int64) bool { return m.spent < limit && !m.Stopped() }

// CutShort reports whether any work was told to stop.
func (m *Meter) CutShort() bool { return m.stopped }
