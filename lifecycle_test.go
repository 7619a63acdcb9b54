package warpbus_test

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"runtime"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/internal/observe/status"
)

// late joins with Expect 0.
func (r *rig) late(name string, cfg warpbus.Config, topics ...string) *warpbus.Federate {
	r.Helper()
	expect, feds := r.expect, r.feds
	r.expect = 0
	defer func() { r.expect, r.feds = expect, feds }()
	return r.join(name, cfg, topics...)
}

func TestAFederatePublishesATotalAndHandsOnItsObjectsAfterItsEvents(t *testing.T) {
	r := newRig(t, 4)
	source := r.join("source", publisher)
	sum := r.join("sum", warpbus.Config{Lookahead: 10, Heir: "source"}, "in")
	peer := r.join("peer", warpbus.Config{Lookahead: 1, Heir: "sum"})
	sink := r.join("sink", listener, "out")
	r.start()
	_, err := peer.Register(r.ctx, 2, "out", "o", nil)
	r.ok(errors.Join(err, source.Publish(r.ctx, 100, "in", nil), source.Resign(r.ctx)))
	r.together(func() error {
		_, err := r.drain(peer)
		return errors.Join(err, peer.Resign(r.ctx))
	}, func() error {
		events, err := r.drain(sum)
		if sum.Now() != 100 || sum.Floor() != 120 {
			t.Errorf("it is at %v, with its floor at %v", sum.Now(), sum.Floor())
		}
		return errors.Join(err, sum.Publish(r.ctx, sum.Floor(), "out", fmt.Append(nil, len(events))))
	})
	r.expectEvents(r.advance(sum, 120), "111ns peer acquired o")
	r.is(sum.Resign(r.ctx), warpbus.ErrRole) // its heir only publishes
	events, err := r.drain(sink)
	r.ok(err)
	r.expectEvents(events, "2ns peer entered o", "120ns sum 1", "130ns sum deleted o")
}

func TestEndStopsAllAtOneTime(t *testing.T) {
	r := newRig(t, 3)
	a, b, sink := r.join("a", ahead(1)), r.join("b", ahead(1)), r.join("sink", listener, "t")
	r.start()
	r.is(sink.End(5), warpbus.ErrRole)
	r.is(a.End(0), warpbus.ErrTooEarly)
	r.ok(errors.Join(a.End(9), b.End(5), a.Publish(r.ctx, 5, "t", []byte("last")), a.Publish(r.ctx, 6, "t", []byte("never"))))
	r.each(func(_ int, fed *warpbus.Federate) error {
		events, err := fed.Advance(r.ctx, 1000)
		if fed == sink {
			r.expectEvents(events, "5ns a last")
			_, err = fed.Next(r.ctx, warpbus.Forever)
		}
		if !errors.Is(err, warpbus.ErrFinished) || fed.Now() != 5 {
			return fmt.Errorf("at %v: %w", fed.Now(), err)
		}
		return nil
	})
	r.is(r.late("late", ahead(1)).Start(r.ctx), warpbus.ErrTooLate)
	r.is(a.Await(r.ctx, "late"), warpbus.ErrUnknownMember)
}

func TestAFounderOnlyWaitsForTheNextRun(t *testing.T) {
	r := newRig(t, 1)
	first := r.join("a", ahead(1))
	r.start()
	r.advance(first, 50)
	cfg := warpbus.Config{Server: r.url, Federation: "test", Name: "a", Expect: 1, FounderOnly: true}
	ctx, cancel := context.WithTimeout(r.ctx, time.Second)
	defer cancel()
	_, err := warpbus.Join(ctx, cfg)
	r.is(err, context.DeadlineExceeded)
	var second *warpbus.Federate
	r.together(first.Close, func() (err error) {
		second, err = r.tryJoin("a", cfg)
		return err
	})
	if r.ok(second.Start(r.ctx)); second.Now() != 0 {
		t.Errorf("it starts at %v", second.Now())
	}
	cfg.Expect = 0
	_, err = warpbus.Join(r.ctx, cfg)
	r.is(err, warpbus.ErrConfig)
}

