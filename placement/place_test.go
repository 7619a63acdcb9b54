package placement_test

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/warpbus/warpbus/placement"
)

var methods = []placement.Method{placement.Sequential, placement.Random, placement.TwoStage, placement.Refined}

func costOf(p placement.Problem, assignment []int) (cost placement.Cost) {
	for _, event := range p.Events {
		var nodes []int
		for _, v := range event.Entities {
			if !slices.Contains(nodes, assignment[v]) {
				nodes = append(nodes, assignment[v])
			}
		}
		if len(nodes) > 1 {
			cost.Traffic += event.Rate * float64(len(nodes)-1)
			cost.Cut += event.Rate
		}
	}
	return cost
}

func fits(p placement.Problem, capacities []int64, assignment []int) bool {
	load := make([]int64, p.Nodes)
	for v, node := range assignment {
		if load[node]++; p.Weights != nil {
			load[node] += p.Weights[v] - 1
		}
		if pin, pinned := p.Pinned[v]; pinned && pin != node || load[node] > capacities[node%len(capacities)] {
			return false
		}
	}
	return len(assignment) == p.Entities
}

func check(tb testing.TB, p placement.Problem, r placement.Result, err error) placement.Result {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
	capacities := p.Capacities
	if capacities == nil {
		capacities = r.Capacities
	}
	if !fits(p, capacities, r.Assignment) || costOf(p, r.Assignment) != r.Cost {
		tb.Fatalf("the answer does not fit, or costs %v and not %v", costOf(p, r.Assignment), r.Cost)
	}
	return r
}

func place(tb testing.TB, p placement.Problem, o placement.Options) placement.Result {
	tb.Helper()
	r, err := placement.Place(tb.Context(), p, o)
	return check(tb, p, r, err)
}

func smallProblem(random *rand.Rand) placement.Problem {
	p := placement.Problem{Entities: random.IntN(9), Nodes: 1 + random.IntN(3), Pinned: map[int]int{}}
	weighted, total := random.IntN(2) == 0, int64(0)
	for v := range p.Entities {
		if total++; weighted {
			p.Weights = append(p.Weights, random.Int64N(8))
			total += p.Weights[v] - 1
		}
		if random.IntN(8) == 0 {
			p.Pinned[v] = random.IntN(p.Nodes)
		}
		event := placement.Event{Rate: float64(random.IntN(12)) / 4}
		for range random.IntN(5) {
			event.Entities = append(event.Entities, random.IntN(p.Entities))
		}
		p.Events = append(p.Events, event)
	}
	p.Capacities = make([]int64, p.Nodes)
	for range total + random.Int64N(3) {
		p.Capacities[random.IntN(p.Nodes)]++
	}
	return p
}

// optimum tries every assignment. It is infinite if none fits.
func optimum(p placement.Problem, objective placement.Objective, assignment []int) float64 {
	best := math.Inf(1)
	if len(assignment) < p.Entities {
		for node := range p.Nodes {
			best = min(best, optimum(p, objective, append(assignment, node)))
		}
	} else if fits(p, p.Capacities, assignment) {
		best = partOf(objective, costOf(p, assignment))
	}
	return best
}

func TestAgainstBruteForce(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	infeasible := 0
	problems := 400
	if testing.Short() {
		problems = 40
	}
	for i := range problems {
		p, objective := smallProblem(random), []placement.Objective{placement.Traffic, placement.Cut}[i%2]
		want := optimum(p, objective, nil)
		for _, method := range methods {
			r, err := placement.Place(t.Context(), p, placement.Options{Method: method, Objective: objective})
			if math.IsInf(want, 1) {
				if infeasible++; !errors.Is(err, placement.ErrCapacity) {
					t.Fatalf("%s on %+v: got %v, want ErrCapacity", method, p, err)
				}
			} else if got := partOf(objective, check(t, p, r, err).Cost); method == placement.Refined && got != want {
				t.Errorf("%s of %+v: got %v, want %v", objective, p, got, want)
			}
		}
	}
	if infeasible == 0 {
		t.Error("every problem had an answer")
	}
}

