package cover

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/warpbus/warpbus/placement/internal/effort"
	"github.com/warpbus/warpbus/placement/internal/hypergraph"
)

var thorough = Settings{Theta: 200, Mu: [4]int{1e5, 1e5, 1e5, 1e5}, RecursionSteps: 1e8, LocalSteps: 1e5}

func build(entities int, events ...[]int32) *graph {
	g := hypergraph.New(entities, 0)
	for _, members := range events {
		g.Add(1, members)
	}
	return g.Index()
}

// The next three tests are the examples in the paper's section 2.4.

func TestFilteringKeepsOneOfEachSizeAndReach(t *testing.T) {
	solution := func(events []int32, entities ...int32) candidate {
		s := newState(build(7), 6)
		for _, v := range entities {
			s.cover(v)
		}
		c := candidate{size: len(events), covers: s.key}
		for _, e := range events {
			c.choices = append(c.choices, choice{event: e})
		}
		return c
	}
	all := []candidate{
		solution([]int32{1, 2}, 1, 2, 3, 4), solution([]int32{3, 4}, 4, 3, 2, 1),
		solution([]int32{1, 5, 6}, 1, 2, 3, 4, 5), solution([]int32{3, 7, 8}, 1, 2, 3, 5, 6),
	}
	want := []candidate{all[0], all[2], all[3]}
	if got := filter(all); !slices.EqualFunc(got, want, func(a, b candidate) bool { return slices.Equal(a.choices, b.choices) }) {
		t.Errorf("kept %v, want %v", got, want)
	}
}

func TestScoring(t *testing.T) {
	degree := []float64{1: 3, 2: 4, 3: 5}
	first, second := score([]int32{1, 2}, degree), score([]int32{1, 3}, degree)
	if math.Abs(first-7.0/12) > 1e-12 || math.Abs(second-8.0/15) > 1e-12 {
		t.Errorf("scores %v and %v, want 7/12 and 8/15", first, second)
	}
	got := prefer([]candidate{{size: 2, score: second}, {size: 1, score: first}}, [4]int{1, 1})
	if len(got) != 2 || got[0].score != first {
		t.Errorf("order %v", got)
	}
}

func TestKeyEntitiesHaveTheFewestEvents(t *testing.T) {
	g := build(3, []int32{0, 2}, []int32{0, 1}, []int32{1, 2}, []int32{2})
	for theta, want := range map[int][]int32{200: {0, 1}, 1: {0}} {
		if got := newRecursion(effort.NewMeter(t.Context()), g, 6, Settings{Theta: theta}).keyEntities(); !slices.Equal(got, want) {
			t.Errorf("theta %d: got %v, want %v", theta, got, want)
		}
	}
}

func TestEachSizeHasItsQuota(t *testing.T) {
	var all []candidate
	for size := 2; size <= 6; size++ {
		for rank := range 3 {
			all = append(all, candidate{size: size, score: float64(10*size + rank)})
		}
	}
	var got []float64
	for _, c := range prefer(all, [4]int{2, 0, 1, 4}) {
		got = append(got, c.score)
	}
	if want := []float64{22, 21, 42, 62, 61, 60, 52}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestDominatedEventsAreDropped(t *testing.T) {
	g := build(5, []int32{0, 1}, []int32{2, 1, 0}, []int32{0, 1, 2}, []int32{2, 3}, nil, []int32{4})
	if got, want := undominated(effort.NewMeter(t.Context()), g), []bool{false, true, false, true, false, true}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

// smallestByExpansion lists the subsets of every event, as the paper does, and
// finds the smallest cover by dynamic programming.
func smallestByExpansion(g *graph, limit int) int {
	var subsets []uint
	for e := range int32(g.Events()) {
		var all uint
		for _, v := range g.Members(e) {
			all |= 1 << v
		}
		for subset := all; subset > 0; subset = (subset - 1) & all {
			if bits.OnesCount(subset) == min(limit, bits.OnesCount(all)) {
				subsets = append(subsets, subset)
			}
		}
	}
	least := make([]int, 1<<g.Entities())
	for open := uint(1); open < uint(len(least)); open++ {
		least[open] = math.MaxInt32
		for _, subset := range subsets {
			if subset&open&-open != 0 {
				least[open] = min(least[open], 1+least[open&^subset])
			}
		}
	}
	return least[len(least)-1]
}

func checkCover(t *testing.T, g *graph, limit int, parts []Part) {
	t.Helper()
	covered := map[int32]bool{}
	for _, part := range parts {
		for _, v := range part.Entities {
			if covered[v] = true; len(part.Entities) > limit || !slices.Contains(g.Members(part.Event), v) {
				t.Fatalf("%v is not a part of %v within %d", part, g.Members(part.Event), limit)
			}
		}
	}
	if len(covered) != g.Entities() {
		t.Fatalf("%v covers %d of %d", parts, len(covered), g.Entities())
	}
}

func randomGraph(random *rand.Rand) *graph {
	n := 4 + random.IntN(8)
	var events [][]int32
	for v := range int32(n) {
		members := []int32{v}
		for _, u := range random.Perm(n)[:random.IntN(1+random.IntN(n))] {
			if int32(u) != v {
				members = append(members, int32(u))
			}
		}
		events = append(events, members)
	}
	return build(n, events...)
}

func TestVacanciesAllowTheSameCoversAsExpansion(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	greedyMissed, localFound := 0, 0
	for range 1500 {
		g, limit := randomGraph(random), 1+random.IntN(6)
		want, meter := smallestByExpansion(g, limit), effort.NewMeter(t.Context())

		r := newRecursion(meter, g, limit, thorough)
		floor := r.lowerBound()
		parts := r.parts(r.solve(g.Entities() + 1))
		if checkCover(t, g, limit, parts); len(parts) != want || floor > want || !r.exhaustive {
			t.Fatalf("recursion: %d parts and a floor of %d, want %d", len(parts), floor, want)
		}
		parts = Find(meter, g, limit, thorough)
		if checkCover(t, g, limit, parts); len(parts) != want {
			t.Fatalf("Find: %d parts, want %d", len(parts), want)
		}
		parts = greedy(g, limit)
		if checkCover(t, g, limit, parts); len(parts) > want {
			greedyMissed++
			parts = localSearch(meter, random, g, limit, parts, want, 1e6)
			if checkCover(t, g, limit, parts); len(parts) == want {
				localFound++
			}
		}
	}
	if greedyMissed < 20 || localFound != greedyMissed {
		t.Errorf("greedy missed %d optima, and local search found %d of them", greedyMissed, localFound)
	}
}

func TestLargeEventsAreNotExpanded(t *testing.T) {
	// Each has over 10^10 subsets of 16. They overlap, and make a ring of 20 times 32.
	const events, size, stride, limit = 20, 40, 32, 16
	g := hypergraph.New(events*stride, 0)
	for e := range events {
		var members []int32
		for i := range size {
			members = append(members, int32((e*stride+i)%g.Entities()))
		}
		g.Add(1, members)
	}
	parts := Find(effort.NewMeter(t.Context()), g.Index(), limit, thorough)
	if checkCover(t, g, limit, parts); len(parts) != g.Entities()/limit {
		t.Errorf("%d parts, want %d", len(parts), g.Entities()/limit)
	}
}