func TestAStatedStartIsAwaitedOrTooLateForOneThatHasLeft(t *testing.T) {
	r := newRig(t, 2)
	feed, sim := r.join("feed", publisher), r.join("sim", warpbus.Config{Lookahead: 1, FixedRegions: true})
	r.start()
	r.is(feed.Await(r.briefly(), "prompt"), context.DeadlineExceeded)
	prompt := r.late("prompt", warpbus.Config{Start: 10, ListenOnly: true, FixedRegions: true}, "t")
	r.together(func() error { return prompt.Start(r.ctx) }, func() error {
		err := errors.Join(feed.Await(r.ctx, "prompt"), sim.Await(r.ctx, "prompt"), sim.SetLookahead(50))
		r.advance(feed, 20)
		return errors.Join(err, feed.Publish(r.ctx, 20, "t", []byte("row")), feed.Resign(r.ctx))
	})
	r.expectEvents(r.advance(prompt, 30), "20ns feed row")
	r.is(r.late("tardy", warpbus.Config{Start: 10, ListenOnly: true, FixedRegions: true}, "t").Start(r.ctx), warpbus.ErrTooLate)
}

func TestAnIDNamesOneObjectAfterItsOriginReturns(t *testing.T) {
	r := newRig(t, 2)
	first, heir := r.join("a", warpbus.Config{Lookahead: 1, Heir: "heir"}), r.join("heir", ahead(100))
	r.start()
	_, err := first.Register(r.ctx, 1, "t", "jet", nil)
	r.ok(errors.Join(err, first.Resign(r.ctx)))
	again := r.late("a", ahead(1))
	r.ok(again.Start(r.ctx))
	jet, err := again.Register(r.ctx, again.Floor(), "t", "jet", nil)
	r.ok(err)
	r.advance(heir, 1)
	if inherited := heir.Objects(); len(inherited) != 1 || inherited[0].ID().Origin != "a" || jet.ID().Origin != "a#2" {
		t.Errorf("the heir has %v, and the new one is %v", inherited, jet.ID())
	}
}

func TestSubscribingAndReceivingWorkDuringAnAdvance(t *testing.T) {
	r := newRig(t, 2)
	a, b := r.join("a", ahead(1), "untimed"), r.join("b", ahead(1))
	r.start()
	r.together(func() error {
		r.expectEvents(r.advance(a, 5))
		return nil
	}, func() error {
		r.waitUntil(func() bool { return a.Floor() == 6 })
		r.subscribe(a, "t")
		r.is(a.SetLookahead(2), warpbus.ErrState)
		r.ok(b.Send(r.ctx, "untimed", []byte("hello")))
		events, err := a.Receive(r.ctx)
		r.expectEvents(events, "0s b hello")
		r.advance(b, 5)
		return err
	})
	r.ok(a.SetLookahead(10))
	r.advance(b, 6)
	r.ok(errors.Join(b.Publish(r.ctx, 7, "t", []byte("seen")), b.Resign(r.ctx)))
	r.expectEvents(r.advance(a, 7), "7ns b seen")
}

func TestAnUntimedMessageEndsAPacedWaitAndLeavesTheClock(t *testing.T) {
	r := newRig(t, 2)
	plant, operator := r.join("plant", ahead(1), "t"), r.join("operator", warpbus.Config{PublishOnly: true, Lookahead: 100 * time.Hour})
	r.start()
	r.ok(plant.Pace(r.ctx, 1))
	r.together(func() error {
		events, err := plant.Next(r.ctx, time.Hour)
		if r.expectEvents(events, "0s operator stop"); plant.Now() != 0 {
			t.Errorf("the clock is at %v", plant.Now())
		}
		return err
	}, func() error {
		r.waitUntil(func() bool { return plant.Status().WaitsFor == status.ForClock })
		return operator.Send(r.ctx, "t", []byte("stop"))
	})
}

func TestMistakesAreNotSilent(t *testing.T) {
	r := newRig(t, 2)
	owner, asker := r.join("owner", warpbus.Config{PublishOnly: true, Heir: "nobody"}), r.join("asker", ahead(1))
	r.start()
	o, err := owner.Register(r.ctx, 1, "t", "o", nil)
	r.ok(err)
	r.is(asker.Request(r.ctx, 2, o.ID()), warpbus.ErrRole)
	r.is(asker.Request(r.ctx, 2, warpbus.ObjectID{Origin: "onwer", Name: "o"}), warpbus.ErrUnknownMember)
	r.is(owner.Resign(r.ctx), warpbus.ErrUnknownMember)

	var log alertLog
	ctx, cancel := context.WithCancel(r.ctx)
	log.written = cancel
	_, err = warpbus.Join(ctx, warpbus.Config{Server: r.url, Federation: "no founders", Name: "a", Logger: slog.New(slog.NewTextHandler(&log, nil))})
	if r.is(err, context.Canceled); !strings.Contains(err.Error(), "Expect") {
		t.Errorf("%q does not say why it waited", err)
	}
}

