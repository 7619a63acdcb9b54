package warpbus

import (
	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/federation/delivery"
	"github.com/warpbus/warpbus/internal/federation/federate"
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/internal/federation/object"
	"github.com/warpbus/warpbus/internal/federation/syncpoint"
	"github.com/warpbus/warpbus/timemgr"
)

// These errors refuse one call, and leave the federate and its federation as
// they were. Test for them with errors.Is.
var (
	// ErrConfig means that a setting is out of range or contradicts another.
	ErrConfig = federate.ErrConfig
	// ErrBadName means that a name or topic is empty, over 255 bytes or not
	// UTF-8, or that a topic has an empty part.
	ErrBadName = names.ErrBadName
	// ErrBadRegion means that a region has a NaN, a range that runs backwards,
	// a repeated or unnamed dimension, or more than 16 dimensions.
	ErrBadRegion = ddm.ErrBadRegion
	// ErrTooLarge means that a payload or an object exceeds MaxPayload.
	ErrTooLarge = record.ErrTooLarge

	// ErrNoServer means that no NATS server with JetStream could be reached.
	ErrNoServer = client.ErrNoServer
	// ErrDenied means that the server refused the credentials or a permission.
	ErrDenied = client.ErrDenied
	// ErrTLS means that one end did not accept the other's certificate, or that
	// the server has no TLS.
	ErrTLS = client.ErrTLS
	// ErrDuplicateName means that a live member has the name already.
	ErrDuplicateName = client.ErrDuplicateName
	// ErrExpectMismatch means that members differ in Config.Expect.
	ErrExpectMismatch = client.ErrExpectMismatch
	// ErrPolicyMismatch means that members differ in Config.ContinueOnPeerLoss.
	ErrPolicyMismatch = client.ErrPolicyMismatch

	// ErrTooEarly means that a time stamp lies below the federate's floor.
	ErrTooEarly = timemgr.ErrTooEarly
	// ErrBackwards means that an advance asked for a time before Now.
	ErrBackwards = timemgr.ErrBackwards
	// ErrOverflow means that a time plus the lookahead does not fit 64 bits.
	ErrOverflow = timemgr.ErrOverflow
	// ErrTooLate means that time has passed a retraction or a stated start, or that
	// the run to be joined is over.
	ErrTooLate = membership.ErrTooLate
	// ErrFinished means that a wait with no limit can never end: the others
	// have resigned, or all are waiting like this with nothing to deliver. It also
	// means that a wait reaches past the time given to End.
	ErrFinished = member.ErrFinished
	// ErrSyncMismatch means that members reached differently named points, or that
	// their parts of a save are missing or differ.
	ErrSyncMismatch = syncpoint.ErrMismatch

	// ErrState means that a call came out of turn, such as before Start.
	ErrState = membership.ErrState
	// ErrRole means that a call goes against what Config said of a federate.
	ErrRole = membership.ErrRole
	// ErrResigned means that the federate has resigned.
	ErrResigned = membership.ErrResigned
	// ErrUnknownMember means that no federate of a name has joined.
	ErrUnknownMember = membership.ErrUnknownMember
	// ErrNotOwner means that an object has been deleted or handed on.
	ErrNotOwner = object.ErrNotOwner
	// ErrObjectExists means that the federate has registered the name before.
	ErrObjectExists = object.ErrExists
)

// These errors stop a federate: every later call returns them, and if others
// depend on it they stop too.
var (
	// ErrPeerLost means that another member failed or fell silent.
	ErrPeerLost = membership.ErrPeerLost
	// ErrFenced means that the others took this federate for dead. It can join
	// again, as a new member.
	ErrFenced = client.ErrFenced
	// ErrMemoryLimit means that events which cannot be delivered yet exceed
	// Config.MemoryLimit. From a call on an object, it refuses only that call.
	ErrMemoryLimit = delivery.ErrMemoryLimit
)

// These errors stop a federate that is replayed.
var (
	// ErrDiverged means that it made another call than the recorded one.
	ErrDiverged = federate.ErrDiverged
	// ErrTapeEnded means that it has outlived the recording.
	ErrTapeEnded = federate.ErrTapeEnded
)
