package warpbus_test

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/bus"
	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/testing/testnet"
)

func errorOf[T any](_ T, err error) error { return err }

func TestBadCallsAreRefusedAndHarmNobody(t *testing.T) {
	r := newRig(t, 2)
	a := r.join("a", ahead(10))
	r.is(errorOf(r.tryJoin("a", ahead(1))), warpbus.ErrDuplicateName)
	r.is(errorOf(r.tryJoin("c", warpbus.Config{Expect: 3})), warpbus.ErrExpectMismatch)
	r.is(a.Publish(r.ctx, 10, "t", nil), warpbus.ErrState)
	b := r.join("b", listener, "t")
	r.start()
	r.advance(a, 100)

	r.is(errorOf(r.tryJoin("a", ahead(1))), warpbus.ErrDuplicateName)
	r.is(a.Publish(r.ctx, 109, "t", nil), warpbus.ErrTooEarly)
	r.is(a.Publish(r.ctx, warpbus.Forever, "t", nil), warpbus.ErrOverflow)
	r.is(errorOf(a.Advance(r.ctx, 99)), warpbus.ErrBackwards)
	r.is(errorOf(a.Next(r.ctx, warpbus.Forever-5)), warpbus.ErrOverflow)
	r.is(a.SetLookahead(warpbus.Forever), warpbus.ErrOverflow)
	r.is(a.SetLookahead(-1), warpbus.ErrConfig)
	r.is(a.Pace(r.ctx, math.NaN()), warpbus.ErrConfig)
	r.is(a.Publish(r.ctx, 110, "t", nil, point(math.NaN(), 0)), warpbus.ErrBadRegion)
	r.is(errorOf(a.Subscribe("t", warpbus.Region{ddm.Span("x", 2, 1)})), warpbus.ErrBadRegion)
	r.is(a.Publish(r.ctx, 110, "t..u", nil), warpbus.ErrBadName)
	r.is(errorOf(a.Subscribe("")), warpbus.ErrBadName)
	r.is(a.Publish(r.ctx, 110, "t", make([]byte, warpbus.MaxPayload+1)), warpbus.ErrTooLarge)
	r.is(b.Publish(r.ctx, 110, "t", nil), warpbus.ErrRole)
	r.is(errorOf(b.Subscribe("t")), warpbus.ErrRole)

	r.ok(errors.Join(a.Publish(r.ctx, 110, "t", []byte("fine")), a.Resign(r.ctx)))
	r.expectEvents(r.advance(b, warpbus.Forever), "110ns a fine")
	for _, err := range []error{
		a.Publish(r.ctx, 200, "t", nil), errorOf(a.Advance(r.ctx, 200)), errorOf(a.Subscribe("t")),
		a.SetLookahead(1), a.Start(r.ctx), a.Resign(r.ctx),
	} {
		r.is(err, warpbus.ErrResigned)
	}
	r.ok(a.Close())
}

func TestBadConfigurations(t *testing.T) {
	r := newRig(t, 1)
	for _, cfg := range []warpbus.Config{
		{Expect: -1}, {Lookahead: -1}, {PublishOnly: true, ListenOnly: true}, {MemoryLimit: -1},
		{PeerTimeout: time.Millisecond}, {Aggregation: ddm.Aggregation{Segments: -1}},
	} {
		r.is(errorOf(r.tryJoin("a", cfg)), warpbus.ErrConfig)
	}
	for _, name := range []string{"", "\xff", strings.Repeat("n", 256)} {
		r.is(errorOf(r.tryJoin(name, publisher)), warpbus.ErrBadName)
	}
}

func TestNoServerAndABusyPort(t *testing.T) {
	node, err := bus.StartNode(t.Context(), bus.NodeConfig{})
	if err != nil {
		t.Fatal(err)
	}
	address := strings.TrimPrefix(node.URL(), "nats://")
	if _, err := bus.StartNode(t.Context(), bus.NodeConfig{Listen: address}); !errors.Is(err, bus.ErrPortBusy) {
		t.Errorf("a second node on the port gave %v", err)
	}
	if err := node.Close(); err != nil {
		t.Fatal(err)
	}
	_, err = warpbus.Join(t.Context(), warpbus.Config{Server: "nats://user:secret@" + address, Federation: "f", Name: "n"})
	if !errors.Is(err, warpbus.ErrNoServer) || strings.Contains(err.Error(), "secret") {
		t.Errorf("joining with no server gave %v", err)
	}
}

func TestOddNamesWorkAndStayInTheirFederation(t *testing.T) {
	r := newRig(t, 2)
	odd := []string{"a", "a.b", "a b", "*", ">", "a.*", "a=2Eb", "港口\r\nPUB", strings.Repeat("é", 127)}
	for _, name := range odd {
		r.join(name, warpbus.Config{Federation: name, PublishOnly: true})
		r.join("~all", warpbus.Config{Federation: name, ListenOnly: true, FixedRegions: true}, "> *")
	}
	r.start()
	for i, name := range odd {
		r.ok(errors.Join(r.feds[2*i].Publish(r.ctx, 1, "> *.*", []byte(name)), r.feds[2*i].Resign(r.ctx)))
	}
	for i, name := range odd {
		r.expectEvents(r.advance(r.feds[2*i+1], warpbus.Forever), "1ns "+name+" "+name)
		if dropped := r.feds[2*i+1].Stats().FramesDropped; dropped != 0 {
			t.Errorf("%d foreign frames reached %q", dropped, name)
		}
	}
}

