// Package problemfile reads the YAML that describes a search.
package problemfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/warpbus/warpbus/sim/evolve"
)

const maxSize = 16 << 20

// A File is a problem and its model.
type File struct {
	Problem evolve.Problem
	Command evolve.Command
}

// Read reads a problem file. The command is to run in the file's folder. Errors
// name the file, and the line where there is one.
func Read(path string) (*File, error) {
	in, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = in.Close() }()
	data, err := io.ReadAll(io.LimitReader(in, maxSize+1))
	if err != nil {
		return nil, err
	}
	f, err := parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	f.Command.Dir, err = filepath.Abs(filepath.Dir(path))
	return f, err
}

func parse(data []byte) (*File, error) {
	if len(data) > maxSize {
		return nil, fmt.Errorf("it has over %d MiB, which is too much for a problem", maxSize>>20)
	}
	text, err := decodeText(data)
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
			f := r.file(document.Content[0])
			return f, r.err
		case err != nil:
			return nil, syntaxError(err, text)
		case more.Content[0].ShortTag() != "!!null":
			return nil, fmt.Errorf("line %d: a second document; a file has one problem", more.Line)
		}
	}
}

func (r *reader) file(node *yaml.Node) *File {
	top := r.mapping(node, "problem", []string{"variables", "objectives", "command"},
		"constraints", "repeats", "seed_key", "timeout", "population", "clusters")
	f := &File{}
	p := &f.Problem
	for _, item := range r.list(top["variables"], "variables") {
		v := r.mapping(item, "variable", []string{"name", "min", "max"}, "integer")
		p.Variables = append(p.Variables, evolve.Variable{
			Name: r.text(v["name"], "name"), Min: r.number(v["min"], "min", 0), Max: r.number(v["max"], "max", 0),
			Integer: r.flag(v["integer"], "integer"),
		})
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
	f.Command.SeedKey = r.text(top["seed_key"], "seed_key")
	if n := top["command"]; n != nil && n.Kind == yaml.ScalarNode {
		r.fail(n, "the command runs with no shell, so it is a list, like [python3, model.py]")
	}
	f.Command.Args = r.texts(top["command"], "command")

	if r.err != nil {
		return nil
	}
	for _, err := range []error{p.Validate(), f.Command.Validate(p)} {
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
