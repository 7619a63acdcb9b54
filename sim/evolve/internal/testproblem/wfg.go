package testproblem

import (
	"fmt"
	"math"
	"slices"
)

// wfg returns problem 2, 3 or 6 to 9 of Huband, Hingston, Barone and While, with two
// objectives, and their 4 variables of position and 20 of distance.
func wfg(number int) Problem {
	const position, variables = 4, 24
	return Problem{Name: fmt.Sprint("WFG", number), Variables: variables, Objectives: 2, Costs: func(z []float64) []float64 {
		y := slices.Clone(z)
		for i := range y {
			switch {
			case number == 7 && i < position, number == 9 && i < variables-1:
				y[i] = biased(z[i], mean(z[i+1:]))
			case number == 8 && i >= position:
				y[i] = biased(z[i], mean(z[:i]))
			}
			switch {
			case number == 9 && i < position:
				y[i] = deceptive(y[i], 0.35, 0.001, 0.05)
			case number == 9:
				y[i] = multimodal(y[i], 30, 95, 0.35)
			case i >= position:
				y[i] = math.Abs(y[i]-0.35) / math.Abs(math.Floor(0.35-y[i])+0.35)
			}
		}
		along, distance := mean(y[:position]), mean(y[position:])
		switch number {
		case 2, 3:
			var pairs []float64
			for pair := range slices.Chunk(y[position:], 2) {
				pairs = append(pairs, entangled(pair))
			}
			distance = mean(pairs)
		case 6, 9:
			along, distance = entangled(y[:position]), entangled(y[position:])
		}
		first, second := math.Sincos(along * math.Pi / 2)
		switch number {
		case 2:
			first, second = 1-second, 1-along*sq(math.Cos(5*along*math.Pi))
		case 3:
			first, second = along, 1-along
		}
		return []float64{distance + 2*first, distance + 4*second}
	}}
}

// biased is the paper's b_param, deceptive its s_decept, multimodal its s_multi, and
// entangled its r_nonsep of full degree.
func biased(y, u float64) float64 {
	const a, b, c = 0.98 / 49.98, 0.02, 50
	return math.Pow(y, b+(c-b)*(a-(1-2*u)*math.Abs(math.Floor(0.5-u)+a)))
}

func deceptive(y, a, b, c float64) float64 {
	return 1 + (math.Abs(y-a)-b)*(math.Floor(y-a+b)*(1-c+(a-b)/b)/(a-b)+math.Floor(a+b-y)*(1-c+(1-a-b)/b)/(1-a-b)+1/b)
}

func multimodal(y, a, b, c float64) float64 {
	t := math.Abs(y-c) / (2 * (math.Floor(c-y) + c))
	return (1 + math.Cos((4*a+2)*math.Pi*(0.5-t)) + 4*b*t*t) / (b + 2)
}

func entangled(y []float64) float64 {
	sum := 0.0
	for _, v := range y {
		sum += v
		for _, other := range y {
			sum += math.Abs(v - other)
		}
	}
	n := float64(len(y))
	half := math.Ceil(n / 2)
	return sum / (half * (1 + 2*n - 2*half))
}
