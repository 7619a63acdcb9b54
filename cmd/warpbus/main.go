// Command warpbus runs a node, and publishes to or listens to a federation.
// See docs/cli.md.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/warpbus/warpbus/internal/text/terminal"
)

func main() {
	os.Exit(run())
}

func run() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second Ctrl-C ends the process at once
	// With a handler, a closed pipe is an error from Write, and there is time to resign.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)

	root := newRootCommand()
	root.SetIn(interruptibleInput(ctx, os.Stdin))
	root.SetOut(interruptibleOutput(ctx, os.Stdout))
	// Whatever cobra rejects before a command starts is bad usage.
	started := false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		err := errors.Join(takeEnvironment(cmd.Flags()), cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
		started = err == nil
		return err
	}
	cmd, err := root.ExecuteContextC(ctx)
	if err != nil && !started {
		err = usagef("%w\nRun '%s --help' for usage.", err, cmd.CommandPath())
	}
	if err == nil || errors.Is(err, errOutputClosed) {
		return exitSuccess
	}
	if _, told := errors.AsType[toldError](err); !told {
		fmt.Fprintln(os.Stderr, "warpbus:", terminal.Printable(explain(err), "\n\t"))
	}
	return exitCode(err)
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "warpbus",
		Short:         "Region-filtered, time-ordered messaging for distributed simulation",
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.PersistentFlags().Bool("json", false, "print results as JSON")
	root.AddCommand(slices.Concat(federationCommands(), serverCommands(), modelCommands())...)
	if node, _, err := root.Find([]string{"node"}); err == nil {
		makeAttachable(node)
	}
	// Left alone, cobra answers an unknown shell with help text and success.
	root.InitDefaultCompletionCmd()
	if completion, _, err := root.Find([]string{"completion"}); err == nil {
		completion.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	}
	return root
}
