package warpbus_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/internal/testing/testnet"
)

const shortTimeout = 2 * time.Second

func goingOn(cfg warpbus.Config) warpbus.Config {
	cfg.ContinueOnPeerLoss, cfg.PeerTimeout = true, shortTimeout
	return cfg
}

func TestSurvivorsAgreeOnALostMembersLastEventAndFenceItOut(t *testing.T) {
	t.Parallel()
	r := newRig(t, 3)
	toLost, toFar := testnet.NewProxy(t, r.url), testnet.NewProxy(t, r.url)
	lost := r.join("lost", goingOn(warpbus.Config{Server: toLost.URL(), PublishOnly: true, Lookahead: 1}))
	r.is(errorOf(r.tryJoin("strict", listener)), warpbus.ErrPolicyMismatch)
	near, far := r.join("near", goingOn(listener), "t"), r.join("far", goingOn(warpbus.Config{Server: toFar.URL(), ListenOnly: true, FixedRegions: true}), "t")
	r.start()
	r.ok(errors.Join(errorOf(lost.Register(r.ctx, 1, "t", "o", value("1"))), lost.Publish(r.ctx, 2, "t", []byte("both"))))
	r.advance(lost, 4)
	heard := [][]warpbus.Event{r.advance(near, 4), r.advance(far, 4)}

	// This one reaches near alone, so near must never be allowed to deliver it.
	toFar.SetDown(true)
	r.ok(lost.Publish(r.ctx, 6, "t", []byte("only one")))
	r.advance(lost, 10)
	<-r.briefly().Done()
	toLost.SetDown(true)
	toFar.SetDown(false)

	for i, fed := range []*warpbus.Federate{near, far} {
		rest, err := r.drain(fed)
		r.ok(err)
		r.expectEvents(append(heard[i], rest...), "1ns lost entered o1", "2ns lost both", "5ns lost deleted o")
	}
	toLost.SetDown(false)
	r.is(lost.Resign(r.ctx), warpbus.ErrFenced)
	if members := near.Members(); !slices.Equal(members, []string{"far"}) {
		t.Errorf("near knows of %q", members)
	}
}

func TestOthersGoOnPastAMemberThatAbortsOrComesBack(t *testing.T) {
	t.Parallel()
	r := newRig(t, 3)
	proxy := testnet.NewProxy(t, r.url)
	patient := warpbus.Config{ContinueOnPeerLoss: true, Lookahead: 1, PeerTimeout: -1}
	steady, failing := r.join("steady", patient, "t"), r.join("failing", patient)
	r.join("crashing", warpbus.Config{Server: proxy.URL(), ContinueOnPeerLoss: true, Lookahead: 1})
	r.start()
	failing.Abort(errors.New("out of fuel"))
	proxy.SetDown(true)
	defer proxy.SetDown(false)

	// With no time-out, it is the name's return that shows the crash.
	back := r.join("crashing", patient)
	r.ok(errors.Join(back.Start(r.ctx), back.Publish(r.ctx, 50, "t", []byte("back")), back.Resign(r.ctx)))
	r.expectEvents(r.advance(steady, 100), "50ns crashing back")
}

func TestABusyMemberIsNotDeadAndAPausedOneSurvivesWithNoTimeout(t *testing.T) {
	t.Parallel()
	r := newRig(t, 2)
	proxy := testnet.NewProxy(t, r.url)
	for _, cfg := range []warpbus.Config{{Federation: "busy", PeerTimeout: shortTimeout}, {Federation: "paused", PeerTimeout: -1}} {
		r.join("a", cfg, "t")
		if cfg.PeerTimeout < 0 {
			cfg.Server = proxy.URL()
		}
		r.join("b", cfg)
	}
	r.start()
	proxy.SetDown(true)
	time.Sleep(2 * shortTimeout)
	proxy.SetDown(false)
	for i := 0; i < len(r.feds); i += 2 {
		r.ok(errors.Join(r.feds[i+1].Publish(r.ctx, 1, "t", []byte("alive")), r.feds[i+1].Resign(r.ctx)))
		r.expectEvents(r.advance(r.feds[i], 1), "1ns b alive")
	}
}

func TestANameServesANewRunWhileTheOldOneLingers(t *testing.T) {
	t.Parallel()
	r := newRig(t, 2)
	proxy := testnet.NewProxy(t, r.url)
	old := r.join("pub", warpbus.Config{PublishOnly: true, PeerTimeout: -1})
	r.join("sub", warpbus.Config{Server: proxy.URL(), ListenOnly: true, FixedRegions: true}, "t")
	r.start()
	proxy.SetDown(true)
	defer proxy.SetDown(false)

	r.feds = nil
	sub, pub := r.join("sub", listener, "t"), r.join("new", publisher)
	r.start()
	r.ok(old.Publish(r.ctx, 1, "t", []byte("stale")))
	for sub.Stats().FramesDropped == 0 && r.ctx.Err() == nil {
		time.Sleep(time.Millisecond)
	}
	r.ok(errors.Join(pub.Publish(r.ctx, 2, "t", []byte("fresh")), pub.Resign(r.ctx)))
	r.expectEvents(r.advance(sub, warpbus.Forever), "2ns new fresh")
	old.Abort(nil)
}

// TestMain checks that no goroutine outlives them.
func TestAHundredMembersJoinRunAndResign(t *testing.T) {
	members := 100
	if testing.Short() {
		members = 16
	}
	r := newRig(t, members)
	var jobs []func() error
	for i := range members {
		jobs = append(jobs, func() error {
			fed, err := r.tryJoin(fmt.Sprint(i), warpbus.Config{Lookahead: 1, PeerTimeout: time.Minute})
			if err != nil {
				return err
			}
			err = errors.Join(errorOf(fed.Subscribe("t")), fed.Start(r.ctx))
			for now := warpbus.Time(1); now <= 3 && err == nil; now++ {
				err = fed.Publish(r.ctx, now, "t", nil)
				if events, failure := fed.Advance(r.ctx, now); len(events) != members-1 {
					err = errors.Join(err, failure, fmt.Errorf("%d got %d events", i, len(events)))
				}
			}
			return errors.Join(err, fed.Resign(r.ctx))
		})
	}
	r.together(jobs...)
}
