package sim

import (
	"context"
	"fmt"
	"io"
	"os"

	"github.com/warpbus/warpbus/internal/text/terminal"
	"github.com/warpbus/warpbus/sim/internal/program"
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
	// or that are secret. They are not recorded, and may differ between processes
	// and on resuming.
	Incidental []string
}

// Main adds the usual flags to the program's own in package flag, parses them,
// runs the model and prints a summary. It returns the exit status: 0 for success,
// 2 for bad usage, and 1 for anything else.
func Main(p Program) int {
	f := newFlags(p.End)
	return f.Main(p.Incidental, ErrMismatch, func(ctx context.Context) error { return p.execute(ctx, f) })
}

func (p *Program) execute(ctx context.Context, f *flags) error {
	o, err := f.options()
	if err != nil {
		return fmt.Errorf("%w: %w", ErrBadOptions, err)
	}
	if f.Replay != "" {
		return p.reexecute(ctx, f)
	}
	model, err := program.Build(p.Build)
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
	case f.JSON:
		return program.WriteJSON(os.Stdout, result, result.Totals)
	case p.Report != nil:
		p.Report(os.Stdout, result)
	}
	return program.WriteSummary(os.Stdout, result.Totals, result.Digest, result.writeRows)
}

func (r *Result) writeRows(w io.Writer) {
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
}
