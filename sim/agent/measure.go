package agent

import (
	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/sim/internal/measure"
)

// Measures are as in package sim, with time in cycles. Unlike a Figure, a measure takes
// real numbers, and cannot be read in a step.
type (
	// A Counter is a sum.
	Counter = sim.Counter
	// A Tally describes observations.
	Tally = sim.Tally
	// A Level is averaged over cycles. A change counts for the whole of its own.
	Level = sim.Level
)

func (m *Model[M]) declare(name string, kind measure.Kind) measure.Handle {
	h, err := m.model.Measures.Declare(name, kind)
	m.refuse(err)
	return h
}

// Counter adds a counter, for Context.Count.
func (m *Model[M]) Counter(name string) Counter { return Counter(m.declare(name, measure.CounterKind)) }

// Tally adds a tally, for Context.Observe.
func (m *Model[M]) Tally(name string) Tally { return Tally(m.declare(name, measure.TallyKind)) }

// Level adds a level, for Context.Change.
func (m *Model[M]) Level(name string) Level { return Level(m.declare(name, measure.LevelKind)) }

// SetWarmUp leaves the first cycles out of Result.Measures. Levels keep their values.
func (m *Model[M]) SetWarmUp(cycles int) { m.refuse(m.model.Measures.SetWarmUp(int64(cycles))) }

// StopWhen tests a condition after every so many cycles, and ends the run once it holds.
// It gets the Totals and Measures so far, and must depend on nothing else. No agent runs
// ahead past a test.
func (m *Model[M]) StopWhen(every int, holds func(sofar *Result) bool) {
	m.refuse(measure.StopWhen(&m.model.Measures, int64(every), holds, func(totals map[string]int64, all sim.Measures) *Result {
		return &Result{Totals: totals, Measures: all}
	}))
}

// Count adds an amount to a counter.
func (c *Context[M]) Count(counter Counter, amount float64) {
	c.raw.Observe(measure.Handle(counter), amount)
}

// Observe gives a tally an observation.
func (c *Context[M]) Observe(tally Tally, value float64) { c.raw.Observe(measure.Handle(tally), value) }

// Change raises a level by an amount, or lowers it by a negative one.
func (c *Context[M]) Change(level Level, by float64) { c.raw.Observe(measure.Handle(level), by) }