// teams returns a problem whose events mostly stay within teams of the given sizes,
// with a node that just holds each, and the cost of placing them so.
func teams(sizes ...int) (placement.Problem, placement.Cost) {
	random := rand.New(rand.NewPCG(7, 8))
	p := placement.Problem{Nodes: len(sizes)}
	for _, size := range sizes {
		p.Entities += size
		p.Capacities = append(p.Capacities, int64(size))
	}
	planted, unassigned := make([]int, p.Entities), random.Perm(p.Entities)
	for node, size := range sizes {
		team := unassigned[:size]
		unassigned = unassigned[size:]
		for i := range 3 * size {
			planted[team[i%size]] = node
			event := placement.Event{Rate: 1, Entities: []int{team[i%size], team[random.IntN(size)], team[random.IntN(size)]}}
			if random.IntN(30) == 0 {
				event.Entities[2] = random.IntN(p.Entities)
			}
			p.Events = append(p.Events, event)
		}
	}
	return p, costOf(p, planted)
}

func skipIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("a long search")
	}
}

func TestRefinedFindsTeamsOnFullNodes(t *testing.T) {
	skipIfShort(t)
	for _, sizes := range [][]int{{500, 500}, {90, 90, 90, 90, 90, 90, 90}, {200, 30, 120, 60, 90}, slices.Repeat([]int{6}, 50)} {
		p, planted := teams(sizes...)
		if r := place(t, p, placement.Options{Effort: 0.05}); r.Traffic > planted.Traffic {
			t.Errorf("teams of %v: traffic %v, want at most %v", sizes, r.Traffic, planted.Traffic)
		}
	}
}

func TestRefinedCutsAGridStraight(t *testing.T) {
	skipIfShort(t)
	const side = 32
	p := placement.Problem{Entities: side * side, Nodes: 4, Capacities: []int64{side * side / 4}}
	name := rand.New(rand.NewPCG(1, 1)).Perm(p.Entities)
	for v := range p.Entities {
		for _, u := range []int{v + 1, v + side} {
			if u < p.Entities && (u == v+side || u%side != 0) {
				p.Events = append(p.Events, placement.Event{Entities: []int{name[v], name[u]}, Rate: 1})
			}
		}
	}
	if r := place(t, p, placement.Options{Effort: 0.1}); r.Cut != 2*side {
		t.Errorf("cut %v, want %d", r.Cut, 2*side)
	}
}

func TestWeightsThatFillEveryNode(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 9))
	p, _ := teams(40, 40, 40, 40, 40, 40)
	p.Capacities = make([]int64, p.Nodes)
	for range p.Entities {
		p.Weights = append(p.Weights, 1+random.Int64N(100))
		p.Capacities[random.IntN(p.Nodes)] += p.Weights[len(p.Weights)-1]
	}
	var traffic []float64
	for _, method := range methods {
		traffic = append(traffic, place(t, p, placement.Options{Method: method, Effort: 0.05}).Traffic)
	}
	if traffic[3] > traffic[0]/3 || traffic[3] > traffic[2] {
		t.Errorf("%v have traffic %v", methods, traffic)
	}
}

func TestRefinedIsNeverWorseThanTwoStageEvenWithNoTimeToSearch(t *testing.T) {
	p, _ := teams(slices.Repeat([]int{3}, 60)...)
	for seed := range uint64(10) {
		o := placement.Options{Seed: seed, Effort: 1e-9}
		refined := place(t, p, o)
		if o.Method = placement.TwoStage; refined.Traffic > place(t, p, o).Traffic {
			t.Errorf("seed %d: refined is worse", seed)
		}
	}
}

