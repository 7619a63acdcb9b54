package timing

import (
	"math"
	"strconv"

	"github.com/warpbus/warpbus/hla/internal/rti/service"
)

// Time is a logical time or an interval.
type Time = service.Time

// A Type of time is named as its implementation in the standard.
type Type string

// The types of time.
const (
	Float   Type = "HLAfloat64Time"
	Integer Type = "HLAinteger64Time"
)

// Check reports whether t is a number, and returns it with a negative zero made plain.
func (k Type) Check(t Time) (Time, bool) {
	if k == Float && t == math.MinInt64 {
		return 0, true
	}
	return t, t != service.BadTime && (k == Integer || !math.IsNaN(toFloat(t)))
}

// Format writes a time for people.
func (k Type) Format(t Time) string {
	if k == Float {
		return strconv.FormatFloat(toFloat(t), 'g', -1, 64)
	}
	return strconv.FormatInt(int64(t), 10)
}

func toFloat(t Time) float64   { return math.Float64frombits(uint64(t)) }
func fromFloat(f float64) Time { return Time(math.Float64bits(f)) }

// add stops at the last time.
func (k Type) add(t, interval Time) Time {
	if k == Float {
		return max(t, fromFloat(min(toFloat(t)+toFloat(interval), math.MaxFloat64)))
	}
	return t + min(interval, math.MaxInt64-t)
}

func (k Type) subtract(t, earlier Time) Time {
	if t <= earlier {
		return 0
	}
	if k == Float {
		return fromFloat(toFloat(t) - toFloat(earlier))
	}
	return t - earlier
}

// A bound is the earliest that a message can be stamped: at a time, or anywhere after it.
// The second kind is what lets a lookahead be zero.
type bound uint64

const unbounded bound = math.MaxUint64

func at(t Time) bound      { return bound(t) << 1 }
func after(t Time) bound   { return at(t) | 1 }
func (b bound) time() Time { return Time(b >> 1) }

// A Mode is one of the five ways to advance.
type Mode uint8

// The modes. A federate that has asked for none is granted.
const (
	granted Mode = iota
	Advance
	AdvanceAvailable
	Next
	NextAvailable
	Flush
)

// reach is the bound that GALT must meet for a grant at t: after it, unless more at t may follow.
func (m Mode) reach(t Time) bound {
	if m == Advance || m == Next {
		return after(t)
	}
	return at(t)
}
