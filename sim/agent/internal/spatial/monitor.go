package spatial

import (
	"cmp"
	"fmt"

	"github.com/warpbus/warpbus/sim/internal/measure"
)

var seriesClock = measure.Clock{Name: "cycle", Unit: 1, Events: "agents"}

// Observe gives a measure a value.
func (c *Context) Observe(h measure.Handle, value float64) {
	o := measure.Observation{Handle: h, Value: value}
	if plan := &c.model.Measures; !plan.Admits(o) {
		c.failf(ErrBadCall, "%s", plan.Refusal(o))
	}
	c.observed = append(c.observed, o)
}

// beginMonitor takes up the measures and the series where a snapshot left them.
func (n *Node) beginMonitor(from *Snapshot) (err error) {
	if n.cfg.Replay {
		n.monitor = measure.NewMonitor(new(measure.Plan), nil)
		return nil
	}
	if n.monitor = measure.NewMonitor(&n.model.Measures, n.model.Figures); from.Cycle() > 0 {
		err = n.monitor.Restore(from.Measures)
	}
	if err == nil {
		_, err = n.monitor.Sample(from.Cycle(), n.monitor.Period(n.cfg.Series), seriesClock, n.cfg.Series.Sink)
	}
	if err != nil {
		return err
	}
	return n.watch(nil)
}

// enterObservations takes in those of the last step.
func (n *Node) enterObservations(cycle int64) {
	if len(n.context.observed) == 0 || n.cfg.Replay {
		return
	}
	w := n.unfinished[cycle]
	if w.measures == nil {
		if w.measures, n.spareSet = n.spareSet, nil; w.measures == nil {
			w.measures = measure.NewSet(&n.model.Measures)
		}
	}
	for _, o := range n.context.observed {
		w.measures.Add(o, cycle)
	}
}

// watch brings the monitor up to the cycle that all nodes have reached, and ends the run
// there if its condition holds. No node has gone past a cycle at which that is tested.
func (n *Node) watch(drained [][]byte) error {
	g := &n.global
	err := n.monitor.Reach(measure.Moment{At: g.Cycle, Totals: g.Totals, Events: n.Agents(), Drained: drained, Until: measure.Never})
	if failure := n.monitor.Test(g.Cycle, g.Cycle); failure != nil {
		err = cmp.Or(err, fmt.Errorf("%w %w", ErrPanic, failure))
	}
	if n.monitor.Stopped {
		n.cfg.End, n.orders = g.Cycle, nil
	}
	return err
}

// Agents is the number that are alive or on their way to being born, without grids' cells.
func (n *Node) Agents() int64 { return n.global.Population - n.model.gridCells() }

// Measures returns the whole run's at its end, and whether its condition has held.
func (n *Node) Measures() (all measure.Measures, stopped bool) {
	return n.monitor.Measures(n.global.Cycle), n.monitor.Stopped
}

// FinishSeries writes the row for the end, after the last checkpoint.
func (n *Node) FinishSeries() error { return n.monitor.Finish(n.global.Cycle) }
