package search

import (
	"math"
	"strconv"
	"strings"

	"github.com/warpbus/warpbus/internal/numeric/portable"
)

// A Variable is the values that an input of the model may take, both ends included.
// Tickets and the front have these values. Methods work on coordinates, in a Range.
type Variable struct {
	Min, Max float64
	// Step, unless it is zero, leaves only Min and whole steps up from it.
	Step float64
	// Log gives every decade the same room. Min is then positive.
	Log bool
	// Unordered says that no value is nearer to one than to another.
	Unordered bool
}

// Admits reports whether the variable can take a value.
func (v Variable) Admits(value float64) bool {
	return v.Min <= value && value <= v.Max && (v.Step == 0 || value == newScale(v).nearest(value))
}

// A scale turns a variable's coordinates into its values, and back.
type scale struct {
	Variable
	decimals int     // of Min and Step, so that three steps of 0.1 make 0.3
	steps    float64 // from Min to the last value
}

func newScale(v Variable) scale {
	s := scale{Variable: v, decimals: max(decimals(v.Min), decimals(v.Step))}
	if v.Step > 0 {
		if s.steps = math.Round((v.Max - v.Min) / v.Step); s.after(s.steps) > v.Max {
			s.steps--
		}
	}
	return s
}

func decimals(v float64) int {
	_, fraction, _ := strings.Cut(strconv.FormatFloat(v, 'f', -1, 64), ".")
	return len(fraction)
}

// plain reports whether coordinates are the values themselves.
func (s scale) plain() bool { return !s.Log && (s.Step == 0 || s.Step == 1 && s.decimals == 0) }

func (s scale) after(steps float64) float64 {
	value := s.Min + float64(steps*s.Step)
	if s.decimals > 0 {
		value, _ = strconv.ParseFloat(strconv.FormatFloat(value, 'f', s.decimals, 64), 64)
	}
	return unsigned(value)
}

func (s scale) stepsTo(value float64) float64 {
	return max(0, min(s.steps, math.Round((value-s.Min)/s.Step)))
}

func (s scale) nearest(value float64) float64 {
	if s.Step == 0 {
		return unsigned(max(s.Min, min(s.Max, value)))
	}
	return s.after(s.stepsTo(value))
}

// next returns the value above one, if there is any.
func (s scale) next(value float64) (float64, bool) {
	if s.Step == 0 {
		return unsigned(math.Nextafter(value, s.Max)), value < s.Max
	}
	steps := s.stepsTo(value)
	return s.after(steps + 1), steps < s.steps
}

func (s scale) coordinates() Range {
	switch {
	case s.plain():
		return Range{Min: s.Min, Max: s.nearest(s.Max), Integer: s.Step == 1, Unordered: s.Unordered}
	case !s.Log:
		return Range{Max: s.steps, Integer: true}
	case s.nearest(s.Max) == s.Min:
		return Range{}
	}
	// The outer values, too, get the stretch that rounds to them.
	return Range{Min: portable.Log(max(s.Min-s.Step/2, s.Min/2)), Max: portable.Log(s.nearest(s.Max) + s.Step/2)}
}

func (s scale) value(coordinate float64) float64 {
	switch {
	case s.plain():
		return coordinate
	case s.Log:
		return s.nearest(portable.Exp(coordinate))
	}
	return s.after(coordinate)
}

func (s scale) coordinate(value float64) float64 {
	switch {
	case s.plain():
		return value
	case s.Log:
		return portable.Log(value)
	}
	return s.stepsTo(value)
}

// unsigned never returns -0, which would count as another point.
func unsigned(v float64) float64 {
	if v == 0 {
		return 0
	}
	return v
}