func TestASeedGivesOneAnswerOnAnyNumberOfCores(t *testing.T) {
	p, _ := teams(40, 40, 40, 40, 40)
	p.Nodes, p.Capacities = 7, nil
	for _, method := range methods {
		o := placement.Options{Method: method, Seed: 3, Effort: 0.02}
		first := place(t, p, o)
		cores := runtime.GOMAXPROCS(1)
		second := place(t, p, o)
		runtime.GOMAXPROCS(cores)
		if !reflect.DeepEqual(first, second) || first.TimedOut {
			t.Errorf("%s gave %v, then %v", method, first.Cost, second.Cost)
		}
		if o.Seed++; method == placement.Random && reflect.DeepEqual(first, place(t, p, o)) {
			t.Error("random ignores the seed")
		}
	}
}

func TestADeadlineGivesTheBestSoFarAndCancellingAnError(t *testing.T) {
	p, _ := teams(300, 300, 300, 300, 300)
	p.Pinned = map[int]int{0: 4, 1: 2}
	for _, wait := range []time.Duration{-1, time.Millisecond, 5 * time.Millisecond, 50 * time.Millisecond} {
		for _, method := range []placement.Method{placement.TwoStage, placement.Refined} {
			ctx, cancel := context.WithTimeout(t.Context(), wait)
			r, err := placement.Place(ctx, p, placement.Options{Method: method, Effort: 1e6})
			if cancel(); !check(t, p, r, err).TimedOut {
				t.Errorf("%s after %v: not timed out", method, wait)
			}
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer time.AfterFunc(10*time.Millisecond, cancel).Stop()
	if _, err := placement.Place(ctx, p, placement.Options{Effort: 1e6}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestSequential(t *testing.T) {
	for _, c := range []struct {
		capacities []int64
		want       []int
	}{{nil, []int{0, 0, 0, 1, 1, 2, 2}}, {[]int64{4}, []int{0, 0, 0, 0, 1, 1, 1}}, {[]int64{2, 0, 9}, []int{0, 0, 2, 2, 2, 2, 2}}} {
		p := placement.Problem{Entities: 7, Nodes: 3, Capacities: c.capacities}
		if got := place(t, p, placement.Options{Method: placement.Sequential}).Assignment; !slices.Equal(got, c.want) {
			t.Errorf("capacities %v: got %v, want %v", c.capacities, got, c.want)
		}
	}
}

func TestTheDefaultCapacity(t *testing.T) {
	for _, c := range [][3]int{{7434, 64, 119}, {12752, 8, 1641}, {105, 18, 6}, {2, 5, 1}} {
		if got := place(t, placement.Problem{Entities: c[0], Nodes: c[1]}, placement.Options{}).Capacities[0]; got != int64(c[2]) {
			t.Errorf("%d entities on %d nodes: got %d, want %d", c[0], c[1], got, c[2])
		}
	}
}

func TestTheDefaultCapacityGrowsToTheLeastThatFits(t *testing.T) {
	random, widened := rand.New(rand.NewPCG(5, 5)), 0
	for range 150 {
		p := smallProblem(random)
		p.Capacities, p.Weights = nil, make([]int64, p.Entities)
		for v := range p.Weights {
			p.Weights[v] = random.Int64N(12)
		}
		r := place(t, p, placement.Options{Effort: 0.01})
		if !r.Widened {
			continue
		}
		widened++
		p.Capacities = []int64{r.Capacities[0] - 1}
		if _, err := placement.Place(t.Context(), p, placement.Options{Method: placement.Sequential}); !errors.Is(err, placement.ErrCapacity) {
			t.Errorf("%+v fits, and the default grew to more", p)
		}
	}
	if widened < 20 {
		t.Errorf("only %d problems needed more", widened)
	}
}

func TestTwoStageSplitsALargeEventAndPlacesALoneEntity(t *testing.T) {
	p := placement.Problem{Entities: 10, Nodes: 4, Capacities: []int64{3}, Events: []placement.Event{
		{Entities: []int{0, 2}, Rate: 1}, {Entities: []int{0, 2, 3, 5, 7, 8}, Rate: 1}, {Entities: []int{1, 4, 6}, Rate: 1},
	}}
	if r := place(t, p, placement.Options{Method: placement.TwoStage}); !slices.Equal(r.Cover, []int{1, 1, 2}) || r.Traffic > 2 {
		t.Errorf("got %+v", r)
	}
}

func TestErrorsNameTheCause(t *testing.T) {
	type problem = placement.Problem
	bad, full := placement.ErrBadProblem, placement.ErrCapacity
	for _, c := range []struct {
		problem
		cause error
		text  string
	}{
		{problem{}, bad, "number of nodes is 0"},
		{problem{Nodes: 1, Entities: -1}, bad, "number of entities is -1"},
		{problem{Nodes: 1, Entities: 2, Weights: []int64{1}}, bad, "1 weights for 2"},
		{problem{Nodes: 1, Entities: 2, Weights: []int64{1, math.MaxInt64}}, bad, "entity 1: "},
		{problem{Nodes: 3, Capacities: []int64{1, 2}}, bad, "2 capacities for 3"},
		{problem{Nodes: 3, Capacities: []int64{-1}}, bad, "negative"},
		{problem{Nodes: 1, Events: []placement.Event{{Entities: []int{0}}}}, bad, "event 0 has entity 0"},
		{problem{Nodes: 1, Events: []placement.Event{{Rate: math.NaN()}}}, bad, "NaN"},
		{problem{Nodes: 1, Pinned: map[int]int{3: 0}}, bad, "entity 3 is pinned"},
		{problem{Nodes: 1, Entities: 1, Pinned: map[int]int{0: 1}}, bad, "pinned to node 1"},
		{problem{Nodes: 2, Entities: 5, Capacities: []int64{2}}, full, "5 entities, and the nodes hold 4"},
		{problem{Nodes: 2, Entities: 2, Weights: []int64{1, 9}, Capacities: []int64{5}}, full, "entity 1: too little capacity: it weighs 9"},
		{problem{Nodes: 2, Entities: 2, Pinned: map[int]int{0: 1, 1: 1}, Capacities: []int64{1}}, full, "overfills node 1"},
		{problem{Nodes: 2, Entities: 3, Weights: []int64{2, 2, 2}, Capacities: []int64{3}}, full, "no way was found"},
	} {
		if _, err := placement.Place(t.Context(), c.problem, placement.Options{}); !errors.Is(err, c.cause) || !strings.Contains(err.Error(), c.text) {
			t.Errorf("%+v: got %v, want %q", c.problem, err, c.text)
		}
	}
	for _, o := range []placement.Options{{Method: "x"}, {Objective: "x"}, {Preset: "x"}, {Effort: math.NaN()}, {Theta: -1}} {
		if _, err := placement.Place(t.Context(), problem{Nodes: 1}, o); !errors.Is(err, placement.ErrBadOptions) {
			t.Errorf("%+v: got %v", o, err)
		}
	}
}

func partOf(o placement.Objective, cost placement.Cost) float64 {
	if o == placement.Cut {
		return cost.Cut
	}
	return cost.Traffic
}

// The rates are fractions, and the problem is small enough to be annealed. The hash
// may change with the search, but never with the processor.
func TestASeedGivesOneAnswerOnAnyProcessor(t *testing.T) {
	random, p := rand.New(rand.NewPCG(1, 1)), placement.Problem{Entities: 60, Nodes: 7}
	for range 90 {
		p.Events = append(p.Events, placement.Event{Entities: random.Perm(p.Entities)[:2+random.IntN(3)], Rate: random.Float64()})
	}
	refined, twoStage := place(t, p, placement.Options{Effort: 0.5}), place(t, p, placement.Options{Method: placement.TwoStage, Effort: 0.1})
	answer := func(r placement.Result) string {
		return fmt.Sprintf("{%v %v %v %v %v %v}", r.Assignment, r.Cost, r.Loads, r.Capacities, r.Cover, r.TimedOut)
	}
	if got := fmt.Sprintf("%.8x", sha256.Sum256([]byte(answer(refined)+" "+answer(twoStage)))); got != "278e8085926584b1" {
		t.Errorf("the answers hash to %s", got)
	}
}
