package spatial

import (
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/warpbus/warpbus/sim/internal/measure"
)

// Stalls, moving borders, checkpoints and a stop must change nothing of a model in which
// every step depends on its contests, and each claim must be known alike on both sides.
func TestRandomContestsGiveOneResult(t *testing.T) {
	var all Counts
	for seed := range uint64(*seeds / 3) {
		r := rand.New(rand.NewPCG(seed, 2))
		s := newScript(Plane{float64(10 + r.IntN(200)), 2, r.IntN(2) == 0}, int64(r.IntN(3)))
		s.Cells, s.Contests = true, true
		tally, _ := s.Measures.Declare("tally", measure.TallyKind)
		_ = measure.StopWhen(&s.Measures, int64(1+r.IntN(12)), func(n uint64) bool { return n > 1000 },
			func(_ map[string]int64, m measure.Measures) uint64 { return m["tally"].Count })
		radius := float64(1 + r.IntN(4))
		s.kind(radius, radius, func(a actor, state []byte) []byte {
			c, h := a.(*Context), le.Uint64(state)
			if by, claimed := c.Claimed(); claimed {
				h = mix(h, uint64(by.ID))
				c.Add(0, -int64(mix(uint64(by.ID), uint64(c.self.ID))))
			}
			if near := c.Near(0, radius); len(near) > 0 {
				if other := near[c.Rand().IntN(len(near))].Ref; c.Claim(other) {
					c.Add(0, int64(mix(uint64(c.self.ID), uint64(other.ID))))
				}
			}
			cells := c.Neighborhood(int(radius), false)
			if to := cells[c.Rand().IntN(len(cells))]; c.ClaimCell(to) {
				c.Move(s.Offset(c.self.At, to.Centre()).Limit(radius))
			} else if h%3 == 0 {
				c.Rest(Waiting, 5)
			}
			c.Observe(tally, float64(h))
			return le.AppendUint64(nil, h+1)
		})
		for range 40 {
			s.place(0, Point{r.Float64() * s.Width * []float64{1, 0.1}[seed%2], 2 * r.Float64()}, r.Uint64())
		}
		var want []any
		for i, nodes := range []int{1, 2, 5, 8} {
			cfg := Config{Nodes: nodes, End: 500, Lead: []int64{0, 1, 3, 8}[(int(seed)+i)%4], WantSave: func() bool { return seed%3 == 0 }, Save: func(*Snapshot) error { return nil }}
			c := newCluster(t, &s.Model, found(t, s), cfg, seed)
			c.run()
			for _, n := range c.nodes {
				counts, totals := n.Totals()
				measures, stopped := n.Measures()
				got := []any{counts.Digest, counts.Steps, n.Cycle(), measures["tally"].Mean}
				if want == nil {
					want = got
				}
				if all.add(&counts); !n.Done() || !stopped || totals[0] != 0 || !reflect.DeepEqual(got, want) {
					t.Fatalf("seed %d, %+v: got %v, %v, %v; want %v", seed, cfg, got, totals, n.Err(), want)
				}
			}
		}
	}
	if all.HandedOver == 0 || all.StepsAhead == 0 {
		t.Errorf("some path was never taken: %+v", all)
	}
}
