package agent_test

import (
	"fmt"
	"math"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/sim/agent"
)

// spin is about 10 µs of arithmetic.
func spin(i, cycle int) {
	x := float64(i + cycle + 2)
	for range 1500 {
		x = math.Sqrt(x + 2)
	}
	if x < 0 {
		panic("a root is negative")
	}
}

// race runs a model on two nodes in both modes, and reports their rates and the ratio.
func race(b *testing.B, model agent.Runnable, o agent.Options) (perception float64) {
	b.Helper()
	o.Nodes, o.Mode = 2, agent.Lockstep
	lockstep := run(b, model, o)
	o.Mode = agent.PerceptionRadius
	ahead := run(b, model, o)
	if ahead.Digest != lockstep.Digest {
		b.Fatalf("the digests are %s and %s", lockstep.Digest, ahead.Digest)
	}
	b.ReportMetric(lockstep.CyclesPerSecond, "lockstep")
	b.ReportMetric(ahead.CyclesPerSecond, "perception")
	b.ReportMetric(ahead.CyclesPerSecond/lockstep.CyclesPerSecond, "perception/lockstep")
	return ahead.CyclesPerSecond
}

// Spinning needs two idle cores to show anything.
var works = []struct {
	name string
	work func(i, cycle int)
}{{"spinning", spin}, {"sleeping", func(i, _ int) { nap(i, 50) }}}

func BenchmarkEvenLoad(b *testing.B) {
	for _, w := range works {
		b.Run(w.name, func(b *testing.B) {
			model := orbits{2000, w.work}.asAgents()
			for b.Loop() {
				alone := run(b, model, agent.Options{End: 100}).CyclesPerSecond
				b.ReportMetric(alone, "sequential")
				b.ReportMetric(race(b, model, agent.Options{End: 100})/alone, "perception/sequential")
			}
		})
	}
}

// nap stands for work that has a core to itself: one agent in so many sleeps for 1 ms.
func nap(i, every int) {
	if i%every == 0 {
		time.Sleep(time.Millisecond)
	}
}

// BenchmarkShiftingLoad has each half of the plane work for two cycles in turn,
// which is too briefly for the border to follow.
func BenchmarkShiftingLoad(b *testing.B) {
	const agents = 2000
	for _, w := range works {
		model := orbits{agents, func(i, cycle int) {
			if (i < agents/2) == (cycle/2%2 == 0) {
				w.work(i, cycle)
			}
		}}.asAgents()
		b.Run(w.name, func(b *testing.B) {
			for b.Loop() {
				race(b, model, agent.Options{End: 120})
			}
		})
	}
}

// BenchmarkSlowLink has frames take about as long as a node's share of a cycle.
func BenchmarkSlowLink(b *testing.B) {
	model, link := orbits{4000, func(i, _ int) { nap(i, 100) }}.asAgents(), newBadLink(b, 20*time.Millisecond)
	for b.Loop() {
		race(b, model, agent.Options{End: 80, Server: link.url})
	}
}

var engines = []fmt.Stringer{agent.Lockstep, agent.PerceptionRadius, sim.Conservative, sim.Optimistic}

// runOn runs orbits on two nodes, as agents or as entities, checks the result
// against a sequential run, and returns the cycles a second.
func runOn(b *testing.B, engine fmt.Stringer, o orbits, cycles int, server string) float64 {
	b.Helper()
	want := run(b, orbits{agents: o.agents}.asAgents(), agent.Options{End: cycles})
	if mode, ok := engine.(sim.Mode); ok {
		r, err := sim.Run(b.Context(), o.asEntities(), sim.Options{End: time.Duration(cycles) * time.Second, Nodes: 2, Mode: mode, Server: server})
		if err != nil || r.Totals["seen"] != want.Totals["seen"] {
			b.Fatalf("got %+v, %v; want %v", r, err, want.Totals)
		}
		return float64(cycles) / r.WallSeconds
	}
	r := run(b, o.asAgents(), agent.Options{End: cycles, Nodes: 2, Mode: engine.(agent.Mode), Server: server})
	if r.Digest != want.Digest {
		b.Fatalf("the digest is %s, want %s", r.Digest, want.Digest)
	}
	return r.CyclesPerSecond
}

func BenchmarkEngines(b *testing.B) {
	for _, agents := range []int{4, 10, 40, 800, 8000} {
		b.Run(fmt.Sprint(agents), func(b *testing.B) {
			for b.Loop() {
				for _, engine := range engines {
					b.ReportMetric(runOn(b, engine, orbits{agents: agents}, min(500, 160_000/agents), ""), engine.String())
				}
			}
		})
	}
}

// BenchmarkLoss loses frames from the first step on, for five seconds or to the end,
// and counts the cycles that every agent finishes meanwhile.
func BenchmarkLoss(b *testing.B) {
	const agents, cycles, spell = 800, 200, 5 * time.Second
	for percent := int64(0); percent <= 50; percent += 10 {
		for _, engine := range engines {
			b.Run(fmt.Sprint(percent, "%/", engine), func(b *testing.B) {
				for b.Loop() {
					link := newBadLink(b, 0)
					var steps [cycles]atomic.Int64
					var finished atomic.Int64
					var took time.Duration
					began := sync.OnceValue(func() time.Time {
						link.loss.Store(percent)
						time.AfterFunc(spell, func() { link.loss.Store(0) })
						return time.Now()
					})
					runOn(b, engine, orbits{agents, func(_, cycle int) {
						if start := began(); steps[cycle].Add(1) == agents {
							if time.Since(start) < spell {
								finished.Add(1)
							}
							if cycle == cycles-1 {
								took = min(spell, time.Since(start))
							}
						}
					}}, cycles, link.url)
					b.ReportMetric(float64(finished.Load())/took.Seconds(), "cycles/s")
				}
			})
		}
	}
}
