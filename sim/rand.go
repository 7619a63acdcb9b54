package sim

import (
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
