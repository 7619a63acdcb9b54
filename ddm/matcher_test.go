package ddm

import (
	"errors"
	"math"
	"slices"
	"testing"
)

// paperExample is section 3.3 of Wang, Feng and Liu.
func paperExample() (subs []Region, update Region) {
	return []Region{rectangle(1, 5, 4, 8), rectangle(11, 16, 10, 17), rectangle(12, 17, 1, 5)}, rectangle(2, 13, 7, 15)
}

func TestPaperExample(t *testing.T) {
	subs, update := paperExample()
	m := NewMatcher()
	for _, r := range subs {
		must(m.AddSubscription(r))
	}
	if got := sorted(m.Matches(must(m.AddUpdate(update)))); !slices.Equal(got, []SubID{0, 1}) {
		t.Errorf("U meets %v, want S1 and S2 but not S3", got)
	}
}

func TestEverywhereAloneOnItsSide(t *testing.T) {
	m := NewMatcher()
	sub := must(m.AddSubscription(nil))
	w := newWorkload(0, 100, 0)
	for _, r := range w.rects[updates] {
		must(m.AddUpdate(r.region()))
	}
	for i := range 2000 {
		id := UpdateID(i % 100)
		w.step(&w.rects[updates][id])
		check(m.MoveUpdate(id, w.rects[updates][id].region()))
		if len(m.Changes()) > 0 || !slices.Equal(m.Matches(id), []SubID{sub}) {
			t.Fatalf("changes %v, matches %v", m.Changes(), m.Matches(id))
		}
	}
}

// Whole steps give whole widths, so here the edges of margins fall exactly on other regions' bounds.
func TestMarchingAcrossALattice(t *testing.T) {
	m := NewMatcher()
	var subs population[SubID]
	for i := range 800 {
		r := Region{Span("X", float64(i/2), float64(i/2+40*(i%2)))}
		subs.put(must(m.AddSubscription(r)), r)
	}
	id := must(m.AddUpdate(Region{At("X", 0)}))
	for trip := range 300 {
		start, direction, width := float64(50+trip), float64(1-trip%2*2), float64(trip%3*20)
		for step := range 24 {
			x := start + direction*float64(step)
			if step == 0 {
				check(m.MoveUpdate(id, Region{At("X", -1000)})) // a jump forgets the margin that it had
			}
			r := Region{Span("X", x, x+width)}
			check(m.MoveUpdate(id, r))
			if got, want := sorted(m.Matches(id)), subs.overlapping(r); !slices.Equal(got, want) {
				t.Fatalf("%v matches %v, want %v", r, got, want)
			}
		}
	}
	if !m.subs.history.sorted {
		t.Error("the tables were never used")
	}
}

func TestFailedCallsChangeNothing(t *testing.T) {
	m, a := NewMatcher(), must(NewAggregator(Aggregation{}))
	here := rectangle(0, 1, 0, 1)
	sub, member := must(m.AddSubscription(here)), must(a.Add(here))
	dropped := must(m.AddUpdate(here))
	update := must(m.AddUpdate(here))
	check(m.DropUpdate(dropped))
	a.Changes()
	expect := func(want error, errs ...error) {
		t.Helper()
		for i, err := range errs {
			if !errors.Is(err, want) {
				t.Errorf("call %d: got %v, want %v", i, err, want)
			}
		}
	}
	for _, r := range badRegions() {
		_, addSub := m.AddSubscription(r)
		_, addUpdate := m.AddUpdate(r)
		_, addMember := a.Add(r)
		expect(ErrBadRegion, addSub, addUpdate, addMember,
			m.MoveSubscription(sub, r), m.MoveUpdate(update, r), a.Move(member, r))
	}
	expect(ErrUnknownID, m.MoveSubscription(-1, here), m.DropSubscription(1), m.MoveUpdate(dropped, here),
		m.DropUpdate(dropped), a.Move(1, here), a.Drop(-1))
	for _, s := range []Aggregation{{Segments: -1}, {Lambda: -1}, {Lambda: math.NaN()}} {
		_, err := NewAggregator(s)
		expect(ErrBadAggregation, err, a.Configure(s))
	}
	if len(m.Changes())+len(a.Changes())+len(m.Matches(dropped))+len(m.Matches(-1)) > 0 ||
		!slices.Equal(m.Matches(update), []SubID{sub}) || !slices.Equal(m.Query(here, nil), []SubID{sub}) {
		t.Error("something changed")
	}
	if id := must(m.AddUpdate(here)); id != dropped {
		t.Errorf("the next ID is %d, want %d again", id, dropped)
	}
}

func TestRegionsAreCopied(t *testing.T) {
	m, a := NewMatcher(), must(NewAggregator(Aggregation{}))
	r := Region{Span("X", 0, 1)}
	must(m.AddSubscription(r))
	must(a.Add(r))
	r[0] = At("Y", 5)
	if len(m.Query(Region{At("X", 0)}, nil)) != 1 || a.Changes()[0].Region.String() != "X=0:1" {
		t.Error("changing the argument changed the stored region")
	}
}

func TestQueryLeavesOtherResultsIntact(t *testing.T) {
	w := newWorkload(1000, 1, 0)
	m := w.matcher()
	changes, matches := m.Changes(), m.Matches(0)
	wantChanges, wantMatches := slices.Clone(changes), slices.Clone(matches)
	for _, r := range w.rects[subscriptions] {
		m.Query(r.region(), nil)
		m.Query(Region{At("X", r.lo[0]), At("Y", r.lo[1])}, nil)
	}
	if len(matches) == 0 || !slices.Equal(changes, wantChanges) || !slices.Equal(matches, wantMatches) {
		t.Error("the results were overwritten, or there were none")
	}
}