type alertLog struct{ written func() }

func (l *alertLog) Write(b []byte) (int, error) {
	l.written()
	return len(b), nil
}

var joins = flag.Int("joins", 0, "how many members TestComingAndGoingLeavesMemoryFlat has join; it is skipped by default")

func TestComingAndGoingLeavesMemoryFlat(t *testing.T) {
	if *joins == 0 {
		t.Skip("run it with -joins 100000 -timeout 1h")
	}
	const samples, atOnce = 4, 2
	r := newRig(t, 2)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	r.ctx = ctx
	a, b := r.join("a", ahead(1), "t"), r.join("b", ahead(1), "t")
	r.start()
	watcher, err := client.Watch(ctx, client.Options{Server: r.url}, "test")
	r.ok(err)
	defer watcher.Close()
	var founders errgroup.Group
	for _, fed := range []*warpbus.Federate{a, b} {
		founders.Go(func() (err error) {
			for ; err == nil; time.Sleep(time.Millisecond) {
				_, err = fed.Advance(ctx, fed.Now()+10)
			}
			return err
		})
	}
	visit := func(name string) error {
		fed, err := warpbus.Join(ctx, warpbus.Config{Server: r.url, Federation: "test", Name: name, Lookahead: 1})
		if err != nil {
			return err
		}
		_, err = fed.Subscribe("t")
		return errors.Join(err, fed.Start(ctx), fed.Publish(ctx, fed.Floor(), "t", nil), fed.Resign(ctx))
	}
	var heap, stored []int
	for sample := range samples {
		var visitors errgroup.Group
		visitors.SetLimit(atOnce)
		for i := range *joins / samples {
			visitors.Go(func() error { return visit(fmt.Sprint(sample, " ", i)) })
		}
		r.ok(visitors.Wait())
		time.Sleep(12 * time.Second) // what timers hold depends on the rate of joining, not on the number
		roster, err := watcher.Roster(ctx, "test")
		r.ok(err)
		text, _ := json.Marshal(roster)
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC() // pools last for two
		runtime.ReadMemStats(&stats)
		heap, stored = append(heap, int(stats.HeapAlloc>>10)), append(stored, len(text))
	}
	cancel()
	r.is(founders.Wait(), context.Canceled)
	t.Logf("the live heap, with the server's, in KiB: %v; the roster in bytes: %v", heap, stored)
	for _, sizes := range [][]int{heap, stored} {
		if early, late := sizes[0], sizes[samples-1]; late > early+early/10 {
			t.Errorf("it grew from %d to %d", early, late)
		}
	}
}

func TestAFailureIsNoEndForReceive(t *testing.T) {
	r := newRig(t, 2)
	a, b := r.join("a", listener, "t"), r.join("b", publisher)
	r.start()
	r.together(func() error {
		_, err := a.Receive(r.ctx)
		r.is(err, warpbus.ErrPeerLost)
		return nil
	}, func() error {
		r.waitUntil(func() bool { return a.Status().WaitsFor == status.ForMessage })
		b.Abort(errors.New("broken"))
		return nil
	})
}

func TestANewPaceReleasesAnAdvanceThatIsHeldBack(t *testing.T) {
	r := newRig(t, 1)
	a := r.join("a", ahead(1))
	r.start()
	r.ok(a.Pace(r.ctx, 1))
	r.together(func() error {
		_, err := a.Advance(r.ctx, time.Hour)
		return err
	}, func() error {
		r.waitUntil(func() bool { return a.Status().WaitsFor == status.ForClock })
		return a.Pace(r.ctx, 0)
	})
}

func (r *rig) waitUntil(holds func() bool) {
	for !holds() && r.ctx.Err() == nil {
		time.Sleep(time.Millisecond)
	}
}
