package main

import (
	"fmt"
	"runtime"
	"testing"

	"github.com/warpbus/warpbus/sim/agent"
)

func fleet(tb testing.TB, agents int, o agent.Options) *agent.Result {
	tb.Helper()
	*count = agents
	model, err := build()
	if err != nil {
		tb.Fatal(err)
	}
	r, err := agent.Run(tb.Context(), model, o)
	if err != nil {
		tb.Fatal(err)
	}
	return r
}

// BenchmarkAgents runs the first cycles, in which boids are as evenly spread at one
// size as at another. MB is all that the process has had from the system so far.
func BenchmarkAgents(b *testing.B) {
	const cycles = 4
	for _, agents := range []int{1000, 10_000, 100_000, 1_000_000} {
		b.Run(fmt.Sprint(agents), func(b *testing.B) {
			var seconds float64
			for b.Loop() {
				seconds += fleet(b, agents, agent.Options{Seed: 1, End: cycles}).WallSeconds
			}
			var memory runtime.MemStats
			runtime.ReadMemStats(&memory)
			b.ReportMetric(float64(b.N*cycles)/seconds, "cycles/s")
			b.ReportMetric(1e9*seconds/float64(b.N*cycles*agents), "ns/step")
			b.ReportMetric(float64(memory.Sys)/1e6, "MB")
		})
	}
}

func BenchmarkNodes(b *testing.B) {
	for _, nodes := range []int{1, 2, 5, 8} {
		for _, mode := range []agent.Mode{agent.Lockstep, agent.PerceptionRadius} {
			b.Run(fmt.Sprint(nodes, "/", mode), func(b *testing.B) {
				for b.Loop() {
					b.ReportMetric(fleet(b, 10_000, agent.Options{Seed: 1, End: 80, Mode: mode, Nodes: nodes}).CyclesPerSecond, "cycles/s")
				}
			})
		}
	}
}
