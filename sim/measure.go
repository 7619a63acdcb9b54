package sim

import "github.com/warpbus/warpbus/sim/internal/measure"

// Measures are a model's statistics. They roll back with their events, are the same bit
// for bit in every mode, and are no part of the digest. docs/studies.md is the manual.
type (
	// A Counter is a sum, such as of the customers who gave up.
	Counter = measure.Counter
	// A Tally describes observations, such as each customer's wait.
	Tally = measure.Tally
	// A Level is a quantity that holds until it is changed, such as the length of a
	// queue. It starts at zero, and is averaged over time.
	Level = measure.Level

	// Measures are what they all came to, by name.
	Measures = measure.Measures
	// A Measure has Count, the number of observations; Value, the sum of a counter or a
	// tally or the last value of a level; and the Mean of a tally or a level. A tally
	// also has Deviation, Min, Max and the method Quantile(p), which is within 0.8%.
	// What is not defined is NaN.
	Measure = measure.Measure
)

func (m *Model[M]) declare(name string, kind measure.Kind) measure.Handle {
	h, err := m.plan.Measures.Declare(name, kind)
	m.refuse(err)
	return h
}

// Counter adds a counter, for Context.Count.
func (m *Model[M]) Counter(name string) Counter { return Counter(m.declare(name, measure.CounterKind)) }

// Tally adds a tally, for Context.Observe.
func (m *Model[M]) Tally(name string) Tally { return Tally(m.declare(name, measure.TallyKind)) }

// Level adds a level, for Context.Change.
func (m *Model[M]) Level(name string) Level { return Level(m.declare(name, measure.LevelKind)) }

// SetWarmUp leaves the time before until out of Result.Measures. Levels keep their values.
func (m *Model[M]) SetWarmUp(until Time) { m.refuse(m.plan.Measures.SetWarmUp(int64(until))) }

// StopWhen ends a run at the first multiple of every at which a condition holds. That is
// tested after each such period that had an event, with all before it run and nothing
// after. It gets the Totals and Measures so far, and must depend on nothing else.
func (m *Model[M]) StopWhen(every Time, holds func(sofar *Result) bool) {
	m.refuse(measure.StopWhen(m.plan.Measures, int64(every), holds, func(totals map[string]int64, all Measures) *Result {
		return &Result{Totals: totals, Measures: all}
	}))
}

// Count adds an amount to a counter.
func (c *Context[M]) Count(counter Counter, amount float64) {
	c.c.Observe(measure.Handle(counter), amount)
}

// Observe gives a tally an observation.
func (c *Context[M]) Observe(tally Tally, value float64) { c.c.Observe(measure.Handle(tally), value) }

// Change raises a level by an amount from now on, or lowers it by a negative one.
func (c *Context[M]) Change(level Level, by float64) { c.c.Observe(measure.Handle(level), by) }
