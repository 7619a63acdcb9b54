package evolve

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/sim/evolve/internal/search"
)

// ErrBadProblem is what every ProblemError wraps.
var ErrBadProblem = errors.New("bad problem")

// A ProblemError says what is wrong with a Problem, and where.
type ProblemError struct {
	// Field is the name of the Problem's field, in lower case.
	Field string
	// Index is the item within that field, or -1.
	Index  int
	Reason string
}

func (e *ProblemError) Error() string { return fmt.Sprintf("%v: %s", ErrBadProblem, e.Reason) }
func (e *ProblemError) Unwrap() error { return ErrBadProblem }

// A Goal is the direction in which an objective gets better.
type Goal uint8

// The goals.
const (
	Minimize Goal = iota
	Maximize
)

// An Objective is an output of the model that is to be as small, or as large, as can be.
// One that has a variable's name is that variable: a Func returns it, and a program need not.
type Objective struct {
	Name string
	Goal Goal
}

// A Constraint keeps an output of the model from Min to Max inclusive. Either may
// be infinite. One that has an objective's name limits that objective.
type Constraint struct {
	Name     string
	Min, Max float64
}

// AtLeast returns a constraint with no upper limit.
func AtLeast(name string, least float64) Constraint { return Constraint{name, least, math.Inf(1)} }

// AtMost returns a constraint with no lower limit.
func AtMost(name string, most float64) Constraint { return Constraint{name, math.Inf(-1), most} }

// A Problem is what a search and all its workers must agree on.
type Problem struct {
	Variables   []Variable
	Objectives  []Objective
	Constraints []Constraint

	// Repeats is how many evaluations, each with its own seed, are averaged for
	// every point of a noisy model. The default is 1.
	Repeats int
	// Timeout is how long one evaluation may take. The default is 20 times the
	// slowest so far but at least 10 s, and 10 minutes until one has finished.
	Timeout time.Duration

	// Population is the size of the archive and of the front, 100 by default.
	Population int
	// Clusters names variables that interact. Those left out form one more cluster.
	// By default the network finds ClusterCount clusters by sampling the model.
	Clusters [][]string
	// ClusterCount is by default one for every six variables, and at least two.
	ClusterCount int
}

const (
	defaultPopulation = 100
	maxPopulation     = 2000
	maxVariables      = 10_000
	maxOutputs        = 1000
	maxRepeats        = 10_000
	// maxBound keeps sums of bounds finite, and maxWhole whole numbers exact.
	maxBound = 1e300
	maxWhole = 1e15
)

func fault(field string, index int, format string, args ...any) error {
	return &ProblemError{field, index, fmt.Sprintf(format, args...)}
}

// Validate returns a *ProblemError for the first mistake in the problem.
func (p *Problem) Validate() error {
	switch {
	case len(p.Variables) == 0 || len(p.Variables) > maxVariables:
		return fault("variables", -1, "there must be from 1 to %d variables", maxVariables)
	case len(p.Objectives) == 0 || len(p.Objectives) > maxOutputs:
		return fault("objectives", -1, "there must be from 1 to %d objectives", maxOutputs)
	case len(p.Constraints) > maxOutputs:
		return fault("constraints", -1, "there may be up to %d constraints", maxOutputs)
	case p.Repeats < 0 || p.Repeats > maxRepeats:
		return fault("repeats", -1, "repeats must be from 1 to %d", maxRepeats)
	case p.Timeout < 0:
		return fault("timeout", -1, "the timeout must be positive")
	case p.Population != 0 && (p.Population < 4 || p.Population > maxPopulation):
		return fault("population", -1, "the population must be from 4 to %d", maxPopulation)
	case p.ClusterCount < 0 || p.ClusterCount > len(p.Variables):
		return fault("clusters", -1, "the number of clusters must be from 1 to that of the variables, %d", len(p.Variables))
	case p.ClusterCount > 0 && len(p.Clusters) > 0:
		return fault("clusters", -1, "give the clusters or their number, not both")
	}
	if err := p.checkItems(); err != nil {
		return err
	}
	_, err := p.clusters()
	return err
}

