package modeltest

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/warpbus/warpbus/internal/federation/delivery"
	"github.com/warpbus/warpbus/internal/testing/fakenet"
	"github.com/warpbus/warpbus/internal/testing/testnet"
	"github.com/warpbus/warpbus/timemgr"
)

var seeds = flag.Uint64("seeds", 300, "how many random federations to run on the fake network")

func compare(t *testing.T, f *federation, name string, got, want []string) {
	t.Helper()
	for i := range max(len(got), len(want)) {
		if i >= len(got) || i >= len(want) || got[i] != want[i] {
			around := func(log []string) string { return strings.Join(log[max(0, i-3):min(len(log), i+4)], "\n") }
			t.Errorf("%+v\n%s differs at line %d; got\n%s\nwant\n%s", *f, name, i, around(got), around(want))
			return
		}
	}
}

// coverage counts what the seeds have reached, so that no rule goes untried.
type coverage map[string]int

func (c coverage) add(n *fakeNode) {
	for _, line := range n.log {
		if _, rest, ok := strings.Cut(line, " kind "); ok {
			c["kind "+rest[:1]]++
		} else if strings.HasPrefix(line, "retracted") {
			c[line]++
		}
	}
	c["refined"] += int(n.member.Stats().Refined)
	c["merged"] += int(n.member.Stats().Merges)
	c["resent"] += int(n.end.Mesh.Stats().FramesResent)
	if _, dropped := n.end.Verdict(); dropped {
		c["dropped"]++
	}
	c["partitions"] += n.net.Faults.Partitions
	c["delays"] += n.net.Faults.Delayed
	c["syncs"] += n.syncs
	if n.late && n.begin.Time > 0 {
		c["late"]++
	}
}

func TestRandomFederationsOnAFaultyNetworkMatchTheModel(t *testing.T) {
	reached := coverage{}
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			fakenet.SayHowToReplay(t, "./internal/testing/modeltest", seed)
			f := randomFederation(seed)
			// The last members may join late, racing the others' advances.
			for i := len(f.specs) - 1; i > 0 && seed>>(len(f.specs)-1-i)%2 == 1; i-- {
				f.specs[i].late, f.specs[i].start = true, 0
			}
			if f.tolerant = seed%3 == 0; f.tolerant && !f.specs[len(f.specs)-1].late {
				f.victim, f.syncs = f.specs[seed/3%uint64(len(f.specs))].name, false
			}
			net := newFakeNet(t, &f)
			net.run()
			starts := map[string]timemgr.Stamp{}
			for _, n := range net.nodes {
				starts[n.name] = n.begin
			}
			want := runModel(&f, starts, net.cut())
			for _, n := range net.nodes {
				if !n.end.Crashed() {
					compare(t, &f, n.name, n.log, want[n.name])
				}
				reached.add(n)
			}
		})
	}
	if len(reached) == 0 || flag.Lookup("test.run").Value.String() != "" {
		return
	}
	cases := []string{"refined", "merged", "resent", "dropped", "partitions", "delays", "syncs", "late", "retracted true", "retracted false"}
	for _, kind := range []delivery.Kind{delivery.Message, delivery.Entered, delivery.Updated, delivery.Left, delivery.Deleted, delivery.Acquired, delivery.Requested} {
		cases = append(cases, fmt.Sprint("kind ", kind))
	}
	for _, name := range cases {
		if reached[name] == 0 {
			t.Errorf("no seed reached %q", name)
		}
	}
}

func TestRandomFederationsOverNATSMatchTheModel(t *testing.T) {
	proxy := testnet.NewProxy(t, testnet.Node(t))
	for seed := uint64(1e6); seed < 1e6+40; seed++ {
		f := randomFederation(seed)
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		group, ctx := errgroup.WithContext(ctx)
		programs := make([]*program, len(f.specs))
		for _, i := range rand.Perm(len(f.specs)) {
			programs[i] = f.program(i)
			group.Go(func() error { return runLive(ctx, proxy.URL(), programs[i]) })
		}
		err := group.Wait()
		cancel()
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		want := runModel(&f, nil, noCut)
		for _, p := range programs {
			compare(t, &f, p.name, p.log, want[p.name])
		}
	}
}
