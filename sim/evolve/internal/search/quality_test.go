package search

import (
	"flag"
	"slices"
	"testing"

	"github.com/warpbus/warpbus/internal/numeric/pareto"
	"github.com/warpbus/warpbus/sim/evolve/internal/testproblem"
)

var budget = flag.Int("budget", 25000, "with -quality, the evaluations of each search against SPEA2")

// againstSPEA2 returns the median hypervolumes of the default method and of SPEA2, with the
// objectives scaled to the best front of all the runs together.
func againstSPEA2(p testproblem.Problem, seeds int, l Limits) (ours, plain float64) {
	var fronts [][]*pareto.Point
	for _, m := range []Method{Network, SPEA2} {
		for seed := range uint64(seeds) {
			c := unitConfig(p.Variables, m, seed+1)
			c.Score = p.Score
			s, _ := drive(c, l, seed, p.Costs)
			fronts = append(fronts, slices.DeleteFunc(s.Front(), func(p *pareto.Point) bool { return p.Violation > 0 }))
		}
	}
	box := pareto.BoxOf(pareto.Fronts(slices.Concat(fronts...))[0])
	var volumes []float64
	for _, front := range fronts {
		costs := make([][]float64, len(front))
		for i, point := range front {
			for k := range point.Cost {
				costs[i] = append(costs[i], box.Place(point, k))
			}
		}
		volumes = append(volumes, pareto.Hypervolume(costs, p.Reference()))
	}
	median := func(of []float64) float64 { return slices.Sorted(slices.Values(of))[len(of)/2] }
	return median(volumes[:seeds]), median(volumes[seeds:])
}

func TestAgainstSPEA2(t *testing.T) {
	if !*quality {
		t.Skip("give -quality")
	}
	for set, problems := range map[string][]testproblem.Problem{"HeldOut": testproblem.HeldOut(), "Tuning": testproblem.Tuning()} {
		t.Run(set, func(t *testing.T) {
			for _, p := range problems {
				t.Run(p.Name, func(t *testing.T) {
					ours, plain := againstSPEA2(p, 5, Limits{Budget: *budget, Window: 6})
					if t.Logf("%-13s network %.4f, spea2 %.4f: %.1f%%", p.Name, ours, plain, 100*ours/plain); ours < 0.98*plain {
						t.Error("under 98%")
					}
				})
			}
		})
	}
}

func TestANarrowConstraintLeavesTheWholeFront(t *testing.T) {
	if testing.Short() {
		t.Skip("six searches")
	}
	band := testproblem.Tuning()[0]
	if ours, plain := againstSPEA2(band, 3, Limits{Budget: 8000, Window: 6, UntilStagnant: true}); ours < 0.98*plain {
		t.Errorf("the default reaches %.3f, and SPEA2 %.3f", ours, plain)
	}
}

func TestManyVariablesStayWithTheNetwork(t *testing.T) {
	if testing.Short() {
		t.Skip("a long search")
	}
	got := volume(testproblem.ZDT1(300), Network, 1, 25000)
	if t.Log(got); got < 0.6 {
		t.Error("the hypervolume is under 0.6")
	}
}
