package warpbus_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"go.uber.org/goleak"
	"golang.org/x/sync/errgroup"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/testing/testnet"
)

func TestMain(m *testing.M) {
	testnet.MostlyWaiting()
	goleak.VerifyTestMain(m)
}

// A rig is one federation on a server of its own.
type rig struct {
	testing.TB
	ctx    context.Context
	url    string
	expect int
	feds   []*warpbus.Federate
}

func newRig(tb testing.TB, expect int) *rig {
	tb.Helper()
	// The limit only turns a hang into a failure.
	ctx, cancel := context.WithTimeout(tb.Context(), time.Minute)
	tb.Cleanup(cancel)
	return &rig{TB: tb, ctx: ctx, url: testnet.Node(tb), expect: expect}
}

func (r *rig) tryJoin(name string, cfg warpbus.Config) (*warpbus.Federate, error) {
	cfg.Name = name
	if cfg.Server == "" {
		cfg.Server = r.url
	}
	if cfg.Federation == "" {
		cfg.Federation = "test"
	}
	if cfg.Expect == 0 {
		cfg.Expect = r.expect
	}
	fed, err := warpbus.Join(r.ctx, cfg)
	if err == nil {
		r.Cleanup(func() { _ = fed.Close() })
	}
	return fed, err
}

// join adds a federate that subscribes to topics, everywhere.
func (r *rig) join(name string, cfg warpbus.Config, topics ...string) *warpbus.Federate {
	r.Helper()
	fed, err := r.tryJoin(name, cfg)
	r.ok(err)
	for _, topic := range topics {
		r.subscribe(fed, topic)
	}
	r.feds = append(r.feds, fed)
	return fed
}

func (r *rig) subscribe(fed *warpbus.Federate, topic string, regions ...warpbus.Region) *warpbus.Subscription {
	r.Helper()
	sub, err := fed.Subscribe(topic, regions...)
	r.ok(err)
	return sub
}

// start starts the federates that have joined since the last start.
func (r *rig) start() {
	r.Helper()
	r.each(func(_ int, fed *warpbus.Federate) error { return fed.Start(r.ctx) })
}

func (r *rig) each(run func(int, *warpbus.Federate) error) {
	r.Helper()
	var jobs []func() error
	for i, fed := range r.feds {
		jobs = append(jobs, func() error { return run(i, fed) })
	}
	r.together(jobs...)
}

func (r *rig) together(jobs ...func() error) {
	r.Helper()
	var group errgroup.Group
	for _, job := range jobs {
		group.Go(func() error {
			err := job()
			if err != nil {
				r.Error(err)
			}
			return err
		})
	}
	if group.Wait() != nil {
		r.FailNow()
	}
}

func (r *rig) ok(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) is(err, want error) {
	r.Helper()
	if !errors.Is(err, want) {
		r.Fatalf("got error %v, want %v", err, want)
	}
}

func (r *rig) advance(fed *warpbus.Federate, t warpbus.Time) []warpbus.Event {
	r.Helper()
	events, err := fed.Advance(r.ctx, t)
	r.ok(err)
	return events
}

func (r *rig) drain(fed *warpbus.Federate) (events []warpbus.Event, err error) {
	for event, err := range fed.Events(r.ctx) {
		if err != nil {
			return events, err
		}
		events = append(events, event)
	}
	return events, nil
}

func (r *rig) expectEvents(events []warpbus.Event, want ...string) {
	r.Helper()
	var got []string
	for _, e := range events {
		what := string(e.Data)
		if e.Object != nil {
			what = fmt.Sprintf("%v %s%s", e.Kind, e.Object.ID.Name, e.Object.Attributes["v"])
		}
		got = append(got, fmt.Sprintf("%v %s %s", e.Time, e.From, what))
	}
	if !slices.Equal(got, want) {
		r.Fatalf("got events %q, want %q", got, want)
	}
}

// skipIfShort is for the tests at full size, which take minutes under the race
// detector.
func skipIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("it runs at full size")
	}
}

// briefly is a context for a call that must still be waiting when it ends.
func (r *rig) briefly() context.Context {
	ctx, cancel := context.WithTimeout(r.ctx, 50*time.Millisecond)
	r.Cleanup(cancel)
	return ctx
}

var (
	listener  = warpbus.Config{ListenOnly: true, FixedRegions: true}
	publisher = warpbus.Config{PublishOnly: true}
)

func ahead(lookahead warpbus.Time) warpbus.Config { return warpbus.Config{Lookahead: lookahead} }

func point(x, y float64) warpbus.Region { return warpbus.Region{ddm.At("x", x), ddm.At("y", y)} }

func square(x, y, side float64) warpbus.Region {
	return warpbus.Region{ddm.Span("x", x, x+side), ddm.Span("y", y, y+side)}
}
