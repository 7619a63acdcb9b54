package agent

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/warpbus/warpbus/internal/text/terminal"
	"github.com/warpbus/warpbus/sim/internal/program"
	"github.com/warpbus/warpbus/sim/internal/runner"
)

// A Program is a model with a command line.
type Program struct {
	// End is the default of --end, in cycles.
	End int
	// Build makes the model, once the flags have been parsed. An error from it
	// counts as bad usage.
	Build func() (Runnable, error)
	// BuildFromSeed takes the place of Build for a model whose structure is random. It
	// gets the run's seed, or under --replay the recording's. sim.NewRand draws from that.
	BuildFromSeed func(seed uint64) (Runnable, error)
	// Report, if set, is called after a run, to write files or tell people more than
	// the summary does. With --json, what it writes to w is dropped.
	Report func(w io.Writer, r *Result) error
	// Incidental names those of the program's flags that do not change the result,
	// or that are secret. They are not recorded, and may differ on resuming.
	Incidental []string
}

// Main adds the usual flags to the program's own in package flag, parses them,
// runs the model and prints a summary. It returns the exit status: 0 for success,
// 2 for bad usage, and 1 for anything else. As with sim.Main, a study starts the program
// again for each run.
func Main(p Program) int {
	c := &command{engine: engine{End: p.End}, report: p.Report}
	return program.Program[Runnable, Result]{
		Command: c, Build: p.Build, BuildFromSeed: p.BuildFromSeed, Incidental: p.Incidental, Mismatch: ErrMismatch, NotRepeatable: ErrNotRepeatable,
	}.Main()
}

// A command is this engine's program.Command.
type command struct {
	engine
	report func(io.Writer, *Result) error
	at     int
}

func (c *command) Define(f *program.Flags) {
	f.Set.IntVar(&c.End, "end", c.End, "run this many `cycles`")
	f.Set.Var(&c.Mode, "mode", "how nodes keep in step: `"+strings.Join(modes.Names, "|")+"` (default sequential)")
	f.Set.IntVar(&c.Lead, "lead", defaultLead, "in perception mode, how many `cycles` an agent may be ahead of the slowest node")
	f.Set.IntVar(&c.at, "at", 0, "with --replay, print the agents at the start of this `cycle`; with --resume, go on from no later than it")
}

func (c *command) Complete(f *program.Flags) error {
	switch {
	case c.Lead < 1:
		return fmt.Errorf("--lead is %d, and must be at least 1; for none, use --mode lockstep", c.Lead)
	case c.at < 0:
		return fmt.Errorf("--at is %d, and a run starts at cycle 0", c.at)
	}
	return f.Complete(time.Duration(c.at))
}

func (*command) Period(text string, _ bool) (int64, error) {
	every, err := strconv.ParseInt(cmp.Or(text, "0"), 10, 64)
	if text != "" && (err != nil || every < 1) {
		return 0, fmt.Errorf("--every is %q, and must be a number of cycles above zero", text)
	}
	return every, nil
}

func (c *command) Engine(model Runnable, f *program.Flags) (runner.Engine[Result], *terminal.Progress, error) {
	plan, err := planOf(model)
	if err != nil {
		return nil, nil, err
	}
	if f.Record.ResumeAt > 0 {
		f.Record.ResumeAt = max(1, time.Duration(min(int64(c.at), lastCycle(plan)))*plan.Duration)
	}
	e, bar := c.engine, terminal.NewProgress("cycles", c.End)
	if e.runnable = model; bar != nil {
		e.Progress = bar.Set
	}
	return e.attempt, bar, nil
}

func (c *command) Report(r *Result, f *program.Flags) error {
	switch {
	case c.report == nil:
		return nil
	case f.JSON:
		return c.report(io.Discard, r)
	}
	return c.report(os.Stdout, r)
}

func (*command) Summary(r *Result) program.Summary {
	zeros := []string{"rollbacks", "rollbacks_from_disk", "anti_messages", "null_messages"}
	stoppedAt := 0.0
	if r.Stopped {
		stoppedAt = float64(r.Cycles)
	}
	return program.Summary{Totals: r.Totals, Measures: r.Measures, Rows: r.writeRows, Digest: r.Digest, Figures: program.Figures(r.Events, stoppedAt), Zeros: zeros}
}

func (r *Result) writeRows(w io.Writer) {
	if r.ResumedAt > 0 {
		fmt.Fprintf(w, "resumed\tat cycle %d\n", r.ResumedAt)
	}
	fmt.Fprintf(w, "cycles\t%d in %.2f s, %.1f a second\n", r.Cycles-r.ResumedAt, r.WallSeconds, r.CyclesPerSecond)
	if r.Stopped {
		fmt.Fprintf(w, "stopped\tat cycle %d, by the model's condition\n", r.Cycles)
	}
	fmt.Fprintf(w, "agents\t%d, after %d steps and %d messages\n", r.Agents, r.Steps, r.Events-r.Steps)
	if r.BytesSent > 0 {
		fmt.Fprintf(w, "between nodes\t%d migrations, %d messages, %d moves of borders, %d bytes\n", r.Migrations, r.CrossNodeEvents, r.BorderMoves, r.BytesSent)
		fmt.Fprintf(w, "steps ahead\t%d\n", r.StepsAhead)
	}
}
