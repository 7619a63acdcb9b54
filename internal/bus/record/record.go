// Package record has the types and limits of the records that members exchange, and
// gathers them into batches for a link. docs/wire.md gives their fields.
package record

import (
	"errors"
	"fmt"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/ddm/topicmatch"
)

// A Type is the first byte of a record.
type Type byte

// The types of record.
const (
	Hello Type = iota + 1
	Ready
	Resign
	Null
	Marker
	Cover
	Shape
	Message
	Untimed
	Retraction
	Gap
	Arrival
	Object
	Request
	Engine
	Invitation
	Positions
	Merge
	Finish
	End
	Restoring
)

// The flags of a message.
const (
	// Refine says that only an aggregated cover matched, so the record has its
	// regions and its time of sending for the receiver to check.
	Refine = 1 << iota
	// InOrder says that the sender holds back no earlier record.
	InOrder
	// FromEntity says that an entity sent it, whose name ends the record.
	FromEntity
)

const (
	// MaxPayload is the most that one publication or one object may hold, in bytes.
	MaxPayload = 256 << 20
	// MaxBatch is the longest batch: the records that were waiting, and then the largest.
	MaxBatch = MaxPayload + 16<<20
	// Overhead is the memory that a record takes beside its own bytes, while it is held.
	Overhead = 80
)

// ErrTooLarge means that something does not fit a record.
var ErrTooLarge = errors.New("too large")

// CheckSize checks the length of a payload.
func CheckSize(size int) error {
	if size > MaxPayload {
		return fmt.Errorf("%w: a payload of %d bytes, and the limit is %d", ErrTooLarge, size, MaxPayload)
	}
	return nil
}

// CheckRegions checks a set that travels in one record.
func CheckRegions(regions []ddm.Region) error {
	if len(regions) > topicmatch.MaxRegions {
		return fmt.Errorf("%w: %d regions, and the limit is %d", ErrTooLarge, len(regions), topicmatch.MaxRegions)
	}
	return topicmatch.Validate(regions)
}

// Flag is bit if set, and otherwise 0.
func Flag(set bool, bit byte) byte {
	if set {
		return bit
	}
	return 0
}

// ReadEach reads a count, and then so many items.
func ReadEach(r *wire.Reader, read func()) {
	for left := r.Uint(); left > 0 && r.Err() == nil; left-- {
		read()
	}
}
