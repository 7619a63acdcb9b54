package program

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"text/tabwriter"

	"github.com/warpbus/warpbus/internal/terminal"
)

// Say prints a line that may hold the model's text.
func Say(out io.Writer, format string, args ...any) {
	fmt.Fprintln(out, terminal.Printable(fmt.Sprintf(format, args...), "\n\t"))
}

// WriteJSON writes one line, with the model's totals beside a result's own figures.
func WriteJSON[Result any](w io.Writer, r *Result, totals map[string]int64) error {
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

// WriteSummary writes a table for people: the model's totals, the engine's rows, in
// which a tab follows the label, and the digest.
func WriteSummary(out io.Writer, totals map[string]int64, digest string, rows func(io.Writer)) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, name := range slices.Sorted(maps.Keys(totals)) {
		fmt.Fprintf(w, "%s\t%d\n", terminal.Printable(name, ""), totals[name])
	}
	rows(w)
	fmt.Fprintf(w, "digest\t%s\n", digest)
	return w.Flush()
}

// ErrQuit ends a prompt, when a command returns it.
var ErrQuit = errors.New("quit")

// A Prompt reads commands. Their results go to Out, and all else to Messages.
type Prompt struct {
	In       io.Reader
	Out      *bufio.Writer
	Messages io.Writer
	// Position is shown before each command.
	Position func() string
	Obey     func(ctx context.Context, line string) error
}

// Run obeys commands until the input ends. A command's error is only reported.
func (p Prompt) Run(ctx context.Context) error {
	Say(p.Messages, "Type help for the commands.")
	// Reading cannot be cancelled, so it is done aside.
	lines, done := make(chan string), make(chan struct{})
	defer close(done)
	scanner := bufio.NewScanner(p.In)
	go func() {
		defer close(lines)
		for scanner.Scan() {
			select {
			case lines <- scanner.Text():
			case <-done:
				return
			}
		}
	}()
	for {
		fmt.Fprintf(p.Messages, "%s> ", p.Position())
		select {
		case <-ctx.Done():
			return ctx.Err()
		case line, more := <-lines:
			if !more {
				fmt.Fprintln(p.Messages)
				return scanner.Err()
			}
			err := p.Obey(ctx, line)
			if broken := cmp.Or(p.Out.Flush(), ctx.Err()); broken != nil || errors.Is(err, ErrQuit) {
				return broken
			}
			if err != nil {
				Say(p.Messages, "error: %v", err)
			}
		}
	}
}
