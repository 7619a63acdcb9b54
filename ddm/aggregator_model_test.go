package ddm

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// advertised is what a publisher would know from an aggregator's changes.
type advertised struct {
	population[CoverID]
	exact map[CoverID]bool
}

func (p *advertised) apply(tb testing.TB, changes []CoverChange) {
	tb.Helper()
	if p.exact == nil {
		p.exact = map[CoverID]bool{}
	}
	seen := map[CoverID]bool{}
	for _, c := range changes {
		wasExact, known := p.exact[c.Cover]
		same := known && !c.Dropped && wasExact == c.Exact && slices.Equal(p.regions[c.Cover], c.Region)
		if err := c.Region.Validate(); err != nil || same || seen[c.Cover] || (c.Dropped && !known) {
			tb.Fatalf("%+v is invalid (%v), repeated, or no change", c, err)
		}
		seen[c.Cover] = true
		if c.Dropped {
			p.remove(c.Cover)
			delete(p.exact, c.Cover)
			continue
		}
		for int(c.Cover) > len(p.regions) { // covers can come and go untold
			p.regions = append(p.regions, nil)
		}
		p.put(c.Cover, slices.Clone(c.Region))
		p.exact[c.Cover] = c.Exact
	}
}

// holds reports whether outer has the dimensions of inner and every value that it holds.
func holds(outer, inner Region) bool {
	for _, g := range inner {
		i := slices.IndexFunc(outer, func(o Range) bool { return strings.EqualFold(o.Dim, g.Dim) })
		last := math.Nextafter(g.Hi, g.Lo)
		if i < 0 || !outer[i:i+1].Overlaps(Region{At(g.Dim, g.Lo)}) || !outer[i:i+1].Overlaps(Region{At(g.Dim, last)}) {
			return false
		}
	}
	return len(outer) == len(inner)
}

func (p *advertised) verify(tb testing.TB, members *population[MemberID]) {
	tb.Helper()
	for _, id := range members.ids {
		r := members.regions[id]
		if !slices.ContainsFunc(p.ids, func(c CoverID) bool { return holds(p.regions[c], r) }) {
			tb.Fatalf("no cover holds %v", r)
		}
	}
	for _, c := range p.ids {
		r := p.regions[c]
		if p.exact[c] && !slices.ContainsFunc(members.ids, func(id MemberID) bool { return holds(members.regions[id], r) }) {
			tb.Fatalf("the cover %v is not exact", r)
		}
	}
	if len(p.ids) > len(members.ids) {
		tb.Fatalf("%d covers for %d members", len(p.ids), len(members.ids))
	}
}

// churnAggregator fills an aggregator, tries every kind of setting on it, and empties it. It returns all its changes.
func churnAggregator(t *testing.T, w world) string {
	t.Helper()
	rng := rand.New(rand.NewPCG(*seed, 2))
	a := must(NewAggregator(Aggregation{}))
	var members population[MemberID]
	var covers advertised
	var log strings.Builder
	settle := func() {
		changes := a.Changes()
		fmt.Fprint(&log, changes[:min(len(changes), 4)])
		covers.apply(t, changes)
		covers.verify(t, &members)
	}
	add := func() {
		r := w.region(rng)
		members.put(must(a.Add(r)), r)
	}
	drop := func() {
		id := members.pick(rng)
		check(a.Drop(id))
		members.remove(id)
	}
	for range 90 {
		add()
	}
	for _, settings := range []Aggregation{
		{}, {Segments: 3, Lambda: w.side / 5}, {}, {Lambda: math.Inf(1)}, {Off: true}, {Segments: 2}, {},
	} {
		check(a.Configure(settings))
		for range 4 {
			settle()
			drop()
			add()
			for range 300 {
				id := members.pick(rng)
				if members.regions[id] = w.nudge(rng, members.regions[id]); rng.IntN(50) == 0 {
					members.regions[id] = w.region(rng)
				}
				check(a.Move(id, members.regions[id]))
			}
		}
	}
	for len(members.ids) > 0 {
		if drop(); len(members.ids)%10 == 0 {
			settle()
		}
	}
	if len(a.families) > 0 {
		t.Errorf("an empty aggregator remembers %d families", len(a.families))
	}
	return log.String()
}

func TestCoversHoldTheirMembers(t *testing.T) {
	for _, w := range worlds() {
		t.Run(w.name, func(t *testing.T) { churnAggregator(t, w) })
	}
}

func TestAggregatorRepeats(t *testing.T) {
	w := world{dims: 2, side: 100, size: 30, step: 1, points: 0.3, oddities: 0.1, names: 3}
	if first, second := churnAggregator(t, w), churnAggregator(t, w); first != second {
		t.Error("the same calls gave different changes")
	}
}
