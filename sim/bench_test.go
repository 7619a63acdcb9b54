package sim_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/warpbus/warpbus/sim"
)

func phold(entities int) sim.Runnable {
	const lookahead = 100 * time.Millisecond
	delay := func(c *sim.Context[nothing]) sim.Time {
		return lookahead + sim.Time(c.Rand().ExpFloat64()*float64(time.Second-lookahead))
	}
	model := sim.NewModel[nothing]("phold", lookahead)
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
		c.Send(to, delay(c), nothing{})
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
				result, err := sim.Run(b.Context(), phold(entities), sim.Options{Mode: mode, Nodes: 2, End: end})
				if err != nil {
					b.Fatal(err)
				}
				b.ReportMetric(float64(result.Events)/result.WallSeconds/1e6, "Mevents/s")
				b.ReportMetric(float64(result.EventsUndone)/float64(result.Events), "undone/event")
			})
		}
	}
}
