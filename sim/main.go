package sim

import (
	"fmt"
	"io"
	"os"

	"github.com/warpbus/warpbus/internal/text/terminal"
	"github.com/warpbus/warpbus/sim/internal/program"
	"github.com/warpbus/warpbus/sim/internal/runner"
)

// A Program is a model with a command line.
type Program struct {
	// End is the default of --end.
	End Time
	// Build makes the model, once the flags have been parsed. An error from it
	// counts as bad usage.
	Build func() (Runnable, error)
	// BuildFromSeed takes the place of Build for a model whose structure is random. It
	// gets the run's seed, or under --replay the recording's. NewRand draws from that.
	BuildFromSeed func(seed uint64) (Runnable, error)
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
//
// A study, and --check, start the program again with the same arguments for each run, so
// what it does before and after Main is done again too.
func Main(p Program) int {
	c := &command{engine: engine{End: p.End}, report: p.Report}
	return program.Program[Runnable, Result]{
		Command: c, Build: p.Build, BuildFromSeed: p.BuildFromSeed, Incidental: p.Incidental, Mismatch: ErrMismatch, NotRepeatable: ErrNotRepeatable,
	}.Main()
}

// A command is this engine's program.Command.
type command struct {
	engine
	report        func(io.Writer, *Result)
	placementFile string
	at            Time
}

func (c *command) Engine(model Runnable, _ *program.Flags) (runner.Engine[Result], *terminal.Progress, error) {
	e, bar := c.engine, terminal.NewProgress("per cent", 100)
	if e.model, e.Output = model, os.Stdout; bar != nil && e.End > 0 && e.End != Forever {
		e.Progress = func(t Time) { bar.Set(int(100 * float64(t) / float64(e.End))) }
	}
	return e.attempt, bar, nil
}

func (c *command) Report(r *Result, f *program.Flags) error {
	if c.report != nil && !f.JSON {
		c.report(os.Stdout, r)
	}
	return nil
}

func (*command) Summary(r *Result) program.Summary {
	return program.Summary{Totals: r.Totals, Measures: r.Measures, Rows: r.writeRows, Digest: r.Digest, Figures: program.Figures(r.Events, r.StoppedAt.Seconds())}
}

func (r *Result) writeRows(w io.Writer) {
	rate := float64(r.Events-r.ResumedEvents) / max(r.WallSeconds, 1e-9)
	if r.ResumedAt > 0 {
		fmt.Fprintf(w, "resumed\tat %v, after %d events\n", (*timeValue)(&r.ResumedAt), r.ResumedEvents)
		fmt.Fprintf(w, "events\t%d; the last %d in %.2f s, %.0f a second\n", r.Events, r.Events-r.ResumedEvents, r.WallSeconds, rate)
	} else {
		fmt.Fprintf(w, "events\t%d in %.2f s, %.0f a second\n", r.Events, r.WallSeconds, rate)
	}
	if r.StoppedAt > 0 {
		fmt.Fprintf(w, "stopped\tat %v, by the model's condition\n", r.StoppedAt)
	}
	if r.BytesSent > 0 {
		fmt.Fprintf(w, "between nodes\t%d events, %d null messages, %d bytes\n", r.CrossNodeEvents, r.NullMessages, r.BytesSent)
	}
	if r.Rollbacks > 0 {
		fmt.Fprintf(w, "rollbacks\t%d (%d from disk), undoing %d events with %d anti-messages\n",
			r.Rollbacks, r.RollbacksFromDisk, r.EventsUndone, r.AntiMessages)
	}
}
