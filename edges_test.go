package warpbus_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/internal/testing/testnet"
)

func TestAdvanceAfterBreakLosesNothing(t *testing.T) {
	r := newRig(t, 2)
	pub, sub := r.join("pub", publisher), r.join("sub", listener, "t")
	r.start()
	for i := range 3 {
		r.ok(pub.Publish(r.ctx, warpbus.Time(1+i), "t", []byte("x")))
	}
	r.ok(pub.Resign(r.ctx))
	for _, err := range sub.Events(r.ctx) {
		r.ok(err)
		break
	}
	r.expectEvents(r.advance(sub, 10), "2ns pub x", "3ns pub x")
}

func TestRefusedLookaheadChangesNothing(t *testing.T) {
	r := newRig(t, 1)
	fed := r.join("a", ahead(time.Second))
	r.is(fed.SetLookahead(warpbus.Forever), warpbus.ErrOverflow)
	r.start()
	if fed.Floor() != time.Second {
		t.Errorf("the floor is %v", fed.Floor())
	}
}

func TestFoundingObserverHoldsNobodyBack(t *testing.T) {
	r := newRig(t, 2)
	proxy := testnet.NewProxy(t, r.url)
	r.join("sub", listener, "t")
	r.join("watcher", warpbus.Config{Server: proxy.URL(), Observer: true}, "t")
	r.start()
	proxy.SetDown(true)
	defer proxy.SetDown(false)
	r.ok(r.join("late", warpbus.Config{PublishOnly: true, PeerTimeout: -1}).Start(r.ctx))
}

func TestCrashedObserverCanComeBack(t *testing.T) {
	r := newRig(t, 1)
	proxy := testnet.NewProxy(t, r.url)
	r.join("pub", publisher)
	r.join("watcher", warpbus.Config{Server: proxy.URL(), Observer: true}, "t")
	r.start()
	proxy.SetDown(true)
	defer proxy.SetDown(false)
	r.join("watcher", warpbus.Config{Observer: true}, "t")
}

func TestRejoinedNameDoesNotShareObjectIDs(t *testing.T) {
	r := newRig(t, 3)
	cfg := warpbus.Config{PublishOnly: true, Heir: "heir"}
	first := r.join("feed", cfg)
	heir := r.join("heir", warpbus.Config{FixedRegions: true, Lookahead: 1})
	watcher := r.join("watcher", listener, "t")
	r.start()
	_, err := first.Register(r.ctx, 10, "t", "v", nil)
	r.ok(errors.Join(err, first.Resign(r.ctx)))
	r.advance(heir, 20)
	second := r.join("feed", cfg)
	r.ok(second.Start(r.ctx))
	_, err = second.Register(r.ctx, 30, "t", "v", nil)
	r.ok(errors.Join(err, second.Resign(r.ctx)))
	r.advance(heir, 40)
	r.ok(heir.Resign(r.ctx))
	events, err := r.drain(watcher)
	r.ok(err)
	count := map[warpbus.Kind]int{}
	for _, e := range events {
		count[e.Kind]++
	}
	if count[warpbus.Entered] != 2 || count[warpbus.Deleted] != 2 {
		t.Errorf("got %v", count)
	}
}

func TestObserverHearsOfItsLastGap(t *testing.T) {
	r := newRig(t, 2)
	pub := r.join("pub", publisher)
	watcher := r.join("watcher", warpbus.Config{Observer: true, MemoryLimit: 1 << 20}, "t")
	r.start()
	for range 100 {
		r.ok(pub.Publish(r.ctx, 1, "t", make([]byte, 10_000)))
	}
	r.advance(pub, 100)
	var told uint64
	for _, e := range append(r.advance(watcher, 50), r.advance(watcher, 90)...) {
		told += max(1, e.Missed)
	}
	if told != 100 {
		t.Errorf("long past their time, %d of 100 events are delivered or reported missing", told)
	}
}

func TestCancelledPacedAdvanceSaysSo(t *testing.T) {
	r := newRig(t, 1)
	fed := r.join("a", publisher)
	r.start()
	r.ok(fed.Pace(r.ctx, 1))
	if _, err := fed.Advance(r.briefly(), time.Hour); err == nil {
		t.Errorf("no error, and the clock is at %v after 50 ms", fed.Now())
	}
}

func TestCloseEndsAResignationThatCannotFinish(t *testing.T) {
	t.Parallel()
	r := newRig(t, 2)
	proxy := testnet.NewProxy(t, r.url)
	pub := r.join("pub", warpbus.Config{PublishOnly: true, PeerTimeout: -1})
	r.join("sub", warpbus.Config{Server: proxy.URL(), ListenOnly: true, FixedRegions: true}, "t")
	r.start()
	proxy.SetDown(true)
	defer proxy.SetDown(false)
	resigned := make(chan error)
	go func() { resigned <- pub.Resign(r.ctx) }()
	for !errors.Is(pub.SetLookahead(1), warpbus.ErrResigned) {
		time.Sleep(time.Millisecond)
	}
	r.ok(pub.Close())
	r.is(<-resigned, context.Canceled)
}

func TestAbortStopsThoseThatDependOnAFederate(t *testing.T) {
	r := newRig(t, 2)
	pub, sub := r.join("pub", publisher), r.join("sub", listener, "t")
	r.start()
	pub.Abort(errors.New("out of fuel"))
	_, err := r.drain(sub)
	if r.is(err, warpbus.ErrPeerLost); !strings.Contains(err.Error(), "out of fuel") {
		t.Errorf("%q lacks the cause", err)
	}
}
