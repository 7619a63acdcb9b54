package study

import (
	"math"

	"github.com/warpbus/warpbus/sim/internal/measure"
)

const confidence = 0.95

// An Estimate is a figure's mean over the replications that have it, with its 95%
// confidence interval. That takes two of them.
type Estimate struct {
	Runs      int            `json:"runs"`
	Mean      measure.Number `json:"mean"`
	HalfWidth measure.Number `json:"half_width"`
	Low       measure.Number `json:"low"`
	High      measure.Number `json:"high"`
}

// An estimator remembers the quantiles of Student's t that it has worked out.
type estimator map[int]float64

func (quantiles estimator) estimate(values []float64) Estimate {
	var n, mean, squares float64
	for _, v := range values {
		if v-v == 0 { // Welford's method
			n++
			before := v - mean
			mean += before / n
			squares += float64(before * (v - mean))
		}
	}
	half, runs := math.NaN(), int(n)
	if runs == 0 {
		mean = math.NaN()
	} else if runs > 1 {
		if quantiles[runs] == 0 {
			quantiles[runs] = studentQuantile(runs - 1)
		}
		half = quantiles[runs] * math.Sqrt(squares/(n-1)/n)
	}
	return Estimate{runs, measure.Number(mean), measure.Number(half), measure.Number(mean - half), measure.Number(mean + half)}
}

// studentQuantile is the t within which the confidence's share of Student's distribution
// lies. It bisects on the angle θ = atan(t / √degrees), in which that share is a finite sum.
func studentQuantile(degrees int) float64 {
	low, high := 0.0, math.Pi/2
	for range 60 {
		angle := (low + high) / 2
		sin, cos := math.Sincos(angle)
		sum, term := 0.0, math.Pow(cos, float64(degrees%2))
		for k := degrees % 2; k < degrees-1; k += 2 {
			sum += term
			term *= cos * cos * float64(k+1) / float64(k+2)
		}
		share := sin * sum
		if degrees%2 == 1 {
			share = (angle + share) * 2 / math.Pi
		}
		if share < confidence {
			low = angle
		} else {
			high = angle
		}
	}
	return math.Tan(low) * math.Sqrt(float64(degrees))
}
