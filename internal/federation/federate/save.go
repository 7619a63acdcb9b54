package federate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/checkpoint/tape"
	"github.com/warpbus/warpbus/internal/federation/host"
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/internal/federation/subscription"
	"github.com/warpbus/warpbus/timemgr"
)

// Save stores the federate's part of a save, and waits for the others' parts.
// Untimed messages go to take. The federate must be Taped.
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
	item := &tape.Item{Kind: "sync", Topic: point}
	r, recording := f.backend.(*recorder)
	if !recording { // a replay stores nothing
		return f.wait(ctx, item, nil, take)
	}
	gather := func(m *member.Member) error {
		return m.Save(strings.TrimPrefix(point, "save "), with, f.RestoreObjects)
	}
	if err := r.recordEvents(item, func(keep func([]member.Event)) error {
		if err := r.Wait(ctx, gather, func([]member.Event) {}); err != nil {
			return err
		}
		if err := r.store(save, f.tickets.Load()); err != nil {
			return err
		}
		return r.Wait(ctx, (*member.Member).Saved, keep)
	}, take); err != nil {
		return err
	}
	return r.write(tape.Recorder.Confirm)
}

func (r *recorder) store(save *tape.Save, tickets uint64) error {
	if r.Inspect(func(m *member.Member, _ link.Stats) { save.Snapshot = m.Snapshot() }); save.Snapshot == nil {
		return fmt.Errorf("%w: another call has advanced the federate during a save", membership.ErrState)
	}
	return r.write(func(out tape.Recorder) error {
		r.forgetDelivered(save.At)
		save.InFlight, save.Tickets, save.Snapshot.Expect = r.inFlight, tickets, r.expect
		return out.Save(save)
	})
}

// ErrConfig is the root package's.
var ErrConfig = errors.New("bad configuration")

// prepareRestore sets a member up to go on from a save.
func prepareRestore(cfg *host.Config, save *tape.Save, objects bool) error {
	if objects && (save.Snapshot == nil || !save.Snapshot.Objects) {
		return fmt.Errorf("%w: the save %q was made without RestoreObjects, so it has no subscriptions or objects", ErrConfig, save.Label)
	}
	if !objects && save.Snapshot != nil && save.Snapshot.Objects {
		return fmt.Errorf("%w: the save %q was made with RestoreObjects, so set that to restore it", ErrConfig, save.Label)
	}
	cfg.Member.Start, cfg.Member.Lookahead = save.At.Time, save.Lookahead
	if save.Snapshot == nil { // the lookahead comes back once the messages in flight have been sent again
		cfg.Member.Lookahead = 0
		return nil
	}
	r := &member.Restoration{Snapshot: save.Snapshot, At: save.At, InFlight: save.InFlight}
	if err := r.Check(cfg.Member.Role); err != nil {
		return fmt.Errorf("%w: the save %q cannot be restored: %w", ErrConfig, save.Label, err)
	}
	if cfg.Member.Restore = r; r.Members[0].Late && cfg.Expect == r.Expect {
		cfg.Expect = 0 // it must not take a founder's place
	}
	return nil
}

// RestoredSubscriptions hands take those that come back with the save. In a replay they are nil.
func (f *Federate) RestoredSubscriptions(take func(topic string, s *subscription.Subscription)) {
	if !f.RestoreObjects || f.restored == nil || f.restored.Snapshot == nil {
		return
	}
	saved := f.restored.Snapshot.Subscriptions
	made := make([]*subscription.Subscription, len(saved))
	_ = f.Do(func(m *member.Member) error { copy(made, m.RestoredSubscriptions()); return nil })
	for i, s := range saved {
		if len(s.Moves) > 0 && len(s.Moves[len(s.Moves)-1].Regions) > 0 {
			take(s.Topic, made[i])
		}
	}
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

// restore is for when the member has started, and so has found that all have the same save.
func (r *recorder) restore(ctx context.Context) error {
	if r.restored.Snapshot == nil {
		return r.restoreVersion1(ctx)
	}
	return r.write(func(out tape.Recorder) error {
		if r.resumed {
			return nil
		}
		r.resumed = true
		for _, item := range r.restored.InFlight {
			item.Number = 0 // its ticket is gone
			r.inFlight = append(r.inFlight, item)
		}
		return out.Confirm()
	})
}

// restoreVersion1 checks that the members have one save, and sends again what was in flight,
// since such a save has no inboxes. After a cancellation it goes on where it was.
func (r *recorder) restoreVersion1(ctx context.Context) error {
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