func (p *Problem) checkItems() error {
	taken := map[string]string{}
	claim := func(kind string, index int, name string) error {
		if err := names.Check(kind+"'s name", name); err != nil {
			return fault(kind+"s", index, "%v", err)
		}
		if taken[name] == kind {
			return fault(kind+"s", index, "the name %q is among the %ss already", name, kind)
		}
		if taken[name] == "variable" && p.Variables[indexOf(p.Variables, name)].isChoice() {
			return fault(kind+"s", index, "%q is a choice, and has no order", name)
		}
		taken[name] = kind
		return nil
	}
	for i, v := range p.Variables {
		if err := v.check(); err != nil {
			return fault("variables", i, "%v", err)
		}
		if err := claim("variable", i, v.Name); err != nil {
			return err
		}
	}
	for i, o := range p.Objectives {
		if o.Goal > Maximize {
			return fault("objectives", i, "the goal of %q is neither to minimise nor to maximise", o.Name)
		}
		if err := claim("objective", i, o.Name); err != nil {
			return err
		}
	}
	for i, c := range p.Constraints {
		if !(c.Min <= c.Max) || math.IsInf(c.Min, 1) || math.IsInf(c.Max, -1) {
			return fault("constraints", i, "no value of %q lies from %v to %v", c.Name, c.Min, c.Max)
		}
		if err := claim("constraint", i, c.Name); err != nil {
			return err
		}
	}
	return nil
}

func (p *Problem) clusters() ([][]int, error) {
	if len(p.Clusters) == 0 {
		return nil, nil
	}
	left := map[string]int{}
	for i, v := range p.Variables {
		left[v.Name] = i
	}
	clusters := make([][]int, len(p.Clusters)+1)
	for c, cluster := range p.Clusters {
		for _, name := range cluster {
			i, ok := left[name]
			if !ok {
				return nil, fault("clusters", c, "%q is not a variable, or is in a cluster already", name)
			}
			delete(left, name)
			clusters[c] = append(clusters[c], i)
		}
	}
	for i, v := range p.Variables {
		if _, ok := left[v.Name]; ok {
			clusters[len(p.Clusters)] = append(clusters[len(p.Clusters)], i)
		}
	}
	return clusters, nil
}

// Outputs names what the model must return, in order: the objectives, and then
// the constraints that are not among them.
func (p *Problem) Outputs() []string {
	var outputs []string
	for _, o := range p.Objectives {
		outputs = append(outputs, o.Name)
	}
	for _, c := range p.Constraints {
		if !slices.Contains(outputs, c.Name) {
			outputs = append(outputs, c.Name)
		}
	}
	return outputs
}

// scorer measures each violation against its limit, so that units matter little.
func (p *Problem) scorer() func(outputs []float64) ([]float64, float64) {
	outputNames, places := p.Outputs(), make([]int, len(p.Constraints))
	for i, c := range p.Constraints {
		places[i] = slices.Index(outputNames, c.Name)
	}
	return func(outputs []float64) (cost []float64, violation float64) {
		cost = slices.Clone(outputs[:len(p.Objectives)])
		for k, o := range p.Objectives {
			if o.Goal == Maximize {
				cost[k] = -cost[k]
			}
		}
		for i, c := range p.Constraints {
			v := outputs[places[i]]
			if limit := max(c.Min, min(c.Max, v)); v != limit {
				violation += math.Abs(v-limit) / max(1, math.Abs(limit))
			}
		}
		return cost, violation
	}
}

// admits reports whether x is a point of the problem.
func (p *Problem) admits(x []float64) bool {
	return slices.EqualFunc(p.Variables, x, func(v Variable, value float64) bool {
		return v.forSearch().Admits(value)
	})
}

// fingerprint is equal for problems whose evaluations can stand in for each other.
// Records hold it, so it must not follow the Go types as they grow.
func (p *Problem) fingerprint() string {
	var text []byte
	for _, v := range p.Variables {
		text = fmt.Appendf(text, "variable %x %x %x %t\n", v.Name, math.Float64bits(v.Min), math.Float64bits(v.Max), v.Integer)
		if v.Step != 0 || v.Log || v.isChoice() {
			text = fmt.Appendf(text, "scale %x %t %x\n", math.Float64bits(v.Step), v.Log, v.choices)
		}
	}
	for _, o := range p.Objectives {
		text = fmt.Appendf(text, "objective %x %t\n", o.Name, o.Goal == Maximize)
	}
	for _, name := range p.Outputs() {
		text = fmt.Appendf(text, "output %x\n", name)
	}
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:12])
}

func (p *Problem) searchVariables() []search.Variable {
	variables := make([]search.Variable, len(p.Variables))
	for i, v := range p.Variables {
		variables[i] = v.forSearch()
	}
	return variables
}

func (p *Problem) variableNames() []string {
	variables := make([]string, len(p.Variables))
	for i, v := range p.Variables {
		variables[i] = v.Name
	}
	return variables
}
