package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/warpbus/warpbus/internal/text/terminal"
)

// outputGrace is how long a write may still take after Ctrl-C, so that output ends on a whole line.
const outputGrace = 500 * time.Millisecond

// errOutputClosed ends a command quietly, as after `| head`.
var errOutputClosed = errors.New("standard output is closed")

// interruptible runs a call that cannot be cancelled, and abandons it when ctx
// ends. What the call uses must not be touched after that.
func interruptible[T any](ctx context.Context, call func() (T, error)) (T, error) {
	type result struct {
		value T
		err   error
	}
	var none T
	if ctx.Err() != nil {
		return none, ctx.Err()
	}
	done := make(chan result, 1)
	go func() {
		value, err := call()
		done <- result{value, err}
	}()
	select {
	case r := <-done:
		return r.value, r.err
	case <-ctx.Done():
		return none, ctx.Err()
	}
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

func interruptibleInput(ctx context.Context, r io.Reader) io.Reader {
	return readerFunc(func(p []byte) (int, error) {
		return interruptible(ctx, func() (int, error) { return r.Read(p) })
	})
}

func interruptibleOutput(ctx context.Context, w io.Writer) io.Writer {
	later, giveUp := context.WithCancel(context.WithoutCancel(ctx))
	context.AfterFunc(ctx, func() { time.AfterFunc(outputGrace, giveUp) })
	return writerFunc(func(p []byte) (int, error) {
		n, err := interruptible(later, func() (int, error) { return w.Write(p) })
		if errors.Is(err, syscall.EPIPE) {
			err = errOutputClosed
		}
		return n, err
	})
}

// printResult prints result as one line: its String, or JSON under --json.
func printResult(cmd *cobra.Command, result fmt.Stringer) error {
	if asJSON, _ := cmd.Flags().GetBool("json"); asJSON {
		return json.NewEncoder(cmd.OutOrStdout()).Encode(result)
	}
	_, err := fmt.Fprintln(cmd.OutOrStdout(), terminal.Printable(result.String(), "\n"))
	return err
}
