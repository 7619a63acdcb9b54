package search

import (
	"crypto/sha256"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/warpbus/warpbus/internal/numeric/pareto"
	"github.com/warpbus/warpbus/sim/evolve/internal/testproblem"
)

var quality = flag.Bool("quality", false, "compare the methods at full size, on five seeds")

var methods = map[Method]string{Network: "network", SPEA2: "spea2", Islands: "islands"}

func whole(low, high float64) Variable { return Variable{Min: low, Max: high, Step: 1} }

func unitConfig(variables int, m Method, seed uint64) Config {
	return Config{
		Version: Version, Variables: slices.Repeat([]Variable{{Max: 1}}, variables), Method: m, Population: 100, Repeats: 1, Seed: seed,
		Score: func(outputs []float64) ([]float64, float64) { return outputs, 0 },
	}
}

// drive answers tickets in a random order, and returns them by ID. The model fails with nil.
func drive(c Config, l Limits, timing uint64, model func([]float64) []float64) (*Search, []Ticket) {
	s, rng := New(c), rand.New(rand.NewPCG(timing, 0))
	var all, out []Ticket
	for s.Limit(l); s.End() == Running; {
		fresh := s.Take()
		all, out = append(all, fresh...), append(out, fresh...)
		i := rng.IntN(min(len(out), (l.Window+1)/2))
		o := Outcome{Ticket: out[i], Outputs: model(out[i].X)}
		if o.Outputs == nil {
			o.Failure = "failed"
		}
		out = slices.Delete(out, i, i+1)
		s.Finish(o)
	}
	return s, all
}

func volume(p testproblem.Problem, m Method, seed uint64, budget int) float64 {
	s, _ := drive(unitConfig(p.Variables, m, seed), Limits{Budget: budget, Window: 6}, seed, p.Costs)
	var costs [][]float64
	for _, point := range s.Front() {
		costs = append(costs, point.Cost)
	}
	return pareto.Hypervolume(costs, p.Reference())
}

func TestQuality(t *testing.T) {
	if !*quality {
		t.Skip("give -quality")
	}
	medians := func(t *testing.T, p testproblem.Problem) (of [3]float64) {
		t.Helper()
		for m := range methods {
			var volumes []float64
			for seed := range uint64(5) {
				volumes = append(volumes, volume(p, m, seed+1, 25000))
			}
			slices.Sort(volumes)
			of[m] = volumes[2]
		}
		t.Logf("%-11s %3d variables: network %.4f, spea2 %.4f, islands %.4f", p.Name, p.Variables, of[Network], of[SPEA2], of[Islands])
		return of
	}
	for _, p := range testproblem.Standard() {
		t.Run(p.Name, func(t *testing.T) {
			if of := medians(t, p); min(of[Network], of[SPEA2]) < 0.99*p.Peer {
				t.Errorf("not within 1%% of pymoo's %v", p.Peer)
			}
			if medians(t, p.Moved())[Network] < 0.99*p.Peer {
				t.Errorf("once moved, not within 1%% of pymoo's %v", p.Peer)
			}
		})
	}
	t.Run("Large", func(t *testing.T) {
		for _, p := range []testproblem.Problem{testproblem.ZDT1(300), testproblem.ZDT1(300).Moved()} {
			if of := medians(t, p); of[Network] < max(0.6, of[SPEA2], of[Islands]) {
				t.Error("the network does not lead, or is below 0.6")
			}
		}
	})
}

func TestNetworkLeadsWhereverTheOptimumIs(t *testing.T) {
	if testing.Short() {
		t.Skip("six searches")
	}
	for _, p := range []testproblem.Problem{testproblem.ZDT1(60), testproblem.ZDT1(60).Moved()} {
		network, plain, islands := volume(p, Network, 1, 6000), volume(p, SPEA2, 1, 6000), volume(p, Islands, 1, 6000)
		if network < 0.6 || network < max(plain, islands) || min(plain, islands) < 0.1 {
			t.Errorf("%s: network %.3f, spea2 %.3f, islands %.3f", p.Name, network, plain, islands)
		}
	}
}