func TestSteadyWorkAllocatesNothing(t *testing.T) {
	w := newWorkload(1000, 200, 200)
	m := w.matcher()
	found := make([]SubID, 0, 100)
	// Everything goes to and fro, far enough to leave its margin. The regions are literals, so an escape would show.
	round := func() {
		for step := range 80 {
			d := math.Abs(float64(step - 40))
			for id, r := range w.rects[subscriptions][:200] {
				check(m.MoveSubscription(SubID(id), Region{Span("X", r.lo[0]+d, r.hi[0]+d), Span("Y", r.lo[1], r.hi[1])}))
			}
			for id, r := range w.rects[updates] {
				moved := Region{Span("y", r.lo[1]+d, r.hi[1]+d), Span("x", r.lo[0], r.hi[0])}
				check(moved.Validate())
				check(m.MoveUpdate(UpdateID(id), moved))
			}
		}
	}
	queries := func() {
		for _, r := range w.rects[updates] {
			found = m.Query(Region{Span("X", r.lo[0], r.hi[0]), Span("Y", r.lo[1], r.hi[1])}, found[:0])
		}
	}
	for _, work := range []func(){round, queries} {
		for range 8 {
			work()
		}
		if allocs := testing.AllocsPerRun(4, work); allocs > 0 {
			t.Errorf("%v allocations a round", allocs)
		}
	}
}

func TestUnusedIndexesAreNotMade(t *testing.T) {
	w := newWorkload(1000, 0, 0)
	s := newStrategy("history", w)
	(&mover{w: w, s: s, roles: []role{subscriptions}, percent: 100}).run(10000)
	if g := &s.pairs.catalog.shapes[0].groups[subscriptions]; g.tree != nil || g.grid != nil || s.pairs.subs.history.sorted {
		t.Error("subscriptions that nothing looks at have an index")
	}
}

func TestTablesAreDiscardedOnceUnused(t *testing.T) {
	x := newMatcherModel(t, worlds()[0], *seed)
	for range 100 {
		x.stepSub(1, 0, 0)
		x.stepUpdate(1, 0, 0)
	}
	for range 2 {
		for range 3000 {
			x.stepSub(0, 0, 0)
		}
		made := x.m.updates.history.sorted
		for range 1000 {
			x.stepUpdate(0, 0, 1)
		}
		if kept := x.m.updates.history.sorted; !made || kept {
			t.Fatalf("made is %v and kept is %v", made, kept)
		}
	}
}

// A crowd that the census has missed makes a sweep give up, and a cell of the grid too.
func TestSmallMovesThroughACrowd(t *testing.T) {
	w := newWorkload(1000, 500, 0)
	for i := range 600 {
		w.rects[subscriptions] = append(w.rects[subscriptions], rect{[2]float64{500, 500 + float64(i)/1e3}, [2]float64{500, 501}})
	}
	s := newStrategy("history", w)
	m := s.pairs
	(&mover{w: w, s: s, roles: []role{updates}, percent: 100}).run(2000)
	var subs population[SubID]
	for id, r := range w.rects[subscriptions] {
		subs.put(SubID(id), r.region())
	}
	for x := 440.0; x < 560; x += 0.5 {
		for id, r := range []Region{rectangle(x, x+10, 495, 505), rectangle(x, x, 500.3, 500.3)} {
			check(m.MoveUpdate(UpdateID(id), r))
			want := subs.overlapping(r)
			if !slices.Equal(sorted(m.Matches(UpdateID(id))), want) || !slices.Equal(sorted(m.Query(r, nil)), want) {
				t.Fatalf("%v has the wrong matches", r)
			}
		}
	}
	cells := m.catalog.shapes[0].groups[subscriptions].grid.cells
	if !m.subs.history.sorted || !slices.ContainsFunc(cells, func(c cell) bool { return c.crowded }) {
		t.Error("there were no tables, or no crowded cell")
	}
}

func TestMarksSurviveWrappingRound(t *testing.T) {
	m := marks{stamps: []uint32{1, math.MaxUint32}, last: math.MaxUint32}
	if stamp := m.fresh(); stamp == 0 || slices.Contains(m.stamps, stamp) {
		t.Errorf("stamp %d is not fresh among %v", stamp, m.stamps)
	}
}

func TestBurstInOneSpot(t *testing.T) {
	const points = 200000
	m := NewMatcher()
	world := must(m.AddSubscription(rectangle(math.Inf(-1), math.Inf(1), math.Inf(-1), math.Inf(1))))
	for range points {
		must(m.AddUpdate(rectangle(3, 3, 4, 4)))
	}
	for id := range UpdateID(points / 2) {
		check(m.DropUpdate(2 * id))
	}
	check(m.MoveSubscription(world, rectangle(0, 3, 0, 9)))
	if ceased := len(m.Changes()); ceased != points/2 {
		t.Errorf("%d pairs ceased, want %d", ceased, points/2)
	}
}

// BenchmarkMillionSubscriptions measures the same at full size.
func TestASubscriptionTakesUnder500Bytes(t *testing.T) {
	got := bytesPerSubscription(t, 100000)
	if t.Logf("a subscription takes %.0f bytes", got); got > 500 {
		t.Error("a million would not fit in 500 MB")
	}
}
