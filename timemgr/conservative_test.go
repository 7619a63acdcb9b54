package timemgr

import (
	"errors"
	"math/rand/v2"
	"testing"
)

func requesting(t *testing.T, lookahead Time, limit Stamp, wakes bool) *Conservative {
	t.Helper()
	c := NewConservative(At(0), lookahead)
	if err := c.Request(limit, wakes); err != nil {
		t.Fatal(err)
	}
	return c
}

func TestConservativeStep(t *testing.T) {
	for name, c := range map[string]struct {
		wakes            bool
		next, lbts, hint Stamp
		target, floor    Stamp
		safe             bool
	}{
		"an advance promises at once":       {false, At(20), At(5), Dawn(), At(100), At(110), false},
		"a promise at the target is no use": {false, Never(), At(100), Dawn(), At(100), At(110), false},
		"one depth more is":                 {false, Never(), Stamp{100, 1}, Dawn(), At(100), At(110), true},
		"the floor follows the LBTS":        {true, At(20), At(5), Dawn(), At(20), At(15), false},
		"but not past the next event":       {true, At(20), At(50), Dawn(), At(20), At(30), true},
		"nor past the limit":                {true, At(200), At(150), Dawn(), At(100), At(110), true},
		"a hint lifts it, granting nothing": {true, At(20), At(5), At(90), At(20), At(30), false},
	} {
		clock := requesting(t, 10, At(100), c.wakes)
		if target, safe := clock.Step(c.next, c.lbts, c.hint); target != c.target || safe != c.safe || clock.Floor() != c.floor {
			t.Errorf("%s: got target %v, safe %v and floor %v", name, target, safe, clock.Floor())
		}
	}
}

func TestConservativeStamps(t *testing.T) {
	c := NewConservative(Stamp{5, 2}, 0)
	for at, want := range map[Time]struct {
		stamp Stamp
		err   error
	}{4: {err: ErrTooEarly}, 5: {stamp: Stamp{5, 3}}, 6: {stamp: At(6)}, Forever: {err: ErrOverflow}} {
		if got, err := c.Stamp(at); got != want.stamp || !errors.Is(err, want.err) {
			t.Errorf("for time %d got %v and %v, want %v", at, got, err, want)
		}
	}
}

func TestConservativeRefusalsChangeNothing(t *testing.T) {
	c := NewConservative(At(5), 10)
	before := *c
	for i, refusal := range [][2]error{
		{c.Request(At(4), false), ErrBackwards},
		{c.Request(At(Forever-10), false), ErrOverflow},
		{c.SetLookahead(Forever - 5), ErrOverflow},
	} {
		if !errors.Is(refusal[0], refusal[1]) || *c != before {
			t.Errorf("call %d: got error %v and clock %+v", i, refusal[0], *c)
		}
	}
}

func TestConservativeQuiet(t *testing.T) {
	c := requesting(t, 10, At(Forever), true)
	if withEvent, without := c.Quiet(At(20)), c.Quiet(Never()); withEvent != At(30) || without != Never() {
		t.Errorf("a waiting member is quiet until %v with an event, and %v without", withEvent, without)
	}
	if c.Withdraw(); c.Quiet(At(20)) != At(10) {
		t.Errorf("a running member is quiet until %v", c.Quiet(At(20)))
	}
}

func TestConservativeKeepsItsPromises(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	c := NewConservative(At(0), 0)
	soon := func() Stamp { return c.Now().Plus(Time(random.IntN(8))) }
	for i := range 20_000 {
		now, floor := c.Now(), c.Floor()
		if err := errors.Join(c.SetLookahead(Time(random.IntN(4))), c.Request(soon(), random.IntN(2) == 0)); err != nil {
			t.Fatal(err)
		}
		lbts := soon()
		if target, safe := c.Step(soon(), lbts, Dawn()); safe {
			c.Grant(target)
		} else {
			c.Withdraw()
		}
		if c.Waiting() || c.Now().Before(now) || !c.Now().Before(lbts) || c.Floor().Before(Max(floor, c.Now().Plus(c.Lookahead()))) {
			t.Fatalf("step %d: from %v with floor %v and LBTS %v to %+v", i, now, floor, lbts, *c)
		}
	}
}
