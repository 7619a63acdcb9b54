package sim

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"os"
	"os/signal"
	"slices"
	"syscall"
	"text/tabwriter"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/terminal"
)

// A Program is a model with a command line.
type Program struct {
	// End is the default of --end.
	End Time
	// Build makes the model, once the flags have been parsed. An error from it
	// counts as bad usage.
	Build func() (Runnable, error)
	// Report, if set, tells people more of a run than the summary does. It is not
	// called with --json.
	Report func(w io.Writer, r *Result)
	// Incidental names those of the program's flags that do not change the result,
	// or that are secret. They are not recorded, and may differ on resuming.
	Incidental []string
}

// Main adds the usual flags to the program's own in package flag, parses them,
// runs the model and prints a summary. It returns the exit status: 0 for success,
// 2 for bad usage, and 1 for anything else.
func Main(p Program) int {
	var usual flag.FlagSet
	f := addFlags(&usual, p.End)
	if err := f.join(&usual, flag.CommandLine); err != nil {
		fmt.Fprintln(os.Stderr, "error:", err)
		return 2
	}
	if err := flag.CommandLine.Parse(os.Args[1:]); err != nil {
		return 2
	}
	f.noteGiven(flag.CommandLine, os.Args[1:], p.Incidental)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	err := p.execute(ctx, f)
	if err == nil {
		return 0
	}
	if ctx.Err() != nil {
		err = errors.New("interrupted")
	}
	fmt.Fprintf(os.Stderr, "error: %s\n", terminal.Printable(err.Error(), "\n\t"))
	usage := []error{
		ErrBadOptions, ErrBadModel, ErrMismatch, warpbus.ErrDuplicateName, warpbus.ErrExpectMismatch,
		checkpoint.ErrNoRecording, checkpoint.ErrExists, checkpoint.ErrOtherRun, checkpoint.ErrNotRecorded,
		checkpoint.ErrNewerFormat, checkpoint.ErrIncomplete, checkpoint.ErrDamaged,
	}
	if slices.ContainsFunc(usage, func(target error) bool { return errors.Is(err, target) }) {
		return 2
	}
	return 1
}

func (p *Program) execute(ctx context.Context, f *flags) error {
	o, err := f.options(flag.Args())
	if err != nil {
		return fmt.Errorf("%w: %w", ErrBadOptions, err)
	}
	if f.replay != "" {
		return p.reexecute(ctx, f)
	}
	o.Record.Parameters, o.Record.given = f.parameters()
	model, err := p.build()
	if err != nil {
		return err
	}
	o.Output, o.Logger = os.Stdout, terminal.Logger(os.Stderr)
	bar := terminal.NewProgress("per cent", 100)
	if bar != nil && o.End > 0 && o.End != Forever {
		o.Progress = func(t Time) { bar.Set(int(100 * float64(t) / float64(o.End))) }
	}
	result, err := Run(ctx, model, o)
	bar.Clear()
	switch {
	case err != nil:
		return err
	case f.json:
		return result.writeJSON(os.Stdout)
	case p.Report != nil:
		p.Report(os.Stdout, result)
	}
	return result.writeText(os.Stdout)
}

func (p *Program) build() (Runnable, error) {
	if p.Build == nil {
		return nil, fmt.Errorf("%w: the program has no Build", ErrBadModel)
	}
	model, err := p.Build()
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrBadModel, err)
	}
	return model, nil
}

// writeJSON writes one line, with the model's totals beside the usual figures.
func (r *Result) writeJSON(w io.Writer) error {
	usual, err := json.Marshal(r)
	if err != nil {
		return err
	}
	fields := map[string]json.RawMessage{}
	for name, total := range r.Totals {
		fields[name] = fmt.Append(nil, total)
	}
	if err := json.Unmarshal(usual, &fields); err != nil {
		return err
	}
	return json.NewEncoder(w).Encode(fields)
}

func (r *Result) writeText(out io.Writer) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, name := range slices.Sorted(maps.Keys(r.Totals)) {
		fmt.Fprintf(w, "%s\t%d\n", terminal.Printable(name, ""), r.Totals[name])
	}
	rate := float64(r.Events-r.ResumedEvents) / max(r.WallSeconds, 1e-9)
	if r.ResumedAt > 0 {
		fmt.Fprintf(w, "resumed\tat %v, after %d events\n", (*timeValue)(&r.ResumedAt), r.ResumedEvents)
		fmt.Fprintf(w, "events\t%d; the last %d in %.2f s, %.0f a second\n", r.Events, r.Events-r.ResumedEvents, r.WallSeconds, rate)
	} else {
		fmt.Fprintf(w, "events\t%d in %.2f s, %.0f a second\n", r.Events, r.WallSeconds, rate)
	}
	if r.BytesSent > 0 {
		fmt.Fprintf(w, "between nodes\t%d events, %d null messages, %d bytes\n", r.CrossNodeEvents, r.NullMessages, r.BytesSent)
	}
	if r.Rollbacks > 0 {
		fmt.Fprintf(w, "rollbacks\t%d (%d from disk), undoing %d events with %d anti-messages\n",
			r.Rollbacks, r.RollbacksFromDisk, r.EventsUndone, r.AntiMessages)
	}
	fmt.Fprintf(w, "digest\t%s\n", r.Digest)
	return w.Flush()
}
