package warpbus_test

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/warpbus/warpbus"
)

func TestAFastPeersLaterEventNeverPrecedesASlowPeers(t *testing.T) {
	r := newRig(t, 3)
	fast, slow, sub := r.join("fast", publisher), r.join("slow", publisher), r.join("sub", listener, "t")
	r.start()
	r.ok(fast.Publish(r.ctx, 9, "t", []byte("nine")))
	r.ok(fast.Resign(r.ctx))
	_, err := sub.Next(r.briefly(), warpbus.Forever)
	r.is(err, context.DeadlineExceeded)

	r.ok(slow.Publish(r.ctx, 3, "t", []byte("three")))
	r.ok(slow.Resign(r.ctx))
	events, err := r.drain(sub)
	r.ok(err)
	r.expectEvents(events, "3ns slow three", "9ns fast nine")
}

func TestTiesGoByDepthThenSenderThenOrderOfSending(t *testing.T) {
	r := newRig(t, 3)
	b, a, sub := r.join("b", publisher), r.join("a", publisher), r.join("sub", listener, "t")
	r.start()
	r.ok(errors.Join(b.Publish(r.ctx, 5, "t", []byte("1")), b.Publish(r.ctx, 5, "t", []byte("2")), a.Publish(r.ctx, 5, "t", []byte("3"))))
	r.advance(a, 5)
	r.ok(errors.Join(a.Publish(r.ctx, 5, "t", []byte("no delay")), a.Resign(r.ctx), b.Resign(r.ctx)))
	r.expectEvents(r.advance(sub, 5), "5ns a 3", "5ns b 1", "5ns b 2")
	r.expectEvents(r.advance(sub, 6), "5ns a no delay")
}

func TestAWaitWithNoLimitIsGrantedAtAPeersLaterMessage(t *testing.T) {
	r := newRig(t, 2)
	waiter, peer := r.join("waiter", ahead(1), "t"), r.join("peer", ahead(1), "t")
	r.start()
	r.together(func() error {
		events, err := waiter.Next(r.ctx, warpbus.Forever)
		if err == nil && (len(events) != 1 || waiter.Now() != 2*time.Hour || waiter.Floor() != 2*time.Hour+1) {
			err = fmt.Errorf("granted %v with the floor %v and %v", waiter.Now(), waiter.Floor(), events)
		}
		return err
	}, func() error {
		_, err := peer.Next(r.ctx, time.Hour)
		return errors.Join(err, peer.Publish(r.ctx, 2*time.Hour, "t", nil), peer.Resign(r.ctx))
	})
}

func TestUnequalPeriodsRunAYear(t *testing.T) {
	skipIfShort(t)
	const year = 365 * 24 * time.Hour
	periods := []time.Duration{900 * time.Second, 43200 * time.Second}
	r := newRig(t, 2)
	r.join("quarter", ahead(periods[0]), "t")
	r.join("half-day", ahead(periods[1]), "t")
	r.start()
	r.each(func(i int, fed *warpbus.Federate) error {
		next := periods[1-i]
		for now := periods[i]; now <= year; now += periods[i] {
			if err := fed.Publish(r.ctx, now, "t", nil); err != nil {
				return err
			}
			events, err := fed.Advance(r.ctx, now)
			if err != nil {
				return err
			}
			for _, e := range events {
				if e.Time != next || e.Time > now || e.Time <= now-periods[i] {
					return fmt.Errorf("at %v came the event of %v, want that of %v", now, e.Time, next)
				}
				next += periods[1-i]
			}
		}
		if next != year+periods[1-i] {
			return fmt.Errorf("the events ended before %v", next)
		}
		return nil
	})
}

