package sim

import (
	"encoding/binary"
	"math/rand/v2"

	"github.com/warpbus/warpbus/sim/internal/random"
)

// A Rand is a random stream with the methods of [rand.Rand]. Unlike that, it draws the
// same bits from the exponential and normal distributions on every architecture.
type Rand struct{ *rand.Rand }

// ExpFloat64 draws from the exponential distribution with mean 1.
func (r Rand) ExpFloat64() float64 { return random.Exponential(r.Rand) }

// NormFloat64 draws from the normal distribution with mean 0 and variance 1.
func (r Rand) NormFloat64() float64 { return random.Normal(r.Rand) }

// Exponential draws a delay from the exponential distribution. One beyond the range of
// time is Forever.
func (r Rand) Exponential(mean Time) Time {
	if delay := r.ExpFloat64() * float64(mean); delay < float64(Forever) {
		return Time(delay)
	}
	return Forever
}

// NewRand returns a stream for building a model from its seed, such as a random graph.
// It is unrelated to those of the entities, and to that of any other seed.
func NewRand(seed uint64) Rand {
	return Rand{rand.New(rand.NewChaCha8([32]byte(binary.LittleEndian.AppendUint64(make([]byte, 24, 32), seed))))}
}
