package ui_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/bus"
	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/observe/mapview"
	"github.com/warpbus/warpbus/internal/testing/testnet"
	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/sim/agent"
	"github.com/warpbus/warpbus/ui"
)

func TestVerdictsAgreeWithDelivery(t *testing.T) {
	t.Parallel()
	const objects = 40
	r, topics := rand.New(rand.NewPCG(1, 2)), []string{"car", "car.red", "cart"}
	// Whole numbers make ranges touch, and one region in five has another dimension.
	region := func(side int) warpbus.Region {
		region := square(float64(r.IntN(12)), float64(r.IntN(12)), float64(r.IntN(side)))
		region[0].Dim = []string{"x", "x", "x", "X", "z"}[r.IntN(5)]
		return region
	}
	server, configs := testnet.Node(t), []warpbus.Config{{Name: "owner", PublishOnly: true}}
	for i := range 4 {
		configs = append(configs, warpbus.Config{Name: fmt.Sprint("listener ", i), ListenOnly: true, FixedRegions: true})
	}
	feds := found(t, server, "f", func(i int, fed *warpbus.Federate) (err error) {
		for n := 0; n < 2*i && err == nil; n++ {
			_, err = fed.Subscribe(topics[r.IntN(min(i, 3))], region(5), region(5))
		}
		return err
	}, configs...)
	for i := range objects {
		_, err := feds[0].Register(t.Context(), time.Second, topics[i%3], fmt.Sprint(i), nil, region(2))
		must(t, err)
	}
	_, err := feds[0].Advance(t.Context(), time.Minute)
	must(t, err)
	entered := map[[2]string]bool{}
	for i, fed := range feds[1:] {
		events, err := fed.Advance(t.Context(), 2*time.Second)
		must(t, err)
		for _, e := range events {
			entered[[2]string{configs[1+i].Name, "owner/" + e.Object.ID.Name}] = true
		}
	}

	s, outcomes := serve(t, ui.Config{Server: server, Federation: "f"}), map[mapview.Outcome]int{}
	for _, m := range awaitMarks(t, s, mapview.Object, objects) {
		d := inspect(t, s, mapview.Object, m)
		for _, v := range d.Verdicts {
			if outcomes[v.Outcome]++; (v.Outcome == mapview.Matches) != entered[[2]string{v.Member, d.Name}] {
				t.Errorf("%s is said to have the outcome %+v", d.Name, v)
			}
		}
	}
	if outcomes[mapview.Matches] != len(entered) || outcomes[mapview.Own] != objects || outcomes[mapview.Misses] == 0 || outcomes[mapview.WrongTopic] == 0 {
		t.Errorf("the outcomes are %v, for %d deliveries", outcomes, len(entered))
	}
}

func TestAnAreaAndWhatASubscriptionTakesIn(t *testing.T) {
	t.Parallel()
	server := testnet.Node(t)
	feds := found(t, server, "f", func(i int, fed *warpbus.Federate) (err error) {
		if i == 0 {
			_, err = fed.NewArea("storm", square(0, 0, 10))
		} else {
			_, err = fed.Subscribe("storm", warpbus.Region{ddm.Span("x", 10, 20)})
		}
		return err
	}, warpbus.Config{Name: "weather", PublishOnly: true}, warpbus.Config{Name: "ship"})
	s := serve(t, ui.Config{Server: server, Federation: "f"})
	area := awaitMarks(t, s, mapview.Area, 1)[0]
	if v := inspect(t, s, mapview.Area, area).Verdicts[0]; v.Outcome != mapview.Misses || !slices.Equal(v.Nearest.Gaps, []mapview.Gap{{Dimension: "x"}}) {
		t.Errorf("of a region that only touches, the verdict is %+v", v)
	}
	subscription := awaitMarks(t, s, mapview.Subscription, 1)[0]
	eventually(t, func() string {
		must(t, feds[0].Send(t.Context(), "storm.hail", nil, point(15, 1)))
		v := inspect(t, s, mapview.Subscription, subscription).Verdicts[1]
		return unless(v.Count > 0 && v.Matches[0].Topic == "storm.hail" && v.Matches[0].Region == "x=15,y=1", "the subscription is said to take in %+v", v)
	})
}

