package checkpoint

import (
	"bytes"
	"cmp"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strconv"

	"github.com/warpbus/warpbus/internal/checkpoint/store"
	"github.com/warpbus/warpbus/timemgr"
)

// A Difference is the first place at which two runs part.
type Difference struct {
	Time Time
	// Entity is the one whose state or event differs, if any.
	Entity string
	// Field is what differs, such as "state.queue[2].size", "message.count" or
	// "time". A and B are its value in each run.
	Field, A, B string
	// EventA and EventB are each run's event there. Both are nil if no event
	// differs, and one if only the other run has an event left.
	EventA, EventB *Event
}

func differs[T comparable](field string, a, b T) *Difference {
	if a == b {
		return nil
	}
	return &Difference{Field: field, A: fmt.Sprint(a), B: fmt.Sprint(b)}
}

// Diff compares two recordings: their events in order, and their states wherever
// both have a checkpoint at one time. It returns nil if they tell of the same run,
// whatever its mode, nodes and checkpoints.
func Diff(a, b *Recording) (*Difference, error) {
	if err := a.stored.SameShape(&b.stored); err != nil {
		changed := &Difference{Field: "model", A: a.stored.Title(), B: "another version (" + err.Error() + ")"}
		return cmp.Or(differs("model", a.stored.Title(), b.stored.Title()), changed), nil //nolint:nilerr // it is the answer
	}
	sumA, sumB := a.Summary(), b.Summary()
	var first *Difference
	if sumA.Logged && sumB.Logged {
		var err error
		if first, err = diffLogs(a, b); err != nil {
			return nil, err
		}
	}
	// A state that differs before the first event that does is nearer the cause.
	theirs := map[Time]*Checkpoint{}
	for _, c := range b.Checkpoints() {
		theirs[c.Time] = c
	}
	for _, c := range a.Checkpoints() {
		if o := theirs[c.Time]; o != nil && (first == nil || (c.Time <= first.Time && c.Time > 0)) {
			if d, err := diffCheckpoints(a, b, c, o); d != nil || err != nil {
				return d, err
			}
		}
	}
	if first != nil {
		return first, nil
	}
	d := cmp.Or(differs("end", timemgr.At(sumA.End), timemgr.At(sumB.End)), differs("failure", sumA.Failure, sumB.Failure))
	if d != nil {
		d.Time = min(sumA.End, sumB.End)
	}
	return d, nil
}

func diffLogs(a, b *Recording) (*Difference, error) {
	next, stop := iter.Pull2(b.Events(Filter{Sent: true}))
	defer stop()
	var x Event
	var err error
	for x, err = range a.Events(Filter{Sent: true}) {
		y, failure, more := next()
		if err = cmp.Or(err, failure); err != nil {
			return nil, err
		}
		if !more {
			return a.DiffEvents(new(x), nil), nil
		}
		if !a.sameEvent(&x, &y) {
			return a.DiffEvents(new(x), new(y)), nil
		}
	}
	if y, err, more := next(); err != nil {
		return nil, err
	} else if more {
		return a.DiffEvents(nil, &y), nil
	}
	return nil, nil
}

// numbered reports whether an event's Seq is the same in every run.
func (r *Run) numbered(e *Event) bool { return r.Federate == "" && e.Sender != Outside }

func (r *Run) sameEvent(a, b *Event) bool {
	return a.stamp() == b.stamp() && a.Kind == b.Kind && a.From == b.From && a.To == b.To && a.Timer == b.Timer &&
		(a.Seq == b.Seq || !r.numbered(a)) && a.Sends == b.Sends && bytes.Equal(a.Data, b.Data) &&
		a.Topic == b.Topic && slices.EqualFunc(a.Regions, b.Regions, slices.Equal) &&
		a.Object == b.Object && maps.EqualFunc(a.Attributes, b.Attributes, bytes.Equal)
}

// DiffEvents compares the events that two runs of one model have at one place.
// Either may be nil, for none. It returns nil if they are the same.
func (r *Run) DiffEvents(a, b *Event) *Difference {
	var d *Difference
	switch {
	case a == nil && b == nil:
		return nil
	case a == nil:
		d = &Difference{Field: "event", A: "none", B: string(b.Kind)}
	case b == nil:
		d = &Difference{Field: "event", A: string(a.Kind), B: "none"}
	case r.sameEvent(a, b):
		return nil
	default:
		d = cmp.Or(
			differs("time", a.stamp(), b.stamp()), differs("from", a.From, b.From), differs("to", a.To, b.To),
			differs("kind", a.Kind, b.Kind), differs("timer", a.Timer, b.Timer), differs("topic", a.Topic, b.Topic),
			r.diffPayloads(a.Data, b.Data), differs("regions", fmt.Sprint(a.Regions), fmt.Sprint(b.Regions)),
			differs("object", a.Object, b.Object),
			differs("attributes", fmt.Sprintf("%q", a.Attributes), fmt.Sprintf("%q", b.Attributes)),
			differs("sends", a.Sends, b.Sends), differs("seq", a.Seq, b.Seq), &Difference{Field: "event"},
		)
	}
	earlier := cmp.Or(a, b)
	if b != nil && b.stamp().Before(earlier.stamp()) {
		earlier = b
	}
	d.Time, d.Entity, d.EventA, d.EventB = earlier.Time, cmp.Or(earlier.To, earlier.From), a, b
	return d
}

func (r *Run) diffPayloads(a, b []byte) *Difference {
	if r.Federate == "" {
		if path, x, y, err := r.stored.Message.FirstDifference(a, b); err == nil && path != "" {
			return &Difference{Field: store.Within("message", path), A: x, B: y}
		}
	}
	return differs("data", strconv.Quote(string(a)), strconv.Quote(string(b)))
}

func diffCheckpoints(a, b *Recording, c, o *Checkpoint) (*Difference, error) {
	if a.Federate != "" {
		x, errA := a.State(c, 0)
		y, errB := b.State(o, 0)
		d := differs("state", strconv.Quote(string(x)), strconv.Quote(string(y)))
		if err := cmp.Or(errA, errB); d == nil || err != nil {
			return nil, err
		}
		d.Time, d.Entity = c.Time, a.Federate
		return d, nil
	}
	if c.Digest == o.Digest {
		return nil, nil
	}
	d, err := a.timeline().DiffStates(c.stretch, b.timeline().Source(o.stretch))
	if d == nil {
		return nil, err
	}
	return &Difference{Time: c.Time, Entity: d.Entity, Field: d.Field, A: d.A, B: d.B}, err
}

// Explain puts a difference into lines for people, with a name for each run. The
// lines may hold any text of the model's.
func (r *Run) Explain(d *Difference, nameA, nameB string) string {
	text := fmt.Sprintf("at %v", timemgr.At(d.Time))
	if d.Entity != "" {
		text += ", " + d.Entity
	}
	text += fmt.Sprintf(": %s is %s in %s, and %s in %s", d.Field, d.A, nameA, d.B, nameB)
	for i, e := range []*Event{d.EventA, d.EventB} {
		if e != nil {
			text += fmt.Sprintf("\n  %s: %s", []string{nameA, nameB}[i], r.Describe(e))
		}
	}
	return text
}