func TestWaitsCanBeCancelledAndRepeated(t *testing.T) {
	r := newRig(t, 2)
	a := r.join("a", ahead(1), "t")
	r.is(a.Start(r.briefly()), context.DeadlineExceeded)
	b := r.join("b", ahead(1))
	r.is(a.Start(r.briefly()), context.DeadlineExceeded)
	r.start()
	r.ok(b.Publish(r.ctx, 2, "t", []byte("kept")))
	r.is(errorOf(a.Advance(r.briefly(), 5)), context.DeadlineExceeded)
	r.advance(b, 5)
	r.expectEvents(r.advance(a, 5), "2ns b kept")

	r.together(func() error {
		if _, err := a.Advance(r.ctx, 100); !errors.Is(err, warpbus.ErrResigned) {
			return errors.Join(errors.New("the wait was not interrupted"), err)
		}
		return nil
	}, a.Close)
}

func TestAFounderThatGoesBeforeTheStartIsNeverCounted(t *testing.T) {
	for text, leave := range map[string]func(*warpbus.Federate){
		`"quitter": it left before the start`:                    func(f *warpbus.Federate) { _ = f.Close() },
		`"quitter": it stopped before the start with "no input"`: func(f *warpbus.Federate) { f.Abort(errors.New("no input")) },
	} {
		r := newRig(t, 3)
		first, err := r.tryJoin("first", ahead(1))
		r.ok(err)
		leave(first) // the others are not all there, so they wait for another
		quitter, err := r.tryJoin("quitter", listener)
		r.ok(err)
		waiting, slow := r.join("waiting", ahead(1)), r.join("slow", listener)
		r.is(waiting.Start(r.briefly()), context.DeadlineExceeded)
		leave(quitter)
		for _, f := range []*warpbus.Federate{waiting, slow} {
			if err := f.Start(r.ctx); !errors.Is(err, warpbus.ErrPeerLost) || err.Error() != "a federate was lost: "+text {
				t.Errorf("got %v, want %s", err, text)
			}
		}
	}
}

func TestASilentMemberIsNamedAndItsNameCanBeUsedAgain(t *testing.T) {
	t.Parallel()
	r := newRig(t, 2)
	proxy := testnet.NewProxy(t, r.url)
	a := r.join("a", warpbus.Config{PeerTimeout: 2 * time.Second})
	r.join("crashed", warpbus.Config{Server: proxy.URL(), PeerTimeout: 2 * time.Second})
	r.start()
	proxy.SetDown(true)
	_, err := a.Advance(r.ctx, 5)
	if r.is(err, warpbus.ErrPeerLost); !strings.Contains(err.Error(), `"crashed"`) {
		t.Errorf("%q does not name the member", err)
	}
	r.is(a.Close(), warpbus.ErrPeerLost)

	r.feds, r.expect = nil, 1
	again := r.join("crashed", ahead(1))
	r.start()
	r.advance(again, 5)
}

func TestHoldingTooMuchIsANamedErrorForAll(t *testing.T) {
	r := newRig(t, 2)
	flood, small := r.join("flood", ahead(1)), r.join("small", warpbus.Config{MemoryLimit: 1 << 20}, "t")
	r.start()
	var held, lost error
	r.together(func() error {
		_, held = small.Advance(r.ctx, 10)
		return nil
	}, func() error {
		for lost == nil {
			lost = flood.Publish(r.ctx, 5, "t", make([]byte, 1000))
		}
		return nil
	})
	r.is(held, warpbus.ErrMemoryLimit)
	r.is(lost, warpbus.ErrPeerLost)
}

func TestARegionThatSharesNoDimensionIsWarnedOf(t *testing.T) {
	r := newRig(t, 2)
	var log bytes.Buffer
	cfg := listener
	cfg.Logger = slog.New(slog.NewTextHandler(&log, nil))
	pub, sub := r.join("pub", publisher), r.join("sub", cfg)
	r.subscribe(sub, "t", warpbus.Region{ddm.Span("lon", 0, 1)}, warpbus.Region{ddm.Span("X", 5, 6)})
	r.start()
	r.ok(errors.Join(pub.Publish(r.ctx, 1, "t.u", nil, point(0, 0)), pub.Resign(r.ctx)))
	r.expectEvents(r.advance(sub, warpbus.Forever))
	if text := log.String(); strings.Count(text, "\n") != 1 || !strings.Contains(text, "shares no dimension") || !strings.Contains(text, "lon") {
		t.Errorf("the log has %q", text)
	}
}
