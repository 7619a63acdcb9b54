// Package portable is arithmetic that gives the same bits on every processor.
//
// Go may fuse x*y+z into one instruction that rounds once, and package math has
// assembly for some processors, so a seeded search could otherwise take another
// course on another machine. The functions here use only the four operations, and
// put each product in float64(), which forbids the fusing. Their callers must do
// the same.
package portable

import (
	"math"
	"math/rand/v2"
)

// ln2High has so few bits that its whole multiples are exact.
const (
	ln2High = 0x1.62e42feep-1
	ln2Low  = math.Ln2 - ln2High
)

// Exp returns e to the power x.
func Exp(x float64) float64 {
	switch {
	case math.IsNaN(x):
		return x
	case x > 710:
		return math.Inf(1)
	case x < -746:
		return 0
	}
	twos := math.Round(x / math.Ln2)
	rest := x - float64(twos*ln2High) - float64(twos*ln2Low)
	sum := 1.0
	for n := 13.0; n > 0; n-- { // Taylor's series
		sum = 1 + float64(sum*(rest/n))
	}
	return math.Ldexp(sum, int(twos))
}

var oddReciprocals = [...]float64{1. / 19, 1. / 17, 1. / 15, 1. / 13, 1. / 11, 1. / 9, 1. / 7, 1. / 5, 1. / 3, 1}

// Log returns the natural logarithm of x.
func Log(x float64) float64 {
	switch {
	case x == 0:
		return math.Inf(-1)
	case !(x > 0):
		return math.NaN()
	case math.IsInf(x, 1):
		return x
	}
	fraction, twos := math.Frexp(x)
	if fraction < math.Sqrt2/2 {
		fraction, twos = fraction+fraction, twos-1
	}
	s := (fraction - 1) / (fraction + 1)
	sum := 0.0
	for _, reciprocal := range &oddReciprocals { // the series of artanh
		sum = reciprocal + float64(sum*(s*s))
	}
	return float64(float64(twos)*math.Ln2) + float64(2*s*sum)
}

// Pow returns x, which must not be negative, to the power y. Its error grows with
// the logarithm of the result.
func Pow(x, y float64) float64 {
	if y == 0 {
		return 1
	}
	return Exp(float64(y * Log(x)))
}

// Uniform is r.Float64, kept from being fused with what follows.
func Uniform(r *rand.Rand) float64 { return float64(r.Float64()) }

// Exponential draws from the exponential distribution with mean 1.
func Exponential(r *rand.Rand) float64 { return -Log(1 - Uniform(r)) }

// Normal draws from the standard normal distribution, by Marsaglia's polar method.
func Normal(r *rand.Rand) float64 {
	for {
		u, v := Uniform(r)-0.5, Uniform(r)-0.5
		if square := float64(u*u) + float64(v*v); square > 0 && square < 0.25 {
			return float64(u * math.Sqrt(-2*Log(4*square)/square))
		}
	}
}