func TestBudgetBoundsAndNoRepetition(t *testing.T) {
	for m, name := range methods {
		c := unitConfig(0, m, 3)
		c.Variables, c.Population = []Variable{whole(-3, 9), {Min: 2, Max: 2}, whole(0, 1), {Min: -1e300, Max: 1e300}, whole(1, 40)}, 20
		s, tickets := drive(c, Limits{Budget: 1501, Window: 9}, 1, func(x []float64) []float64 {
			if x[0] == 4 {
				return nil
			}
			return []float64{x[0] + x[2], (x[4]-7)*(x[4]-7) - x[0]}
		})
		asked := map[string]int{}
		for _, ticket := range tickets {
			key := fmt.Sprint(ticket.X)
			if asked[key]++; asked[key] > 1 && ticket.X[0] != 4 || asked[key] > attempts {
				t.Fatalf("%s asked for %s again", name, key)
			}
			for i, v := range ticket.X {
				if r := c.Variables[i]; !(r.Min <= v && v <= r.Max) || r.Step == 1 && v != math.Round(v) {
					t.Fatalf("%s asked for %s", name, key)
				}
			}
		}
		if n := s.Counts(); len(tickets) != 1501 || n.Evaluations != 1501 || n.Skipped == 0 || n.Failures <= n.Skipped || n.Failures > attempts*n.Skipped {
			t.Errorf("%s: %d tickets, and %+v", name, len(tickets), n)
		}
		// Every whole number from -3 to 9 is on the front, but the one that fails.
		if front := s.Front(); len(front) != 12 || slices.ContainsFunc(front, func(p *pareto.Point) bool { return p.X[0] == 4 }) {
			t.Errorf("%s has a front of %d", name, len(front))
		}
	}
}

func TestSmallSpacesAreExhausted(t *testing.T) {
	for m, name := range methods {
		for size, ranges := range map[int][]Variable{
			1: {{Min: 5, Max: 5}}, 9: {whole(1, 9)}, 2: {{Min: 1, Max: math.Nextafter(1, 2)}}, 240: {whole(-2, 3), whole(0, 9), whole(0, 3)},
			21: {{Min: -0.3, Max: 0.35, Step: 0.1}, {Max: 2, Step: 1, Unordered: true}}, 500: {{Min: 1, Max: 500, Step: 1, Log: true}, {Min: 3, Max: 3, Log: true}},
		} {
			c := unitConfig(0, m, 1)
			c.Variables = ranges
			s, tickets := drive(c, Limits{Budget: 1000, Window: 4}, 1, func(x []float64) []float64 { return []float64{x[0], -x[0]} })
			if s.End() != Exhausted || len(tickets) != size {
				t.Errorf("%s ended with %v after %d of %d points", name, s.End(), len(tickets), size)
			}
		}
	}
}

func TestOrderedSearchIgnoresTimingAndBudget(t *testing.T) {
	p := testproblem.ZDT1(12)
	model := func(x []float64) []float64 {
		if x[3] > 0.9 {
			return nil
		}
		return p.Costs(x)
	}
	for m, name := range methods {
		c := unitConfig(12, m, 5)
		c.Ordered, c.Repeats = true, 2
		_, first := drive(c, Limits{Budget: 2000, Window: 1}, 1, model)
		_, second := drive(c, Limits{Budget: 2000, Window: 80}, 2, model)
		_, short := drive(c, Limits{Budget: 777, Window: 9}, 3, model)
		if !reflect.DeepEqual(first, second) || !reflect.DeepEqual(first[:776], short[:776]) {
			t.Errorf("%s depends on timing or budget", name)
		}
	}
}

func TestSurveyFindsInteractingVariables(t *testing.T) {
	for seed := range uint64(5) {
		order := rand.New(rand.NewPCG(seed, 9)).Perm(24)
		want := slices.Collect(slices.Chunk(order, 6))
		s, _ := drive(unitConfig(24, Network, seed), Limits{Budget: 500, Window: 6}, seed, func(x []float64) []float64 {
			costs := make([]float64, 2)
			for _, group := range want {
				sum := 0.0
				for _, i := range group {
					sum += x[i]
				}
				costs[0], costs[1] = costs[0]+(sum-1)*(sum-1), costs[1]-sum
			}
			return costs
		})
		for _, group := range want {
			slices.Sort(group)
		}
		if slices.SortFunc(want, slices.Compare); !reflect.DeepEqual(s.Clusters(), want) {
			t.Errorf("found %v, want %v", s.Clusters(), want)
		}
	}
}