func TestWhoPerceivesAnAgentOfAThinnedCrowd(t *testing.T) {
	t.Parallel()
	const count = 20_000
	s := showCrowd(t, testnet.Configured(t, "max_payload: 65536"), count)
	marks := awaitMarks(t, s, mapview.Agent, count)
	if len(marks) < 1000 || len(marks) > 2*65536/24 {
		t.Fatalf("%d agents are shown, through a server with small messages", len(marks))
	}
	atBorder := slices.DeleteFunc(slices.Clone(marks), func(m mark) bool { return m.at[0] < 490 || m.at[0] > 510 })
	for _, m := range append(marks[:2], atBorder[:3]...) {
		i, want := int(m.key-1), -1
		for j := range count {
			if crowdAt(j).Sub(crowdAt(i)).Length() <= crowdSight {
				want++
			}
		}
		eventually(t, func() string { // a border may be on the move
			d, got := inspect(t, s, mapview.Agent, m), 0
			for _, v := range d.Verdicts {
				got += v.Count
			}
			territories, _ := ask[picture](t, s, "map").marks(mapview.Territory)
			home := slices.ContainsFunc(territories, func(b mark) bool { return b.member == d.Member && b.at[0] <= m.at[0] && m.at[0] < b.at[1] })
			return unless(got == want && home && strings.HasSuffix(d.State, fmt.Sprintf(`"state":%d}`, 7*i)),
				"%s on %s, with %s, is perceived by %d, want %d; the nodes have %v", d.Name, d.Member, d.State, got, want, territories)
		})
	}
}

// The nodes wait for a federate that has stopped, and answer all the same.
func TestBlockedNodesAnswer(t *testing.T) {
	t.Parallel()
	server, model := testnet.Node(t), street(6, func() {})
	inBackground(t, func(ctx context.Context) error {
		_, err := sim.Run(ctx, model, sim.Options{End: time.Hour, Mode: sim.Conservative, Nodes: 2, Expect: 3, Server: server})
		return err
	})
	brake, err := warpbus.Join(t.Context(), warpbus.Config{Server: server, Federation: "street", Name: "brake", Expect: 3, ListenOnly: true})
	must(t, err)
	defer brake.Close()
	_, err = brake.Subscribe("call", square(15, -5, 10))
	must(t, errors.Join(err, brake.Start(t.Context())))
	s := serve(t, ui.Config{Server: server, Federation: "street"})
	var call mark
	eventually(t, func() string {
		_, err := brake.Advance(t.Context(), brake.Now()+time.Second)
		must(t, err)
		marks, _ := ask[picture](t, s, "map").marks(mapview.Update)
		if i := slices.IndexFunc(marks, func(m mark) bool { return m.at[0] == 20 }); i >= 0 {
			call = marks[i]
		}
		return unless(call.at != nil, "house/2 has not called")
	})
	d := inspect(t, s, mapview.Update, call)
	var reached []string
	for _, v := range d.Verdicts {
		for _, m := range v.Matches {
			reached = append(reached, v.Member+":"+m.Name)
		}
	}
	if got := fmt.Sprint(d.Name, d.SentTo, reached); got != "house/2[house/1 house/3] [brake: node-0:house/1 node-1:house/3]" {
		t.Errorf("the call is %s", got)
	}
	awaitMarks(t, s, mapview.Subscription, 7)
}

