package status

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/warpbus/warpbus/timemgr"
)

// Members are named a, b, c and so on, by their IDs from 1.
func answers(reports ...*Report) []Answer {
	all := make([]Answer, len(reports))
	for i, r := range reports {
		all[i] = Answer{ID: uint32(i + 1), Name: string(rune('a' + i)), Report: r}
	}
	return all
}

func working(at time.Duration, still float64) *Report {
	return &Report{Member: Member{State: Running, Time: at, StillSeconds: still}, Promise: Promise{At: timemgr.At(at + time.Second)}}
}

func waiting(target, promise time.Duration, awaited ...uint32) *Report {
	return &Report{
		Member:  Member{State: Waiting, WaitsFor: ForTime},
		Promise: Promise{At: timemgr.At(promise)}, Target: new(timemgr.At(target)), Awaited: awaited,
	}
}

func with(r *Report, change func(*Report)) *Report {
	change(r)
	return r
}

func TestWhoHoldsUpWhom(t *testing.T) {
	const s = time.Second
	following := func(r *Report) { r.Promise.Conditional = true }
	stuck := func(r *Report) { r.StillSeconds = 5 }
	node := func() *Report {
		return &Report{Member: Member{State: Waiting, WaitsFor: ForNodes}, Awaited: []uint32{1, 2, 3}}
	}
	for name, c := range map[string]struct {
		reports []*Report
		first   []string // who blocks a
		summary string
	}{
		"nobody waits": {[]*Report{working(s, 0), working(s, 0)}, nil, "Nobody is holding up time."},
		"merged promises suspect all": {
			[]*Report{waiting(5*s, 6*s, 2, 3), waiting(5*s, 6*s, 1, 3), working(4*s, 12)}, []string{"c"},
			`"c" holds up "a" and "b": it has stayed at 4s for 12 s.`,
		},
		"a chain": {
			[]*Report{waiting(9*s, 10*s, 2), waiting(5*s, 6*s, 3), working(4*s, 0)}, []string{"b"},
			`"c" holds up "a" and "b": it is at work at 4s.`,
		},
		"promises that only follow": {
			[]*Report{with(waiting(9*s, 6*s, 2, 3), following), with(waiting(9*s, 6*s, 1, 3), following), working(4*s, 0)}, []string{"c"},
			`"c" holds up "a" and "b": it is at work at 4s.`,
		},
		"a wait without an end": {
			[]*Report{waiting(timemgr.Forever, timemgr.Forever, 2, 3), working(7*s, 0), working(4*s, 0)}, []string{"c"},
			`"c" holds up "a": it is at work at 4s.`,
		},
		"a promise on its way": {[]*Report{waiting(5*s, 6*s, 2), working(5*s, 0)}, nil, "Nobody is holding up time."},
		"promises that never arrive": {
			[]*Report{with(waiting(5*s, 6*s, 2), stuck), with(waiting(5*s, 6*s, 1), stuck)}, []string{"b"},
			`"a" and "b" wait for each other.`,
		},
		"silence": {
			[]*Report{waiting(5*s, 6*s, 2, 3), nil, nil, nil}, []string{"b", "c"},
			`"b" and "c" hold up "a": each is connected, but silent; "d" does not answer.`,
		},
		"nodes without promises": {
			[]*Report{node(), node(), working(s, 2)}, []string{"c"}, `"c" holds up "a" and "b": it has stayed at 1s for 2 s.`,
		},
		"many causes": {
			[]*Report{waiting(9*s, 10*s, 2, 3, 4, 5), working(4*s, 0), working(3*s, 0), working(2*s, 0), working(s, 0)}, []string{"e", "d", "c", "b"},
			`"e" holds up "a": it is at work at 1s; "d" holds up "a": it is at work at 2s; "c" holds up "a": it is at work at 3s; 1 more holds up others.`,
		},
	} {
		f := Assemble(Federation{Started: true}, answers(c.reports...))
		if f.Summary != c.summary || !slices.Equal(f.Members[0].BlockedBy, c.first) {
			t.Errorf("%s: a is blocked by %q, and the summary is\n%s\nwant %q and\n%s", name, f.Members[0].BlockedBy, f.Summary, c.first, c.summary)
		}
	}
}

func TestSummaryOfALargeFederationIsShort(t *testing.T) {
	all := []Answer{{ID: 1, Name: "slow", Report: working(0, 3)}}
	for id := uint32(2); id <= 1000; id++ {
		all = append(all, Answer{ID: id, Name: fmt.Sprint("m", id), Report: waiting(time.Second, 2*time.Second, 1)})
	}
	f := Assemble(Federation{Expected: 1001, Missing: 1}, all)
	if want := `1 of 1001 members has yet to join; "slow" holds up "m10", "m100", "m1000" and 996 others: it has stayed at 0s for 3 s.`; f.Summary != want {
		t.Errorf("got %s", f.Summary)
	}
}
