package agent

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/warpbus/warpbus/internal/text/terminal"
	"github.com/warpbus/warpbus/sim/internal/program"
)

// A Program is a model with a command line.
type Program struct {
	// End is the default of --end, in cycles.
	End int
	// Build makes the model, once the flags have been parsed. An error from it
	// counts as bad usage.
	Build func() (Runnable, error)
	// Report, if set, is called after a run, to write files or tell people more than
	// the summary does. With --json, what it writes to w is dropped.
	Report func(w io.Writer, r *Result) error
	// Incidental names those of the program's flags that do not change the result,
	// or that are secret. They are not recorded, and may differ on resuming.
	Incidental []string
}

// A command is a program with its flags.
type command struct {
	Program
	*program.Flags
	options Options
	at      int
}

// Main adds the usual flags to the program's own in package flag, parses them,
// runs the model and prints a summary. It returns the exit status: 0 for success,
// 2 for bad usage, and 1 for anything else.
func Main(p Program) int {
	c := &command{Program: p}
	c.Flags = program.NewFlags(c.options.common())
	c.Set.IntVar(&c.options.End, "end", p.End, "run this many `cycles`")
	c.Set.Var(&c.options.Mode, "mode", "how nodes keep in step: `"+strings.Join(modeNames[:], "|")+"` (default sequential)")
	c.Set.IntVar(&c.options.Lead, "lead", defaultLead, "in perception mode, how many `cycles` an agent may be ahead of the slowest node")
	c.Set.IntVar(&c.at, "at", 0, "with --replay, print the agents at the start of this `cycle`; with --resume, go on from no later than it")
	return c.Main(p.Incidental, ErrMismatch, c.execute)
}

func (c *command) execute(ctx context.Context) error {
	if err := c.complete(); err != nil {
		return fmt.Errorf("%w: %w", ErrBadOptions, err)
	}
	if c.Replay != "" {
		return c.reexecute(ctx)
	}
	model, err := program.Build(c.Build)
	if err != nil {
		return err
	}
	plan, err := planOf(model)
	if err != nil {
		return err
	}
	o := c.options
	if o.Record.ResumeAt > 0 {
		o.Record.ResumeAt = max(1, time.Duration(min(int64(c.at), lastCycle(plan)))*plan.Duration)
	}
	o.Logger = terminal.Logger(os.Stderr)
	bar := terminal.NewProgress("cycles", o.End)
	if bar != nil {
		o.Progress = bar.Set
	}
	result, err := Run(ctx, model, o)
	bar.Clear()
	if err != nil {
		return err
	}
	return c.report(result)
}

func (c *command) complete() error {
	switch {
	case c.options.Lead < 1:
		return fmt.Errorf("--lead is %d, and must be at least 1; for none, use --mode lockstep", c.options.Lead)
	case c.at < 0:
		return fmt.Errorf("--at is %d, and a run starts at cycle 0", c.at)
	}
	return c.Complete(time.Duration(c.at), false)
}

// report prints the summary even if the program's own report fails.
func (c *command) report(r *Result) (err error) {
	people := io.Writer(os.Stdout)
	if c.JSON {
		people = io.Discard
	}
	if c.Report != nil {
		err = c.Report(people, r)
	}
	if c.JSON {
		// Scripts may count on the figures that every model program has.
		for _, name := range []string{"rollbacks", "rollbacks_from_disk", "anti_messages", "null_messages"} {
			r.Totals[name] = 0
		}
		return errors.Join(err, program.WriteJSON(os.Stdout, r, r.Totals))
	}
	return errors.Join(err, program.WriteSummary(os.Stdout, r.Totals, r.Digest, r.writeRows))
}

func (r *Result) writeRows(w io.Writer) {
	if r.ResumedAt > 0 {
		fmt.Fprintf(w, "resumed\tat cycle %d\n", r.ResumedAt)
	}
	fmt.Fprintf(w, "cycles\t%d in %.2f s, %.1f a second\n", r.Cycles-r.ResumedAt, r.WallSeconds, r.CyclesPerSecond)
	fmt.Fprintf(w, "agents\t%d, after %d steps and %d messages\n", r.Agents, r.Steps, r.Events-r.Steps)
	if r.BytesSent > 0 {
		fmt.Fprintf(w, "between nodes\t%d migrations, %d messages, %d moves of borders, %d bytes\n", r.Migrations, r.CrossNodeEvents, r.BorderMoves, r.BytesSent)
		fmt.Fprintf(w, "steps ahead\t%d\n", r.StepsAhead)
	}
}
