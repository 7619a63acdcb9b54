package sim_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/warpbus/warpbus/sim"
)

func phold(entities int, tallied bool) sim.Runnable {
	const lookahead = 100 * time.Millisecond
	delay := func(c *sim.Context[nothing]) sim.Time {
		return lookahead + sim.Time(c.Rand().ExpFloat64()*float64(time.Second-lookahead))
	}
	model := sim.NewModel[nothing]("phold", lookahead)
	var delays sim.Tally
	if tallied {
		delays = model.Tally("delay")
	}
	sim.Add(model, "entity", entities, func(c *sim.Context[nothing], _ *int) {
		for range 16 {
			c.Send(c.Self(), delay(c), nothing{})
		}
	}, func(c *sim.Context[nothing], hops *int, _ nothing) {
		*hops++
		to := c.Self()
		if c.Rand().Float64() < 0.1 {
			to = sim.ID(c.Rand().IntN(entities))
		}
		d := delay(c)
		if c.Send(to, d, nothing{}); tallied {
			c.Observe(delays, float64(d))
		}
	})
	return model
}

// BenchmarkPHOLD runs about one event an operation. All modes but the first have
// two nodes, which talk over loopback TCP.
func BenchmarkPHOLD(b *testing.B) {
	for _, entities := range []int{1024, 65536} {
		for mode := sim.Sequential; mode <= sim.Hybrid; mode++ {
			b.Run(fmt.Sprint(entities, "x16/", mode), func(b *testing.B) {
				end := sim.Time(float64(time.Second) * max(1, float64(b.N)/float64(16*entities)))
				result, err := sim.Run(b.Context(), phold(entities, false), sim.Options{Mode: mode, Nodes: 2, End: end})
				if err != nil {
					b.Fatal(err)
				}
				b.ReportMetric(float64(result.Events)/result.WallSeconds/1e6, "Mevents/s")
				b.ReportMetric(float64(result.EventsUndone)/float64(result.Events), "undone/event")
			})
		}
	}
}

// BenchmarkTally runs PHOLD with and without a tally of every delay, in turns, and
// compares the best of each.
func BenchmarkTally(b *testing.B) {
	best := map[bool]float64{}
	for b.Loop() {
		for _, tallied := range []bool{false, true} {
			r, err := sim.Run(b.Context(), phold(1024, tallied), sim.Options{End: 100 * time.Second})
			if err != nil {
				b.Fatal(err)
			}
			best[tallied] = max(best[tallied], float64(r.Events)/r.WallSeconds)
		}
	}
	b.ReportMetric(1e9/best[false], "ns/event")
	b.ReportMetric(100*(best[false]/best[true]-1), "%-more-with-tally")
}

// BenchmarkTallyMemory reports the most that is live in runs of several lengths.
func BenchmarkTallyMemory(b *testing.B) {
	for _, end := range []sim.Time{100 * time.Second, 1000 * time.Second, 10_000 * time.Second} {
		b.Run(end.String(), func(b *testing.B) {
			var peak int64
			for b.Loop() {
				if _, err := sim.Run(b.Context(), phold(1024, true), sim.Options{End: end, Progress: func(sim.Time) { peak = max(peak, liveHeap()) }}); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(peak)/(1<<20), "MiB")
		})
	}
}
