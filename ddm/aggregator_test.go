package ddm

import (
	"math"
	"slices"
	"strings"
	"testing"
)

// coversAfter applies an aggregator's changes and lists the covers, with a ~ before those that are not exact.
func coversAfter(t *testing.T, a *Aggregator, known *advertised) string {
	t.Helper()
	known.apply(t, a.Changes())
	var all []string
	for _, id := range known.ids {
		all = append(all, map[bool]string{false: "~"}[known.exact[id]]+known.regions[id].String())
	}
	slices.Sort(all)
	return strings.Join(all, " ")
}

func TestMergingByCentres(t *testing.T) {
	for _, c := range []struct {
		name          string
		settings      Aggregation
		members, want string
	}{
		{"the paper's example in X", Aggregation{Segments: 1, Lambda: 2}, "X=1:5 X=11:16 X=12:17", "X=1:5 ~X=11:17"},
		{"near in every dimension", Aggregation{Lambda: 2}, "X=11:16,Y=10:17 X=12:17,Y=1:5", "X=11:16,Y=10:17 X=12:17,Y=1:5"},
		{"lambda is exclusive", Aggregation{Lambda: 1}, "X=0:2 X=1:3", "X=0:2 X=1:3"},
		{"no chains", Aggregation{Lambda: 1.5}, "X=0:2 X=1:3 X=2:4", "X=2:4 ~X=0:3"},
		{"segments", Aggregation{Segments: 2, Lambda: math.Inf(1)}, "X=0:1 X=9:10 X=4:5 X=5:6", "~X=0:5 ~X=5:10"},
		{"segments follow the extent", Aggregation{Segments: 2, Lambda: math.Inf(1)}, "X=0:1 X=9:10 X=99:100", "X=99:100 ~X=0:10"},
		{"lambda from segments", Aggregation{Segments: 1}, "X=0:2 X=98:100 X=9:11 X=20:22", "X=20:22 X=98:100 ~X=0:11"},
		{"points", Aggregation{Lambda: 9}, "X=3 X=5", "~X=3:5.000000000000001"},
		{"unbounded", Aggregation{Lambda: math.Inf(1)}, "X=1: X=2: X=inf X=1:2", "X=+Inf X=1:+Inf X=1:2 X=2:+Inf"},
		{"other dimensions", Aggregation{Lambda: 9}, "X=1:2 X=1:2,Y=1:2 y=2:3,x=2:3", "X=1:2 ~X=1:3,Y=1:3"},
		{"off", Aggregation{Off: true, Lambda: 9}, "X=1:2 X=1:3", "X=1:2 X=1:3"},
	} {
		a := must(NewAggregator(c.settings))
		for text := range strings.FieldsSeq(c.members) {
			must(a.Add(must(ParseRegion(text))))
		}
		if got := coversAfter(t, a, &advertised{}); got != c.want {
			t.Errorf("%s: got %s, want %s", c.name, got, c.want)
		}
	}
}

