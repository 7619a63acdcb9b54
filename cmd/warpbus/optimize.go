package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/cmd/warpbus/internal/problemfile"
	"github.com/warpbus/warpbus/internal/bus/connflags"
	"github.com/warpbus/warpbus/internal/text/terminal"
	"github.com/warpbus/warpbus/sim/evolve"
)

type optimizeOptions struct {
	evolve.Options
	connection warpbus.Config
	worker     bool
	out, plot  string
}

// coordinatorFlags mean nothing to a worker.
var coordinatorFlags = []string{"method", "evaluations", "deadline", "seed", "sync", "record", "resume", "out", "plot"}

func newOptimizeCommand() *cobra.Command {
	var o optimizeOptions
	cmd := &cobra.Command{
		Use:   "optimize PROBLEM.yaml",
		Short: "Find the Pareto front of a model, on any number of machines",
		Long: `Search a model's variables for the best trade-offs between its objectives.

  variables:  [{name: x1, min: 0, max: 1}, {name: crews, min: 1, max: 9, integer: true}]
  objectives: [{name: cost, goal: min}, {name: sales, goal: max}]
  command:    [python3, model.py]

The command starts once per worker, in the file's folder, with no shell. For each
line that it reads, a JSON object of variables, it writes a JSON object of objectives.
A warpbus model program goes under model in place of command: it gets the variables
as flags, and its totals and measures are the outputs. A variable may have a step,
log: true, or choices in place of min and max.
The file may also have constraints, repeats, seed_key, once, timeout, population and clusters.

With neither --evaluations nor --deadline, the search ends when its front stops advancing.`,
		Example: `  warpbus optimize problem.yaml --workers 3 --evaluations 25000 --out front.csv --plot front.svg
  warpbus optimize problem.yaml --worker --server nats://head:4222`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := o.complete(cmd, args[0]); err != nil {
				return err
			}
			file, err := interruptible(cmd.Context(), func() (*problemfile.File, error) { return problemfile.Read(args[0]) })
			if err != nil {
				return usageError{err}
			}
			if o.worker {
				return explainSearch(o.work(cmd, file))
			}
			return explainSearch(o.search(cmd, file))
		},
	}
	addConnectionFlags(cmd, &o.connection)
	cmd.Flag("server").Usage = "NATS `URL` through which workers join (default: $NATS_URL; or none, but nats://" +
		connflags.DefaultAddress + " with --worker or --workers 0)"
	flags := cmd.Flags()
	flags.IntVar(&o.Workers, "workers", 1, "`number` of copies of the model to run in this process; 0 leaves all to other machines")
	flags.BoolVar(&o.worker, "worker", false, "work for a search that runs elsewhere")
	flags.StringVar(&o.Name, "name", "optimize", "`name` that tells searches on one server apart")
	flags.Var(methodFlag{&o.Method}, "method", "network, spea2 or islands")
	flags.IntVar(&o.Evaluations, "evaluations", 0, "most calls of the model, failed ones included, as a `number`")
	flags.Var(timeFlag{&o.Deadline}, "deadline", "stop after this long, in seconds or like 1h30m")
	flags.Uint64Var(&o.Seed, "seed", 1, "`number` that the search's randomness comes from")
	flags.BoolVar(&o.Sync, "sync", false, "give the same result whatever the timing, the workers and the interruptions")
	flags.StringVar(&o.Record, "record", "", "`folder` in which to keep the search")
	flags.BoolVar(&o.Resume, "resume", false, "continue the search in --record")
	flags.StringVar(&o.out, "out", "", "CSV `file` for the front")
	flags.StringVar(&o.plot, "plot", "", "SVG `file` for a plot of the front")
	cobra.CheckErr(errors.Join(cmd.MarkFlagDirname("record"), cmd.MarkFlagFilename("out", "csv"), cmd.MarkFlagFilename("plot", "svg")))
	return cmd
}

type methodFlag struct{ *evolve.Method }

