package program

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/warpbus/warpbus/internal/text/terminal"
	"github.com/warpbus/warpbus/sim/internal/measure"
	"github.com/warpbus/warpbus/sim/internal/study"
)

// Say prints a line that may hold the model's text.
func Say(out io.Writer, format string, args ...any) {
	fmt.Fprintln(out, terminal.Printable(fmt.Sprintf(format, args...), "\n\t"))
}

// A Summary is what is said of a run: the model's totals and measures, the engine's rows,
// in which a tab follows the label, and the digest.
type Summary struct {
	Totals   map[string]int64
	Measures measure.Measures
	Rows     func(io.Writer)
	Digest   string
	// Figures are those of the engine's that a study keeps.
	Figures []study.Value
	// Zeros are fields that scripts may count on, and that the engine's result lacks.
	Zeros []string
}

func (s Summary) outcome() *study.Outcome {
	return &study.Outcome{Digest: s.Digest, Totals: s.Totals, Measures: study.Flatten(s.Measures), Engine: s.Figures}
}

// Figures lists the engine's: the events and, if the model's condition has held, when.
func Figures(events uint64, stoppedAt float64) []study.Value {
	figures := []study.Value{{Name: "events", Number: measure.Number(events), Minor: true}}
	if stoppedAt > 0 {
		figures = append(figures, study.Value{Name: "stopped_at", Number: measure.Number(stoppedAt)})
	}
	return figures
}

// writeJSON writes one line. The model's totals keep their names, and a field of the
// engine's gives way to them.
func (s Summary) writeJSON(w io.Writer, result any) error {
	var usual map[string]json.RawMessage
	text, err := json.Marshal(result)
	if err == nil {
		err = json.Unmarshal(text, &usual)
	}
	if err == nil && len(s.Measures) > 0 {
		usual["measures"], err = json.Marshal(s.Measures)
	}
	if err != nil {
		return err
	}
	for _, name := range s.Zeros {
		usual[name] = json.RawMessage("0")
	}
	var names measure.Columns
	fields := map[string]json.RawMessage{}
	for name, total := range s.Totals {
		fields[names.Add("", name)] = fmt.Append(nil, total)
	}
	for name, value := range usual {
		fields[names.Add(measure.EnginePrefix, name)] = value
	}
	return json.NewEncoder(w).Encode(fields)
}

func (s Summary) write(out io.Writer) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, name := range slices.Sorted(maps.Keys(s.Totals)) {
		fmt.Fprintf(w, "%s\t%d\n", terminal.Printable(name, ""), s.Totals[name])
	}
	for _, name := range slices.Sorted(maps.Keys(s.Measures)) {
		var parts []string
		for _, f := range measure.Figures(s.Measures[name]) {
			parts = append(parts, strings.TrimSpace(f.Name+" "+measure.Number(f.Value).Brief()))
		}
		fmt.Fprintf(w, "%s\t%s\n", terminal.Printable(name, ""), strings.Join(parts, ", "))
	}
	s.Rows(w)
	fmt.Fprintf(w, "digest\t%s\n", s.Digest)
	return w.Flush()
}
