// Package random draws from the exponential and normal distributions with the same
// bits on every architecture. Those of math/rand/v2 do not: they call math.Exp and
// math.Log, whose last digits vary, and the compiler may fuse their arithmetic.
//
// Package portable has simpler samplers, by inversion and the polar method. They draw
// other numbers, and stored results depend on each, so neither can replace the other.
//
// Every product here that meets a sum is converted first, which forbids fusing.
package random

import (
	"math"
	"math/rand/v2"

	"github.com/warpbus/warpbus/internal/numeric/portable"
)

// A ziggurat covers a falling density with layers of equal area, after Marsaglia and
// Tsang, "The Ziggurat Method for Generating Random Variables". Layer 0 is the base,
// with the tail, and layer 1 the top.
type ziggurat []layer

type layer struct {
	inner  uint32  // a draw below this lies wholly under the density
	step   float32 // turns a draw into an x
	height float32 // of the density at the layer's edge
}

// Where the tails begin, from the paper.
const (
	exponentialTail = 7.697117470131487
	normalTail      = 3.442619855899
)

var (
	exponential = newZiggurat(256, 1<<32, exponentialTail, 3.949659822581572e-3,
		exponentialDensity, func(y float64) float64 { return -portable.Log(y) })
	normal = newZiggurat(128, 1<<31, normalTail, 9.91256303526217e-3,
		normalDensity, func(y float64) float64 { return math.Sqrt(-2 * portable.Log(y)) })
)

func exponentialDensity(x float64) float64 { return portable.Exp(-x) }
func normalDensity(x float64) float64      { return portable.Exp(float64(-0.5 * x * x)) }

// newZiggurat stacks layers of an area, for whole draws below a limit.
func newZiggurat(layers int, limit, tail, area float64, density, inverse func(float64) float64) ziggurat {
	z := make(ziggurat, layers)
	base := area / density(tail)
	z[0] = layer{uint32(tail / base * limit), float32(base / limit), 1}
	for i, edge := layers-1, tail; i > 0; i-- {
		height, above := density(edge), 0.0
		if i > 1 {
			above = inverse(area/edge + height)
		}
		z[i] = layer{uint32(above / edge * limit), float32(edge / limit), float32(height)}
		edge = above
	}
	return z
}

// accepts draws a height in a layer, and reports whether it is under the density.
func (z ziggurat) accepts(r *rand.Rand, i uint8, density float64) bool {
	low, high := z[i].height, z[i-1].height
	return low+float32(float32(r.Float64())*(high-low)) < float32(density)
}

// Exponential draws from the exponential distribution with mean 1.
func Exponential(r *rand.Rand) float64 {
	for {
		bits := r.Uint64()
		draw, i := uint32(bits), uint8(bits>>32)
		l := &exponential[i]
		switch x := float64(float64(draw) * float64(l.step)); {
		case draw < l.inner:
			return x
		case i == 0:
			return exponentialTail + byInversion(r)
		case exponential.accepts(r, i, exponentialDensity(x)):
			return x
		}
	}
}

// Normal draws from the normal distribution with mean 0 and variance 1.
func Normal(r *rand.Rand) float64 {
	for {
		bits := r.Uint64()
		draw, i := int64(int32(bits)), uint8(bits>>32)%128
		l := &normal[i]
		switch x := float64(float64(draw) * float64(l.step)); {
		case max(draw, -draw) < int64(l.inner):
			return x
		case i == 0:
			return math.Copysign(fromNormalTail(r), x)
		case normal.accepts(r, i, normalDensity(x)):
			return x
		}
	}
}

func fromNormalTail(r *rand.Rand) float64 {
	for {
		x, y := float64(byInversion(r)/normalTail), byInversion(r)
		if 2*y >= x*x {
			return normalTail + x
		}
	}
}

// byInversion is the slow way to an exponential draw.
func byInversion(r *rand.Rand) float64 { return -portable.Log(max(r.Float64(), 0x1p-53)) }
