package devs

import (
	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/sim/internal/measure"
)

func (m *Model) declare(name string, kind measure.Kind) measure.Handle {
	m.change()
	h, err := m.measures.Declare(name, kind)
	m.refuse(err)
	return h
}

// Counter adds a counter, for [Context.Count].
func (m *Model) Counter(name string) sim.Counter {
	return sim.Counter(m.declare(name, measure.CounterKind))
}

// Tally adds a tally, for [Context.Observe].
func (m *Model) Tally(name string) sim.Tally { return sim.Tally(m.declare(name, measure.TallyKind)) }

// Level adds a level, for [Context.Change].
func (m *Model) Level(name string) sim.Level { return sim.Level(m.declare(name, measure.LevelKind)) }

// SetWarmUp is [sim.Model.SetWarmUp].
func (m *Model) SetWarmUp(until sim.Time) {
	m.change()
	m.refuse(m.measures.SetWarmUp(int64(until)))
}

// StopWhen is [sim.Model.StopWhen].
func (m *Model) StopWhen(every sim.Time, holds func(sofar *sim.Result) bool) {
	m.change()
	m.refuse(measure.StopWhen(&m.measures, int64(every), holds, func(totals map[string]int64, all sim.Measures) *sim.Result {
		return &sim.Result{Totals: totals, Measures: all}
	}))
}

// Count adds an amount to a counter. An atomic keeps a measure in a field that is
// tagged `sim:"-"`.
func (c *Context) Count(counter sim.Counter, amount float64) {
	c.engine.Observe(measure.Handle(counter), amount)
}

// Observe gives a tally an observation.
func (c *Context) Observe(tally sim.Tally, value float64) {
	c.engine.Observe(measure.Handle(tally), value)
}

// Change raises a level by an amount from now on, or lowers it by a negative one.
func (c *Context) Change(level sim.Level, by float64) { c.engine.Observe(measure.Handle(level), by) }
