package ddm

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestOverlapRule(t *testing.T) {
	for _, c := range []struct {
		a, b string
		want bool
	}{
		{"X=0:2", "X=1:3", true},
		{"X=0:2", "X=2:3", false},
		{"X=0:2", "X=0", true},
		{"X=0:2", "X=1", true},
		{"X=0:2", "X=2", false},
		{"X=2", "X=2", true},
		{"X=0", "X=-0", true},
		{"X=-1:0", "X=-0", false},
		{"X=:", "X=-inf", true},
		{"X=:", "X=inf", false},
		{"X=inf", "X=inf", true},
		{"X=0:2,Y=0:2", "y=1,x=1", true},
		{"X=0:2,Y=0:2", "X=1,Y=5", false},
		{"X=0:2,Y=0:2", "Y=1,Z=9", true},
		{"X=:", "Y=:", false},
		{"ΣΟΦΟΣ=1", "σοφος=1", true},
		{"everywhere", "X=inf", true},
		{"everywhere", "everywhere", true},
	} {
		a, b := must(ParseRegion(c.a)), must(ParseRegion(c.b))
		m := NewMatcher()
		must(m.AddSubscription(a))
		got := [...]bool{a.Overlaps(b), b.Overlaps(a), len(m.Query(b, nil)) == 1, len(m.Matches(must(m.AddUpdate(b)))) == 1}
		if slices.Contains(got[:], !c.want) {
			t.Errorf("%s and %s: both ways round, by query and by update: %v, want %v", c.a, c.b, got, c.want)
		}
	}
}

func TestSpansFollowTheRuleAtEveryExtreme(t *testing.T) {
	var ranges []Range
	for _, lo := range extremeValues() {
		for _, hi := range extremeValues() {
			if lo <= hi {
				ranges = append(ranges, Span("X", lo, hi))
			}
		}
	}
	for _, a := range ranges {
		for _, b := range ranges {
			want := a.Lo == b.Lo || (a.Lo < b.Hi && b.Lo < a.Hi)
			if got := spanOf(&a).meets(spanOf(&b)) == 1; got != want {
				t.Errorf("%v and %v: got %v", a, b, got)
			}
			if back := spanOf(&a).toRange("X"); (Region{back}).Overlaps(Region{b}) != want {
				t.Errorf("%v comes back as %v, which differs on %v", a, back, b)
			}
		}
	}
}

func TestSignaturesFollowEqualFold(t *testing.T) {
	names := []string{"k", "K", "\u212a", "s", "ſ", "ß", "ẞ", "ss", "i", "İ", "ı", "\xff", "\xfe", "\ufffd", "k\xffs"}
	for _, a := range names {
		for _, b := range names {
			if same := signature(Region{At(a, 0)}) == signature(Region{At(b, 0)}); same != strings.EqualFold(a, b) {
				t.Errorf("%q and %q: same is %v", a, b, same)
			}
		}
		if signature(Region{At(a, 0)}) == signature(Region{At("k", 0), At("s", 0)}) {
			t.Errorf("%q passes for two names", a)
		}
	}
}

// badRegions maps what the error should say to the region.
func badRegions() map[string]Region {
	var many Region
	for i := range MaxDimensions + 1 {
		many = append(many, At(fmt.Sprint("D", i), 0))
	}
	return map[string]Region{
		`"X": a bound is NaN`:                               rectangle(math.NaN(), 1, 0, 1),
		`"Y": a bound is NaN`:                               rectangle(0, 1, 0, math.NaN()),
		`"Y": the lower bound 2 is above the upper bound 1`: rectangle(0, 1, 2, 1),
		`"": the name is empty`:                             {At("", 0)},
		`...: the name has 256 bytes`:                       {At(strings.Repeat("x", 256), 0)},
		`"x": it is named twice`:                            {At("X", 0), At("x", 0)},
		`"D16": a region has at most 16 dimensions`:         many,
	}
}

func TestValidateNamesTheDimensionAndTheCause(t *testing.T) {
	for want, r := range badRegions() {
		if err := r.Validate(); !errors.Is(err, ErrBadRegion) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	if err := (Region{At(strings.Repeat("x", 255), math.Inf(1))}).Validate(); err != nil {
		t.Error(err)
	}
}

func TestParseRegion(t *testing.T) {
	inf := math.Inf(1)
	for text, want := range map[string]Region{
		"LON=-74.08:-74.00,LAT=40.62:40.70": {Span("LON", -74.08, -74), Span("LAT", 40.62, 40.7)},
		" sea level = 3 , Y = 1e3 : ":       {At("sea level", 3), Span("Y", 1000, inf)},
		"X=:3,Y=-inf:+Infinity":             {Span("X", -inf, 3), Span("Y", -inf, inf)},
		`"a,b=c" = 1,geo:lat=2`:             {At("a,b=c", 1), At("geo:lat", 2)},
		" Everywhere ":                      nil,
	} {
		if got, err := ParseRegion(text); err != nil || !slices.Equal(got, want) {
			t.Errorf("%q gives %v, %v", text, got, err)
		}
	}
	for text, want := range map[string]string{
		"":            "want NAME=LOW:HIGH",
		"X=1,":        "want NAME=LOW:HIGH",
		"X=1,5:2,5":   `found "5:2"`,
		"X=":          `"X": it has no value`,
		"=1":          "the name is empty",
		"X=1:2:3":     `"X": "2:3" is not a number`,
		"X=1,Y=north": `"Y": "north" is not a number`,
		"X=1e999":     "too large",
		"X=nan":       "NaN",
		"X=2:1":       "above the upper bound",
		"X=1,x=2":     "named twice",
	} {
		if _, err := ParseRegion(text); !errors.Is(err, ErrBadRegion) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %s", text, err, want)
		}
	}
}

func TestStringIsReadBack(t *testing.T) {
	rng := rand.New(rand.NewPCG(*seed, 3))
	names := []string{" x", "a,b", "a=b", `"q"`, "\x1b[2J", "\xff", "经度", "a:b", "everywhere", "`r`"}
	for _, w := range worlds() {
		for _, name := range names {
			r := w.region(rng)
			if len(r) > 0 {
				r[0].Dim = name
			}
			if got, err := ParseRegion(r.String()); err != nil || !slices.Equal(got, r) || strings.Contains(r.String(), "\x1b") {
				t.Errorf("%q is read as %q, %v", r, got, err)
			}
		}
	}
}