func TestClustersAreOfLikeSize(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	for range 300 {
		n := 2 + rng.IntN(40)
		count, all, known := 1+rng.IntN(n), rng.Perm(n), ties{}
		for range rng.IntN(6) {
			row := make([]float64, n)
			for range rng.IntN(2 * n) {
				row[rng.IntN(n)] = rng.Float64()
			}
			known[rng.IntN(n)] = row
		}
		clusters := known.cluster(all, count)
		joined := slices.Concat(clusters...)
		slices.Sort(joined)
		slices.Sort(all)
		slices.SortFunc(clusters, func(a, b []int) int { return len(a) - len(b) })
		if least := len(clusters[0]); !slices.Equal(joined, all) || len(clusters) != count || least == 0 || len(clusters[count-1]) > 2*least+1 {
			t.Fatalf("%d variables in %d clusters: %v", n, count, clusters)
		}
	}
}

func TestDemesChangeOnlyTheirOwnVariables(t *testing.T) {
	p, c := testproblem.ZDT1(9), unitConfig(9, Network, 1)
	c.Clusters = [][]int{{0, 4}, {1, 2, 3, 5, 6, 7, 8}}
	s, _ := drive(c, Limits{Budget: 600, Window: 4}, 1, p.Costs)
	demes := s.network.demes
	if demes[0].size >= demes[1].size || demes[0].turn <= demes[1].turn {
		t.Errorf("the short cluster should have the smaller subpopulation, and return more often")
	}
	for _, d := range demes {
		for range 50 {
			x := d.propose().x
			if copyVariables(x, d.fixed, d.variables); !slices.Equal(x, d.fixed) {
				t.Fatalf("cluster %v moved a fixed variable", d.variables)
			}
		}
	}
}

func TestStagnationComesOnlyNearTheFront(t *testing.T) {
	for name, c := range map[string]struct {
		variables int
		model     func([]float64) []float64
		gap       func(cost []float64) float64
	}{
		"two objectives": {8, testproblem.ZDT1(8).Moved().Costs, func(c []float64) float64 { return c[1] - 1 + math.Sqrt(c[0]) }},
		"one":            {2, func(x []float64) []float64 { return []float64{math.Hypot(x[0]-0.3, x[1]-0.6)} }, func(c []float64) float64 { return c[0] }},
		"constant":       {3, func([]float64) []float64 { return []float64{0, 0} }, func(c []float64) float64 { return c[0] }},
	} {
		s, _ := drive(unitConfig(c.variables, Network, 1), Limits{Budget: 30000, Window: 6, UntilStagnant: true}, 1, c.model)
		front := s.Front()
		if gap := c.gap(front[len(front)/2].Cost); s.End() != Stagnant || gap > 0.01 {
			t.Errorf("%s: ended with %v after %+v, %v from the front", name, s.End(), s.Counts(), gap)
		}
	}
}

func TestNeighbouringNumbersBreedNumbers(t *testing.T) {
	const gap = 0x1p-52
	r := Range{Min: 1, Max: 1 + 8*gap}
	s := newSpace(nil, 1)
	for i := range 81 * 20 {
		a, b := 1+float64(i%9)*gap, 1+float64(i/9%9)*gap
		if child := s.simulatedBinary(r, a, b); !(r.Min <= child && child <= r.Max) {
			t.Fatalf("%v and %v gave %v", a, b, child)
		}
	}
}

// Records replay only while a seed gives the same tickets, on any processor. A
// change to these hashes needs a new Version.
func TestTheCourseOfASearchIsFixed(t *testing.T) {
	for _, course := range []struct {
		Method
		version int
		want    string
	}{{Network, 1, "9f9059ca929c45d2"}, {SPEA2, 1, "8f6f697bd059c42f"}, {Islands, 1, "30ef9900dbf0720d"}, {Network, 2, "fc241712ad4eb49e"}} {
		m, want := course.Method, course.want
		c := unitConfig(9, m, 1)
		c.Version, c.Variables[1], c.Variables[2], c.Population = course.version, whole(-3, 9), Variable{Min: -0.7, Max: 1e3}, 20
		_, tickets := drive(c, Limits{Budget: 1500, Window: 6, UntilStagnant: true}, 1, func(x []float64) []float64 {
			return []float64{x[0] + math.Abs(x[2]-x[1]) + x[3]/(1+x[4]), 1 - math.Sqrt(x[0]) + math.Abs(x[5]-x[6]) + x[7]/(1+x[8])}
		})
		if got := fmt.Sprintf("%.8x", sha256.Sum256(fmt.Append(nil, tickets))); got != want {
			t.Errorf("%s: the tickets hash to %s, want %s", methods[m], got, want)
		}
	}
}
