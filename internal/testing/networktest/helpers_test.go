package networktest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/bus"
	"github.com/warpbus/warpbus/internal/testing/testnet"
)

func TestMain(m *testing.M) {
	testnet.MostlyWaiting()
	m.Run()
}

// bounded only turns a hang into a failure.
func bounded(tb testing.TB) context.Context {
	tb.Helper()
	ctx, cancel := context.WithTimeout(tb.Context(), 2*time.Minute)
	tb.Cleanup(cancel)
	return ctx
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func startNode(tb testing.TB, cfg bus.NodeConfig, settings string) *bus.Node {
	tb.Helper()
	if settings != "" {
		cfg.File = testnet.Write(tb, []byte(settings+"\n"))
		cfg.Listen = cmp.Or(cfg.Listen, ":0")
	}
	node, err := bus.StartNode(tb.Context(), cfg)
	check(tb, err)
	tb.Cleanup(func() { _ = node.Close() })
	return node
}

// enter joins and starts a member of the federation "f", subscribed to "t" if it may be.
func enter(ctx context.Context, tb testing.TB, cfg warpbus.Config) (*warpbus.Federate, error) {
	tb.Helper()
	cfg.Federation, cfg.Lookahead = cmp.Or(cfg.Federation, "f"), 1
	fed, err := warpbus.Join(ctx, cfg)
	if err != nil {
		return nil, err
	}
	tb.Cleanup(func() { fed.Abort(errors.New("the test is over")) })
	if !cfg.PublishOnly {
		_, err = fed.Subscribe("t")
	}
	return fed, cmp.Or(err, fed.Start(ctx))
}

// tryToFound enters all at once, and returns each one's error.
func tryToFound(ctx context.Context, tb testing.TB, cfgs ...warpbus.Config) ([]*warpbus.Federate, []error) {
	tb.Helper()
	feds, errs := make([]*warpbus.Federate, len(cfgs)), make([]error, len(cfgs))
	var group errgroup.Group
	for i, cfg := range cfgs {
		cfg.Name, cfg.Expect = cmp.Or(cfg.Name, fmt.Sprint(i)), len(cfgs)
		group.Go(func() error {
			feds[i], errs[i] = enter(ctx, tb, cfg)
			return nil
		})
	}
	_ = group.Wait()
	return feds, errs
}

func found(ctx context.Context, tb testing.TB, cfgs ...warpbus.Config) []*warpbus.Federate {
	tb.Helper()
	feds, errs := tryToFound(ctx, tb, cfgs...)
	check(tb, errors.Join(errs...))
	return feds
}

// step has each member send the others so many bytes, and checks that they arrive.
func step(ctx context.Context, tb testing.TB, feds []*warpbus.Federate, size int) {
	tb.Helper()
	var group errgroup.Group
	var at warpbus.Time
	for _, fed := range feds {
		at = max(at, fed.Now()+1)
	}
	for _, fed := range feds {
		group.Go(func() error {
			if err := fed.Publish(ctx, at, "t", make([]byte, size)); err != nil {
				return err
			}
			events, err := fed.Advance(ctx, at)
			if err == nil && (len(events) != len(feds)-1 || len(events[0].Data) != size) {
				err = fmt.Errorf("%d events came at %v", len(events), at)
			}
			return err
		})
	}
	check(tb, group.Wait())
}

// eventually waits for a condition that must come true by itself.
func eventually(ctx context.Context, tb testing.TB, holds func() bool) {
	tb.Helper()
	for ; !holds(); time.Sleep(50 * time.Millisecond) {
		check(tb, ctx.Err())
	}
}
