package testproblem

import "math"

// Tuning returns the constrained and non-separable problems on which the search's
// constants are chosen. Those with names in lower case were made up for it.
func Tuning() []Problem {
	turn6, turn12 := rotation(6), rotation(12)
	return []Problem{
		bounded("band", 2, cube(4, -3, 3), func(x []float64) []float64 {
			return append(poles(x, 1), math.Abs(x[0]+2*x[1]-x[2]+0.5*x[3]-1)-0.02)
		}),
		bounded("ring", 2, cube(3, -2, 2), func(x []float64) []float64 {
			return []float64{x[0] + sq(x[2]), x[1] + sq(x[2]-0.2), math.Abs(sq(x[0])+sq(x[1])+sq(x[2])-1) - 0.02}
		}),
		bounded("shares", 2, cube(8, 0, 1), func(x []float64) []float64 {
			gain, risk := 0.0, 0.0
			for i, v := range x {
				gain, risk = gain+v*float64(i+1), risk+sq(v*float64(i+2))
			}
			return []float64{-gain, math.Sqrt(risk), math.Abs(8*mean(x)-1) - 0.01}
		}),
		bounded("ellipsoids", 2, cube(12, -3, 3), func(x []float64) []float64 { return poles(turn12(x), 100) }),
		bounded("wedge", 2, cube(6, -3, 3), func(x []float64) []float64 {
			y := turn6(x)
			return append(poles(x, 1), 0.5-y[0], y[1]+0.3*y[0], 0.2-y[2]+y[1], sq(y[3])+sq(y[4]-1)-0.3)
		}),
		bounded("valley", 2, cube(8, -2, 2), func(x []float64) []float64 {
			g := 0.0
			for i := 1; i < len(x); i++ {
				g += 10 * sq(x[i]-math.Sin(1.5*x[i-1]))
			}
			return []float64{sq(x[0]-1) + g, sq(x[0]+1) + g}
		}),
		bounded("drifting", 2, cube(20, 0, 1), func(x []float64) []float64 {
			g := 0.0
			for i := 2; i < len(x); i++ {
				g += math.Abs(math.Pow(x[i], 0.1+8*sq(mean(x[:i])))-0.5) / 9
			}
			sin, cos := math.Sincos(mean(x[:2]) * math.Pi / 2)
			return []float64{g + 2*sin, g + 3*cos}
		}),
		// A cantilever of three sections, each with a width and a height.
		bounded("cantilever", 2, cube(6, 0.2, 8), func(x []float64) []float64 {
			f := []float64{0, 0}
			for i := range 3 {
				b, h, arm := x[2*i], x[2*i+1], float64(i+1)
				f[0], f[1] = f[0]+b*h, f[1]+(3*arm*arm-3*arm+1)/(b*h*h*h)
				f = append(f, 6*arm/(b*h*h)-1, h/b/6-1)
			}
			return f
		}),
		bounded("spring", 2, []float64{0.05, 2, 0.25, 1.3, 2, 15}, func(x []float64) []float64 {
			wire, coil, turns := x[0], x[1], x[2]
			return []float64{
				(turns + 2) * coil * sq(wire), coil / (wire * wire * wire),
				1 - coil*coil*coil*turns/(71785*sq(sq(wire))), 1 - 140.45*wire/(sq(coil)*turns), (wire+coil)/1.5 - 1,
				(4*sq(coil)-wire*coil)/(12566*max(1e-9, coil-wire)*wire*wire*wire) + 1/(5108*sq(wire)) - 1,
			}
		}),
		bounded("lobes", 3, cube(10, 0, 1), func(x []float64) []float64 {
			f := dtlz2(x)
			return append(f, math.Sin(7*f[0])*math.Sin(7*f[1])+0.1)
		}),
		ctp("CTP4", -0.2*math.Pi, 0.75, 10, 0.5, 1),
		ctp("CTP6", 0.1*math.Pi, 40, 0.5, 2, -2),
		curved("UF2", func(x float64) (float64, float64) { return x, 1 - math.Sqrt(x) }, func(x, phase float64, odd bool) float64 {
			size := 0.3*x*x*math.Cos(24*math.Pi*x+4*phase) + 0.6*x
			if odd {
				return size * math.Cos(6*math.Pi*x+phase)
			}
			return size * sine(x, phase, odd)
		}),
		curved("UF7", func(x float64) (float64, float64) { return math.Pow(x, 0.2), 1 - math.Pow(x, 0.2) }, sine),
		wfg(3), wfg(7),
	}
}

// poles returns the squared distances from two points, with weights from 1 to condition.
func poles(x []float64, condition float64) []float64 {
	f := []float64{0, 0}
	for i, v := range x {
		weight := math.Pow(condition, float64(i)/float64(len(x)-1))
		f[0], f[1] = f[0]+weight*sq(v+0.5), f[1]+weight*sq(v-0.5)
	}
	return f
}