func TestWatchingChangesNoDigest(t *testing.T) {
	t.Parallel()
	for name, run := range map[string]func(server string, dawdle func()) (string, error){
		"street": func(server string, dawdle func()) (string, error) {
			r, err := sim.Run(t.Context(), street(50, dawdle), sim.Options{End: 400 * time.Second, Mode: sim.Optimistic, Nodes: 2, Server: server})
			if err != nil {
				return "", err
			}
			return r.Digest, nil
		},
		"herd": func(server string, dawdle func()) (string, error) {
			r, err := agent.Run(t.Context(), herd(200, func(agent.ID) { dawdle() }), agent.Options{End: 300, Mode: agent.PerceptionRadius, Nodes: 2, Server: server})
			if err != nil {
				return "", err
			}
			return r.Digest, nil
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			want, err := run("", func() {})
			must(t, err)
			server := testnet.Node(t)
			s := serve(t, ui.Config{Server: server, Federation: name})
			var inspected atomic.Int32
			inBackground(t, func(ctx context.Context) error {
				for ctx.Err() == nil {
					p, _ := try[picture](ctx, s, "map") // the run has yet to begin, or has ended
					for _, kind := range []mapview.Kind{mapview.Update, mapview.Subscription, mapview.Agent} {
						if marks, _ := p.marks(kind); len(marks) > 0 {
							if d, _ := try[detail](ctx, s, "thing", "kind", kind, "key", marks[0].key, "member", marks[0].member); len(d.Verdicts) > 0 {
								inspected.Add(1)
							}
						}
					}
				}
				return nil
			})
			got, err := run(server, func() {
				if inspected.Load() < 8 {
					time.Sleep(time.Millisecond)
				}
			})
			if must(t, err); got != want || inspected.Load() < 8 {
				t.Errorf("the digest is %s after %d inspections, want %s", got, inspected.Load(), want)
			}
		})
	}
}

func TestOnlyThisHostMayRead(t *testing.T) {
	t.Parallel()
	server := testnet.Node(t)
	s := serve(t, ui.Config{Server: server})
	for _, c := range []struct {
		method, path, header, value string
		want                        int
	}{
		{"GET", "", "Host", "localhost:8080", http.StatusOK},
		{"GET", "api/status", "Host", "[::1]:8080", http.StatusOK},
		{"GET", "api/status", "Origin", strings.TrimSuffix(string(s), "/"), http.StatusOK},
		{"GET", "", "Sec-Fetch-Site", "cross-site", http.StatusOK}, // a link
		{"GET", "", "Host", "example.test", http.StatusForbidden},
		{"GET", "api/status", "Host", "127.0.0.1.example.test:80", http.StatusForbidden},
		{"GET", "api/status", "Origin", "http://example.test", http.StatusForbidden},
		{"GET", "api/status", "Origin", "null", http.StatusForbidden},
		{"GET", "api/status", "Sec-Fetch-Site", "same-site", http.StatusForbidden},
		{"POST", "api/status", "Accept", "*/*", http.StatusMethodNotAllowed},
		{"GET", "api/map?federation=f", "Accept", "*/*", http.StatusNotFound},
		{"GET", "api/thing?federation=f&key=x", "Accept", "*/*", http.StatusBadRequest},
	} {
		request, err := http.NewRequestWithContext(t.Context(), c.method, string(s)+c.path, nil)
		must(t, err)
		if request.Header.Set(c.header, c.value); c.header == "Host" {
			request.Host = c.value
		}
		response, err := http.DefaultClient.Do(request)
		must(t, err)
		must(t, response.Body.Close())
		if response.StatusCode != c.want || !strings.HasPrefix(response.Header.Get("Content-Security-Policy"), "default-src 'none'") {
			t.Errorf("%v gets %s, with %v", c, response.Status, response.Header)
		}
	}
	for _, address := range []string{"0.0.0.0:0", "[::]:0", "8080"} {
		if _, err := ui.Serve(t.Context(), ui.Config{Server: server, Listen: address}); !errors.Is(err, bus.ErrBadAddress) || new(ui.Flag).Set(address) == nil {
			t.Errorf("listening on %s gives %v", address, err)
		}
	}
}
