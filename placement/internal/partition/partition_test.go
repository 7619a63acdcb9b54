package partition

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/warpbus/warpbus/placement/internal/hypergraph"
)

func recount(g *graph, nodeOf []int32, cutOnly bool) (cost int64) {
	for e := range int32(g.Events()) {
		nodes := map[int32]bool{}
		for _, v := range g.Members(e) {
			nodes[nodeOf[v]] = true
		}
		if cutOnly && len(nodes) > 1 {
			cost += g.Rate[e]
		} else {
			cost += g.Rate[e] * int64(len(nodes)-1)
		}
	}
	return cost
}

// Each search keeps its score up to date move by move, on graphs that have been
// contracted or cut up. The score must be that of the answer on the graph as given.
func TestScoresAreThoseOfTheAnswers(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	graphs := uint64(40)
	if testing.Short() {
		graphs = 8
	}
	for seed := range graphs {
		n, nodes := 20+random.IntN(700), 2+random.IntN(6)
		given := hypergraph.New(n, 0)
		for v := range n {
			given.Weight[v] = random.Int64N(4)
			if random.IntN(30) == 0 {
				given.Pinned[v] = random.Int32N(int32(nodes))
			}
			members := []int32{int32(v)}
			for range random.IntN(5) {
				members = append(members, int32((v+random.IntN(15))%n))
			}
			slices.Sort(members)
			given.Add(random.Int64N(5), slices.Compact(members))
		}
		capacity := slices.Repeat([]int64{hypergraph.Sum(given.Weight)/int64(nodes) + 1 + int64(seed%3*4)}, nodes)
		p := Problem{Graph: given.Index(), Capacity: capacity, CutOnly: seed%2 == 0, Seed: seed}
		w, g := p.newWorker(t.Context(), 0), p.simplified()
		a, b := w.fresh(g, capacity), w.fresh(g, capacity)
		found := map[string]solution{
			"fresh": a, "combine": w.combine(g, capacity, a.nodeOf, b.nodeOf), "anneal": w.anneal(g, capacity, a.nodeOf, 1e5),
		}
		if nodes > 2 {
			found["regroup"] = w.regroup(g, capacity, a.nodeOf, 1e5)
		}
		for way, s := range found {
			want := score{cost: recount(given, s.nodeOf, p.CutOnly)}
			for node, load := range given.Loads(s.nodeOf, nodes) {
				want.excess += max(0, load-capacity[node])
			}
			if s.score != want || way != "combine" && a.less(s.score) {
				t.Errorf("seed %d, %s: claims %v, has %v, began at %v", seed, way, s.score, want, a.score)
			}
			for v, node := range given.Pinned {
				if node != hypergraph.Free && s.nodeOf[v] != node {
					t.Errorf("seed %d, %s: entity %d has left its pin", seed, way, v)
				}
			}
		}
	}
}
