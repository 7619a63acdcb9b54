// Package program is the command line that sim and sim/agent give every model: the
// common flags, the summary, the replay's prompt and the exit status.
package program

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/observe/httpserver"
	"github.com/warpbus/warpbus/internal/observe/trend"
	"github.com/warpbus/warpbus/internal/text/terminal"
	"github.com/warpbus/warpbus/sim/internal/runner"
	"github.com/warpbus/warpbus/sim/internal/study"
)

var badUsage = []error{
	runner.ErrBadOptions, runner.ErrBadModel, httpserver.ErrBadAddress, warpbus.ErrDuplicateName, warpbus.ErrExpectMismatch, warpbus.ErrPolicyMismatch,
	checkpoint.ErrNoRecording, checkpoint.ErrExists, checkpoint.ErrOtherRun, checkpoint.ErrNotRecorded,
	checkpoint.ErrNewerFormat, checkpoint.ErrIncomplete, checkpoint.ErrDamaged,
}

// A Command is an engine's side of the command line.
type Command[Model, Result any] interface {
	// Define adds the engine's flags, and Complete checks them, with Flags.Complete.
	Define(f *Flags)
	Complete(f *Flags) error
	// Period reads --every, in the unit of the engine's series. wanted is set if that is to be written.
	Period(text string, wanted bool) (int64, error)
	// Engine prepares a run. The progress bar may be nil.
	Engine(model Model, f *Flags) (runner.Engine[Result], *terminal.Progress, error)
	// Report calls the program's own report. The summary is printed even if that fails.
	Report(r *Result, f *Flags) error
	Summary(r *Result) Summary
	// View opens a replay, which prints to out.
	View(model Model, r *checkpoint.Recording, f *Flags, out io.Writer) (Viewer, error)
}

// A Program is a model with a command line.
type Program[Model, Result any] struct {
	Command[Model, Result]
	Build         func() (Model, error)
	BuildFromSeed func(seed uint64) (Model, error)
	// Incidental names the model's flags that are not recorded.
	Incidental []string
	// Mismatch is the engine's error for processes that differ, which is bad usage.
	Mismatch error
	// NotRepeatable is its error for what --check finds.
	NotRepeatable error
}

// Main parses the command line, runs or replays the model until Ctrl-C, and returns
// the exit status.
func (p Program[Model, Result]) Main() int {
	f := newFlags()
	p.Define(f)
	if err := f.join(flag.CommandLine); err != nil {
		Say(os.Stderr, "error: %v", err)
		return 2
	}
	s := joinStudyFlags(flag.CommandLine, f)
	if err := flag.CommandLine.Parse(os.Args[1:]); err != nil {
		return 2
	}
	f.noteGiven(flag.CommandLine, os.Args[1:], p.Incidental)
	if request := os.Getenv(requestVariable); request != "" {
		return p.serve(f, s, request)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	stopWatching, err := f.watch(ctx)
	if err == nil {
		err = p.execute(ctx, f, s)
		defer stopWatching(err == nil)
	}
	if err == nil {
		return 0
	}
	if ctx.Err() != nil {
		err = errors.New("interrupted")
	}
	Say(os.Stderr, "error: %v", err)
	return p.status(err)
}

func (p Program[Model, Result]) status(err error) int {
	if errors.Is(err, p.Mismatch) || errors.Is(err, study.ErrMismatch) || slices.ContainsFunc(badUsage, func(target error) bool { return errors.Is(err, target) }) {
		return 2
	}
	return 1
}

// complete checks the flags, and fills in the options that follow from them.
func (p Program[Model, Result]) complete(f *Flags, s *studyFlags) error {
	err := p.Complete(f)
	if err == nil {
		err = s.check(f)
	}
	if err == nil {
		f.Series.Every, err = p.Period(s.every, s.wantsSeries())
	}
	if err != nil {
		return fmt.Errorf("%w: %w", runner.ErrBadOptions, err)
	}
	f.Logger = terminal.Logger(os.Stderr)
	return nil
}

func (p Program[Model, Result]) execute(ctx context.Context, f *Flags, s *studyFlags) error {
	switch err := p.complete(f, s); {
	case err != nil:
		return err
	case f.Replay != "":
		return p.replay(ctx, f)
	case s.isStudy():
		return conduct(ctx, f, s)
	}
	if err := s.probeFiles(); err != nil {
		return err
	}
	// This goes first, so that any files which Build makes are left as the true run's.
	var plain *study.Outcome
	if f.Check && len(f.Only) == 0 && f.Expect <= f.Nodes && !f.Record.Resume {
		plain = spawn(ctx, plainRun(f.Seed, ""))
	}
	file, drawn := &study.SeriesFile{Path: s.series}, new(trend.Trend)
	if s.series != "" {
		f.Series.Sinks = append(f.Series.Sinks, file)
	}
	if s.plot != "" {
		f.Series.Sinks = append(f.Series.Sinks, drawn)
	}
	result, err := p.run(ctx, f)
	if err = cmp.Or(err, file.Close()); err != nil {
		return err
	}
	summary := p.Summary(result)
	if err := p.compare(ctx, f.Seed, summary.Digest, plain); err != nil {
		return err
	}
	outcome := summary.outcome()
	outcome.Series = study.SeriesOf(drawn.Rows())
	alone := &study.Results{Plan: &study.Plan{Seed: f.Seed, Replications: 1}, Outcomes: []*study.Outcome{outcome}}
	if err = errors.Join(s.writeFiles(alone, false), p.Report(result, f)); f.JSON {
		return errors.Join(err, summary.writeJSON(os.Stdout, result))
	}
	return errors.Join(err, summary.write(os.Stdout))
}

func (p Program[Model, Result]) run(ctx context.Context, f *Flags) (*Result, error) {
	model, err := p.build(f.Seed)
	if err != nil {
		return nil, err
	}
	engine, bar, err := p.Engine(model, f)
	if err != nil {
		return nil, err
	}
	defer bar.Clear()
	return runner.Run(ctx, engine, f.Options)
}

// build makes the model. Its error is bad usage.
func (p Program[Model, Result]) build(seed uint64) (model Model, err error) {
	switch {
	case (p.Build == nil) == (p.BuildFromSeed == nil):
		err = errors.New("the program has no Build, or has BuildFromSeed as well")
	case p.Build != nil:
		model, err = p.Build()
	default:
		model, err = p.BuildFromSeed(seed)
	}
	if err != nil {
		err = fmt.Errorf("%w: %w", runner.ErrBadModel, err)
	}
	return model, err
}
