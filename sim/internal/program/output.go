package program

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"text/tabwriter"

	"github.com/warpbus/warpbus/internal/text/terminal"
)

// Say prints a line that may hold the model's text.
func Say(out io.Writer, format string, args ...any) {
	fmt.Fprintln(out, terminal.Printable(fmt.Sprintf(format, args...), "\n\t"))
}

// writeJSON writes one line, with the model's totals beside a result's own figures.
func writeJSON(w io.Writer, r any, totals map[string]int64) error {
	usual, err := json.Marshal(r)
	if err != nil {
		return err
	}
	fields := map[string]json.RawMessage{}
	for name, total := range totals {
		fields[name] = fmt.Append(nil, total)
	}
	if err := json.Unmarshal(usual, &fields); err != nil {
		return err
	}
	return json.NewEncoder(w).Encode(fields)
}

// A Summary is a table for people: the model's totals, the engine's rows, in which a
// tab follows the label, and the digest.
type Summary struct {
	Totals map[string]int64
	Rows   func(io.Writer)
	Digest string
}

func (s Summary) write(out io.Writer) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, name := range slices.Sorted(maps.Keys(s.Totals)) {
		fmt.Fprintf(w, "%s\t%d\n", terminal.Printable(name, ""), s.Totals[name])
	}
	s.Rows(w)
	fmt.Fprintf(w, "digest\t%s\n", s.Digest)
	return w.Flush()
}
