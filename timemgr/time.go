// Package timemgr holds logical time, the order of events, and the state
// machines that keep members of a federation in that order.
//
// Nothing here does I/O, starts a goroutine or reads the wall clock: a caller
// feeds in what it has heard and reads out what it may do.
package timemgr

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"
)

// Time is logical time: a count of nanoseconds. It is a time.Duration so that
// 5*time.Second and now+lookahead need no conversion.
type Time = time.Duration

// Forever is later than every event. It serves as "no limit".
const Forever Time = math.MaxInt64

var (
	// ErrOverflow means that a time or a zero-delay depth has no successor.
	ErrOverflow = errors.New("logical time overflows")
	// ErrBackwards means that a clock was asked to go back.
	ErrBackwards = errors.New("logical time cannot go backwards")
	// ErrTooEarly means that a time stamp lies below its sender's floor.
	ErrTooEarly = errors.New("time stamp is too early")
)

// A Stamp is a moment of logical time. Depth orders causes before their
// effects within one Time: an event sent with no delay is one deeper than its
// cause.
type Stamp struct {
	Time  Time
	Depth uint32
}

// Never returns the stamp after all others: the promise of a member that has
// nothing more to send.
func Never() Stamp { return Stamp{Forever, math.MaxUint32} }

// Dawn returns the stamp before all others.
func Dawn() Stamp { return Stamp{Time: math.MinInt64} }

// At returns the first stamp of time t.
func At(t Time) Stamp { return Stamp{Time: t} }

// Before reports whether s is earlier than o.
func (s Stamp) Before(o Stamp) bool {
	return s.Time < o.Time || (s.Time == o.Time && s.Depth < o.Depth)
}

// Compare returns -1, 0 or 1 as s is before, equal to or after o.
func (s Stamp) Compare(o Stamp) int {
	if s.Time != o.Time {
		return cmp.Compare(s.Time, o.Time)
	}
	return cmp.Compare(s.Depth, o.Depth)
}

// Plus returns the stamp of an event that is sent at s with a delay that is
// not negative. No delay means one depth. What would overflow is Never.
func (s Stamp) Plus(delay Time) Stamp {
	if delay == 0 {
		if s.Time == Forever || s.Depth == math.MaxUint32 {
			return Never()
		}
		return Stamp{s.Time, s.Depth + 1}
	}
	if s.Time >= Forever-delay {
		return Never()
	}
	return Stamp{Time: s.Time + delay}
}

// String gives the time, and the depth unless it is zero.
func (s Stamp) String() string {
	switch {
	case s.Time == Forever:
		return "forever"
	case s.Depth == 0:
		return s.Time.String()
	}
	return fmt.Sprintf("%v (depth %d)", s.Time, s.Depth)
}

// Min returns the earlier of two stamps.
func Min(a, b Stamp) Stamp {
	if b.Before(a) {
		return b
	}
	return a
}

// Max returns the later of two stamps.
func Max(a, b Stamp) Stamp {
	if a.Before(b) {
		return b
	}
	return a
}

// A Key places an event in the total order that every mode keeps: by stamp,
// then by the name of its sender, then by the sender's own count.
type Key struct {
	Stamp
	Sender string
	Seq    uint64
}

// Compare returns -1, 0 or 1 as k is before, equal to or after o.
func (k Key) Compare(o Key) int {
	if c := k.Stamp.Compare(o.Stamp); c != 0 {
		return c
	}
	if c := strings.Compare(k.Sender, o.Sender); c != 0 {
		return c
	}
	return cmp.Compare(k.Seq, o.Seq)
}
