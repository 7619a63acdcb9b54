package timemgr

import (
	"cmp"
	"math"
	"testing"
	"time"
)

func TestStampOrder(t *testing.T) {
	rising := []Stamp{Dawn(), {-1, 9}, {0, 0}, {0, 1}, {0, math.MaxUint32}, {1, 0}, At(Forever), Never()}
	for i, a := range rising {
		for j, b := range rising {
			if a.Compare(b) != cmp.Compare(i, j) || a.Before(b) != (i < j) || Min(a, b) != rising[min(i, j)] || Max(a, b) != rising[max(i, j)] {
				t.Errorf("%#v and %#v are out of order", a, b)
			}
		}
	}
}

func TestKeyOrder(t *testing.T) {
	rising := []Key{{Stamp{1, 0}, "b", 9}, {Stamp{1, 1}, "a", 8}, {Stamp{1, 1}, "b", 1}, {Stamp{1, 1}, "b", 2}, {Stamp{2, 0}, "a", 0}}
	for i, a := range rising {
		for j, b := range rising {
			if a.Compare(b) != cmp.Compare(i, j) {
				t.Errorf("%#v and %#v are out of order", a, b)
			}
		}
	}
}

func TestPlus(t *testing.T) {
	for _, c := range []struct {
		from  Stamp
		delay Time
		want  Stamp
	}{
		{Stamp{5, 2}, 0, Stamp{5, 3}},
		{Stamp{5, 2}, 1, Stamp{6, 0}},
		{Stamp{5, math.MaxUint32}, 0, Never()},
		{At(Forever - 2), 1, At(Forever - 1)},
		{At(Forever - 1), 1, Never()},
		{At(2), Forever, Never()},
		{At(Forever), 0, Never()},
		{Never(), 1, Never()},
		{Dawn(), Forever, At(-1)},
	} {
		if got := c.from.Plus(c.delay); got != c.want {
			t.Errorf("%#v plus %d is %#v, want %#v", c.from, c.delay, got, c.want)
		}
	}
}

func TestStampString(t *testing.T) {
	for want, s := range map[string]Stamp{"1.5s": At(1500 * time.Millisecond), "0s (depth 2)": {0, 2}, "forever": Never()} {
		if s.String() != want {
			t.Errorf("got %q, want %q", s, want)
		}
	}
}
