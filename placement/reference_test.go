package placement_test

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/warpbus/warpbus/placement"
)

func dataFile(tb testing.TB, folder, name string) string {
	tb.Helper()
	root := os.Getenv("WARPBUS_TESTDATA")
	if root == "" || testing.Short() {
		tb.Skip("needs WARPBUS_TESTDATA, and no -short")
	}
	return filepath.Join(root, folder, name)
}

// numbers returns the lines of a file that are no comments.
func numbers(tb testing.TB, path string) (lines [][]int) {
	tb.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		tb.Fatal(err)
	}
	for line := range strings.Lines(string(text)) {
		if strings.HasPrefix(line, "%") {
			continue
		}
		var row []int
		for _, field := range strings.Fields(line) {
			n, err := strconv.Atoi(field)
			if err != nil {
				tb.Fatal(err)
			}
			row = append(row, n)
		}
		lines = append(lines, row)
	}
	return lines
}

// load reads a METIS graph with no weights, or an hMETIS hypergraph with at most the entities'.
func load(tb testing.TB, name string, nodes int, capacity int64) placement.Problem {
	tb.Helper()
	lines := numbers(tb, dataFile(tb, "placement", name))
	head, lines := lines[0], lines[1:]
	p := placement.Problem{Entities: head[0], Nodes: nodes, Capacities: []int64{capacity}}
	if filepath.Ext(name) == ".graph" {
		for v, neighbours := range lines {
			for _, u := range neighbours {
				if v < u-1 {
					p.Events = append(p.Events, placement.Event{Rate: 1, Entities: []int{v, u - 1}})
				}
			}
		}
		return p
	}
	p.Entities = head[1]
	for _, pins := range lines[:head[0]] {
		for i := range pins {
			pins[i]--
		}
		p.Events = append(p.Events, placement.Event{Rate: 1, Entities: pins})
	}
	for _, weight := range slices.Concat(lines[head[0]:]...) {
		p.Weights = append(p.Weights, int64(weight))
	}
	return p
}

func TestAProblemShapedLikeThePapers(t *testing.T) {
	p := load(t, "paper-shaped.hgr", 18, 6)
	for preset, most := range map[placement.Preset]int{placement.Fast: 25, placement.Medium: 25, placement.Slow: 24} {
		if got := len(place(t, p, placement.Options{Method: placement.TwoStage, Preset: preset}).Cover); got < 24 || got > most {
			t.Errorf("%s: a cover of %d; the smallest is 24", preset, got)
		}
	}
	sequential, refined := place(t, p, placement.Options{Method: placement.Sequential}), place(t, p, placement.Options{})
	if sequential.Traffic != 320 || refined.Traffic > 200 {
		t.Errorf("traffic %v and %v, want 320 and at most 200", sequential.Traffic, refined.Traffic)
	}
}

// loadSetCover reads a file of the OR-Library, and ignores its costs.
func loadSetCover(t *testing.T, name string) placement.Problem {
	t.Helper()
	fields := slices.Concat(numbers(t, dataFile(t, "setcover", name+".txt"))...)
	next := func() (n int) {
		n, fields = fields[0], fields[1:]
		return n
	}
	p := placement.Problem{Nodes: 1, Entities: next(), Events: make([]placement.Event, next())}
	fields = fields[len(p.Events):]
	for v := range p.Entities {
		for range next() {
			event := &p.Events[next()-1]
			event.Entities = append(event.Entities, v)
		}
	}
	return p
}

func TestSetCovers(t *testing.T) {
	for _, c := range []struct {
		name         string
		best, greedy int
	}{{"scpe1", 5, 5}, {"scpe4", 5, 6}, {"scp41", 38, 41}, {"scp61", 21, 23}, {"scpclr10", 25, 33}, {"scpcyc06", 60, 60}} {
		p := loadSetCover(t, c.name)
		cover := place(t, p, placement.Options{Method: placement.TwoStage}).Cover
		covered := map[int]bool{}
		for _, e := range cover {
			for _, v := range p.Events[e].Entities {
				covered[v] = true
			}
		}
		if len(covered) != p.Entities || len(cover) > min(c.greedy, c.best*11/10) {
			t.Errorf("%s: %d events cover %d of %d entities; the best known has %d", c.name, len(cover), len(covered), p.Entities, c.best)
		}
	}
}

// BenchmarkQuality fails unless Refined matches Zoltan PHG and gpmetis, and comes
// within 5% of the best published cuts. Run it with -benchtime 1x.
func BenchmarkQuality(b *testing.B) {
	for _, c := range []struct {
		file      string
		nodes     int
		capacity  int64
		objective placement.Objective
		most      float64
	}{
		{"ibm01.hgr", 2, 6631, placement.Cut, 203 * 1.05},
		{"ibm02.hgr", 2, 10192, placement.Cut, 326 * 1.05},
		{"ibm01.hgr", 8, 1641, placement.Traffic, 961},
		{"ibm01.weight.hgr", 2, 2199608, placement.Cut, 216 * 1.05},
		{"4elt.graph", 8, 957, placement.Cut, 912},
		{"4elt.graph", 64, 119, placement.Cut, 4811},
	} {
		b.Run(c.file+"/"+strconv.Itoa(c.nodes), func(b *testing.B) {
			p, worst := load(b, c.file, c.nodes, c.capacity), 0.0
			for seed := uint64(1); b.Loop(); seed++ {
				worst = max(worst, partOf(c.objective, place(b, p, placement.Options{Objective: c.objective, Seed: seed}).Cost))
			}
			if b.ReportMetric(worst, string(c.objective)); worst > c.most {
				b.Errorf("%s %v, want at most %v", c.objective, worst, c.most)
			}
		})
	}
}

// BenchmarkMillion has a million pairs of an event and an entity, on 64 nodes. Random
// events are the hard case: they do not merge as the graph is coarsened.
func BenchmarkMillion(b *testing.B) {
	const entities, nodes, team = 200_000, 64, 200_000 / 64
	for _, c := range []struct {
		name    string
		outside float64
	}{{"clustered", 0.02}, {"random", 1}} {
		b.Run(c.name, func(b *testing.B) {
			random := rand.New(rand.NewPCG(1, 1))
			p, name := placement.Problem{Entities: entities, Nodes: nodes}, random.Perm(entities)
			for range 250_000 {
				event, first := placement.Event{Rate: 1}, team*random.IntN(nodes)
				for range 4 {
					v := first + random.IntN(team)
					if random.Float64() < c.outside {
						v = random.IntN(entities)
					}
					event.Entities = append(event.Entities, name[v])
				}
				p.Events = append(p.Events, event)
			}
			for b.Loop() {
				b.ReportMetric(place(b, p, placement.Options{}).Traffic, "traffic")
			}
		})
	}
}