// relay passes a token round a ring, with a delay on each hop.
func relay(r *rig, members, hops int, lookahead, delay warpbus.Time) (last warpbus.Event) {
	for i := range members {
		r.join(fmt.Sprint(i), ahead(lookahead), fmt.Sprint("to.", i))
	}
	r.start()
	r.ok(r.feds[0].Publish(r.ctx, delay, "to.1", make([]byte, 1)))
	r.each(func(i int, fed *warpbus.Federate) error {
		// Nobody resigns or has a limit, so the members must find the end.
		for e, err := range fed.Events(r.ctx) {
			if err == nil && len(e.Data) < hops {
				err = fed.Publish(r.ctx, fed.Now()+delay, fmt.Sprint("to.", (i+1)%members), make([]byte, len(e.Data)+1))
			} else if err == nil {
				last = e
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
	return last
}

func TestIdleTimeIsJumped(t *testing.T) {
	r := newRig(t, 3)
	const hops = 240
	if last := relay(r, 3, hops, time.Nanosecond, time.Hour); last.Time != hops*time.Hour {
		t.Errorf("the last hop came at %v", last.Time)
	}
	// Creeping by the lookahead would take 3.6e12 null messages an hour.
	for _, fed := range r.feds {
		if frames := fed.Stats().FramesSent; frames > 200*hops {
			t.Errorf("%d frames for %d hops", frames, hops)
		}
	}
}

func TestAZeroLookaheadRingEnds(t *testing.T) {
	if last := relay(newRig(t, 4), 4, 1000, 0, 0); last.Time != 0 || last.Depth != 1000 {
		t.Errorf("the last hop came at %v, depth %d", last.Time, last.Depth)
	}
}

func TestIdleTimeIsJumpedPastABusyMember(t *testing.T) {
	r := newRig(t, 3)
	a, b := r.join("a", ahead(1)), r.join("b", ahead(1))
	r.join("busy", ahead(48*time.Hour))
	r.start()
	wait := func(fed *warpbus.Federate) func() error {
		return func() error { _, err := fed.Next(r.ctx, 24*time.Hour); return err }
	}
	r.together(wait(a), wait(b))
	if a.Now() != 24*time.Hour {
		t.Errorf("a is at %v", a.Now())
	}
}

func TestLoweringTheLookaheadKeepsTheFloor(t *testing.T) {
	r := newRig(t, 1)
	fed := r.join("a", ahead(10))
	r.start()
	r.ok(fed.SetLookahead(2))
	r.is(fed.Publish(r.ctx, 9, "t", nil), warpbus.ErrTooEarly)
	r.advance(fed, 9)
	if fed.Floor() != 11 {
		t.Errorf("the floor is %v, want 11ns", fed.Floor())
	}
}

func TestUntimedMessagesNeedNoAdvance(t *testing.T) {
	r := newRig(t, 2)
	a, b := r.join("a", ahead(1)), r.join("b", ahead(1))
	r.subscribe(b, "t", square(0, 0, 1))
	r.start()
	r.ok(errors.Join(a.Send(r.ctx, "t", []byte("out"), point(5, 5)), a.Send(r.ctx, "t", []byte("in"), point(0, 0))))
	events, err := b.Receive(r.ctx)
	r.ok(err)
	r.expectEvents(events, "0s a in")
	r.ok(a.Send(r.ctx, "t", []byte("wakes")))
	events, err = b.Next(r.ctx, time.Hour)
	r.ok(err)
	r.expectEvents(events, "0s a wakes")
	r.ok(a.Resign(r.ctx))
	_, err = b.Receive(r.ctx)
	r.is(err, warpbus.ErrFinished)
}

func TestAListenerGetsAMessageAsSoonAsItsOrderIsCertain(t *testing.T) {
	r := newRig(t, 2)
	pub, sub := r.join("pub", publisher), r.join("sub", listener, "t")
	r.start()
	r.advance(pub, 7)
	r.ok(pub.Publish(r.ctx, 7, "t", []byte("live")))
	for e, err := range sub.Events(r.ctx) {
		r.ok(err)
		r.expectEvents([]warpbus.Event{e}, "7ns pub live")
		break
	}
}

func TestAFederationCanStartBeforeZero(t *testing.T) {
	r := newRig(t, 2)
	pub, sub := r.join("pub", warpbus.Config{PublishOnly: true, Start: -time.Hour}), r.join("sub", listener, "t")
	r.start()
	r.ok(errors.Join(pub.Publish(r.ctx, -time.Hour, "t", []byte("old")), pub.Resign(r.ctx)))
	r.expectEvents(r.advance(sub, 0), "-1h0m0s pub old")
}