func (methodFlag) Type() string { return "name" }

func (o *optimizeOptions) complete(cmd *cobra.Command, problem string) error {
	given := cmd.Flags().Changed
	for _, name := range coordinatorFlags {
		if o.worker && given(name) {
			return usagef("--%s is for the coordinator, and cannot go with --worker", name)
		}
	}
	switch {
	case o.Workers < 0 || o.worker && o.Workers == 0:
		return usagef("--workers %d: expected a positive number", o.Workers)
	case given("evaluations") && o.Evaluations <= 0:
		return usagef("--evaluations %d: expected a positive number", o.Evaluations)
	case given("deadline") && o.Deadline <= 0:
		return usagef("--deadline %v: expected a positive time", o.Deadline)
	case o.Resume && o.Record == "":
		return usagef("--resume needs --record, with the search's folder")
	}
	if c := &o.connection; o.worker || o.Workers == 0 || cmp.Or(c.Server, os.Getenv("NATS_URL")) != "" {
		connflags.Complete(&c.Server, &c.Credentials)
		if err := c.Credentials.Validate(); err != nil {
			return usageError{err}
		}
		o.Server, o.Credentials, o.PeerTimeout = c.Server, c.Credentials, c.PeerTimeout
	}
	o.Workers = cmp.Or(o.Workers, evolve.NoWorkers)
	o.Logger = terminal.Logger(os.Stderr)
	return o.checkOutputs(problem)
}

func (o *optimizeOptions) work(cmd *cobra.Command, file *problemfile.File) error {
	evaluations, err := evolve.Work(cmd.Context(), file.Problem, file.Model, o.Options)
	if err != nil && !errors.Is(err, context.Canceled) { // Ctrl-C is an ordinary way to leave
		return err
	}
	return printResult(cmd, workerResult{evaluations})
}

func (o *optimizeOptions) search(cmd *cobra.Command, file *problemfile.File) error {
	if err := o.spareModel(file.Model); err != nil {
		return err
	}
	progress := searchProgress{shown: time.Now()}
	o.Progress = progress.show
	result, err := evolve.Run(cmd.Context(), file.Problem, file.Model, o.Options)
	progress.bar.Clear()
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
		if o.Record != "" {
			err = errors.New("interrupted; to go on, give the same command with --resume")
		}
	}
	if result == nil || len(result.Front) == 0 {
		return err
	}
	// What has been found is worth having, however the search ended.
	saving := errors.Join(saveFront(o.out, result.WriteCSV), saveFront(o.plot, result.WriteSVG))
	printing := printResult(cmd, searchResult{result, &file.Problem, o.out})
	return cmp.Or(errors.Join(err, saving), printing)
}

func explainSearch(err error) error {
	switch {
	case errors.Is(err, checkpoint.ErrExists):
		return usagef("--record: %w\nGive --resume to continue a search, or choose another folder.", err)
	case errors.Is(err, checkpoint.ErrOtherRun), errors.Is(err, evolve.ErrBadOptions), errors.Is(err, evolve.ErrMismatch):
		return usageError{err}
	}
	return asInput(err)
}

// searchProgress is a bar on a terminal, and elsewhere a line now and then.
type searchProgress struct {
	bar   *terminal.Progress
	begun bool
	shown time.Time
}

func (p *searchProgress) show(evaluations, budget int) {
	const lineGap = 5 * time.Second
	if !p.begun {
		p.bar, p.begun = terminal.NewProgress("evaluations", cmp.Or(budget, -1)), true
	}
	if p.bar.Set(evaluations); p.bar != nil || time.Since(p.shown) < lineGap {
		return
	}
	p.shown = time.Now()
	if budget > 0 {
		fmt.Fprintf(os.Stderr, "warpbus: %d of %s\n", evaluations, count(budget, "evaluation"))
	} else {
		fmt.Fprintf(os.Stderr, "warpbus: %s\n", count(evaluations, "evaluation"))
	}
}
