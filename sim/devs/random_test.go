package devs_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/warpbus/warpbus/bus"
	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/sim/devs"
)

type ports struct {
	in  [portsEach]devs.In[int]
	out [portsEach]devs.Out[int]
}

// A body runs a mind as an atomic.
type body struct {
	ports
	mind
	// A rover also draws random numbers, and moves its region.
	rover bool
}

func (b *body) Start(c *devs.Context) sim.Time    { return b.transition(c, "start") }
func (b *body) Internal(c *devs.Context) sim.Time { return b.transition(c, "internal") }
func (b *body) External(c *devs.Context) sim.Time { return b.transition(c, "external") }

func (b *body) Output(c *devs.Context) {
	for port, values := range b.outputs() {
		for _, v := range values {
			b.out[port].Send(c, v, ddm.Region{ddm.At("x", float64(v))})
		}
	}
}

func (b *body) transition(c *devs.Context, call string) sim.Time {
	var in bags
	for port := range in {
		in[port] = slices.Collect(b.in[port].All(c))
	}
	if b.rover && b.memory%3 == 0 {
		x := 100 * c.Rand().Float64()
		b.in[0].Subscribe(c, ddm.Region{ddm.Span("x", x, x+10)})
	}
	advance, line := b.react(call, c.Now(), c.Elapsed(), c.Remaining(), in)
	c.Printf("%s %s\n", c.Name(), line)
	return advance
}

type confluentBody struct{ body }

func (b *confluentBody) Confluent(c *devs.Context) sim.Time { return b.transition(c, "confluent") }

// fill builds a tree's components. With a topic, they are rovers.
func fill(parent devs.Parent, t *tree, topic *devs.Topic[int]) (own ports) {
	for i := range portsEach {
		own.in[i], own.out[i] = devs.AddIn[int](parent, fmt.Sprint("in", i)), devs.AddOut[int](parent, fmt.Sprint("out", i))
	}
	children := make([]ports, len(t.children))
	for i, child := range t.children {
		switch b := (body{mind: child.mind, rover: topic != nil}); {
		case child.children != nil:
			children[i] = fill(devs.AddCoupled(parent, child.name), child, topic)
			continue
		case child.confluent:
			children[i] = devs.Add(parent, child.name, confluentBody{b}).ports
		default:
			children[i] = devs.Add(parent, child.name, b).ports
		}
		if topic != nil {
			topic.From(children[i].out[0])
			topic.To(children[i].in[0], ddm.Region{ddm.Span("x", 0, 10)})
		}
	}
	for _, c := range t.couplings {
		var from, to devs.Port[int] = own.in[c[0].port], own.out[c[1].port]
		if c[0].child != itself {
			from = children[c[0].child].out[c[0].port]
		}
		if c[1].child != itself {
			to = children[c[1].child].in[c[1].port]
		}
		devs.Couple(parent, from, to)
	}
	return own
}

func TestAgreesWithTheTextbookSimulator(t *testing.T) {
	const until = 25
	calls := map[string]int{}
	for seed := range uint64(120) {
		var atomics []*tree
		root, m := randomTree(rand.New(rand.NewPCG(seed, 0)), &tree{}, int(seed%4), &atomics), devs.NewModel("random")
		fill(m, root, nil)
		root.simulate(until)

		o := sim.Options{End: until}
		if seed%15 == 14 {
			o.Mode, o.Nodes = sim.Conservative+sim.Mode(seed/15%4), 3
		}
		lines, _ := run(t, m, o)
		traces := map[string][]string{}
		for _, line := range lines {
			path, trace, _ := strings.Cut(line, " ")
			traces[path] = append(traces[path], trace)
			calls[strings.Fields(trace)[0]]++
		}
		for _, a := range atomics {
			if !slices.Equal(traces[a.path], a.trace) {
				t.Fatalf("seed %d, %s: %s", seed, a.path, difference(traces[a.path], a.trace))
			}
		}
	}
	if min(calls["internal"], calls["external"], calls["confluent"]) < 1000 {
		t.Errorf("too few transitions of some kind: %v", calls)
	}
}

func TestOneResultInEveryMode(t *testing.T) {
	server, err := bus.StartNode(t.Context(), bus.NodeConfig{})
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	var root *tree
	var atomics []*tree
	for r := rand.New(rand.NewPCG(1, 0)); len(atomics) < 24; {
		atomics = nil
		root = randomTree(r, &tree{}, 3, &atomics)
	}
	counts := []int{1, 2, 3, 8}
	if testing.Short() {
		counts = []int{3}
	}
	var rollbacks, cascades, fromDisk uint64
	for _, latency := range []sim.Time{0, 1} {
		m := devs.NewModel("rovers")
		m.SetLatency(latency)
		fill(m, root, devs.AddTopic[int](m, "shout"))
		base := sim.Options{Seed: 1, End: 12 + 20*latency}
		wantLines, want := run(t, m, base)
		if _, other := run(t, m, sim.Options{Seed: 2, End: base.End}); other.Digest == want.Digest {
			t.Fatalf("two seeds give the digest %s", want.Digest)
		}
		for mode := sim.Sequential; mode <= sim.Hybrid; mode++ {
			for _, nodes := range counts {
				o := base
				o.Mode, o.Nodes, o.Server, o.Federation = mode, nodes, server.URL(), fmt.Sprintf("%v-%d-%d", mode, nodes, latency)
				if o.Lazy = nodes == 2; nodes == 3 {
					o.Memory, o.ScratchDir, o.Placement = sim.NoMemory, t.TempDir(), map[string]int{}
					for i, a := range atomics {
						o.Placement[a.path] = i % nodes
					}
				}
				lines, got := run(t, m, o)
				if got.Digest != want.Digest || got.Events != want.Events || !slices.Equal(lines, wantLines) {
					t.Fatalf("%s: got %+v, want %+v; %s", o.Federation, got, want, difference(lines, wantLines))
				}
				rollbacks, cascades, fromDisk = rollbacks+got.Rollbacks, cascades+got.Cascades, fromDisk+got.RollbacksFromDisk
			}
		}
	}
	if rollbacks == 0 || cascades == 0 || fromDisk == 0 {
		t.Errorf("%d rollbacks, %d cascades and %d from disk; want some of each", rollbacks, cascades, fromDisk)
	}
}
