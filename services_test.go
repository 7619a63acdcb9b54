package warpbus_test

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/warpbus/warpbus"
)

func TestRetractionSucceedsExactlyBeyondTheFloor(t *testing.T) {
	r := newRig(t, 2)
	pub, sub := r.join("pub", ahead(2)), r.join("sub", listener, "t")
	r.start()
	atFloor, err := pub.Schedule(r.ctx, 5, "t", []byte("stands"))
	r.ok(err)
	beyond, err := pub.Schedule(r.ctx, 6, "t", []byte("withdrawn"))
	r.ok(err)
	r.advance(pub, 3)
	r.is(atFloor.Retract(), warpbus.ErrTooLate)
	r.ok(errors.Join(beyond.Retract(), pub.Resign(r.ctx)))
	events, err := r.drain(sub)
	r.ok(err)
	r.expectEvents(events, "5ns pub stands")
}

func TestMembersLeaveASynchronisationPointAtOneTime(t *testing.T) {
	r := newRig(t, 3)
	early, late := r.join("early", ahead(1), "t"), r.join("late", ahead(1))
	r.join("listener", listener)
	r.start()
	r.is(errorOf(early.Sync(r.briefly(), "lunch")), context.DeadlineExceeded)
	r.is(errorOf(early.Sync(r.ctx, "dinner")), warpbus.ErrSyncMismatch)
	var events []warpbus.Event
	r.together(func() (err error) {
		events, err = early.Sync(r.ctx, "lunch")
		return err
	}, func() error {
		return errors.Join(errorOf(late.Next(r.ctx, 1e15)), errorOf(late.Sync(r.ctx, "lunch")))
	})
	if r.expectEvents(events); early.Now() != 1e15 || late.Now() != 1e15 {
		t.Errorf("they left at %v and %v", early.Now(), late.Now())
	}

	var first, second error
	r.together(
		func() error { _, first = early.Sync(r.ctx, "tea"); return nil },
		func() error { _, second = late.Sync(r.ctx, "coffee", "early"); return nil },
	)
	r.is(first, warpbus.ErrSyncMismatch)
	r.is(second, warpbus.ErrSyncMismatch)
	r.is(errorOf(early.Sync(r.ctx, "tea", "nobody")), warpbus.ErrUnknownMember)
}

func TestJoinsThatRaceWithAdvancesMissNothingAndGetNothingPast(t *testing.T) {
	const newcomers = 6
	r := newRig(t, 2)
	r.join("a", ahead(1), "hello")
	r.join("b", ahead(3), "hello")
	r.start()
	var jobs []func() error
	for _, fed := range r.feds {
		jobs = append(jobs, func() error {
			for greeted := 0; greeted < 2*newcomers; {
				now := fed.Now()
				if err := fed.Publish(r.ctx, fed.Floor(), "tick", fmt.Append(nil, int64(now))); err != nil {
					return err
				}
				events, err := fed.Advance(r.ctx, now+1)
				if greeted += len(events); err != nil || (len(events) > 0 && events[0].Time < now) {
					return errors.Join(err, fmt.Errorf("at %v came %v", now, events))
				}
			}
			return fed.Resign(r.ctx)
		})
	}
	for i := range newcomers {
		jobs = append(jobs, func() error { return visit(r, fmt.Sprint("new", i)) })
	}
	r.together(jobs...)
}

// visit joins late, and checks that it gets every tick that a sent from then on.
func visit(r *rig, name string) error {
	fed, err := r.tryJoin(name, ahead(0))
	if err != nil {
		return err
	}
	if err := errors.Join(errorOf(fed.Subscribe("tick")), fed.Start(r.ctx)); err != nil {
		return err
	}
	start := fed.Now()
	err = fed.Publish(r.ctx, start, "hello", nil)
	events, failure := fed.Advance(r.ctx, start+20)
	ticks := 0
	for _, e := range events {
		if e.From == "a" && e.Time > start+1 {
			ticks++
		}
		if e.Time < start {
			failure = fmt.Errorf("%s started at %v and got an event of %v", name, start, e.Time)
		}
	}
	if ticks != 19 {
		failure = errors.Join(failure, fmt.Errorf("%s got %d of a's 19 ticks", name, ticks))
	}
	return errors.Join(err, failure, fed.Publish(r.ctx, fed.Now(), "hello", nil), fed.Resign(r.ctx))
}

func TestAJoinAtAStatedTime(t *testing.T) {
	r := newRig(t, 1)
	pub := r.join("pub", publisher)
	r.start()
	r.advance(pub, 10)
	tooLate, err := r.tryJoin("too late", warpbus.Config{Start: 10})
	r.ok(err)
	r.is(tooLate.Start(r.ctx), warpbus.ErrTooLate)

	r.feds = nil
	sub := r.join("sub", warpbus.Config{Start: 20, ListenOnly: true, FixedRegions: true}, "t")
	r.is(sub.Start(r.briefly()), context.DeadlineExceeded)
	for _, now := range []warpbus.Time{19, 20} {
		r.advance(pub, now)
		r.ok(pub.Publish(r.ctx, 30, "t", fmt.Append(nil, "sent at ", now)))
	}
	r.start()
	r.ok(pub.Resign(r.ctx))
	r.expectEvents(r.advance(sub, 30), "30ns pub sent at 20ns")
}

func TestAnObserverHoldsNobodyBackAndCountsWhatItMissed(t *testing.T) {
	const n = 30_000
	r := newRig(t, 2)
	pub, observer := r.join("pub", publisher), r.join("observer", warpbus.Config{Observer: true}, "t")
	r.start()
	r.ok(count(r.ctx, pub, n, 1000, func(int) {}))
	events, err := r.drain(observer)
	r.ok(err)
	var got, missed uint64
	for _, e := range events {
		if missed += e.Missed; e.Kind == warpbus.Message {
			got++
		}
	}
	if missed == 0 || got == 0 || got+missed != n {
		t.Errorf("got %d and missed %d of %d", got, missed, n)
	}
}

func TestAnAreaAndListeningFollowTheSubscriptions(t *testing.T) {
	r := newRig(t, 2)
	pub, sub := r.join("pub", warpbus.Config{PublishOnly: true, Lookahead: 5}), r.join("sub", ahead(2))
	moving := r.subscribe(sub, "t", square(9, 9, 1))
	area, err := pub.NewArea("t.u", square(0, 0, 2))
	r.ok(err)
	r.start()
	r.ok(moving.Move(square(1, 1, 1)))
	r.advance(sub, 4)
	for now, want := range []bool{false, false, true} {
		r.advance(pub, warpbus.Time(now))
		r.ok(area.Publish(r.ctx, 10, fmt.Append(nil, now)))
		if got, err := pub.Listening("t.u", point(1, 1)); got != want || err != nil {
			t.Errorf("at %d listening is %v, %v", now, got, err)
		}
	}
	r.ok(area.Drop())
	r.is(area.Publish(r.ctx, 10, nil), warpbus.ErrState)
	r.ok(pub.Resign(r.ctx))
	r.expectEvents(r.advance(sub, 10), "10ns pub 2")
}
