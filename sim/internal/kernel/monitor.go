package kernel

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/sim/internal/measure"
	"github.com/warpbus/warpbus/timemgr"
)

var seriesClock = measure.Clock{Name: "time", Unit: 1e9, Events: "events"}

// Observe gives a measure a value, once the event can no longer be undone.
func (c *Context) Observe(h measure.Handle, value float64) {
	n, o := c.node, measure.Observation{Handle: h, Value: value}
	switch {
	case !n.plan.Admits(o):
		c.refuseObservation(o)
	case c.logged:
		n.warp.noteObservation(o)
	case c.coasting:
	case n.cfg.trial:
		n.observed = append(n.observed, o)
	default:
		n.measures.Add(o, int64(c.now.Time))
	}
}

func (c *Context) refuseObservation(o measure.Observation) {
	c.Fail(fmt.Errorf("%w: %s", ErrBadMeasure, c.node.plan.Refusal(o)))
}

// A share is what a node tells the others at a barrier, beside its sums.
type share struct {
	// summed says that its digest is up to date, and pausing that a checkpoint is wanted.
	summed, pausing bool
	// It knows of no event before next. latest is the time of its last.
	next, latest timemgr.Time
	measures     []byte
}

func (s *share) write(w *wire.Writer) {
	for _, flag := range [...]bool{s.summed, s.pausing} {
		if flag {
			w.Byte(1)
		} else {
			w.Byte(0)
		}
	}
	w.Uint(uint64(s.next))
	w.Uint(uint64(s.latest))
	w.Bytes(s.measures)
}

func readShare(r *wire.Reader) share {
	return share{r.Byte() == 1, r.Byte() == 1, timemgr.Time(r.Uint()), timemgr.Time(r.Uint()), slices.Clone(r.Bytes())}
}

// ownShare drains the node's measures.
func (n *Node) ownShare(summed bool) share {
	s := share{summed, n.barrier.pausing, timemgr.Min(n.Head(), n.gate).Time, n.latest, n.measures.Drain()}
	for p := range n.others {
		if p.sent != p.sentAtBarrier { // the receiver may not know yet
			s.next, p.sentAtBarrier = n.limit.Time, p.sent
		}
	}
	return s
}

// totalNames lists each name once, and says where each total goes in that list.
func (m *Model) totalNames() (names []string, places []int) {
	known := map[string]int{}
	for _, t := range m.Totals {
		if _, ok := known[t.Name]; !ok {
			known[t.Name], names = len(names), append(names, t.Name)
		}
		places = append(places, known[t.Name])
	}
	return names, places
}

// beginSeries agrees on the period, which some processes may not have been given, and
// sets the first barrier.
func (n *Node) beginSeries() {
	every := n.monitor.Period(n.cfg.Series)
	for p := range n.others {
		if every = cmp.Or(every, p.every); p.every != 0 && p.every != every {
			n.err = fmt.Errorf("%w: one has a series with a row every %v, and another every %v; give all the same --every", ErrMismatch, timemgr.Time(every), timemgr.Time(p.every))
			return
		}
	}
	due, err := n.monitor.Sample(int64(n.start.Time), every, seriesClock, n.cfg.Series.Sink)
	if n.aim(n.start.Time); due == int64(n.start.Time) {
		n.target = n.start
	}
	n.limit, n.err = timemgr.Min(n.limit, n.target), cmp.Or(n.err, err)
}

// aim sets the next barrier that is known ahead, given that there is no event from the
// start to a time. Rows that lie between need no barrier, since nothing changes.
func (n *Node) aim(next timemgr.Time) {
	test := n.monitor.NextTest(int64(n.latest))
	if test <= int64(n.start.Time) {
		test = n.monitor.NextTest(int64(next))
	}
	n.target = timemgr.Min(n.end, timemgr.At(timemgr.Time(min(test, n.monitor.NextRow(int64(next))))))
}

// review puts together the shares of all nodes, once they are at the barrier.
func (n *Node) review() {
	b := &n.barrier
	if b.reviewed || !b.settled || n.err != nil || !n.allPeers(func(p *peer) bool { return p.settled }) {
		return
	}
	if b.reviewed = true; b.first != nil {
		return
	}
	stats, _ := n.Result()
	now := measure.Moment{At: int64(n.limit.Time), Totals: n.sumTotals(), Events: int64(stats.Events), Drained: [][]byte{b.measures}, Until: measure.Never}
	for p := range n.others {
		b.summed, b.pausing = b.summed && p.summed, b.pausing || p.pausing
		b.next, n.latest, now.Drained = min(b.next, p.next), max(n.latest, p.latest), append(now.Drained, p.measures)
	}
	if n.end.Time == timemgr.Forever {
		now.Until = n.monitor.NextRow(int64(n.latest))
	}
	if n.err = n.monitor.Reach(now); n.err != nil {
		return
	}
	if err := n.monitor.Test(now.At, int64(n.latest)); err != nil {
		n.err = fmt.Errorf("%w %w", ErrPanic, err)
	}
	if n.monitor.Stopped {
		n.end = n.limit
	}
}

// Measures returns the whole run's at its end, and the time at which its condition held,
// or 0. A run with no end is measured up to its last event.
func (n *Node) Measures() (all measure.Measures, stoppedAt timemgr.Time) {
	end := n.end.Time
	if n.monitor.Stopped {
		stoppedAt = end
	} else if end == timemgr.Forever {
		end = n.latest
	}
	return n.monitor.Measures(int64(end)), stoppedAt
}

// FinishSeries writes the row for the end, after the last checkpoint, unless the run has failed.
func (n *Node) FinishSeries() error {
	if n.barrier.first == nil {
		return n.monitor.Finish(int64(n.end.Time))
	}
	return nil
}
