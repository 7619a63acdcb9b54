package federate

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

// Save stores the federate's part of a save, and meets the others at a synchronisation
// point, whose events go to take. The federate must be Taped.
func (f *Federate) Save(ctx context.Context, label string, state []byte, with []string, take func([]member.Event)) error {
	now, _ := f.Clock()
	point := fmt.Sprintf("save %s at %v", label, now)
	if err := cmp.Or(names.Check("label", label), names.Check("label, with its time,", point)); err != nil {
		return err
	}
	save := &tape.Save{Label: label, With: with, At: now, State: state}
	if err := f.do(&tape.Item{Kind: "save", Topic: label, Data: state}, func(m *member.Member) error {
		save.Lookahead = m.Lookahead()
		return m.Running()
	}); err != nil {
		return err
	}
	r, recording := f.backend.(*recorder)
	if !recording { // a replay stores nothing
		return f.Sync(ctx, point, with, take)
	}
	if err := r.write(func(out tape.Recorder) error {
		r.forgetDelivered(now)
		save.InFlight, save.Tickets = r.inFlight, f.tickets.Load()
		return out.Save(save)
	}); err != nil {
		return err
	}
	if err := f.Sync(ctx, point, with, take); err != nil {
		return err
	}
	return r.write(tape.Recorder.Confirm)
}

// Restored returns the save that the federate goes on from, if any.
func (f *Federate) Restored() (label string, state []byte, ok bool) {
	if f.restored == nil {
		return "", nil, false
	}
	return f.restored.Label, f.restored.State, true
}

func (f *Federate) goOnFrom(save *tape.Save) {
	if f.restored = save; save != nil {
		f.tickets.Store(save.Tickets)
	}
}

func (r *recorder) forgetDelivered(now timemgr.Stamp) {
	r.inFlight = slices.DeleteFunc(r.inFlight, func(item tape.Item) bool { return !now.Before(item.At) })
}

// noteSent gives a call its full stamp, and keeps track of the messages in flight.
func (r *recorder) noteSent(call *tape.Call) {
	if call.Kind == tape.Send || call.Kind == tape.Retract {
		call.At = call.Now
	} else if call.At.Time == call.Floor.Time {
		call.At = call.Floor
	}
	switch call.Kind {
	case tape.Publish, tape.Schedule:
		if len(r.inFlight) == cap(r.inFlight) {
			r.forgetDelivered(call.Now)
			r.inFlight = slices.Grow(r.inFlight, len(r.inFlight))
		}
		r.inFlight = append(r.inFlight, call.Item)
	case tape.Retract:
		r.inFlight = slices.DeleteFunc(r.inFlight, func(item tape.Item) bool { return item.Number == call.Number })
	}
}

// restore, at the start, checks that the members have one save, and sends again
// what was in flight. After a cancellation it goes on where it was.
func (r *recorder) restore(ctx context.Context) error {
	save := r.restored
	if !r.resumed {
		point := fmt.Sprintf("from %s at %v", save.Label, save.At)
		if err := r.Wait(ctx, func(m *member.Member) error { return m.Sync(point, save.With) }, func([]member.Event) {}); err != nil {
			return err
		}
		if err := r.write(tape.Recorder.Confirm); err != nil {
			return err
		}
		r.resumed = true
	}
	for ; len(save.InFlight) > 0; save.InFlight = save.InFlight[1:] {
		item := save.InFlight[0]
		if err := r.Emit(ctx, func(m *member.Member) error {
			return m.Publisher.Publish(item.At.Time, m.Publisher.To(item.Topic, item.Regions), item.Data, nil)
		}); err != nil {
			return err
		}
		r.Inspect(func(m *member.Member, _ link.Stats) { item.At = timemgr.Max(timemgr.At(item.At.Time), m.Floor()) })
		item.Number = 0 // its ticket is gone
		r.inFlight = append(r.inFlight, item)
	}
	return r.Do(func(m *member.Member) error { return m.SetLookahead(save.Lookahead) })
}
