package ddm

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// matcherModel drives a matcher and holds every answer to brute force.
type matcherModel struct {
	t       *testing.T
	rng     *rand.Rand
	world   world
	m       *Matcher
	subs    population[SubID]
	updates population[UpdateID]
	pairs   map[UpdateID][]SubID // as Changes tells it, sorted
	log     []Change
	reached map[string]bool
	busy    int // if set, only this many regions a side change
}

func newMatcherModel(t *testing.T, w world, seed uint64) *matcherModel {
	t.Helper()
	return &matcherModel{
		t: t, rng: rand.New(rand.NewPCG(seed, 1)), world: w, m: NewMatcher(),
		pairs: map[UpdateID][]SubID{}, reached: map[string]bool{},
	}
}

func (x *matcherModel) applyChanges() {
	for _, c := range x.m.Changes() {
		subs := x.pairs[c.Update]
		i, had := slices.BinarySearch(subs, c.Sub)
		switch {
		case had == c.Began:
			x.t.Fatalf("%+v is no change", c)
		case c.Began:
			x.pairs[c.Update] = slices.Insert(subs, i, c.Sub)
		default:
			x.pairs[c.Update] = slices.Delete(subs, i, i+1)
		}
	}
	x.log = append(x.log, x.m.Changes()...)
}

func (x *matcherModel) verifyUpdate(id UpdateID) {
	want := x.subs.overlapping(x.updates.regions[id])
	if got := sorted(x.m.Matches(id)); !slices.Equal(got, want) || !slices.Equal(x.pairs[id], want) {
		x.t.Fatalf("%v matches %v, and by its changes %v; want %v", x.updates.regions[id], got, x.pairs[id], want)
	}
}

func (x *matcherModel) verifySub(id SubID) {
	for _, u := range x.updates.ids {
		_, got := slices.BinarySearch(x.pairs[u], id)
		if got != x.subs.regions[id].Overlaps(x.updates.regions[u]) {
			x.t.Fatalf("%v and %v: matched is %v", x.subs.regions[id], x.updates.regions[u], got)
		}
	}
}

// stepSub makes one random change, with the given chances of an add and a drop.
func (x *matcherModel) stepSub(add, drop, jump float64) {
	id, live := change(x, &x.subs, add, drop, jump, x.m.AddSubscription, x.m.MoveSubscription, x.m.DropSubscription)
	if live {
		x.verifySub(id)
	}
}

func (x *matcherModel) stepUpdate(add, drop, jump float64) {
	id, live := change(x, &x.updates, add, drop, jump, x.m.AddUpdate, x.m.MoveUpdate, x.m.DropUpdate)
	if live {
		x.verifyUpdate(id)
	} else if len(x.pairs[id]) > 0 {
		x.t.Fatalf("a dropped update region still has %v", x.pairs[id])
	}
}

func change[ID ~int32](x *matcherModel, p *population[ID], addShare, dropShare, jumpShare float64,
	add func(Region) (ID, error), move func(ID, Region) error, drop func(ID) error,
) (id ID, live bool) {
	defer x.applyChanges()
	roll := x.rng.Float64()
	if len(p.ids) == 0 || roll < addShare {
		r := x.world.region(x.rng)
		id = must(add(r))
		p.put(id, r)
		return id, true
	}
	if id = p.pick(x.rng); x.busy > 0 {
		id = p.ids[x.rng.IntN(x.busy)]
	}
	if roll < addShare+dropShare {
		check(drop(id))
		p.remove(id)
		return id, false
	}
	if p.regions[id] = x.world.nudge(x.rng, p.regions[id]); x.rng.Float64() < jumpShare {
		p.regions[id] = x.world.region(x.rng)
	}
	check(move(id, p.regions[id]))
	return id, true
}

func (x *matcherModel) query() {
	r := x.world.region(x.rng)
	if len(x.subs.ids) > 0 && x.rng.IntN(2) == 0 {
		r = corner(x.rng, x.subs.regions[x.subs.pick(x.rng)])
	}
	got := x.m.Query(r, []SubID{-7})
	if want := x.subs.overlapping(r); got[0] != -7 || !slices.Equal(sorted(got[1:]), want) {
		x.t.Fatalf("Query(%v) = %v, want -7 and then %v", r, got, want)
	}
}

// corner returns a point on the edge of r, just in it or just out.
func corner(rng *rand.Rand, r Region) Region {
	point := make(Region, len(r))
	for i, g := range r {
		if point[i] = At(g.Dim, g.Lo); rng.IntN(2*len(r)) == 0 {
			point[i] = At(g.Dim, g.Hi)
		}
	}
	return point
}

func (x *matcherModel) noteStrategies() {
	for name, s := range map[string]*side{"subs": &x.m.subs, "updates": &x.m.updates} {
		x.reached[name+" tables"] = x.reached[name+" tables"] || s.history.sorted
		for _, sh := range x.m.catalog.shapes {
			g := &sh.groups[s.role]
			x.reached[name+" tree"] = x.reached[name+" tree"] || g.tree != nil
			x.reached[name+" grid"] = x.reached[name+" grid"] || g.grid != nil
		}
	}
}

// run grows the model, churns it, and empties it.
func (x *matcherModel) run(regions int) {
	for _, phase := range []struct {
		steps, busy     int
		add, drop, jump float64
	}{
		{regions, 0, 1, 0, 0}, {2 * regions, 0, 0, 0, 0}, {3 * regions, 4, 0, 0, 0},
		{2 * regions, 0, 0.1, 0.1, 0.2}, {regions, 0, 0, 0.7, 0},
	} {
		x.busy = phase.busy
		for range phase.steps {
			x.stepSub(phase.add, phase.drop, phase.jump)
			x.stepUpdate(phase.add, phase.drop, phase.jump)
			x.query()
		}
		x.noteStrategies()
		for _, id := range x.updates.ids {
			x.verifyUpdate(id)
		}
	}
	for len(x.subs.ids) > 0 {
		x.stepSub(0, 1, 0)
	}
	for len(x.updates.ids) > 0 {
		x.verifyUpdate(x.updates.ids[0])
		x.stepUpdate(0, 1, 0)
	}
	if c := x.m.catalog; len(c.shapes)+len(c.bySignature)+len(c.dims) > 0 {
		x.t.Fatalf("an empty matcher remembers %+v", c)
	}
}

func TestMatcherAgreesWithBruteForce(t *testing.T) {
	for _, w := range worlds() {
		t.Run(w.name, func(t *testing.T) {
			x := newMatcherModel(t, w, *seed)
			x.run(120)
			want := []string{"subs tables", "updates tables", "subs grid", "subs tree", "updates tree"}
			switch w.name {
			case "points":
				want = []string{"subs grid", "updates grid"} // a step is as long as the gaps between them
			case "manyNames":
				want = nil // no shape has enough regions for an index
			case "oneSpot":
				want = want[2:] // every move crosses most bounds
			}
			for _, strategy := range want {
				if !x.reached[strategy] {
					t.Errorf("the run never used %s", strategy)
				}
			}
		})
	}
}

func TestMatcherRepeats(t *testing.T) {
	w := world{dims: 2, side: 100, size: 30, step: 1, points: 0.3, oddities: 0.1, names: 3}
	first, second := newMatcherModel(t, w, *seed), newMatcherModel(t, w, *seed)
	first.run(100)
	second.run(100)
	if len(first.log) == 0 || !slices.Equal(first.log, second.log) {
		t.Error("the same calls gave different changes, or none")
	}
}
