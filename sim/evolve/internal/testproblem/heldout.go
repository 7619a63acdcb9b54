package testproblem

import (
	"math"
	"slices"
)

// HeldOut returns constrained and non-separable problems from the literature, on
// which no constant of the search may be chosen.
func HeldOut() []Problem {
	turn := rotation(5)
	return []Problem{
		// Binh and Korn.
		bounded("BNH", 2, []float64{0, 5, 0, 3}, func(x []float64) []float64 {
			return []float64{4*sq(x[0]) + 4*sq(x[1]), sq(x[0]-5) + sq(x[1]-5), (sq(x[0]-5)+sq(x[1]))/25 - 1, 1 - (sq(x[0]-8)+sq(x[1]+3))/7.7}
		}),
		// Srinivas and Deb.
		bounded("SRN", 2, cube(2, -20, 20), func(x []float64) []float64 {
			return []float64{2 + sq(x[0]-2) + sq(x[1]-1), 9*x[0] - sq(x[1]-1), sq(x[0]) + sq(x[1]) - 225, x[0] - 3*x[1] + 10}
		}),
		// Tanaka.
		bounded("TNK", 2, cube(2, 0, math.Pi), func(x []float64) []float64 {
			return []float64{x[0], x[1], 1 + 0.1*math.Cos(16*math.Atan2(x[0], x[1])) - sq(x[0]) - sq(x[1]), sq(x[0]-0.5) + sq(x[1]-0.5) - 0.5}
		}),
		bounded("OSY", 2, []float64{0, 10, 0, 10, 1, 5, 0, 6, 1, 5, 0, 10}, osyczkaKundu),
		// This and the next are from the paper on NSGA-II, by Deb, Pratap, Agarwal and Meyarivan.
		bounded("CONSTR", 2, []float64{0.1, 1, 0, 5}, func(x []float64) []float64 {
			return []float64{x[0], (1 + x[1]) / x[0], 6 - x[1] - 9*x[0], 1 + x[1] - 9*x[0]}
		}),
		bounded("rotated", 2, cube(5, -0.3, 0.3), func(x []float64) []float64 {
			y := turn(x)
			g := rastrigin(y[1:])
			return []float64{y[0], g * math.Exp(-y[0]/g), math.Abs(y[0]) - 0.3}
		}),
		ctp("CTP2", -0.2*math.Pi, 0.2, 10, 6, 1),
		ctp("CTP7", -0.05*math.Pi, 40, 5, 6, 0),
		// Jain and Deb.
		bounded("C2-DTLZ2", 3, cube(12, 0, 1), func(x []float64) []float64 {
			f, middle, corner := dtlz2(x), 0.0, math.Inf(1)
			for _, v := range f {
				middle += sq(v - 1/math.Sqrt(3))
				corner = min(corner, sq(f[0])+sq(f[1])+sq(f[2])-2*v+1)
			}
			return append(f, min(middle, corner)-sq(0.4))
		}),
		bounded("welded beam", 2, []float64{0.125, 5, 0.1, 10, 0.1, 10, 0.125, 5}, weldedBeam),
		// As in Deb and Srinivasan. Its bars have some area, so that no stress is infinite.
		bounded("two-bar truss", 2, []float64{1e-9, 0.01, 1e-9, 0.01, 1, 3}, func(x []float64) []float64 {
			long, short := math.Hypot(4, x[2]), math.Hypot(1, x[2])
			stress := max(20*long/(x[2]*x[0]), 80*short/(x[2]*x[1]))
			return []float64{x[0]*long + x[1]*short, stress, stress/1e5 - 1}
		}),
		bounded("disc brake", 2, []float64{55, 80, 75, 110, 1000, 3000, 2, 20}, discBrake),
		bounded("speed reducer", 2, []float64{2.6, 3.6, 0.7, 0.8, 17, 28, 7.3, 8.3, 7.3, 8.3, 2.9, 3.9, 5, 5.5}, speedReducer),
		bounded("Kursawe", 2, cube(3, -5, 5), func(x []float64) []float64 {
			f := []float64{-10*math.Exp(-0.2*math.Hypot(x[0], x[1])) - 10*math.Exp(-0.2*math.Hypot(x[1], x[2])), 0}
			for _, v := range x {
				f[1] += math.Pow(math.Abs(v), 0.8) + 5*math.Sin(v*v*v)
			}
			return f
		}),
		curved("UF1", func(x float64) (float64, float64) { return x, 1 - math.Sqrt(x) }, sine),
		wfg(2), wfg(6), wfg(8), wfg(9),
	}
}

func osyczkaKundu(x []float64) []float64 {
	return []float64{
		-(25*sq(x[0]-2) + sq(x[1]-2) + sq(x[2]-1) + sq(x[3]-4) + sq(x[4]-1)),
		sq(x[0]) + sq(x[1]) + sq(x[2]) + sq(x[3]) + sq(x[4]) + sq(x[5]),
		1 - (x[0]+x[1])/2, (x[0]+x[1])/6 - 1, (x[1]-x[0])/2 - 1, (x[0]-3*x[1])/2 - 1, (sq(x[2]-3)+x[3])/4 - 1, 1 - (sq(x[4]-3)+x[5])/4,
	}
}

