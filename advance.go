package warpbus

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/warpbus/warpbus/internal/federation/member"
)

// Now is the federate's logical time. All events up to it have been delivered.
func (f *Federate) Now() Time {
	now, _ := f.calls.Clock()
	return now.Time
}

// Floor is the earliest time that the federate can stamp, and the time from
// which a change of subscription holds. It is Now plus the lookahead, or more
// if the federate has promised more: after lowering its lookahead, or after an
// advance that was cancelled or ended by an untimed message or by ErrFinished.
func (f *Federate) Floor() Time {
	_, floor := f.calls.Clock()
	return floor.Time
}

// SetLookahead changes the lookahead. A rise moves the floor at once; after a
// fall the floor stays until the clock catches up. It returns ErrConfig if the
// lookahead is negative, and ErrOverflow.
func (f *Federate) SetLookahead(lookahead Time) error {
	if lookahead < 0 {
		return errNegativeLookahead(lookahead)
	}
	return f.calls.SetLookahead(lookahead)
}

// Advance moves the clock to t, and returns in order all events up to t that
// were not returned before. Those sent at t itself with no delay come after t,
// with the next advance. It waits until no member can still send such an event.
//
// If ctx ends first, the clock stays, no event is lost, and the call can be
// repeated. It returns ErrBackwards or ErrOverflow for a bad t, and ErrFinished
// past the time given to End.
func (f *Federate) Advance(ctx context.Context, t Time) ([]Event, error) {
	return f.request(ctx, member.WaitTime, t)
}

// Next moves the clock to the next event, and returns all events with its
// stamp. If there is none up to limit, it moves the clock to limit and returns
// none. An untimed message ends the wait without moving the clock.
//
// With Forever as the limit, it returns ErrFinished once nothing more can come.
// The federate can go on afterwards: its floor is then its lookahead past the latest
// time that any member has stamped or promised. Otherwise its errors are those of Advance.
func (f *Federate) Next(ctx context.Context, limit Time) ([]Event, error) {
	if events := f.takeBacklog(limit); events != nil {
		return events, nil
	}
	return f.request(ctx, member.WaitEvent, limit)
}

func (f *Federate) takeBacklog(limit Time) (events []Event) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if n := len(f.backlog); n > 0 && f.backlog[n-1].Time <= limit {
		events, f.backlog = slices.Clone(f.backlog), nil
	}
	return events
}

// Receive waits for untimed messages alone, and leaves the clock and the floor
// as they are. It returns ErrFinished once every publisher has resigned.
//
// It can wait while another goroutine advances. That advance then gets no untimed
// messages, and is not ended by them.
func (f *Federate) Receive(ctx context.Context) (events []Event, err error) {
	err = f.calls.Receive(ctx, func(taken []member.Event) {
		f.mu.Lock()
		defer f.mu.Unlock()
		if events = f.export(taken); f.iterating == 0 && len(f.backlog) > 0 {
			events, f.backlog = slices.Concat(f.backlog, events), nil
		}
	})
	return events, err
}

// Sync waits at a named synchronisation point until the other members have
// reached it. All leave it at one logical time, the latest at which any of them
// arrived, and Sync returns the events up to then. A member that resigns counts
// as having arrived.
//
// The members are those named in with, which must all name each other. By
// default they are the founders, apart from listeners with fixed regions. It
// returns ErrSyncMismatch if one arrives with another label. If ctx ends first,
// call it again with the same label.
func (f *Federate) Sync(ctx context.Context, label string, with ...string) ([]Event, error) {
	var events []Event
	err := f.calls.Sync(ctx, label, with, func(taken []member.Event) { events = f.deliver(taken) })
	return events, err
}

func (f *Federate) request(ctx context.Context, kind member.WaitKind, limit Time) (events []Event, err error) {
	err = f.calls.Advance(ctx, kind, limit, func(taken []member.Event) { events = f.deliver(taken) })
	return events, err
}

// deliver returns a wait's events, after any that Events has read ahead.
func (f *Federate) deliver(taken []member.Event) []Event {
	f.mu.Lock()
	defer f.mu.Unlock()
	events := f.export(taken)
	if len(f.backlog) > 0 {
		events, f.backlog = slices.Concat(f.backlog, events), nil
	}
	return events
}

// Events yields event after event, advancing as Next does, until nothing more
// can come. An error is yielded once, and ends it.
//
// For a listener with fixed regions it is faster than Next, and yields a message
// as soon as its place in the order is certain; Now may then be ahead of the
// event in hand. After a break, the next call that returns events has the rest.
func (f *Federate) Events(ctx context.Context) iter.Seq2[Event, error] {
	return func(yield func(Event, error) bool) {
		f.countIterating(1)
		defer f.countIterating(-1)
		for {
			for len(f.backlog) > 0 {
				event := f.backlog[0]
				f.backlog = f.backlog[1:]
				if !yield(event, nil) {
					return
				}
			}
			if err := f.readAhead(ctx); err != nil {
				if !errors.Is(err, ErrFinished) {
					yield(Event{}, err)
				}
				return
			}
		}
	}
}

func (f *Federate) countIterating(change int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.iterating += change
}

// readAhead fills the backlog. Events yields copies, so its storage is reused.
func (f *Federate) readAhead(ctx context.Context) error {
	return f.calls.ReadAhead(ctx, func(taken []member.Event) {
		clear(f.ahead)
		f.ahead = slices.Grow(f.ahead[:0], len(taken))[:len(taken)]
		f.backlog = f.exportTo(f.ahead, taken)
	})
}

// Buffered is the number of events that Events will yield before it next has to
// wait. Call it from the loop, to know when to flush output.
func (f *Federate) Buffered() int { return len(f.backlog) }

// Pace ties the clock to the wall: from now on, an advance returns no sooner
// than its time is due, with speed seconds of logical time to a second. A speed
// of 0 lets it run free again. Pacing never changes what is delivered. If
// Advance or Sync is cancelled while it is held back, the clock has moved, and the
// next advance returns the events. An untimed message ends a Next that is held back.
//
// The first member to pace fixes, for all, the moment at which its Now is due,
// and its clock becomes the federation's. The others measure their offset from
// it, through the oldest member of their Config.Site. A later call sets a new
// speed from this federate's Now.
func (f *Federate) Pace(ctx context.Context, speed float64) error {
	if !(speed >= 0) || math.IsInf(speed, 0) {
		return fmt.Errorf("%w: the speed is %v, and must be finite and not negative", ErrConfig, speed)
	}
	return f.calls.Pace(ctx, speed)
}
