package networktest

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/bus"
	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/observe/watch"
	"github.com/warpbus/warpbus/internal/testing/testnet"
)

var churn = flag.Int("churn", 40, "how many members pass through the cluster's roster")

func watcher(ctx context.Context, t *testing.T, url string) *client.Watcher {
	t.Helper()
	w, err := client.Watch(ctx, client.Options{Server: url}, "")
	check(t, err)
	t.Cleanup(w.Close)
	return w
}

// holdsJust reports whether a roster has these members and nothing of any others.
func holdsJust(r *roster.Roster, names ...string) bool {
	var got []string
	for _, e := range r.Members {
		got = append(got, e.Name)
	}
	return slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(names))) &&
		len(r.Drops) == 0 && len(r.Evidence) <= len(names) && r.Restoring == nil
}

// keepStepping advances a member until the result is called, which returns its error.
func keepStepping(ctx context.Context, fed *warpbus.Federate) (stop func() error) {
	ctx, cancel := context.WithCancel(ctx)
	var group errgroup.Group
	group.Go(func() (err error) {
		for err == nil {
			_, err = fed.Advance(ctx, fed.Now()+1)
			time.Sleep(5 * time.Millisecond)
		}
		if errors.Is(err, context.Canceled) {
			return nil
		}
		return err
	})
	return func() error { cancel(); return group.Wait() }
}

func TestAClustersRosterEndsWithJustTheLiving(t *testing.T) {
	t.Parallel()
	const timeout, atOnce = 4 * time.Second, 20
	ctx, routes := t.Context(), []string{testnet.Address(t), testnet.Address(t), testnet.Address(t)}
	ctx, cancel := context.WithTimeout(ctx, 2*time.Minute+time.Duration(*churn)*time.Second)
	defer cancel()
	var urls []string
	for _, route := range routes {
		// Without this, a client behind a proxy would learn a way round it.
		settings := fmt.Sprintf("cluster { name: c, listen: %q, no_advertise: true, routes: [nats://%s] }", route, strings.Join(routes, ", nats://"))
		urls = append(urls, startNode(t, bus.NodeConfig{Name: fmt.Sprint("node", len(urls))}, settings).URL())
	}
	founder := warpbus.Config{Server: urls[0], ContinueOnPeerLoss: true, PeerTimeout: timeout, Name: "founder"}
	stops := []func() error{keepStepping(ctx, found(ctx, t, founder)[0])}

	var mu sync.Mutex
	living, group := []string{"founder"}, errgroup.Group{}
	group.SetLimit(atOnce)
	for i := range *churn {
		group.Go(func() error {
			random := rand.New(rand.NewPCG(uint64(i), 17))
			proxy := testnet.NewProxy(t, urls[random.IntN(len(urls))])
			defer proxy.Close()
			cfg := warpbus.Config{Server: proxy.URL(), Federation: "f", Name: fmt.Sprint("m", i), Lookahead: 1, PeerTimeout: timeout, Observer: random.IntN(4) == 0}
			if i%(*churn/4) == 0 { // it stays
				cfg.Server = urls[i%len(urls)]
				fed, err := enter(ctx, t, cfg)
				if err != nil {
					return fmt.Errorf("%s: %w", cfg.Name, err)
				}
				mu.Lock()
				defer mu.Unlock()
				living, stops = append(living, cfg.Name), append(stops, keepStepping(ctx, fed))
				return nil
			}
			// One in four is killed, a moment after it begins one of its four calls.
			life, die := context.WithCancel(ctx)
			defer die()
			fatal, calls := random.IntN(16), 0
			call := func(err error, f func() error) error {
				if calls++; calls-1 == fatal {
					time.AfterFunc(time.Duration(random.IntN(4000))*time.Microsecond, func() { proxy.Close(); die() })
				}
				if err != nil {
					return err
				}
				return f()
			}
			var fed *warpbus.Federate
			err := call(nil, func() (err error) { fed, err = warpbus.Join(life, cfg); return err })
			if err == nil {
				defer fed.Abort(nil)
			}
			if random.IntN(3) > 0 {
				err = call(err, func() error { return fed.Start(life) })
				err = call(err, func() error { _, err := fed.Advance(life, fed.Now()+2); return err })
			}
			if err = call(err, func() error { return fed.Resign(life) }); err != nil && fatal >= calls {
				return fmt.Errorf("%s: %w", cfg.Name, err)
			}
			return nil
		})
	}
	check(t, group.Wait())
	w := watcher(ctx, t, urls[1])
	eventually(ctx, t, func() bool {
		r, err := w.Roster(ctx, "f")
		return err == nil && holdsJust(&r, living...)
	})
	for _, stop := range stops {
		check(t, stop())
	}
}

func TestARunOutlivesItsServersStore(t *testing.T) {
	t.Parallel()
	ctx, cfg := bounded(t), bus.NodeConfig{Listen: testnet.Address(t)}
	node := startNode(t, cfg, "")
	member := warpbus.Config{Server: node.URL(), ContinueOnPeerLoss: true}
	feds := found(ctx, t, member, member)
	check(t, node.Close())
	startNode(t, cfg, "")
	step(ctx, t, feds, 10)

	// The roster is back, so the run can be joined, and can agree on a loss.
	stop := keepStepping(ctx, feds[0])
	feds[1].Abort(errors.New("out of fuel"))
	late, err := enter(ctx, t, warpbus.Config{Server: node.URL(), Name: "late"})
	check(t, errors.Join(err, stop()))
	if members := late.Members(); !slices.Equal(members, []string{"0"}) {
		t.Errorf("the newcomer knows of %q", members)
	}
}

func TestACrashedFederationLeavesTheStatus(t *testing.T) {
	t.Parallel()
	ctx, url := bounded(t), testnet.Node(t)
	proxy, w := testnet.NewProxy(t, url), watcher(ctx, t, url)
	found(ctx, t, warpbus.Config{Server: proxy.URL()})
	found(ctx, t, warpbus.Config{Server: url, Federation: "sound"})
	proxy.SetDown(true)
	defer proxy.SetDown(false)
	eventually(ctx, t, func() bool {
		all, err := watch.All(ctx, w)
		return err == nil && len(all) == 1 && all[0].Name == "sound"
	})
}

func TestTwoRostersOnAHubAndItsLeafAreAnError(t *testing.T) {
	t.Parallel()
	ctx := bounded(t)
	hub, leaf := startLeaf(t, "", "")
	_, errs := tryToFound(ctx, t, warpbus.Config{Server: hub}, warpbus.Config{Server: leaf})
	for _, err := range errs {
		if !errors.Is(err, warpbus.ErrNoServer) || !strings.Contains(err.Error(), "?domain=") {
			t.Errorf("got %v", err)
		}
	}
	if _, err := enter(ctx, t, warpbus.Config{Server: leaf + "?domain=none", Name: "a"}); !errors.Is(err, warpbus.ErrNoServer) || !strings.Contains(err.Error(), `"none"`) {
		t.Errorf("an unknown domain gives %v", err)
	}
}
