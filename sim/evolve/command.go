package evolve

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"github.com/warpbus/warpbus/internal/text/jsonline"
	"github.com/warpbus/warpbus/internal/text/lineproc"
)

// A Command is a model in any language. Each worker starts it once, with no shell,
// and again only after a crash, a hang or a garbled answer.
//
// For each line on its standard input, a JSON object of variables, it writes one
// line to its standard output: a JSON object with the outputs by name. It may
// answer {"error": "why"} instead. It should end when its input does.
type Command struct {
	// Args are the program and its arguments.
	Args []string
	// Dir is the folder to run in, and where a relative path to the program starts.
	Dir string
	// SeedKey, if set, is the name under which each request has the seed.
	SeedKey string
}

// Validate returns a *ProblemError if the command is empty, or its SeedKey is a variable.
func (c Command) Validate(p *Problem) error {
	if len(c.Args) == 0 || c.Args[0] == "" {
		return fault("command", -1, "the command is empty")
	}
	if slices.ContainsFunc(p.Variables, func(v Variable) bool { return v.Name == c.SeedKey }) {
		return fault("seed_key", -1, "the name %q is among the variables already", c.SeedKey)
	}
	return nil
}

func (c Command) instance(p *Problem) instance {
	return &program{Command: c, variables: p.Variables, outputs: p.Outputs()}
}

type program struct {
	Command
	variables []Variable
	outputs   []string
	process   *lineproc.Process // nil until it is needed
	request   []byte
}

// errGarbled is an answer that may not be the one to the last request.
var errGarbled = errors.New("its answer is not a JSON object of outputs")

func (p *program) evaluate(ctx context.Context, x []float64, seed uint64) (outputs []float64, err error) {
	if p.process == nil {
		if p.process, err = lineproc.Start(p.Args, p.Dir); err != nil {
			return nil, fmt.Errorf("it cannot start: %w", err)
		}
	}
	process := p.process
	answer, err := process.Ask(ctx, p.encode(x, seed))
	inStep := err == nil
	if inStep {
		if outputs, err = p.decode(answer); errors.Is(err, errGarbled) {
			err, inStep = fmt.Errorf("%w: %.200q; other text belongs on standard error", err, answer), false
		}
	}
	if !inStep {
		process.Kill()
		p.process = nil
	}
	if err != nil {
		if complaints := process.Complaints(); complaints != "" {
			err = fmt.Errorf("%w; its error output ends:\n%s", err, complaints)
		}
	}
	return outputs, err
}

func (p *program) close() {
	if p.process != nil {
		p.process.Close()
	}
}

func (p *program) encode(x []float64, seed uint64) []byte {
	line := p.request[:0]
	line = append(line, '{')
	for i, v := range p.variables {
		line = append(jsonline.AppendString(line, v.Name), ':')
		line = append(appendNumber(line, x[i]), ',')
	}
	if p.SeedKey != "" {
		line = append(jsonline.AppendString(line, p.SeedKey), ':')
		line = append(strconv.AppendUint(line, seed, 10), ',')
	}
	line = append(line[:len(line)-1], '}', '\n')
	p.request = line
	return p.request
}

// appendNumber writes v exactly, and a whole number with no point or exponent.
func appendNumber(out []byte, v float64) []byte {
	if size := max(v, -v); size != 0 && (size < 1e-6 || size > maxWhole) {
		return strconv.AppendFloat(out, v, 'e', -1, 64)
	}
	return strconv.AppendFloat(out, v, 'f', -1, 64)
}

// notFinite matches the values that many languages write, though JSON has none such.
var notFinite = regexp.MustCompile(`(?i)([:,\[]\s*)([-+]?(?:nan|infinity|inf))\b`)

func (p *program) decode(answer []byte) ([]float64, error) {
	var fields map[string]json.RawMessage
	if json.Unmarshal(answer, &fields) != nil && json.Unmarshal(notFinite.ReplaceAll(answer, []byte(`$1"$2"`)), &fields) != nil {
		return nil, errGarbled
	}
	outputs := make([]float64, len(p.outputs))
	for k, name := range p.outputs {
		text, found := fields[name]
		var err error
		if outputs[k], err = strconv.ParseFloat(string(text), 64); err == nil {
			continue
		}
		switch reason, refused := fields["error"]; {
		case refused && !slices.Contains(p.outputs, "error"):
			return nil, fmt.Errorf("it answered with the error %.500s", reason)
		case found:
			return nil, fmt.Errorf("its %q is %.100s, not a finite number", name, text)
		}
		return nil, fmt.Errorf("%w, as it lacks %q", errGarbled, name)
	}
	return outputs, nil
}
