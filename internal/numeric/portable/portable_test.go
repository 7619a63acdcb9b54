package portable

import (
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"testing"
)

var readListing = flag.Bool("listing", false, "look for fused instructions in a build for arm64")

func TestFunctionsAgreeWithPackageMath(t *testing.T) {
	check := func(name string, x, got, want, tolerance float64) {
		t.Helper()
		if got != want && !(math.IsNaN(got) && math.IsNaN(want)) && !(math.Abs(got/want-1) <= tolerance) {
			t.Fatalf("%s of %v is %v, want %v", name, x, got, want)
		}
	}
	r := rand.New(rand.NewPCG(1, 1))
	for range 20_000 {
		power, x := 1400*r.Float64()-700, 2*r.Float64()
		check("Exp", power, Exp(power), math.Exp(power), 2e-15)
		check("Log", x, Log(x), math.Log(x), 2e-15)
		check("Log of Exp", power, Log(math.Exp(power)), math.Log(math.Exp(power)), 2e-15)
		check("Pow", x, Pow(x, power/40), math.Pow(x, power/40), 2e-13)
	}
	for _, x := range []float64{0, 1, math.Inf(1), math.NaN()} {
		check("Log", x, Log(x), math.Log(x), 0)
		check("Log", -x, Log(-x), math.Log(-x), 0)
		check("Exp", x*800, Exp(x*800), math.Exp(x*800), 0)
		check("Exp", -x*800, Exp(-x*800), math.Exp(-x*800), 0)
		for _, y := range []float64{-16, 0, 0.5} {
			check("Pow", x, Pow(x, y), math.Pow(x, y), 0)
		}
	}
}

// The bound is Kolmogorov's, at one in a thousand.
func TestDrawsFollowTheirDistributions(t *testing.T) {
	const n = 40_000
	for name, c := range map[string]struct {
		draw  func(*rand.Rand) float64
		below func(float64) float64
	}{
		"Exponential": {Exponential, func(x float64) float64 { return -math.Expm1(-x) }},
		"Normal":      {Normal, func(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }},
	} {
		r, sample := rand.New(rand.NewPCG(1, 1)), make([]float64, n)
		for i := range sample {
			sample[i] = c.draw(r)
		}
		slices.Sort(sample)
		for i, x := range sample {
			if math.Abs(c.below(x)-float64(i)/n) > 1.95/math.Sqrt(n) {
				t.Fatalf("%s: %d of %d draws are below %v", name, i, n, x)
			}
		}
	}
}

// TestSearchesUseOnlyPortableArithmetic reads what the compiler makes for arm64,
// where it fuses most.
func TestSearchesUseOnlyPortableArithmetic(t *testing.T) {
	if !*readListing {
		t.Skip("give -listing; it compiles the standard library for another processor")
	}
	build := exec.CommandContext(t.Context(), "go", "build", "-gcflags=-S", ".", "../pareto", "../../../sim/evolve/internal/search", "../../../placement/...")
	build.Env = append(os.Environ(), "GOOS=linux", "GOARCH=arm64", "CGO_ENABLED=0")
	listing, err := build.CombinedOutput()
	if err != nil || !regexp.MustCompile(`\tFMULD\t`).Match(listing) {
		t.Fatalf("no listing: %v\n%.2000s", err, listing)
	}
	unportable := regexp.MustCompile(`\(\S+\)\t(FN?M(ADD|SUB)[DS]|CALL\t(math\.(?i:arch)?(?i:exp|log|pow|sin|cos|tan|hypot|cbrt)|\S+(Exp|Norm)Float64)\S*)`)
	for _, line := range unportable.FindAll(listing, -1) {
		t.Errorf("%s", line)
	}
}
