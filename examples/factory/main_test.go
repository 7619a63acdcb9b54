package main

import (
	"math"
	"slices"
	"testing"

	"github.com/warpbus/warpbus/internal/numeric/pareto"
	"github.com/warpbus/warpbus/sim/evolve"
)

func TestDemandFollowsElasticity(t *testing.T) {
	p := newPlant()
	var prices []float64
	want := 0.0
	for _, c := range p.products {
		prices = append(prices, 1.1*c.price)
		want += months * c.demand * math.Pow(1.1, -c.elasticity) // the seasons cancel out
	}
	if volume, profit := p.year(prices); math.Abs(volume/want-1) > 1e-12 || profit <= 0 {
		t.Errorf("sold %v for %v, want %v at a profit", volume, profit, want)
	}
	if got, want := labour(25, 10), hourlyWage*(10+10*nightPremium+5*outsourcing); got != want {
		t.Errorf("labour costs %v, want %v", got, want)
	}
}

// With -v this prints the figures of docs/optimize.md.
func TestNetworkLeadsAtThePapersBudget(t *testing.T) {
	if testing.Short() {
		t.Skip("twenty searches")
	}
	p := newPlant()
	entrants := []struct {
		name     string
		method   evolve.Method
		byFamily bool
	}{{"network", evolve.Network, true}, {"network --discover", evolve.Network, false}, {"spea2", evolve.SPEA2, true}, {"islands", evolve.Islands, true}}
	fronts := make([][5][]*pareto.Point, len(entrants))
	var all []*pareto.Point
	for i, e := range entrants {
		for seed := range fronts[i] {
			r, err := evolve.Run(t.Context(), p.problem(e.byFamily), p.model(),
				evolve.Options{Method: e.method, Evaluations: 3 * 720, Workers: 3, Seed: uint64(seed + 1), Sync: true})
			if err != nil {
				t.Fatal(err)
			}
			for _, s := range r.Front {
				fronts[i][seed] = append(fronts[i][seed], &pareto.Point{Cost: []float64{-s.Value("sales_km"), -s.Value("net_profit")}})
			}
			all = append(all, fronts[i][seed]...)
		}
	}
	best := pareto.Fronts(all)[0]
	profitable := slices.DeleteFunc(slices.Clone(best), func(p *pareto.Point) bool { return p.Cost[1] > 0 })
	for part, box := range map[string]pareto.Box{"whole front": pareto.BoxOf(best), "profitable part": pareto.BoxOf(profitable)} {
		var medians []float64
		for i, e := range entrants {
			var volumes []float64
			for _, front := range fronts[i] {
				var costs [][]float64
				for _, point := range front {
					costs = append(costs, []float64{max(0, box.Place(point, 0)), box.Place(point, 1)})
				}
				volumes = append(volumes, pareto.Hypervolume(costs, []float64{1.1, 1.1}))
			}
			slices.Sort(volumes)
			medians = append(medians, volumes[2])
			t.Logf("%s: %s %.4f", part, e.name, volumes[2])
		}
		// The profitable part is only reported: there plain SPEA2 is as good.
		if part == "whole front" && slices.Min(medians[:2]) <= slices.Max(medians[2:]) {
			t.Error("the network does not lead")
		}
	}
}
