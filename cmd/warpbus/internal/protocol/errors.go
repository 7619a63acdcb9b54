package protocol

import (
	"context"
	"errors"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/checkpoint"
)

// ErrVersion means that the program speaks another version.
var ErrVersion = errors.New("unknown protocol")

var (
	errBadRequest = errors.New("bad request")

	// These end a session.
	errInputEnded  = errors.New("its program ended without resigning")
	errInterrupted = errors.New("interrupted")
)

// otherError names all that is not in namedErrors, such as a full disk.
const otherError = "ErrFailed"

// namedErrors has the errors that stop a federate first, since they may wrap a cause.
var namedErrors = []struct {
	err  error
	name string
	// stops says that later requests will meet the error too.
	stops bool
}{
	{warpbus.ErrPeerLost, "ErrPeerLost", true},
	{warpbus.ErrFenced, "ErrFenced", true},
	{warpbus.ErrMemoryLimit, "ErrMemoryLimit", true},
	{warpbus.ErrDiverged, "ErrDiverged", true},
	{warpbus.ErrTapeEnded, "ErrTapeEnded", true},
	{warpbus.ErrResigned, "ErrResigned", true},
	{warpbus.ErrNoServer, "ErrNoServer", true},
	{warpbus.ErrDenied, "ErrDenied", true},
	{warpbus.ErrTLS, "ErrTLS", true},

	{errBadRequest, "ErrBadRequest", false},
	{ErrVersion, "ErrProtocol", false},
	{context.Canceled, "ErrCancelled", false},
	{context.DeadlineExceeded, "ErrTimeout", false},
	{warpbus.ErrConfig, "ErrConfig", false},
	{warpbus.ErrBadName, "ErrBadName", false},
	{warpbus.ErrBadRegion, "ErrBadRegion", false},
	{warpbus.ErrTooLarge, "ErrTooLarge", false},
	{warpbus.ErrDuplicateName, "ErrDuplicateName", false},
	{warpbus.ErrExpectMismatch, "ErrExpectMismatch", false},
	{warpbus.ErrPolicyMismatch, "ErrPolicyMismatch", false},
	{warpbus.ErrTooEarly, "ErrTooEarly", false},
	{warpbus.ErrBackwards, "ErrBackwards", false},
	{warpbus.ErrOverflow, "ErrOverflow", false},
	{warpbus.ErrTooLate, "ErrTooLate", false},
	{warpbus.ErrFinished, "ErrFinished", false},
	{warpbus.ErrSyncMismatch, "ErrSyncMismatch", false},
	{warpbus.ErrState, "ErrState", false},
	{warpbus.ErrRole, "ErrRole", false},
	{warpbus.ErrUnknownMember, "ErrUnknownMember", false},
	{warpbus.ErrNotOwner, "ErrNotOwner", false},
	{warpbus.ErrObjectExists, "ErrObjectExists", false},

	{checkpoint.ErrNoRecording, "ErrNoRecording", false},
	{checkpoint.ErrExists, "ErrExists", false},
	{checkpoint.ErrInUse, "ErrInUse", false},
	{checkpoint.ErrNewerFormat, "ErrNewerFormat", false},
	{checkpoint.ErrDamaged, "ErrDamaged", true},
	{checkpoint.ErrIncomplete, "ErrIncomplete", false},
	{checkpoint.ErrOtherRun, "ErrOtherRun", false},
	{checkpoint.ErrNotRecorded, "ErrNotRecorded", false},
}

func classify(err error) (name string, stops bool) {
	for _, named := range namedErrors {
		if errors.Is(err, named.err) {
			return named.name, named.stops
		}
	}
	return otherError, true
}