func TestSettingsChangeDuringARun(t *testing.T) {
	a, known := must(NewAggregator(Aggregation{})), &advertised{}
	expect := func(want string) {
		t.Helper()
		if got := coversAfter(t, a, known); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	for x := range 3 {
		must(a.Add(Region{Span("X", float64(x), float64(x+2))}))
	}
	expect("X=0:2 X=1:3 X=2:4")
	check(a.Configure(Aggregation{Lambda: 5}))
	expect("~X=0:4")
	check(a.Drop(2))
	expect("~X=0:3")
	check(a.Configure(Aggregation{Off: true}))
	expect("X=0:2 X=1:3")
}

func TestChangesAreNet(t *testing.T) {
	a := must(NewAggregator(Aggregation{}))
	here, there := Region{At("X", 1)}, Region{At("Y", 2)}
	id := must(a.Add(here))
	a.Changes()
	check(a.Move(id, there))
	check(a.Move(id, here))
	check(a.Drop(must(a.Add(there))))
	if got := a.Changes(); len(got) > 0 {
		t.Errorf("a round trip gives %v", got)
	}
}

func (f *fleet) exactCovers() (n int) {
	for _, c := range f.aggregator.covers.all {
		n += oneIf(c.family != nil && c.exact)
	}
	return n
}

func TestFewOrStillRegionsStayExact(t *testing.T) {
	few := newFleet(newWorkload(manyMembers, 0, 0), Aggregation{})
	if few.run(20, 100); few.exactCovers() != manyMembers {
		t.Errorf("%d of %d moving regions are exact", few.exactCovers(), manyMembers)
	}
	mixed := newFleet(newWorkload(2000, 0, 0), Aggregation{})
	for range 20 {
		mixed.moves = 0 // so the same half moves
		mixed.run(1, 50)
	}
	if mixed.exactCovers() != 1000 {
		t.Errorf("%d covers are exact, want the 1000 that stand still", mixed.exactCovers())
	}
}

func TestSlackCutsChangesAtAModestCost(t *testing.T) {
	for _, c := range []struct {
		scenario
		maxChanged, maxFalse float64
		maxCovers            int
	}{
		{scenario{5000, 100, false}, 0.05, 0.4, 1250},
		{scenario{5000, 100, true}, 0.05, 0.4, 1250},
		{scenario{1024, 100, false}, 0.03, 0.1, 500},
		{scenario{5000, 0, false}, 0.05, 1, 1250},
	} {
		f := c.fleet()
		f.run(20, 100)
		changed := f.run(100, 100)
		wanted, sent := f.coverage(t)
		t.Logf("%v: %.1f%% of moves change one of %d covers; %.1f%% of points are wanted and %.1f%% sent",
			c.scenario, 100*changed, len(f.known), 100*wanted, 100*sent)
		if changed > c.maxChanged || 1-wanted/sent > c.maxFalse || sent-wanted > 0.1 || len(f.known) > c.maxCovers {
			t.Errorf("%v: that is too many changes, false matches or covers", c.scenario)
		}
	}
}

func TestJumpsGetNoSlack(t *testing.T) {
	f := scenario{side: 5000, maxSide: 100}.fleet()
	for range 10 {
		for id := range f.rects[subscriptions] {
			r := &f.rects[subscriptions][id]
			f.jump(r)
			check(f.aggregator.Move(MemberID(id), r.region()))
		}
	}
	if f.exactCovers() < 1240 {
		t.Errorf("only %d of 1250 covers are exact", f.exactCovers())
	}
}

func TestCoversShrinkAsMembersLeave(t *testing.T) {
	f := scenario{side: 1024, maxSide: 100}.fleet()
	f.run(50, 100)
	for _, c := range []struct {
		remain    int
		maxGrowth float64
	}{{300, 1.5}, {100, 1.75}, {fewMembers, 1}} {
		for id := c.remain; id < len(f.rects[subscriptions]); id++ {
			check(f.aggregator.Drop(MemberID(id)))
		}
		f.rects[subscriptions] = f.rects[subscriptions][:c.remain]
		f.advertise()
		if wanted, sent := f.coverage(t); sent > c.maxGrowth*wanted {
			t.Errorf("%d members want %.3f of the space, and their covers take %.3f", c.remain, wanted, sent)
		}
	}
}

func TestCoversShrinkAsMembersDoOrSlowDown(t *testing.T) {
	f := scenario{side: 5000, maxSide: 100}.fleet()
	f.run(30, 100)
	width := func() float64 { return f.aggregator.covers.all[f.aggregator.members[0].cover].box[0].width() }
	wobble := func(side, step float64, moves int) {
		for i := range moves {
			x := -1000 + step*float64(i%2)
			check(f.aggregator.Move(0, rectangle(x, x+side, x, x+side)))
		}
	}
	wobble(200, 1, 10)
	if wobble(20, 1, 1); width() > 50 {
		t.Errorf("a member that shrank to 20 has a cover of %v", width())
	}
	if wobble(20, 0.01, 2*lease); width() > 21 {
		t.Errorf("a member of 20 that barely moves has a cover of %v", width())
	}
}
