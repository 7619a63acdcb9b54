package main

import (
	"context"
	"io"
	"os"
	"os/signal"

	"github.com/spf13/cobra"
)

// ignoreInterrupt is for a command that serves another program. Ctrl-C reaches both,
// and that program decides what it means.
func ignoreInterrupt() { signal.Ignore(os.Interrupt) }

// makeAttachable gives --attached to a command that runs until it is interrupted.
func makeAttachable(cmd *cobra.Command) {
	attached := cmd.Flags().Bool("attached", false, "serve the program that starts this one: ignore Ctrl-C, and end when standard input does")
	run := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *attached {
			ignoreInterrupt()
			ctx, cancel := context.WithCancel(cmd.Context())
			cmd.SetContext(ctx)
			go func() {
				defer cancel()
				_, _ = io.Copy(io.Discard, os.Stdin) // an error ends it too
			}()
		}
		return run(cmd, args)
	}
}
