// Package testproblem has the problems that searches are tested on.
package testproblem

import (
	"math"
	"math/rand/v2"
	"slices"
)

// A Problem has variables from 0 to 1, and costs to minimise.
type Problem struct {
	Name       string
	Variables  int
	Objectives int
	// Costs returns the objectives, and then any constraints, which are met at zero or less.
	Costs func(x []float64) []float64
	// Peer is the hypervolume, up to 1.1 in each cost, that pymoo's SPEA2 reaches
	// in 25,000 evaluations.
	Peer float64
	// optimum is the best value of the variables that set the distance from the front.
	optimum float64
}

// Standard returns ZDT1, 2, 3, 4 and 6 of Zitzler, Deb and Thiele, and DTLZ2 of Deb,
// Thiele, Laumanns and Zitzler. All are separable.
func Standard() []Problem {
	return []Problem{
		ZDT1(30),
		{"ZDT2", 30, 2, func(x []float64) []float64 { return concave(x[0], 1+9*mean(x[1:])) }, 0.5369, 0},
		{"ZDT3", 30, 2, zdt3, 1.3278, 0},
		{"ZDT4", 10, 2, zdt4, 0.8680, 0.5},
		{"ZDT6", 10, 2, zdt6, 0.4945, 0},
		{"DTLZ2", 12, 3, dtlz2, 0.7355, 0.5},
	}
}

// ZDT1 returns that problem in any size. Its Peer is for 30 variables.
func ZDT1(variables int) Problem {
	return Problem{"ZDT1", variables, 2, func(x []float64) []float64 { return convex(x[0], 1+9*mean(x[1:])) }, 0.8706, 0}
}

// Moved has the same front, but its variables are shuffled, and each has its
// optimum at a place of its own inside the bounds. A variable still covers all
// of its old range, so a random point is as bad as before.
func (p Problem) Moved() Problem {
	rng := rand.New(rand.NewPCG(7, 7))
	order, optima := rng.Perm(p.Variables), make([]float64, p.Variables)
	for i := range optima {
		optima[i] = 0.15 + 0.7*rng.Float64()
	}
	costs := p.Costs
	p.Name += "-moved"
	p.Costs = func(x []float64) []float64 {
		y := make([]float64, len(x))
		for i := range y {
			switch v, best := x[order[i]], optima[i]; {
			case i < p.Objectives-1:
				y[i] = v
			case v < best:
				y[i] = math.Abs(p.optimum - (best-v)/best*(1-p.optimum))
			default:
				y[i] = p.optimum + (v-best)/(1-best)*(1-p.optimum)
			}
		}
		return costs(y)
	}
	return p
}

// Reference is the corner up to which hypervolume is measured.
func (p Problem) Reference() []float64 { return slices.Repeat([]float64{1.1}, p.Objectives) }

// Score parts what Costs returns into the objectives and a violation.
func (p Problem) Score(outputs []float64) (cost []float64, violation float64) {
	for _, excess := range outputs[p.Objectives:] {
		violation += max(0, excess)
	}
	return outputs[:p.Objectives], violation
}

// bounded makes a problem of a function whose variables have these pairs of bounds.
func bounded(name string, objectives int, bounds []float64, costs func(x []float64) []float64) Problem {
	return Problem{Name: name, Variables: len(bounds) / 2, Objectives: objectives, Costs: func(unit []float64) []float64 {
		x := make([]float64, len(unit))
		for i, share := range unit {
			x[i] = bounds[2*i] + share*(bounds[2*i+1]-bounds[2*i])
		}
		return costs(x)
	}}
}

func cube(variables int, low, high float64) []float64 {
	return slices.Repeat([]float64{low, high}, variables)
}

// rotation returns a fixed rotation at random, made of turns in every plane.
func rotation(variables int) func(x []float64) []float64 {
	rng := rand.New(rand.NewPCG(3, uint64(variables)))
	var turns [][2]float64
	for range variables * (variables - 1) / 2 {
		sin, cos := math.Sincos(2 * math.Pi * rng.Float64())
		turns = append(turns, [2]float64{sin, cos})
	}
	return func(x []float64) []float64 {
		y, left := slices.Clone(x), turns
		for i := range y {
			for j := range i {
				sin, cos := left[0][0], left[0][1]
				y[i], y[j], left = cos*y[i]-sin*y[j], sin*y[i]+cos*y[j], left[1:]
			}
		}
		return y
	}
}

func sq(v float64) float64 { return v * v }

func mean(x []float64) float64 {
	sum := 0.0
	for _, v := range x {
		sum += v
	}
	return sum / float64(len(x))
}

func convex(f, g float64) []float64  { return []float64{f, g * (1 - math.Sqrt(f/g))} }
func concave(f, g float64) []float64 { return []float64{f, g * (1 - (f/g)*(f/g))} }

func zdt3(x []float64) []float64 {
	costs := convex(x[0], 1+9*mean(x[1:]))
	costs[1] -= x[0] * math.Sin(10*math.Pi*x[0])
	return costs
}

func zdt4(x []float64) []float64 {
	g := 1.0
	for _, v := range x[1:] {
		v = 10*v - 5
		g += 10 + v*v - 10*math.Cos(4*math.Pi*v)
	}
	return convex(x[0], g)
}

func zdt6(x []float64) []float64 {
	return concave(1-math.Exp(-4*x[0])*math.Pow(math.Sin(6*math.Pi*x[0]), 6), 1+9*math.Pow(mean(x[1:]), 0.25))
}

func dtlz2(x []float64) []float64 {
	radius := 1.0
	for _, v := range x[2:] {
		radius += (v - 0.5) * (v - 0.5)
	}
	sinA, cosA := math.Sincos(x[0] * math.Pi / 2)
	sinB, cosB := math.Sincos(x[1] * math.Pi / 2)
	return []float64{radius * cosA * cosB, radius * cosA * sinB, radius * sinA}
}
