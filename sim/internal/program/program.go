// Package program is the command line that sim and sim/agent give every model: the
// common flags, the summary, the replay's prompt and the exit status.
package program

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/observe/httpserver"
)

// The errors that every engine has.
var (
	ErrBadModel   = errors.New("bad model")
	ErrBadOptions = errors.New("bad options")
	ErrDiverged   = errors.New("the code departs from the recording")
)

var badUsage = []error{
	ErrBadOptions, ErrBadModel, httpserver.ErrBadAddress, warpbus.ErrDuplicateName, warpbus.ErrExpectMismatch, warpbus.ErrPolicyMismatch,
	checkpoint.ErrNoRecording, checkpoint.ErrExists, checkpoint.ErrOtherRun, checkpoint.ErrNotRecorded,
	checkpoint.ErrNewerFormat, checkpoint.ErrIncomplete, checkpoint.ErrDamaged,
}

// Main parses the command line, calls execute with a context that Ctrl-C ends, and
// returns the exit status. incidental names the model's flags that are not recorded,
// and mismatch is the engine's error for processes that differ, which is bad usage.
func (f *Flags) Main(incidental []string, mismatch error, execute func(context.Context) error) int {
	if err := f.join(flag.CommandLine); err != nil {
		Say(os.Stderr, "error: %v", err)
		return 2
	}
	if err := flag.CommandLine.Parse(os.Args[1:]); err != nil {
		return 2
	}
	f.noteGiven(flag.CommandLine, os.Args[1:], incidental)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	stopWatching, err := f.watch(ctx)
	if err == nil {
		err = execute(ctx)
		defer stopWatching(err == nil)
	}
	if err == nil {
		return 0
	}
	if ctx.Err() != nil {
		err = errors.New("interrupted")
	}
	Say(os.Stderr, "error: %v", err)
	if errors.Is(err, mismatch) || slices.ContainsFunc(badUsage, func(target error) bool { return errors.Is(err, target) }) {
		return 2
	}
	return 1
}

// Build calls a program's function that makes its model. Its error is bad usage.
func Build[Model any](build func() (Model, error)) (model Model, err error) {
	if build == nil {
		return model, fmt.Errorf("%w: the program has no Build", ErrBadModel)
	}
	if model, err = build(); err != nil {
		err = fmt.Errorf("%w: %w", ErrBadModel, err)
	}
	return model, err
}
