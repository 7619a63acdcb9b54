// Package problemfile reads the YAML that describes a search.
package problemfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/warpbus/warpbus/internal/text/textfile"
	"github.com/warpbus/warpbus/sim/evolve"
)

const maxSize = 16 << 20

// A File is a problem and its model.
type File struct {
	Problem evolve.Problem
	// Model is an evolve.Command or an evolve.Program.
	Model evolve.Model
}

// Read reads a problem file. The model is to run in the file's folder. Errors
// name the file, and the line where there is one.
func Read(path string) (*File, error) {
	data, err := textfile.ReadFile(path, maxSize)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	f, err := parse(data, dir)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return f, nil
}

func parse(data []byte, dir string) (*File, error) {
	text, err := cleanText(data)
	if err != nil {
		return nil, err
	}
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	var document yaml.Node
	if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
		return nil, errors.New("it is empty; a problem has variables, objectives and a command")
	} else if err != nil {
		return nil, syntaxError(err, text)
	}
	for {
		var more yaml.Node
		switch err := decoder.Decode(&more); {
		case errors.Is(err, io.EOF):
			var r reader
			f := r.file(document.Content[0], dir)
			return f, r.err
		case err != nil:
			return nil, syntaxError(err, text)
		case more.Content[0].ShortTag() != "!!null":
			return nil, fmt.Errorf("line %d: a second document; a file has one problem", more.Line)
		}
	}
}

func (r *reader) file(node *yaml.Node, dir string) *File {
	top := r.mapping(node, "problem", []string{"variables", "objectives"},
		"command", "model", "constraints", "repeats", "seed_key", "once", "timeout", "population", "clusters")
	f := &File{}
	p := &f.Problem
	for _, item := range r.list(top["variables"], "variables") {
		p.Variables = append(p.Variables, r.variable(item))
	}
	for _, item := range r.list(top["objectives"], "objectives") {
		o := r.mapping(item, "objective", []string{"name", "goal"})
		p.Objectives = append(p.Objectives, evolve.Objective{Name: r.text(o["name"], "name"), Goal: r.goal(o["goal"])})
	}
	for _, item := range r.list(top["constraints"], "constraints") {
		c := r.mapping(item, "constraint", []string{"name"}, "min", "max")
		if c["min"] == nil && c["max"] == nil {
			r.fail(item, "a constraint needs min, max or both")
		}
		p.Constraints = append(p.Constraints, evolve.Constraint{
			Name: r.text(c["name"], "name"), Min: r.number(c["min"], "min", math.Inf(-1)), Max: r.number(c["max"], "max", math.Inf(1)),
		})
	}
	if n := top["clusters"]; n != nil && n.Kind == yaml.ScalarNode {
		p.ClusterCount = r.count(n, "clusters")
	} else {
		for _, item := range r.list(n, "clusters") {
			p.Clusters = append(p.Clusters, r.texts(item, "a cluster"))
		}
	}
	p.Repeats, p.Population = r.count(top["repeats"], "repeats"), r.count(top["population"], "population")
	p.Timeout = r.duration(top["timeout"], "timeout")
	f.Model = r.model(node, top, dir)

	if r.err != nil {
		return nil
	}
	for _, err := range []error{p.Validate(), f.Model.Validate(p)} {
		if fault, ok := errors.AsType[*evolve.ProblemError](err); ok {
			at := top[fault.Field]
			if fault.Index >= 0 {
				at = at.Content[fault.Index]
			}
			r.fail(at, "%s", fault.Reason)
		}
	}
	return f
}

func (r *reader) variable(n *yaml.Node) evolve.Variable {
	v := r.mapping(n, "variable", []string{"name"}, "min", "max", "integer", "step", "log", "choices")
	name := r.text(v["name"], "name")
	if v["choices"] != nil {
		choices := r.texts(v["choices"], "choices")
		if len(v) > 2 || len(choices) == 0 {
			r.fail(n, "a choice has a name and a list of choices, like [fifo, lifo], and nothing else")
		}
		return evolve.Choice(name, choices...)
	}
	r.require(n, "variable", v, "min", "max")
	step := r.number(v["step"], "step", 0)
	if v["step"] != nil && step <= 0 {
		r.fail(v["step"], "step must be above 0")
	}
	return evolve.Variable{
		Name: name, Min: r.number(v["min"], "min", 0), Max: r.number(v["max"], "max", 0),
		Integer: r.flag(v["integer"], "integer"), Step: step, Log: r.flag(v["log"], "log"),
	}
}

func (r *reader) model(n *yaml.Node, top map[string]*yaml.Node, dir string) evolve.Model {
	arguments := func(key, example string) []string {
		if top[key].Kind == yaml.ScalarNode {
			r.fail(top[key], "the %s runs with no shell, so it is a list, like %s", key, example)
		}
		return r.texts(top[key], key)
	}
	switch {
	case top["model"] != nil:
		for _, key := range []string{"command", "seed_key", "once"} {
			if top[key] != nil {
				r.fail(top[key], "%s cannot go with model, which gets the variables and the seed as flags", key)
			}
		}
		return evolve.Program{Args: arguments("model", "[./factory, --end, 100h]"), Dir: dir}
	case top["command"] == nil:
		r.fail(n, "the problem has no command, and no model")
		return nil
	}
	return evolve.Command{
		Args: arguments("command", "[python3, model.py]"), Dir: dir,
		SeedKey: r.text(top["seed_key"], "seed_key"), Once: r.flag(top["once"], "once"),
	}
}

func (r *reader) goal(n *yaml.Node) evolve.Goal {
	switch word := r.text(n, "goal"); strings.ToLower(word) {
	case "min", "minimise", "minimize":
	case "max", "maximise", "maximize":
		return evolve.Maximize
	default:
		r.fail(n, "the goal must be min or max, not %q", word)
	}
	return evolve.Minimize
}
