package measure

import (
	"errors"
	"fmt"
	"math"
	"runtime/debug"

	"github.com/warpbus/warpbus/internal/bus/wire"
)

// Never is the time that does not come.
const Never = math.MaxInt64

// savedVersion begins what Save writes. docs/storage.md gives the format.
const savedVersion = 1

// ErrChanged means that a checkpoint was made with another plan.
var ErrChanged = errors.New("the measures, the warm-up or the period of StopWhen have changed")

// A Monitor has the measures of a whole run, up to a time that all nodes have reached.
// It tests the condition for stopping, and makes the series. Every node has one, and
// all come to the same.
type Monitor struct {
	plan  *Plan
	whole *Set
	// Stopped is set once the condition has held.
	Stopped bool
	// partial is set if the run went on from a checkpoint that has no measures.
	partial bool

	names  []string
	totals []int64
	events int64
	series series
}

// NewMonitor returns the monitor of a run that has totals with some names.
func NewMonitor(p *Plan, totals []string) *Monitor {
	m := &Monitor{plan: p, whole: NewSet(p), names: totals, totals: make([]int64, len(totals))}
	m.series.last, m.series.due, m.series.before = -1, Never, make([]interval, p.Len())
	return m
}

// A Moment is a time that all nodes have reached, with nothing at or after it counted.
type Moment struct {
	At     int64
	Totals []int64
	Events int64
	// Drained is what each node's Set has taken since the last moment.
	Drained [][]byte
	// Rows after Until wait for a later moment, since the run may have ended by itself.
	Until int64
}

// Reach takes the monitor to a moment. Since the last, there must have been no event
// before a row that is due before this one.
func (m *Monitor) Reach(now Moment) error {
	if err := m.sampleUpTo(min(now.At-1, now.Until)); err != nil {
		return err
	}
	for _, drained := range now.Drained {
		if err := m.whole.absorb(drained); err != nil {
			return fmt.Errorf("another node's measures: %w", err)
		}
	}
	copy(m.totals, now.Totals)
	m.events = now.Events
	return m.sampleUpTo(min(now.At, now.Until))
}

// Test sets Stopped if the condition is due at the time reached, and holds. It is not due
// unless the latest event was within its period.
func (m *Monitor) Test(at, latest int64) (err error) {
	p := m.plan
	if p.stop == nil || m.Stopped || at == 0 || at%p.stopEvery != 0 || latest < at-p.stopEvery {
		return nil
	}
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("in the condition of StopWhen: %v\n\n%s", cause, debug.Stack())
		}
	}()
	totals := map[string]int64{}
	for i, name := range m.names {
		totals[name] = m.totals[i]
	}
	m.Stopped = p.stop(totals, m.Measures(at))
	return nil
}

// NextTest is the first time after t at which the condition is due, or Never.
func (m *Monitor) NextTest(t int64) int64 { return multipleAfter(t, m.plan.stopEvery) }

func multipleAfter(t, period int64) int64 {
	if period == 0 || t/period >= Never/period {
		return Never
	}
	return (t/period + 1) * period
}

// Measures are the results of a run that ends at a time. They are nil if there are none,
// or if the run's first part was made without them.
func (m *Monitor) Measures(end int64) Measures {
	if m.plan.Len() == 0 || m.partial {
		return nil
	}
	all := Measures{}
	for i := range m.whole.measures {
		s := &m.whole.measures[i]
		all[s.name] = s.result(m.plan.warmUp, end)
	}
	return all
}

// Save returns what a checkpoint must hold, which for most models is nothing.
func (m *Monitor) Save() []byte {
	if m.plan.Len() == 0 && m.plan.stop == nil && m.series.every == 0 {
		return nil
	}
	var w wire.Writer
	w.Uint(savedVersion)
	w.Text(m.plan.String())
	for _, flag := range [...]bool{m.Stopped, m.partial} {
		if flag {
			w.Uint(1)
		} else {
			w.Uint(0)
		}
	}
	w.Bytes(m.whole.encode())
	w.Uint(uint64(m.events))
	w.Count(len(m.totals))
	for _, total := range m.totals {
		w.Uint(uint64(total))
	}
	m.series.write(&w)
	return w.Buf
}

// Restore gives a new monitor what Save returned. It returns ErrChanged, or another error
// for damage.
func (m *Monitor) Restore(saved []byte) error {
	if len(saved) == 0 {
		if m.partial = m.plan.Len() > 0; m.partial && m.plan.stop != nil {
			return ErrChanged
		}
		return nil
	}
	var r wire.Reader
	if r.Reset(saved); r.Uint() != savedVersion {
		r.Fail()
	}
	if plan := r.Text(); r.Err() == nil && plan != m.plan.String() {
		return ErrChanged
	}
	m.Stopped, m.partial = r.Uint() == 1, r.Uint() == 1
	err := m.whole.absorb(r.Bytes())
	m.events = int64(r.Uint())
	var totals []int64
	for range r.Count() {
		totals = append(totals, int64(r.Uint()))
	}
	copy(m.totals, totals)
	m.series.read(&r)
	return errors.Join(err, r.Err())
}
