package checkpoint

import (
	"fmt"
	"iter"
	"math"
	"slices"
	"sort"
	"strconv"
	"strings"

	"github.com/warpbus/warpbus/internal/checkpoint/saved"
	"github.com/warpbus/warpbus/internal/checkpoint/store"
)

// Find returns the event with an ID, or ErrNotRecorded.
func (r *Recording) Find(id string) (Event, error) {
	text, _, _ := strings.Cut(id, ":")
	at, err := strconv.ParseInt(text, 10, 64)
	if err != nil || r.Federate != "" {
		return Event{}, fmt.Errorf("%w: %q is not the ID of a model's event, such as 1500000000:3:17:5", ErrNotRecorded, id)
	}
	return r.first(Time(at), func(e *Event) bool { return e.ID() == id }, "there is no event "+id)
}

func (r *Recording) first(at Time, is func(*Event) bool, otherwise string) (found Event, err error) {
	filter := Between(at, at)
	filter.Sent = true
	err = r.scan(filter, func(e *Event) bool {
		if is(e) {
			found = *e
		}
		return found.Kind == ""
	})
	if err == nil && found.Kind == "" {
		err = fmt.Errorf("%w: %s", ErrNotRecorded, otherwise)
	}
	return found, err
}

// LastEvent returns the last event that an entity handled up to and at a time, or
// ErrNotRecorded.
func (r *Recording) LastEvent(entity uint32, at Time) (Event, error) {
	t := tracer{Recording: r}
	var last *saved.Event
	for _, b := range slices.Backward(r.timeline().Log) {
		if b.Section != store.EventBlocks || b.First > at || (last != nil && b.Last < last.At.Time) {
			continue
		}
		block, err := t.read(b)
		if err != nil {
			return Event{}, err
		}
		for i := range block.events {
			e := &block.events[i]
			shown := b.Stretch.Failure == "" || e.At.Before(b.Stretch.Stamp())
			if shown && e.Receiver == entity && e.At.Time <= at && (last == nil || last.Compare(e) < 0) {
				last = e
			}
		}
	}
	if last == nil {
		return Event{}, fmt.Errorf("%w: no event of %q is logged up to %v", ErrNotRecorded, r.EntityName(entity), at)
	}
	if err := r.checkLogged(last.At.Time, at); err != nil {
		return Event{}, err
	}
	return t.complete(last)
}

// Causes yields the event that sent e, then the one that sent that, and so on.
// The last was sent as its sender started, or came from outside. An error is
// yielded once, and ends it.
func (r *Recording) Causes(e Event) iter.Seq2[Event, error] {
	return func(yield func(Event, error) bool) {
		t := tracer{Recording: r}
		for e := e; e.Sender != Outside; {
			cause, err := t.cause(&e)
			if cause == nil && err == nil {
				return
			}
			if err == nil {
				e, err = t.complete(cause)
			}
			if !yield(e, err) || err != nil {
				return
			}
		}
	}
}

// A tracer reads the log backwards, and remembers the blocks that it last read.
type tracer struct {
	*Recording
	recent []*cursor
}

const tracedBlocks = 32

func (t *tracer) read(b store.LogBlock) (*cursor, error) {
	if i := slices.IndexFunc(t.recent, func(c *cursor) bool { return c.block == b }); i >= 0 {
		return new(*t.recent[i]), nil
	}
	c, err := t.readLog(b)
	if err != nil {
		return nil, err
	}
	t.recent = append(t.recent[max(0, len(t.recent)+1-tracedBlocks):], c)
	return new(*c), nil
}

// cause returns nil for an event that was sent at the start.
func (t *tracer) cause(e *Event) (*saved.Event, error) {
	end := sort.Search(len(t.timeline().Log), func(i int) bool { return t.timeline().Log[i].First > e.Time })
	for _, b := range slices.Backward(t.timeline().Log[:end]) {
		if b.Section != store.EventBlocks {
			continue
		}
		block, err := t.read(b)
		if err != nil {
			return nil, err
		}
		for i := range block.events {
			if c := &block.events[i]; c.Receiver == e.Sender && c.Before < e.Seq && e.Seq <= c.After {
				return c, nil
			}
		}
	}
	return nil, t.checkLogged(math.MinInt64, e.Time)
}

// complete adds what only the entries around an event can tell: its topic, or
// its number among the imports.
func (t *tracer) complete(s *saved.Event) (Event, error) {
	e := t.named(s)
	published := slices.ContainsFunc(t.timeline().Log, func(b store.LogBlock) bool {
		return b.Section == store.PublicationBlocks && b.First <= e.Time && e.Time <= b.Last
	})
	if !published && e.Sender != Outside {
		return e, nil
	}
	var found Event
	d := decoder{run: &t.Run, names: map[uint32]string{}}
	err := t.merge(e.Time, e.Time, t.read, func(entry *saved.Event, c *cursor) bool {
		if decoded := d.event(entry, c); decoded != nil {
			found = *decoded
		}
		return entry.Compare(s) != 0
	})
	return found, err
}
