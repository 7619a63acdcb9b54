// Package problemfile reads the YAML that describes a search.
package problemfile

import (
	"errors"
	"math"
	"path/filepath"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/warpbus/warpbus/cmd/warpbus/internal/yamlfile"
	"github.com/warpbus/warpbus/sim/evolve"
)

// A File is a problem and its model.
type File struct {
	Problem evolve.Problem
	// Model is an evolve.Command or an evolve.Program.
	Model evolve.Model
}

// Read reads a problem file. The model is to run in the file's folder. Errors
// name the file, and the line where there is one.
func Read(path string) (*File, error) {
	return yamlfile.Read(path, func(data []byte, absolute string) (*File, error) { return parse(data, filepath.Dir(absolute)) })
}

func parse(data []byte, dir string) (*File, error) {
	return yamlfile.Parse(data, "problem", "variables, objectives and a command", func(r *yamlfile.Reader, node *yaml.Node) *File {
		return reader{r}.file(node, dir)
	})
}

type reader struct{ *yamlfile.Reader }

func (r reader) file(node *yaml.Node, dir string) *File {
	top := r.Mapping(node, "problem", []string{"variables", "objectives"},
		"command", "model", "constraints", "repeats", "seed_key", "once", "timeout", "population", "clusters")
	f := &File{}
	p := &f.Problem
	for _, item := range r.List(top["variables"], "variables") {
		p.Variables = append(p.Variables, r.variable(item))
	}
	for _, item := range r.List(top["objectives"], "objectives") {
		o := r.Mapping(item, "objective", []string{"name", "goal"})
		p.Objectives = append(p.Objectives, evolve.Objective{Name: r.Text(o["name"], "name"), Goal: r.goal(o["goal"])})
	}
	for _, item := range r.List(top["constraints"], "constraints") {
		c := r.Mapping(item, "constraint", []string{"name"}, "min", "max")
		if c["min"] == nil && c["max"] == nil {
			r.Fail(item, "a constraint needs min, max or both")
		}
		p.Constraints = append(p.Constraints, evolve.Constraint{
			Name: r.Text(c["name"], "name"), Min: r.Number(c["min"], "min", math.Inf(-1)), Max: r.Number(c["max"], "max", math.Inf(1)),
		})
	}
	if n := top["clusters"]; n != nil && n.Kind == yaml.ScalarNode {
		p.ClusterCount = r.Count(n, "clusters", 1, 0)
	} else {
		for _, item := range r.List(n, "clusters") {
			p.Clusters = append(p.Clusters, r.Texts(item, "a cluster"))
		}
	}
	p.Repeats, p.Population = r.Count(top["repeats"], "repeats", 1, 0), r.Count(top["population"], "population", 1, 0)
	p.Timeout = r.Duration(top["timeout"], "timeout")
	f.Model = r.model(node, top, dir)

	if r.Failed() {
		return nil
	}
	for _, err := range []error{p.Validate(), f.Model.Validate(p)} {
		if fault, ok := errors.AsType[*evolve.ProblemError](err); ok {
			at := top[fault.Field]
			if fault.Index >= 0 {
				at = at.Content[fault.Index]
			}
			r.Fail(at, "%s", fault.Reason)
		}
	}
	return f
}

func (r reader) variable(n *yaml.Node) evolve.Variable {
	v := r.Mapping(n, "variable", []string{"name"}, "min", "max", "integer", "step", "log", "choices")
	name := r.Text(v["name"], "name")
	if v["choices"] != nil {
		choices := r.Texts(v["choices"], "choices")
		if len(v) > 2 || len(choices) == 0 {
			r.Fail(n, "a choice has a name and a list of choices, like [fifo, lifo], and nothing else")
		}
		return evolve.Choice(name, choices...)
	}
	r.Require(n, "variable", v, "min", "max")
	step := r.Number(v["step"], "step", 0)
	if v["step"] != nil && step <= 0 {
		r.Fail(v["step"], "step must be above 0")
	}
	return evolve.Variable{
		Name: name, Min: r.Number(v["min"], "min", 0), Max: r.Number(v["max"], "max", 0),
		Integer: r.Flag(v["integer"], "integer"), Step: step, Log: r.Flag(v["log"], "log"),
	}
}

func (r reader) model(n *yaml.Node, top map[string]*yaml.Node, dir string) evolve.Model {
	arguments := func(key, example string) []string {
		if top[key].Kind == yaml.ScalarNode {
			r.Fail(top[key], "the %s runs with no shell, so it is a list, like %s", key, example)
		}
		return r.Texts(top[key], key)
	}
	switch {
	case top["model"] != nil:
		for _, key := range []string{"command", "seed_key", "once"} {
			if top[key] != nil {
				r.Fail(top[key], "%s cannot go with model, which gets the variables and the seed as flags", key)
			}
		}
		return evolve.Program{Args: arguments("model", "[./factory, --end, 100h]"), Dir: dir}
	case top["command"] == nil:
		r.Fail(n, "the problem has no command, and no model")
		return nil
	}
	return evolve.Command{
		Args: arguments("command", "[python3, model.py]"), Dir: dir,
		SeedKey: r.Text(top["seed_key"], "seed_key"), Once: r.Flag(top["once"], "once"),
	}
}

func (r reader) goal(n *yaml.Node) evolve.Goal {
	switch word := r.Text(n, "goal"); strings.ToLower(word) {
	case "min", "minimise", "minimize":
	case "max", "maximise", "maximize":
		return evolve.Maximize
	default:
		r.Fail(n, "the goal must be min or max, not %q", word)
	}
	return evolve.Minimize
}
