package pareto

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func points(costs ...[]float64) []*Point {
	var all []*Point
	for _, cost := range costs {
		all = append(all, &Point{Cost: cost})
	}
	return all
}

func expectKept(t *testing.T, all, kept []*Point, want ...int) {
	t.Helper()
	var got []int
	for _, p := range kept {
		got = append(got, slices.Index(all, p))
	}
	if !slices.Equal(got, want) {
		t.Errorf("kept %v, want %v", got, want)
	}
}

// A, B and C are the front, whose range is 4 by 4. B dominates D and E, C
// dominates E, and so does D. With five points, k is 2.
func TestWorkedScores(t *testing.T) {
	all := points([]float64{0, 4}, []float64{1, 1}, []float64{4, 0}, []float64{2, 2}, []float64{4, 3})
	density := func(squared float64) float64 { return 1 / (math.Sqrt(squared)/4 + 2) }
	want := []Score{
		{0, 0, density(10)},        // A: D at √8, B at √10
		{2, 0, density(10)},        // B: D at √2, A at √10
		{1, 0, density(9)},         // C: D at √8, E at 3
		{1, 2, density(5)},         // D: B at √2, E at √5
		{0, 2 + 1 + 1, density(9)}, // E: D at √5, C at 3
	}
	for i, got := range Scores(all) {
		if got.Strength != want[i].Strength || got.Raw != want[i].Raw || math.Abs(got.Density-want[i].Density) > 1e-12 {
			t.Errorf("point %d: got %+v, want %+v", i, got, want[i])
		}
	}
	expectKept(t, all, Select(all, 4), 0, 1, 2, 3)
	expectKept(t, all, Select(all, 2), 0, 2)
	if fronts := Fronts(all); len(fronts) != 3 || len(fronts[0]) != 3 || fronts[1][0] != all[3] || fronts[2][0] != all[4] {
		t.Errorf("got fronts %v", fronts)
	}
}

// On a line at 0, 1, 4, 6, 9 and 16: the pair 0-1 is closest, and 1 has the nearer
// second neighbour. Then 4-6, where 6 has 9 at 3 and 4 has 0 at 4. Then 4, then 9.
func TestWorkedTruncation(t *testing.T) {
	var all []*Point
	for _, at := range []float64{0, 1, 4, 6, 9, 16} {
		all = append(all, &Point{Cost: []float64{at, 16 - at}})
	}
	expectKept(t, all, Truncate(all, 5), 0, 2, 3, 4, 5)
	expectKept(t, all, Truncate(all, 4), 0, 2, 4, 5)
	expectKept(t, all, Truncate(all, 3), 0, 4, 5)
	expectKept(t, all, Truncate(all, 2), 0, 5)
}

func TestSmallerViolationWins(t *testing.T) {
	all := []*Point{{Cost: []float64{0, 0}, Violation: 2}, {Cost: []float64{1, 1}, Violation: 1}, {Cost: []float64{9, 9}}}
	expectKept(t, all, Select(all, 3), 2, 1, 0)
}

// byDefinition sorts every point's distances afresh for each removal.
func byDefinition(all []*Point, size int) (kept []int) {
	box, extreme := BoxOf(all), extremes(all)
	for i := range all {
		kept = append(kept, i)
	}
	for len(kept) > size {
		victim, least := -1, []float64{math.Inf(1)}
		for at, i := range kept {
			var distances []float64
			for _, j := range kept {
				sum := 0.0
				for k := range box.Low {
					d := box.Place(all[i], k) - box.Place(all[j], k)
					sum += d * d
				}
				distances = append(distances, sum)
			}
			if slices.Sort(distances); !extreme[i] && slices.Compare(distances, least) < 0 {
				victim, least = at, distances
			}
		}
		kept = slices.Delete(kept, victim, victim+1)
	}
	return kept
}

func TestTruncationAgreesWithItsDefinition(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for round := range 200 {
		var all []*Point
		for range 30 {
			cost := make([]float64, 2+round%3)
			for k := range cost {
				cost[k] = float64(rng.IntN(5 + round/2*(round%2))) // a coarse grid has many ties
			}
			all = append(all, &Point{Cost: cost})
		}
		size := 4 + rng.IntN(20)
		kept := Truncate(all, size)
		expectKept(t, all, kept, byDefinition(all, size)...)
		if !slices.Equal(BoxOf(kept).Low, BoxOf(all).Low) {
			t.Fatalf("round %d lost an extreme", round)
		}
	}
}

func TestHypervolume(t *testing.T) {
	if got := Hypervolume([][]float64{{1, 3}, {2, 1}, {3, 3}, {5, 0}}, []float64{4, 4}); got != 7 {
		t.Errorf("got %v, want 3 + 6 - 2", got)
	}
	if got := Hypervolume([][]float64{{0, 1, 1}, {1, 0, 1}, {1, 1, 0}}, []float64{2, 2, 2}); got != 4 {
		t.Errorf("got %v, want a cube and its three neighbours", got)
	}
}
