package mapview

import (
	"iter"
	"slices"
	"time"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/timemgr"
)

const (
	// A question lets a trail take so many updates, at most once in a period. The
	// ring outlasts the time for which they are shown, so that they can be clicked.
	allowance   = 64
	trailPeriod = 200 * time.Millisecond
	trailLength = 1024
	shownFor    = 2 * time.Second
	// forgottenAfter outlasts the rest of a member that has much to draw.
	forgottenAfter = 30 * time.Second
	// mostTraced bounds the regions of an update that is kept.
	mostTraced = 64
)

// A Trail is a sample of recent publications. It takes none but the first few after a
// question, so it costs a publisher one branch. The zero value is ready.
type Trail struct {
	room     int
	now      time.Duration
	refilled time.Duration
	// Those up to dated have the time of the first question that could show them.
	count, dated uint64
	ring         []Trace
}

// A Trace is one publication.
type Trace struct {
	Thing
	noted time.Duration
}

// Wanted reports whether the next publication should be noted.
func (t *Trail) Wanted() bool { return t.room > 0 }

// Renew is called at each question, with a clock that only rises.
func (t *Trail) Renew(now time.Duration) {
	if now-t.now > forgottenAfter {
		t.count += trailLength - t.count%trailLength
		t.ring, t.dated = nil, t.count
	}
	for ; t.dated < t.count; t.dated++ {
		t.ring[t.dated%trailLength].noted = now
	}
	if t.now = now; t.refilled == 0 || now-t.refilled >= trailPeriod {
		t.room, t.refilled = allowance, now
	}
}

// Note copies a publication, and returns it for the caller to add to.
func (t *Trail) Note(sent timemgr.Time, topic string, regions []ddm.Region) *Trace {
	t.room--
	trace := Trace{Thing: Thing{Ref: Ref{Update, t.count}, Topic: topic, Time: sent}, noted: t.now}
	if len(regions) > mostTraced {
		return &trace
	}
	for _, r := range regions {
		trace.Regions = append(trace.Regions, slices.Clone(r))
	}
	slot := int(t.count % trailLength)
	if t.count++; slot == len(t.ring) {
		t.ring = append(t.ring, Trace{})
	}
	t.ring[slot] = trace
	return &t.ring[slot]
}

// Recent yields those that are shown.
func (t *Trail) Recent() iter.Seq[*Trace] {
	return func(yield func(*Trace) bool) {
		for i := range t.ring {
			if t.now-t.ring[i].noted <= shownFor && !yield(&t.ring[i]) {
				return
			}
		}
	}
}

// Find returns a copy of one that is still in the ring, or nil.
func (t *Trail) Find(ref Ref) *Trace {
	if slot := int(ref.Key % trailLength); slot < len(t.ring) && t.ring[slot].Ref == ref {
		return new(t.ring[slot])
	}
	return nil
}
