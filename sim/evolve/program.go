package evolve

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/warpbus/warpbus/internal/text/lineproc"
)

// A Program is a model with the command line of sim.Main or agent.Main. It is run for each
// evaluation, with no shell, and with --NAME=VALUE for each variable, --seed and --json.
//
// The outputs are the numbers in the JSON object that it prints last. A nested one is named
// by its path, as in "measures.wait.mean", from which "measures." may be left out.
type Program struct {
	// Args are the program and its other flags. With a --seed here, it gets no other.
	Args []string
	// Dir is the folder to run in, and where a relative path to the program starts.
	Dir string
}

// Validate returns a *ProblemError if Args is empty, or a variable cannot be a flag.
func (m Program) Validate(p *Problem) error {
	if len(m.Args) == 0 || m.Args[0] == "" {
		return fault("model", -1, "the model is empty")
	}
	if m.has("seed") && p.Repeats > 1 {
		return fault("model", -1, "with this --seed all repeats would be the same; leave it out")
	}
	for i, v := range p.Variables {
		switch {
		case v.Name == "seed" || v.Name == "json":
			return fault("variables", i, "the search itself gives the model --%s, so that cannot be a variable", v.Name)
		case strings.HasPrefix(v.Name, "-") || strings.Contains(v.Name, "="):
			return fault("variables", i, "%q is not the name of a flag; write it with no dash before it, and no =", v.Name)
		case m.has(v.Name):
			return fault("variables", i, "--%s is among the model's arguments already; take it out there", v.Name)
		}
	}
	return nil
}

func (m Program) has(flag string) bool {
	return slices.ContainsFunc(m.Args[1:], func(argument string) bool {
		name, _, _ := strings.Cut(argument, "=")
		return name == "-"+flag || name == "--"+flag
	})
}

func (m Program) instance(p *Problem) instance {
	return programRuns{m, p.Variables, p.Outputs()}
}

type programRuns struct {
	Program
	variables []Variable
	outputs   []string
}

// errMisnamed is a failure that every point would have.
var errMisnamed = errors.New("the problem does not fit it")

func (programRuns) close() error { return nil }

func (m programRuns) evaluate(ctx context.Context, x []float64, seed uint64) ([]float64, error) {
	args := slices.Clone(m.Args)
	for i, v := range m.variables {
		args = append(args, "--"+v.Name+"="+v.text(x[i]))
	}
	if !m.has("seed") {
		args = append(args, fmt.Sprint("--seed=", seed))
	}
	process, err := lineproc.Start(append(args, "--json"), m.Dir)
	if err != nil {
		return nil, fmt.Errorf("%w: it cannot start: %w", errUnasked, err)
	}
	defer process.Kill()
	process.CloseInput()
	last, err := lastLine(ctx, process)
	if err != nil {
		return nil, process.Explain(err)
	}
	const badUsage = 2
	given := strings.Join(args[len(m.Args):], " ")
	switch state, complaint := process.Wait(ctx), process.FirstComplaint; {
	case state == nil:
		return nil, context.Cause(ctx)
	case state.ExitCode() != badUsage && !state.Success():
		return nil, process.Explain(fmt.Errorf("it failed with %.300s (%v)", given, state))
	case strings.HasPrefix(complaint(), "flag provided but not defined"):
		return nil, fmt.Errorf("%w: %s; each variable must have the name of one of its flags", errMisnamed, complaint())
	case !state.Success():
		return nil, fmt.Errorf("it refused %.300s: %s", given, complaint())
	}
	return m.read(last, x)
}

// lastLine passes over what the model prints as it runs.
func lastLine(ctx context.Context, process *lineproc.Process) (last []byte, err error) {
	for tooLong := error(nil); ; {
		switch line, err := process.Receive(ctx); {
		case errors.Is(err, io.EOF):
			return last, tooLong
		case err != nil && !errors.Is(err, lineproc.ErrLongLine):
			return nil, err
		default:
			last, tooLong = line, err
		}
	}
}

func (m programRuns) read(line []byte, x []float64) ([]float64, error) {
	fields, ok := parseObject(line)
	if !ok {
		return nil, fmt.Errorf("%w: with --json its last line is %.200q, not a JSON object", errMisnamed, line)
	}
	figures := map[string]json.RawMessage{}
	flatten(figures, "", fields)
	outputs := make([]float64, len(m.outputs))
	for k, name := range m.outputs {
		if i := indexOf(m.variables, name); i >= 0 {
			outputs[k] = x[i]
			continue
		}
		text, found := figures["measures."+name]
		if !found {
			text, found = figures[name]
		}
		if !found {
			return nil, fmt.Errorf("it has no output %q; it has %s", name, suggest(figures, name))
		}
		var err error
		if outputs[k], err = strconv.ParseFloat(string(text), 64); err != nil {
			return nil, fmt.Errorf("its %q is %.100s, not a finite number", name, text)
		}
	}
	return outputs, nil
}

func flatten(figures map[string]json.RawMessage, prefix string, fields map[string]json.RawMessage) {
	const maxDepth = 16
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		if inner, ok := parseObject(fields[name]); ok && inner != nil && strings.Count(prefix, ".") < maxDepth {
			flatten(figures, prefix+name+".", inner)
		} else {
			figures[prefix+name] = fields[name]
		}
	}
}

// suggest lists the numbers inside the named object, or else all.
func suggest(figures map[string]json.RawMessage, name string) string {
	var all, inside []string
	for _, path := range slices.Sorted(maps.Keys(figures)) {
		if _, err := strconv.ParseFloat(string(figures[path]), 64); err != nil {
			continue
		}
		path = strings.TrimPrefix(path, "measures.")
		if all = append(all, path); strings.HasPrefix(path, strings.TrimPrefix(name, "measures.")+".") {
			inside = append(inside, path)
		}
	}
	if inside != nil {
		all = inside
	}
	slices.Sort(all)
	return fmt.Sprintf("%.1500s", strings.Join(slices.Compact(all), ", "))
}
