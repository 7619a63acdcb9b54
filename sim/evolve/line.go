package evolve

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/warpbus/warpbus/internal/text/jsonline"
)

var (
	// errGarbled is a line that is no answer.
	errGarbled = errors.New("its answer is not a JSON object of outputs")
	errStale   = errors.New("an answer repeats the variables of the request before its own")
)

// A lineCodec writes a Command's requests, and reads its answers.
type lineCodec struct {
	variables      []Variable
	outputs        []string
	seedKey        string
	request        []byte
	latest, before []float64 // the variables of the last two requests
}

func newLineCodec(p *Problem, seedKey string) *lineCodec {
	return &lineCodec{variables: p.Variables, outputs: p.Outputs(), seedKey: seedKey}
}

// encode returns a line that lasts until the next call.
func (c *lineCodec) encode(x []float64, seed uint64) []byte {
	c.latest, c.before = x, c.latest
	line := c.request[:0]
	line = append(line, '{')
	for i, v := range c.variables {
		if line = jsonline.AppendKey(line, v.Name); v.isChoice() {
			line = jsonline.AppendString(line, v.text(x[i]))
		} else {
			line = appendNumber(line, x[i])
		}
	}
	if c.seedKey != "" {
		line = strconv.AppendUint(jsonline.AppendKey(line, c.seedKey), seed, 10)
	}
	line = append(line, '}', '\n')
	c.request = line
	return line
}

// appendNumber writes v exactly, and a whole number with no point or exponent.
func appendNumber(out []byte, v float64) []byte {
	if size := max(v, -v); size != 0 && (size < 1e-6 || size > maxWhole) {
		return strconv.AppendFloat(out, v, 'e', -1, 64)
	}
	return strconv.AppendFloat(out, v, 'f', -1, 64)
}

func parseObject(line []byte) (fields map[string]json.RawMessage, ok bool) {
	ok = json.Unmarshal(line, &fields) == nil || json.Unmarshal(jsonline.QuoteNonFinite(line), &fields) == nil
	return fields, ok
}

func (c *lineCodec) decode(answer []byte) ([]float64, error) {
	fields, ok := parseObject(answer)
	if !ok {
		return nil, errGarbled
	}
	outputs := make([]float64, len(c.outputs))
	for k, name := range c.outputs {
		if i := indexOf(c.variables, name); i >= 0 {
			outputs[k] = c.latest[i]
			continue
		}
		text, found := fields[name]
		var err error
		if outputs[k], err = strconv.ParseFloat(string(text), 64); err == nil {
			continue
		}
		switch reason, refused := fields["error"]; {
		case refused && !slices.Contains(c.outputs, "error"):
			return nil, fmt.Errorf("it answered with the error %.500s", reason)
		case found:
			return nil, fmt.Errorf("its %q is %.100s, not a finite number", name, text)
		}
		return nil, fmt.Errorf("%w, as it lacks %q", errGarbled, name)
	}
	if c.repeats(fields, c.before) && !c.repeats(fields, c.latest) {
		return nil, errStale
	}
	return outputs, nil
}

// repeats reports whether an answer has every variable, with these values. A program
// may round or mend what it repeats, so it takes a real number to rule out chance.
func (c *lineCodec) repeats(fields map[string]json.RawMessage, x []float64) bool {
	telling := false
	for i, value := range x {
		v := c.variables[i]
		if v.isChoice() {
			continue
		}
		if echo, err := strconv.ParseFloat(string(fields[v.Name]), 64); err != nil || echo != value {
			return false
		}
		telling = telling || !v.Integer && v.Step == 0 && v.Min < value && value < v.Max
	}
	return telling
}

// hasAnswer reports whether any line of a text is an answer, be it a refusal.
func (c *lineCodec) hasAnswer(text []byte) bool {
	for line := range bytes.Lines(text) {
		if _, err := c.decode(line); !errors.Is(err, errGarbled) {
			return true
		}
	}
	return false
}