// weldedBeam is as in Deb and Sundar.
func weldedBeam(x []float64) []float64 {
	h, l, t, b := x[0], x[1], x[2], x[3]
	radius := math.Hypot(l, h+t) / 2
	direct := 6000 / (math.Sqrt2 * h * l)
	twisting := 6000 * (14 + l/2) * radius / (math.Sqrt2 * h * l * (sq(l)/12 + sq(h+t)/4))
	shear := math.Sqrt(sq(direct) + sq(twisting) + l*direct*twisting/radius)
	buckling := 64746.022 * (1 - 0.0282346*t) * t * b * b * b
	return []float64{
		1.10471*h*h*l + 0.04811*t*b*(14+l), 2.1952 / (t * t * t * b),
		shear/13600 - 1, 504000/(t*t*b)/30000 - 1, h - b, 1 - buckling/6000,
	}
}

// discBrake is Osyczka and Kundu's.
func discBrake(x []float64) []float64 {
	inner, outer, force, faces := x[0], x[1], x[2], math.Round(x[3])
	squares := max(1, sq(outer)-sq(inner)) // the radii can cross where the first constraint is broken
	cubes := max(1, outer*outer*outer-inner*inner*inner)
	return []float64{
		4.9e-5 * squares * (faces - 1), 9.82e6 * squares / (force * faces * cubes),
		1 - (outer-inner)/20, 2.5*(faces+1)/30 - 1, force/(3.14*squares) - 0.4,
		2.22e-3*force*cubes/sq(squares) - 1, 1 - 2.66e-2*force*faces*cubes/squares/900,
	}
}

// speedReducer is Golinski's, with the first shaft's stress as a second objective.
func speedReducer(x []float64) []float64 {
	width, module, teeth, l1, l2, d1, d2 := x[0], x[1], math.Round(x[2]), x[3], x[4], x[5], x[6]
	stress := func(l, d, load float64) float64 { return math.Sqrt(sq(745*l/(module*teeth))+load) / (0.1 * d * d * d) }
	weight := 0.7854*width*sq(module)*(10*sq(teeth)/3+14.933*teeth-43.0934) - 1.508*width*(sq(d1)+sq(d2)) +
		7.477*(d1*d1*d1+d2*d2*d2) + 0.7854*(l1*sq(d1)+l2*sq(d2))
	return []float64{
		weight, stress(l1, d1, 1.69e7),
		27/(width*sq(module)*teeth) - 1, 397.5/(width*sq(module*teeth)) - 1,
		1.93*l1*l1*l1/(module*teeth*sq(sq(d1))) - 1, 1.93*l2*l2*l2/(module*teeth*sq(sq(d2))) - 1,
		module*teeth/40 - 1, width/module/12 - 1, 1 - width/module/5, (1.5*d1+1.9)/l1 - 1, (1.1*d2+1.9)/l2 - 1,
		stress(l1, d1, 1.69e7)/1300 - 1, stress(l2, d2, 1.575e8)/1100 - 1,
	}
}

func rastrigin(x []float64) float64 {
	g := 1.0
	for _, v := range x {
		g += 10 + v*v - 10*math.Cos(4*math.Pi*v)
	}
	return g
}

// ctp is the family of Deb, Pratap and Meyarivan, here with five variables, and their c at 1.
func ctp(name string, theta, a, b, d, e float64) Problem {
	sin, cos := math.Sincos(theta)
	return bounded(name, 2, cube(5, 0, 1), func(x []float64) []float64 {
		f := convex(x[0], 1+9*mean(x[1:]))
		wave := math.Sin(b * math.Pi * (sin*(f[1]-e) + cos*f[0]))
		return append(f, a*math.Pow(math.Abs(wave), d)-cos*(f[1]-e)+sin*f[0])
	})
}

// curved is the family of Li and Zhang, in which the best value of each of 30 variables
// follows the first along a curve.
func curved(name string, front func(x float64) (float64, float64), curve func(x, phase float64, odd bool) float64) Problem {
	return bounded(name, 2, slices.Concat(cube(1, 0, 1), cube(29, -1, 1)), func(x []float64) []float64 {
		var gaps [2][]float64
		for i := 1; i < len(x); i++ {
			gaps[i%2] = append(gaps[i%2], sq(x[i]-curve(x[0], float64(i+1)*math.Pi/30, i%2 == 0)))
		}
		first, second := front(x[0])
		return []float64{first + 2*mean(gaps[0]), second + 2*mean(gaps[1])}
	})
}

func sine(x, phase float64, _ bool) float64 { return math.Sin(6*math.Pi*x + phase) }
