package warpbus

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/checkpoint/tape"
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/timemgr"
)

// Save is this federate's part in a federation-wide save. It stores the federate's
// state and the messages that it has sent for later, and returns once all members
// have stored theirs. It may return untimed messages, which are not in the save.
//
// The members are as for Sync. They must give one label and be at one time, as
// they are after Sync, with its events handled; otherwise all get ErrSyncMismatch.
// Subscriptions and objects count as state: a restored federate makes them again.
// It returns ErrConfig without a Config.Tape.
func (f *Federate) Save(ctx context.Context, label string, state []byte, with ...string) ([]Event, error) {
	d := f.host.deck
	if d == nil {
		return nil, fmt.Errorf("%w: a federate needs a Tape to save to", ErrConfig)
	}
	if len(f.backlog) > 0 {
		return nil, fmt.Errorf("%w: Events has read ahead; call Sync before Save", ErrState)
	}
	now, _ := f.host.clock()
	point := fmt.Sprintf("save %s at %v", label, now)
	if err := cmp.Or(names.Check("label", label), names.Check("label, with its time,", point)); err != nil {
		return nil, err
	}
	save := &tape.Save{Label: label, With: with, At: now, State: state}
	err := f.host.Do(func(m *member.Member) error {
		save.Lookahead = m.Lookahead()
		return m.Running()
	})
	err = f.host.note(err, tape.Item{Kind: "save", Topic: label, Data: state})
	if err == nil {
		err = f.host.store(func(r tape.Recorder) error {
			d.forgetDelivered(now)
			save.InFlight, save.Tickets = d.inFlight, d.tickets
			return r.Save(save)
		})
	}
	if err != nil {
		return nil, err
	}
	events, err := f.Sync(ctx, point, with...)
	if err == nil {
		err = f.host.store(tape.Recorder.Confirm)
	}
	return events, err
}

// Restored returns the save that the federate goes on from, if its Tape has one.
// Call it after Join, and subscribe as the state says. Start then waits for the
// other members, sets the clock to the time of the save, and sends the messages in
// flight again. It returns ErrSyncMismatch if the members have different saves.
func (f *Federate) Restored() (label string, state []byte, ok bool) {
	if d := f.host.deck; d != nil && d.restored != nil {
		return d.restored.Label, d.restored.State, true
	}
	return "", nil, false
}

// store has the recorder do something, unless this is a replay. If that fails, so
// does the federate.
func (l *line) store(do func(tape.Recorder) error) error {
	d := l.deck
	d.mu.Lock()
	if d.recorder != nil && d.err == nil && !d.closed {
		d.err = do(d.recorder)
	}
	err := d.err
	d.mu.Unlock()
	if err != nil {
		l.Fail(err)
	}
	return err
}

func (d *deck) forgetDelivered(now timemgr.Stamp) {
	d.inFlight = slices.DeleteFunc(d.inFlight, func(item tape.Item) bool { return !now.Before(item.At) })
}

// noteSent gives a call its full stamp, and keeps track of the messages in flight.
func (d *deck) noteSent(call *tape.Call) {
	if call.Kind == tape.Send || call.Kind == tape.Retract {
		call.At = call.Now
	} else if call.At.Time == call.Floor.Time {
		call.At = call.Floor
	}
	switch call.Kind {
	case tape.Publish, tape.Schedule:
		if len(d.inFlight) == cap(d.inFlight) {
			d.forgetDelivered(call.Now)
			d.inFlight = slices.Grow(d.inFlight, len(d.inFlight))
		}
		d.inFlight = append(d.inFlight, call.Item)
	case tape.Retract:
		d.inFlight = slices.DeleteFunc(d.inFlight, func(item tape.Item) bool { return item.Number == call.Number })
	}
}

// restore, at the start, checks that the members have one save, and sends again
// what was in flight. After a cancellation it goes on where it was.
func (l *line) restore(ctx context.Context) error {
	d, save := l.deck, l.deck.restored
	if save == nil {
		return nil
	}
	if !d.resumed {
		point := fmt.Sprintf("from %s at %v", save.Label, save.At)
		if err := l.Host.Wait(ctx, func(m *member.Member) error { return m.Sync(point, save.With) }, func([]member.Event) {}); err != nil {
			return err
		}
		if err := l.store(tape.Recorder.Confirm); err != nil {
			return err
		}
		d.resumed = true
	}
	for ; len(save.InFlight) > 0; save.InFlight = save.InFlight[1:] {
		item := save.InFlight[0]
		if err := l.Emit(ctx, func(m *member.Member) error {
			return m.Publish(item.At.Time, m.To(item.Topic, item.Regions), item.Data, nil)
		}); err != nil {
			return err
		}
		l.Inspect(func(m *member.Member, _ link.Stats) { item.At = timemgr.Max(timemgr.At(item.At.Time), m.Floor()) })
		item.Number = 0 // its ticket is gone
		d.inFlight = append(d.inFlight, item)
	}
	return l.Do(func(m *member.Member) error { return m.SetLookahead(save.Lookahead) })
}
