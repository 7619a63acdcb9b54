package main

import (
	"maps"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/warpbus/warpbus/sim"
)

var small = fleet{grid: 2, vehicles: 40, spares: 3, benches: 2, uptime: 100 * time.Hour, repair: 3 * time.Hour}

func (f fleet) run(t *testing.T, o sim.Options) *sim.Result {
	t.Helper()
	model, err := f.build()
	if err != nil {
		t.Fatal(err)
	}
	result, err := sim.Run(t.Context(), model, o)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestOneDigestForEachSeed(t *testing.T) {
	want := small.run(t, sim.Options{Seed: 1, End: day})
	if other := small.run(t, sim.Options{Seed: 2, End: day}); other.Digest == want.Digest || want.Totals["repairs"] == 0 {
		t.Fatalf("got %+v and %+v for two seeds", want, other)
	}
	for mode := sim.Conservative; mode <= sim.Hybrid; mode++ {
		for _, nodes := range []int{1, 2, 3, 8} {
			if got := small.run(t, sim.Options{Seed: 1, End: day, Mode: mode, Nodes: nodes}); got.Digest != want.Digest || !maps.Equal(got.Totals, want.Totals) {
				t.Errorf("%v on %d nodes: got %+v, want %+v", mode, nodes, got, want)
			}
		}
	}
}

// With one bench, a shop that is never idle sets the rate of repairs.
func TestTheShopIsTheBottleneck(t *testing.T) {
	f := fleet{grid: 1, vehicles: 200, spares: 20, benches: 1, uptime: 100 * time.Hour, repair: 5 * time.Hour}
	got, want := float64(f.run(t, sim.Options{End: 1000 * day}).Totals["repairs"]), float64(1000*day/f.repair)
	if math.Abs(got-want) > 4*math.Sqrt(want) {
		t.Errorf("%v repairs, want about %v", got, want)
	}
}

// A vehicle's life is cycles of uptime and downtime. A lost call would stop them, and
// a call that reached two crews would make two orders.
func TestEachBreakdownReachesOneCrew(t *testing.T) {
	const end = 200 * day
	f := small
	f.spares, f.benches = 100, 100
	totals := f.run(t, sim.Options{End: end}).Totals
	down := time.Duration(totals["downtime_minutes"]/totals["repairs"]) * time.Minute
	want := float64(totals["vehicles"]) * float64(end) / float64(f.uptime+down)
	if math.Abs(float64(totals["breakdowns"])-want) > 4*math.Sqrt(want) || down < 4*handover+leastSwap+meanExtra ||
		totals["orders"] > totals["breakdowns"] || totals["repairs"] > totals["orders"] || totals["stockouts"] != 0 {
		t.Errorf("got %v, want about %.0f breakdowns", totals, want)
	}
}

func TestWithoutSparesTheFleetStops(t *testing.T) {
	f := small
	f.spares = 0
	var out strings.Builder
	report(&out, f.run(t, sim.Options{End: 100 * day}))
	if text := out.String(); !strings.Contains(text, " 0.0% of the fleet") || !strings.Contains(text, "100.0% of the crews' orders") {
		t.Error(text)
	}
}

// The model's floats reach its states and times, so a product that is fused with a sum,
// or a function of package math that varies, shows here on another architecture.
func TestTheDigestIsTheSameOnEveryArchitecture(t *testing.T) {
	if got, want := small.run(t, sim.Options{End: 100 * day}).Digest, "5f94debdad323572"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
