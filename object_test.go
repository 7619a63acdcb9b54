package warpbus_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/internal/testing/testnet"
)

func value(v string) warpbus.Attributes { return warpbus.Attributes{"v": []byte(v)} }

func TestAnObjectEntersChangesLeavesAndIsDeleted(t *testing.T) {
	r := newRig(t, 2)
	owner, sub := r.join("owner", publisher), r.join("sub", listener)
	r.subscribe(sub, "ship", square(0, 0, 10), square(5, 5, 10))
	r.start()
	o, err := owner.Register(r.ctx, 1, "ship.tug", "o", value("1"), point(50, 50))
	r.ok(err)
	r.is(errorOf(owner.Register(r.ctx, 1, "ship", "o", nil)), warpbus.ErrObjectExists)
	if listening, err := o.Listening(); listening || err != nil {
		t.Errorf("listening is %v, %v", listening, err)
	}
	r.ok(errors.Join(
		o.Update(r.ctx, 2, value("2")), o.Update(r.ctx, 3, nil, point(6, 6)), o.Update(r.ctx, 4, value("4")),
		o.Update(r.ctx, 5, value("5"), point(50, 50)), o.Update(r.ctx, 6, nil, point(1, 1)),
	))
	r.is(o.Update(r.ctx, 5, nil), warpbus.ErrTooEarly)
	r.is(o.Transfer(r.ctx, 7, "sub"), warpbus.ErrRole)
	r.is(o.Transfer(r.ctx, 7, "nobody"), warpbus.ErrUnknownMember)
	r.ok(o.Delete(r.ctx, 7))
	r.is(o.Update(r.ctx, 8, nil), warpbus.ErrNotOwner)
	r.advance(owner, 10)
	r.expectEvents(r.advance(sub, 10),
		"3ns owner entered o2", "4ns owner updated o4", "5ns owner left o", "6ns owner entered o5", "7ns owner deleted o")
}

func TestASubscriberThatMovesOntoAStillObjectDiscoversIt(t *testing.T) {
	r := newRig(t, 2)
	owner, boat := r.join("owner", warpbus.Config{PublishOnly: true, Lookahead: 1000}), r.join("boat", ahead(1))
	radar := r.subscribe(boat, "buoy", square(50, 50, 1))
	r.start()
	r.ok(errorOf(owner.Register(r.ctx, 1000, "buoy", "b", value("red"), point(0, 0))))
	r.ok(owner.SetLookahead(5000))
	// The owner's program does nothing from here on, and its client answers.
	r.expectEvents(r.advance(boat, 2000))
	r.ok(radar.Move(square(0, 0, 1)))
	r.expectEvents(r.advance(boat, 2500), "2.001µs owner entered bred")
	r.ok(radar.Drop())
	r.expectEvents(r.advance(boat, 3000), "2.501µs owner left b")
}

func discoverOnce(r *rig, fed *warpbus.Federate, want int) error {
	seen := map[warpbus.ObjectID]int{}
	for e, err := range fed.Events(r.ctx) {
		if err != nil {
			return err
		}
		if e.Kind == warpbus.Entered {
			if seen[e.Object.ID]++; seen[e.Object.ID] > 1 {
				return fmt.Errorf("%v was discovered twice", e.Object.ID)
			}
		}
	}
	if len(seen) != want {
		return fmt.Errorf("discovered %d objects, want %d", len(seen), want)
	}
	return nil
}

func TestABurstOfRegistrationsIsDiscoveredOnceAlsoByAJoinDuringIt(t *testing.T) {
	skipIfShort(t)
	const n = 200_000
	r := newRig(t, 2)
	owner, founder := r.join("owner", publisher), r.join("founder", listener, "t")
	r.start()
	halfway, started := make(chan struct{}), make(chan struct{})
	r.together(func() error { return discoverOnce(r, founder, n) }, func() error {
		<-halfway
		late, err := r.tryJoin("late", listener)
		if err == nil {
			err = errors.Join(errorOf(late.Subscribe("t", square(0, 0, 500))), late.Start(r.ctx))
		}
		close(started)
		if err != nil {
			return err
		}
		return discoverOnce(r, late, n/2)
	}, func() error {
		// The first half comes in one burst, and the second races with the join.
		for i := 0; ; i++ {
			var err error
			if i == n/2 {
				close(halfway)
			}
			if i < n {
				_, err = owner.Register(r.ctx, owner.Now(), "t", fmt.Sprint(i), value("v"), point(float64(i%1000), float64(i/1000)))
			}
			if err == nil && i >= n/2 && i%100 == 0 {
				_, err = owner.Advance(r.ctx, owner.Now()+1)
			}
			select {
			case <-started:
				if i >= n {
					return errors.Join(errorOf(owner.Advance(r.ctx, owner.Now()+1)), owner.Resign(r.ctx))
				}
			default:
			}
			if err != nil {
				return err
			}
		}
	})
}

