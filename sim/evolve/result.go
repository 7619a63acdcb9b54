package evolve

import (
	"bufio"
	"cmp"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"slices"

	"github.com/warpbus/warpbus/internal/text/table"
	"github.com/warpbus/warpbus/sim/evolve/internal/search"
	"github.com/warpbus/warpbus/sim/internal/plot"
)

// A Stop is why a search ended.
type Stop string

// The reasons. Exhausted means that every possible point has been tried, and
// Interrupted that Run also returned an error.
const (
	Budget      Stop = "budget"
	Deadline    Stop = "deadline"
	Stagnation  Stop = "stagnation"
	Exhausted   Stop = "exhausted"
	Interrupted Stop = "interrupted"
)

var stops = map[search.End]Stop{search.Spent: Budget, search.Stagnant: Stagnation, search.Exhausted: Exhausted}

// A Solution is a point of the front. Its outputs are the model's own, or their
// means over the repeats.
type Solution struct {
	// Variables has the index of a Choice, and Choices its name.
	Variables  map[string]float64 `json:"variables"`
	Choices    map[string]string  `json:"choices,omitempty"`
	Objectives map[string]float64 `json:"objectives"`
	// Constraints has the other outputs.
	Constraints map[string]float64 `json:"constraints,omitempty"`
}

// Value returns the variable or output of that name, or zero.
func (s Solution) Value(name string) float64 {
	return cmp.Or(s.Variables[name], s.Objectives[name], s.Constraints[name])
}

// A Result is a search's front, and what it took. The counts include what was
// done before a resumption, apart from LostWorkers.
type Result struct {
	Evaluations int `json:"evaluations"`
	// Failures are among the Evaluations. Skipped counts the points that were given
	// up because a retry failed too.
	Failures    int  `json:"failures"`
	Skipped     int  `json:"skipped"`
	LostWorkers int  `json:"lost_workers"`
	Stopped     Stop `json:"stopped"`
	// Clusters are the network's, once it has them.
	Clusters [][]string `json:"clusters,omitempty"`
	// Front has up to a population of solutions that meet the constraints, the best
	// in the first objective first. None dominates another.
	Front []Solution `json:"front"`

	problem Problem
}

// result also says why the front is empty, if it is.
func (c *coordinator) result(stopped Stop) (*Result, error) {
	counts, p := c.search.Counts(), c.problem
	r := &Result{
		Evaluations: counts.Evaluations, Failures: counts.Failures, Skipped: counts.Skipped,
		LostWorkers: c.lostWorkers, Stopped: stopped, Front: []Solution{}, problem: *p,
	}
	variables := p.variableNames()
	for _, cluster := range c.search.Clusters() {
		var named []string
		for _, i := range cluster {
			named = append(named, variables[i])
		}
		r.Clusters = append(r.Clusters, named)
	}
	if c.void {
		return r, nil // Run has the reason
	}
	outputs, split := c.pool.outputs, len(p.Objectives)
	for _, point := range c.search.Front() {
		if point.Violation > 0 {
			nearest, _ := json.Marshal(byName(outputs, point.Outputs)) // finite numbers cannot fail
			return r, fmt.Errorf("%w; the nearest gave %s", ErrInfeasible, nearest)
		}
		r.Front = append(r.Front, Solution{
			Variables: byName(variables, point.X), Choices: p.chosen(point.X),
			Objectives: byName(outputs[:split], point.Outputs), Constraints: byName(outputs[split:], point.Outputs[split:]),
		})
	}
	switch {
	case len(r.Front) > 0:
		return r, nil
	case c.lastFailure != "":
		return r, fmt.Errorf("%w: %s", ErrModel, c.lastFailure)
	}
	return r, fmt.Errorf("%w: no point was evaluated before the search ended", ErrModel)
}

func (p *Problem) chosen(x []float64) (choices map[string]string) {
	for i, v := range p.Variables {
		if v.isChoice() {
			if choices == nil {
				choices = map[string]string{}
			}
			choices[v.Name] = v.text(x[i])
		}
	}
	return choices
}

func byName(names []string, values []float64) map[string]float64 {
	named := make(map[string]float64, len(names))
	for i, name := range names {
		named[name] = values[i]
	}
	return named
}

// WriteCSV writes the front, with a header: the variables, and then the outputs.
// A name that a spreadsheet would take for a formula gets an apostrophe before it.
func (r *Result) WriteCSV(w io.Writer) error {
	columns := r.problem.variableNames()
	for _, name := range r.problem.Outputs() {
		if !slices.Contains(columns, name) {
			columns = append(columns, name)
		}
	}
	rows := make([][]string, 1+len(r.Front))
	for _, name := range columns {
		rows[0] = append(rows[0], table.InertCell(name))
		for i, s := range r.Front {
			cell := string(appendNumber(nil, s.Value(name)))
			if choice, ok := s.Choices[name]; ok {
				cell = table.InertCell(choice)
			}
			rows[i+1] = append(rows[i+1], cell)
		}
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// WriteSVG plots the front: one panel for each pair of its first six objectives.
// A single objective is drawn against the first variable.
func (r *Result) WriteSVG(w io.Writer) error {
	const maxAxes = 6
	var axes []plot.Axis
	add := func(name, note string) {
		axis := plot.Axis{Label: name + note}
		for _, s := range r.Front {
			axis.Values = append(axis.Values, s.Value(name))
		}
		axes = append(axes, axis)
	}
	if len(r.problem.Objectives) == 1 {
		add(r.problem.Variables[0].Name, "")
	}
	for _, o := range r.problem.Objectives[:min(maxAxes, len(r.problem.Objectives))] {
		add(o.Name, []string{Minimize: " (min)", Maximize: " (max)"}[o.Goal])
	}
	out := bufio.NewWriter(w)
	plot.Scatter(out, fmt.Sprintf("Pareto front after %d evaluations", r.Evaluations), axes)
	return out.Flush()
}
