package warpbus_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/bus"
	"github.com/warpbus/warpbus/internal/testing/testnet"
)

// count publishes numbered messages, one a nanosecond, and then resigns.
func count(ctx context.Context, fed *warpbus.Federate, n, size int, after func(i int)) error {
	data := make([]byte, size)
	for i := range n {
		binary.LittleEndian.PutUint64(data, uint64(i))
		_, err := fed.Advance(ctx, warpbus.Time(i))
		if err = errors.Join(err, fed.Publish(ctx, warpbus.Time(i), "t", data)); err != nil {
			return err
		}
		after(i)
	}
	return fed.Resign(ctx)
}

// recount checks that exactly the numbers below n arrive, in order.
func recount(ctx context.Context, fed *warpbus.Federate, n int, after func(i int)) error {
	next := 0
	for e, err := range fed.Events(ctx) {
		if err != nil {
			return err
		}
		if got := binary.LittleEndian.Uint64(e.Data); got != uint64(next) {
			return fmt.Errorf("got message %d, want %d", got, next)
		}
		after(next)
		next++
	}
	if next != n {
		return fmt.Errorf("got %d messages, want %d", next, n)
	}
	return nil
}

func TestCutConnectionsLoseDoubleAndReorderNothing(t *testing.T) {
	const n = 100_000
	r := newRig(t, 2)
	near, far := testnet.NewProxy(t, r.url), testnet.NewProxy(t, r.url)
	pub := r.join("pub", warpbus.Config{Server: near.URL(), PublishOnly: true})
	sub := r.join("sub", warpbus.Config{Server: far.URL(), ListenOnly: true, FixedRegions: true}, "t")
	r.start()
	cut := func(p *testnet.Proxy) func(int) {
		return func(i int) {
			if i%(n/5) == n/5-1 {
				p.Cut()
			}
		}
	}
	r.together(
		func() error { return count(r.ctx, pub, n, 400, cut(near)) },
		func() error { return recount(r.ctx, sub, n, cut(far)) },
	)
	if pub.Stats().FramesResent == 0 {
		t.Error("the cuts lost nothing, so nothing was tested")
	}
}

func TestARunOutlivesARestartOfTheServer(t *testing.T) {
	const n = 50_000
	cfg := bus.NodeConfig{Dir: t.TempDir()}
	node, err := bus.StartNode(t.Context(), cfg)
	r := &rig{TB: t, ctx: t.Context(), expect: 2}
	r.ok(err)
	t.Cleanup(func() { _ = node.Close() })
	r.url, cfg.Listen = node.URL(), strings.TrimPrefix(node.URL(), "nats://")
	pub, sub := r.join("pub", publisher), r.join("sub", listener, "t")
	r.start()
	r.together(func() error {
		return count(r.ctx, pub, n, 400, func(i int) {
			if i == n/2 {
				_ = node.Close()
				node, err = bus.StartNode(r.ctx, cfg)
			}
		})
	}, func() error { return recount(r.ctx, sub, n, func(int) {}) })
	r.ok(err)
}

func TestAHugePayloadArrivesWhole(t *testing.T) {
	skipIfShort(t)
	r := newRig(t, 2)
	pub, sub := r.join("pub", publisher), r.join("sub", listener, "t")
	r.start()
	payload := make([]byte, 128<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(payload)
	r.ok(errors.Join(pub.Publish(r.ctx, 1, "t", payload), pub.Resign(r.ctx)))
	if events := r.advance(sub, 1); len(events) != 1 || !bytes.Equal(events[0].Data, payload) {
		t.Error("the payload differs")
	}
}

func TestASlowSubscriberSlowsItsPublisher(t *testing.T) {
	const n, size, mostAhead = 100_000, 1000, 5 << 20
	r := newRig(t, 2)
	// With so low a limit, hoarding the run's 100 MB would be an error.
	pub, sub := r.join("pub", publisher), r.join("sub", warpbus.Config{ListenOnly: true, FixedRegions: true, MemoryLimit: 16 << 20}, "t")
	r.start()
	var taken atomic.Int64
	var ahead int64
	r.together(func() error {
		return count(r.ctx, pub, n, size, func(i int) { ahead = max(ahead, int64(i)-taken.Load()) })
	}, func() error {
		return recount(r.ctx, sub, n, func(i int) {
			if taken.Add(1); i%(n/4) == 0 {
				<-r.briefly().Done()
			}
		})
	})
	if ahead*size > mostAhead || ahead*size < mostAhead/4 {
		t.Errorf("the publisher got %d bytes ahead, want it held at the window", ahead*size)
	}
}

func TestARingOfFullMembersDoesNotDeadlock(t *testing.T) {
	const members, n = 3, 2000
	r := newRig(t, members)
	for i := range members {
		r.join(fmt.Sprint(i), ahead(1), fmt.Sprint("to.", i))
	}
	r.start()
	r.each(func(i int, fed *warpbus.Federate) error {
		for range n {
			if err := fed.Publish(r.ctx, 1, fmt.Sprint("to.", (i+1)%members), make([]byte, 10_000)); err != nil {
				return err
			}
		}
		events, err := fed.Advance(r.ctx, 1)
		if err == nil && len(events) != n {
			err = fmt.Errorf("got %d events", len(events))
		}
		return err
	})
}

func TestWhatNobodyWantsStaysAtHome(t *testing.T) {
	const n = 5000
	traffic := func(region warpbus.Region) int64 {
		r := newRig(t, 2)
		proxy := testnet.NewProxy(t, r.url)
		pub, sub := r.join("pub", warpbus.Config{Server: proxy.URL(), PublishOnly: true}), r.join("sub", listener)
		r.subscribe(sub, "t", region)
		r.start()
		r.together(func() error { return errorOf(r.drain(sub)) }, func() error {
			for i := range warpbus.Time(n) {
				if err := errors.Join(errorOf(pub.Advance(r.ctx, i)), pub.Publish(r.ctx, i, "t", make([]byte, 100), point(1, 1))); err != nil {
					return err
				}
			}
			return pub.Resign(r.ctx)
		})
		return proxy.Bytes()
	}
	if none, all := traffic(square(5, 5, 1)), traffic(nil); none*20 > all {
		t.Errorf("%d bytes for an empty region, and %d for everything", none, all)
	}
}