func TestOwnershipPassesBackAndForth(t *testing.T) {
	const passes = 2000
	r := newRig(t, 3)
	players := []*warpbus.Federate{r.join("0", ahead(0)), r.join("1", ahead(1))}
	watcher := r.join("watcher", listener, "ball")
	r.start()
	ball, err := players[0].Register(r.ctx, 0, "ball", "b", value("0"))
	r.ok(errors.Join(err, ball.Transfer(r.ctx, 1, "1")))
	play := func(me int) error {
		for e, err := range players[me].Events(r.ctx) {
			if err != nil || e.Kind != warpbus.Acquired || string(e.Object.Attributes["v"]) != fmt.Sprint(int64(e.Time-1)) {
				return errors.Join(err, fmt.Errorf("player %d got %+v", me, e))
			}
			o, at := e.Object.Owned, e.Time+1
			if err = o.Update(r.ctx, at, value(fmt.Sprint(int64(e.Time)))); err == nil && e.Time < passes {
				err = o.Transfer(r.ctx, at, fmt.Sprint(1-me))
			} else if err == nil {
				break
			}
			if err != nil {
				return err
			}
		}
		return players[me].Resign(r.ctx)
	}
	r.together(func() error { return play(0) }, func() error { return play(1) })

	events, err := r.drain(watcher)
	r.ok(err)
	want := []string{"0s 0 entered b0"}
	for i := warpbus.Time(1); i <= passes; i++ {
		want = append(want, fmt.Sprintf("%v %d updated b%d", i+1, i%2, i))
	}
	r.expectEvents(events, append(want, fmt.Sprint(warpbus.Time(passes+1), " 0 deleted b"))...)
}

func TestObjectsOfAMemberThatResigns(t *testing.T) {
	r := newRig(t, 3)
	first, heir, gone := r.join("first", warpbus.Config{Lookahead: 1, Heir: "heir"}), r.join("heir", ahead(1)), r.join("gone", ahead(1))
	r.start()
	r.ok(errorOf(first.Register(r.ctx, 1, "t", "o", value("1"))))
	r.ok(errors.Join(first.Resign(r.ctx), gone.Resign(r.ctx)))
	events := r.advance(heir, 1)
	r.expectEvents(events, "1ns first acquired o1")
	r.ok(events[0].Object.Owned.Transfer(r.ctx, 5, "gone"))
	r.expectEvents(r.advance(heir, 9), "5ns heir acquired o1")
}

// Every federate has 1,250 objects that wander, and a small region round each
// of some of them.
func TestMovingObjectsAndRegionsCostAFifthOfABroadcast(t *testing.T) {
	skipIfShort(t)
	const members, objects, payload = 8, 10_000, 64
	for _, c := range []struct {
		regions, steps int
		side           float64
	}{{10, 10, 150}, {1250, 60, 10}} {
		t.Run(fmt.Sprint(c.regions, " regions each"), func(t *testing.T) {
			r := newRig(t, members)
			proxy := testnet.NewProxy(t, r.url)
			for i := range members {
				r.join(fmt.Sprint(i), warpbus.Config{Server: proxy.URL(), Lookahead: 1})
			}
			r.start()
			r.each(func(i int, fed *warpbus.Federate) error {
				return wander(r, fed, rand.New(rand.NewPCG(1, uint64(i))), objects/members, c.regions, c.side, c.steps)
			})
			var delivered uint64
			for _, fed := range r.feds {
				delivered += fed.Stats().Delivered
			}
			// A broadcast sends each payload once to the server, which sends it on
			// to the seven others. Headers are left out, in its favour.
			broadcast := int64(c.steps * objects * payload * members)
			t.Logf("%d bytes, %.1f%% of a broadcast, for %d events", proxy.Bytes(), 100*float64(proxy.Bytes())/float64(broadcast), delivered)
			if proxy.Bytes()*5 > broadcast || delivered < uint64(c.steps*objects/50) {
				t.Error("want at most 20%, with events for at least one update in fifty")
			}
		})
	}
}

func wander(r *rig, fed *warpbus.Federate, rng *rand.Rand, n, regions int, side float64, steps int) error {
	const world = 5000
	type walker struct {
		x, y, heading float64
		object        *warpbus.Object
		radar         *warpbus.Subscription
	}
	walkers, attributes := make([]walker, n), warpbus.Attributes{"v": make([]byte, 64)}
	for now := warpbus.Time(1); now <= warpbus.Time(steps); now++ {
		for i := range walkers {
			w := &walkers[i]
			var err error
			if now == 1 {
				w.x, w.y, w.heading = world*rng.Float64(), world*rng.Float64(), 2*math.Pi*rng.Float64()
				if w.object, err = fed.Register(r.ctx, now, "t", fmt.Sprint(i), attributes, point(w.x, w.y)); err == nil && i < regions {
					w.radar, err = fed.Subscribe("t", square(w.x-side/2, w.y-side/2, side))
				}
			} else {
				w.heading += rng.NormFloat64() / 4
				w.x, w.y = w.x+math.Cos(w.heading)/2, w.y+math.Sin(w.heading)/2
				if err = w.object.Update(r.ctx, now, attributes, point(w.x, w.y)); err == nil && i < regions {
					err = w.radar.Move(square(w.x-side/2, w.y-side/2, side))
				}
			}
			if err != nil {
				return err
			}
		}
		if _, err := fed.Advance(r.ctx, now); err != nil {
			return err
		}
	}
	return nil
}
