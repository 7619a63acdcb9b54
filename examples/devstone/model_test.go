package main

import (
	"fmt"
	"maps"
	"testing"

	"github.com/warpbus/warpbus/sim"
)

func run(tb testing.TB, kind string, width, depth int, o sim.Options) *sim.Result {
	tb.Helper()
	model, err := build(kind, width, depth)
	if err != nil {
		tb.Fatal(err)
	}
	o.End = sim.Forever
	result, err := sim.Run(tb.Context(), model, o)
	if err != nil {
		tb.Fatal(err)
	}
	return result
}

// The counts follow from the benchmark's definition, and agree with xdevs.rs.
func TestCounts(t *testing.T) {
	for _, c := range []struct {
		kind                 string
		width, depth         int
		atomics, transitions int64
	}{
		{"LI", 1, 1, 1, 1}, {"HOmod", 1, 3, 1, 1}, {"HO", 7, 1, 1, 1},
		{"LI", 5, 4, 13, 13}, {"HI", 5, 4, 13, 31}, {"HO", 5, 4, 13, 31}, {"HOmod", 5, 4, 43, 259},
		{"LI", 10, 10, 82, 82}, {"HI", 10, 10, 82, 406}, {"HO", 10, 10, 82, 406}, {"HOmod", 10, 10, 487, 18_712},
		{"LI", 20, 20, 362, 362}, {"HI", 20, 20, 362, 3611}, {"HO", 20, 20, 362, 3611}, {"HOmod", 20, 20, 3972, 689_872},
		{"LI", 200, 200, 39_602, 39_602}, {"HI", 200, 200, 39_602, 3_960_101}, {"HO", 200, 200, 39_602, 3_960_101},
	} {
		if testing.Short() && c.transitions > 20_000 {
			continue
		}
		want := map[string]int64{"atomics": c.atomics, "internal_transitions": c.transitions, "external_transitions": c.transitions}
		if got := run(t, c.kind, c.width, c.depth, sim.Options{}).Totals; !maps.Equal(got, want) {
			t.Errorf("%s %d × %d: got %v, want %v", c.kind, c.width, c.depth, got, want)
		}
	}
}

func TestOneDigest(t *testing.T) {
	for i, kind := range []string{"LI", "HI", "HO", "HOmod"} {
		want := run(t, kind, 6, 5, sim.Options{})
		for mode := sim.Conservative; mode <= sim.Hybrid; mode++ {
			// Between them, the kinds give every mode every count.
			nodes := []int{1, 2, 3, 8}[(i+int(mode))%4]
			if got := run(t, kind, 6, 5, sim.Options{Mode: mode, Nodes: nodes}); got.Digest != want.Digest || !maps.Equal(got.Totals, want.Totals) {
				t.Errorf("%s, %v on %d nodes: got %+v, want %+v", kind, mode, nodes, got, want)
			}
		}
	}
}

func TestBadFlags(t *testing.T) {
	for _, c := range []struct {
		kind         string
		width, depth int
	}{{"HU", 2, 2}, {"HI", 0, 2}, {"HI", 2, -1}, {"LI", 1 << 30, 1 << 30}, {"HOmod", 1000, 100}} {
		if _, err := build(c.kind, c.width, c.depth); err == nil {
			t.Errorf("%+v was accepted", c)
		}
	}
}

func BenchmarkSimulation(b *testing.B) {
	for _, kind := range []string{"HI", "HO"} {
		b.Run(fmt.Sprint(kind, "-200x200"), func(b *testing.B) {
			model, err := build(kind, 200, 200)
			for err == nil && b.Loop() {
				_, err = sim.Run(b.Context(), model, sim.Options{End: sim.Forever})
			}
			if err != nil {
				b.Fatal(err)
			}
		})
	}
}
