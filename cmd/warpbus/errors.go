package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/bus"
	"github.com/warpbus/warpbus/internal/observe/watch"
	"github.com/warpbus/warpbus/internal/text/table"
)

const (
	exitSuccess = 0
	exitFailure = 1
	exitUsage   = 2 // bad usage or bad input
)

// usageError is a fault in the command line.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

func usagef(format string, args ...any) error {
	return usageError{fmt.Errorf(format, args...)}
}

// toldError has been reported already, and only sets the exit code.
type toldError struct{ error }

func (e toldError) Unwrap() error { return e.error }

// knownErrors gives the library's errors their exit code, and advice in terms of flags.
var knownErrors = []struct {
	err    error
	code   int
	advice string
}{
	{context.Canceled, exitFailure, ""},
	{warpbus.ErrConfig, exitUsage, ""},
	{warpbus.ErrBadName, exitUsage, ""},
	{warpbus.ErrBadRegion, exitUsage, ""},
	{warpbus.ErrTooEarly, exitUsage, ""},
	{warpbus.ErrBackwards, exitUsage, ""},
	{warpbus.ErrOverflow, exitUsage, ""},
	{warpbus.ErrTooLarge, exitUsage, ""},
	{warpbus.ErrDuplicateName, exitUsage, "Choose another --name."},
	{warpbus.ErrPolicyMismatch, exitUsage, "Give every member the same --on-peer-loss."},
	{warpbus.ErrExpectMismatch, exitUsage, "Give every member the same --expect."},
	{warpbus.ErrNoServer, exitFailure, "To use another server, give --server or set NATS_URL."},
	{warpbus.ErrDenied, exitFailure, "Check --token, --user and --password, --nkey or --creds, and the user's permissions."},
	{warpbus.ErrTLS, exitFailure, "Check --tls-ca, --tls-cert and --tls-key."},
	{watch.ErrNoFederation, exitFailure, "Without --federation, status lists those that there are."},
	{bus.ErrBadAddress, exitUsage, "Give an address of this host."},
	{bus.ErrNodeConfig, exitUsage, ""},
	{bus.ErrExposed, exitUsage, "Set NATS_TOKEN, or give --user and --password, or --tls-ca; on a network that you trust, give --insecure."},
	{bus.ErrPortBusy, exitFailure, "Port 0, as in --listen :0, picks a free one."},
}

func exitCode(err error) int {
	for _, known := range knownErrors {
		if errors.Is(err, known.err) {
			return known.code
		}
	}
	_, usage := errors.AsType[usageError](err)
	_, input := errors.AsType[*table.Error](err)
	if usage || input {
		return exitUsage
	}
	return exitFailure
}

func explain(err error) string {
	for _, known := range knownErrors {
		if known.advice != "" && errors.Is(err, known.err) {
			return err.Error() + "\n" + known.advice
		}
	}
	return err.Error()
}
