package random

import (
	"math"
	"math/rand/v2"
	"testing"
)

// The standard library has the same method, with tables of its own, so it draws the
// same values but for their last digits. Those are pinned by a sum of the bits, which
// must come out the same on every architecture and in every release.
func TestDraws(t *testing.T) {
	for _, c := range []struct {
		name           string
		ours, standard func(*rand.Rand) float64
		tail           float64
		bits           uint64
	}{
		{"exponential", Exponential, (*rand.Rand).ExpFloat64, exponentialTail, 0xd88c78a26fab976d},
		{"normal", Normal, (*rand.Rand).NormFloat64, normalTail, 0x25b070132a424ea8},
	} {
		a, b := rand.New(rand.NewPCG(1, 2)), rand.New(rand.NewPCG(1, 2))
		var bits uint64
		inTail := 0
		for i := range 1_000_000 {
			got, want := c.ours(a), c.standard(b)
			if math.Abs(got-want) > 1e-12 {
				t.Fatalf("%s draw %d is %v, want %v", c.name, i, got, want)
			}
			if bits = 3*bits + math.Float64bits(got); math.Abs(got) > c.tail {
				inTail++
			}
		}
		if bits != c.bits || inTail == 0 {
			t.Errorf("%s: the bits sum to %#x, want %#x; %d draws were in the tail", c.name, bits, c.bits, inTail)
		}
	}
}
