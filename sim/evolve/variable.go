package evolve

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/warpbus/warpbus/sim/evolve/internal/search"
)

// A Variable is an input of the model, from Min to Max inclusive, or else a Choice.
type Variable struct {
	Name     string
	Min, Max float64
	Integer  bool
	// Step, unless it is zero, leaves only Min and whole steps up from it.
	Step float64
	// Log searches every decade alike, for a range such as 1e-6 to 1. Min must be positive.
	Log bool

	choices string // each ends in choiceEnd; a slice would keep variables from being compared
}

const (
	choiceEnd  = "\x00"
	maxChoices = 10_000
	// maxSteps keeps the values of neighbouring steps apart.
	maxSteps = 1e12
)

// Choice returns a variable that is one of some names, which have no order. A Command
// or a Program gets the name, and a Func its index.
func Choice(name string, choices ...string) Variable {
	v := Variable{Name: name, Max: float64(len(choices) - 1), Integer: true}
	if len(choices) > 0 {
		v.choices = strings.Join(choices, choiceEnd) + choiceEnd
	}
	return v
}

// Choices returns the names of a Choice, and nil for any other variable.
func (v Variable) Choices() []string {
	if !v.isChoice() {
		return nil
	}
	return strings.Split(strings.TrimSuffix(v.choices, choiceEnd), choiceEnd)
}

func (v Variable) isChoice() bool { return v.choices != "" }

// text is a value as people and flags have it.
func (v Variable) text(value float64) string {
	if v.isChoice() {
		return v.Choices()[int(value)]
	}
	return string(appendNumber(nil, value))
}

func (v Variable) check() error {
	switch size := max(math.Abs(v.Min), math.Abs(v.Max)); {
	case v.isChoice():
		return v.checkChoices()
	case !(size <= maxBound):
		return fmt.Errorf("the bounds of %q must be finite numbers within ±%g", v.Name, maxBound)
	case v.Min > v.Max:
		return fmt.Errorf("the min of %q, %v, is above its max, %v", v.Name, v.Min, v.Max)
	case v.Integer && (v.Min != math.Trunc(v.Min) || v.Max != math.Trunc(v.Max) || size > maxWhole):
		return fmt.Errorf("%q is an integer, so its bounds must be whole numbers within ±%g", v.Name, maxWhole)
	case v.Log && v.Min <= 0:
		return fmt.Errorf("%q is on a log scale, so its min must be above 0", v.Name)
	case v.Step == 0:
	case !(v.Step > 0) || v.Step > maxBound || v.Step > v.Max-v.Min+v.Step/maxSteps && v.Min < v.Max:
		return fmt.Errorf("the step of %q, %v, must be above 0 and no more than from its min to its max", v.Name, v.Step)
	case v.Integer && v.Step != math.Trunc(v.Step):
		return fmt.Errorf("%q is an integer, so its step must be a whole number", v.Name)
	case size/v.Step > maxSteps:
		return fmt.Errorf("the step of %q is too small for its bounds; leave it out", v.Name)
	}
	return nil
}

func (v Variable) checkChoices() error {
	choices := v.Choices()
	if len(choices) > maxChoices {
		return fmt.Errorf("%q may have up to %d choices", v.Name, maxChoices)
	}
	if (v != Variable{Name: v.Name, Max: float64(len(choices) - 1), Integer: true, choices: v.choices}) {
		return errors.New("a choice has no bounds, step or scale, and no NUL in its names")
	}
	slices.Sort(choices)
	for i, choice := range choices[1:] {
		if choice == choices[i] {
			return fmt.Errorf("%q is among the choices of %q twice", choice, v.Name)
		}
	}
	return nil
}

func (v Variable) forSearch() search.Variable {
	if v.Integer {
		v.Step = max(1, v.Step)
	}
	return search.Variable{Min: v.Min, Max: v.Max, Step: v.Step, Log: v.Log, Unordered: v.isChoice()}
}

func indexOf(variables []Variable, name string) int {
	return slices.IndexFunc(variables, func(v Variable) bool { return v.Name == name })
}
