package checkpoint_test

import (
	"math/rand/v2"
	"os"
	"testing"
	"time"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/sim"
)

// tenMillion is the end at which PHOLD has had that many events.
const tenMillion = 611 * time.Second

// phold is examples/phold with its defaults.
func phold() *sim.Model[struct{}] {
	const entities, least = 1024, 100 * time.Millisecond
	delay := func(c *sim.Context[struct{}]) sim.Time {
		return least + sim.Time(c.Rand().ExpFloat64()*float64(time.Second-least))
	}
	model := sim.NewModel[struct{}]("phold", least)
	sim.Add(model, "entity", entities, func(c *sim.Context[struct{}], _ *int) {
		for range 16 {
			c.Send(c.Self(), delay(c), struct{}{})
		}
	}, func(c *sim.Context[struct{}], hops *int, m struct{}) {
		to := c.Self()
		if *hops++; c.Rand().Float64() < 0.1 {
			to = sim.ID(c.Rand().IntN(entities))
		}
		c.Send(to, delay(c), m)
	})
	return model
}

func runPHOLD(b *testing.B, r sim.Record) *sim.Result {
	b.Helper()
	result, err := sim.Run(b.Context(), phold(), sim.Options{End: tenMillion, Record: r})
	check(b, err)
	return result
}

// BenchmarkRecording reports the share of PHOLD's rate that recording costs.
func BenchmarkRecording(b *testing.B) {
	for name, r := range map[string]sim.Record{
		"checkpoints":       {NoEvents: true},
		"checkpoints-200ms": {NoEvents: true, Every: 200 * time.Millisecond},
		"events":            {},
	} {
		b.Run(name, func(b *testing.B) {
			var plain, recorded, bytes float64
			for b.Loop() {
				r.Dir = b.TempDir()
				plain += runPHOLD(b, sim.Record{}).WallSeconds
				result := runPHOLD(b, r)
				recorded, bytes = recorded+result.WallSeconds, float64(sizeOf(b, r.Dir))/float64(result.Events)
				check(b, os.RemoveAll(r.Dir))
			}
			b.ReportMetric(100*(1-plain/recorded), "%cost")
			b.ReportMetric(bytes, "B/event")
		})
	}
}

// BenchmarkOpenAnyTime opens ten million events, and reads an event and a state.
func BenchmarkOpenAnyTime(b *testing.B) {
	dir := b.TempDir()
	runPHOLD(b, sim.Record{Dir: dir, Every: 200 * time.Millisecond})
	for b.Loop() {
		r, err := checkpoint.Open(dir)
		check(b, err)
		at := rand.N(tenMillion - time.Second)
		c, err := r.CheckpointAt(at)
		check(b, err)
		_, err = r.State(c, rand.Uint32N(1024))
		if check(b, err); len(collect(b, r.Events(checkpoint.Between(at, at+10*time.Millisecond)))) == 0 {
			b.Fatal("no events")
		}
		r.Close()
	}
}
