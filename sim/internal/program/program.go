// Package program is the command line that sim and sim/agent give every model: the
// common flags, the summary, the replay's prompt and the exit status.
package program

import (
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
	"github.com/warpbus/warpbus/internal/text/terminal"
	"github.com/warpbus/warpbus/sim/internal/runner"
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
	if err := flag.CommandLine.Parse(os.Args[1:]); err != nil {
		return 2
	}
	f.noteGiven(flag.CommandLine, os.Args[1:], p.Incidental)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	stopWatching, err := f.watch(ctx)
	if err == nil {
		err = p.execute(ctx, f)
		defer stopWatching(err == nil)
	}
	if err == nil {
		return 0
	}
	if ctx.Err() != nil {
		err = errors.New("interrupted")
	}
	Say(os.Stderr, "error: %v", err)
	if errors.Is(err, p.Mismatch) || slices.ContainsFunc(badUsage, func(target error) bool { return errors.Is(err, target) }) {
		return 2
	}
	return 1
}

func (p Program[Model, Result]) execute(ctx context.Context, f *Flags) error {
	if err := p.Complete(f); err != nil {
		return fmt.Errorf("%w: %w", runner.ErrBadOptions, err)
	}
	if f.Replay != "" {
		return p.replay(ctx, f)
	}
	model, err := p.build(f.Seed)
	if err != nil {
		return err
	}
	engine, bar, err := p.Engine(model, f)
	if err != nil {
		return err
	}
	f.Logger = terminal.Logger(os.Stderr)
	result, err := runner.Run(ctx, engine, f.Options)
	if bar.Clear(); err != nil {
		return err
	}
	err = p.Report(result, f)
	summary := p.Summary(result)
	if f.JSON {
		return errors.Join(err, summary.writeJSON(os.Stdout, result))
	}
	return errors.Join(err, summary.write(os.Stdout))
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
