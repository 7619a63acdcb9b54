package spatial

import (
	"errors"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"
)

// A cluster runs nodes on one goroutine. A seed picks which node works and which
// batch arrives next, and how long each column seems to take.
type cluster struct {
	t     *testing.T
	rand  *rand.Rand
	nodes []*Node
	links [][][]byte // from × nodes + to
	// skipped counts the times that a column was past one that it had not heard of.
	skipped int
}

func newCluster(t *testing.T, m *Model, from *Snapshot, cfg Config, seed uint64) *cluster {
	t.Helper()
	c := &cluster{t: t, rand: rand.New(rand.NewPCG(seed, 1)), links: make([][][]byte, cfg.Nodes*cfg.Nodes)}
	var now time.Duration
	cfg.Clock = func() time.Duration {
		now += 1 << c.rand.IntN(8)
		return now
	}
	for cfg.Index = range cfg.Nodes {
		c.nodes = append(c.nodes, NewNode(m, from, cfg))
	}
	return c
}

// work gives a node a turn, and reports whether it did or sent anything.
func (c *cluster) work(from int, turn time.Duration) bool {
	n := c.nodes[from]
	active := n.busy() || n.pending > 0
	n.Run(turn)
	_ = n.Flush(func(to int, data []byte) error {
		c.links[from*len(c.nodes)+to] = append(c.links[from*len(c.nodes)+to], slices.Clone(data))
		return nil
	})
	for j, col := range n.columns {
		if col == nil {
			continue
		}
		if col.owned && n.stepped[j] > n.global.Cycle+n.cfg.Lead+1 {
			c.t.Fatalf("column %d has run cycle %d, and the slowest node is at %d", j, n.stepped[j]-1, n.global.Cycle)
		}
		if n.stepped[j] < col.cycle {
			c.skipped++
		}
	}
	return active
}

func (c *cluster) deliver(link int) bool {
	if len(c.links[link]) == 0 {
		return false
	}
	c.nodes[link%len(c.nodes)].Receive(c.links[link][0])
	c.links[link] = c.links[link][1:]
	return true
}

// rush runs one node as far as it can go without hearing more.
func (c *cluster) rush(node int) {
	for c.work(node, time.Hour) {
		continue
	}
}

// run goes on until nothing more can happen. In each spell, some nodes and links stall.
func (c *cluster) run() {
	for active := true; active; {
		active = false
		stalls, rounds := c.rand.Uint64()&c.rand.Uint64(), c.rand.IntN(40)
		for round := rounds; round >= 0; round-- {
			for _, i := range c.rand.Perm(len(c.nodes) + len(c.links)) {
				switch {
				case round > 0 && stalls>>(i%64)&1 == 1:
				case i < len(c.nodes):
					active = c.work(i, time.Duration(c.rand.IntN(500))) || active
				default:
					active = c.deliver(i-len(c.nodes)) || active
				}
			}
		}
	}
}

// finish runs to the end, and compares every agent with the oracle's.
func (c *cluster) finish(want *oracle) Counts {
	c.t.Helper()
	c.run()
	agents := map[ID]Agent{}
	counts, totals := c.nodes[0].Totals()
	for i, n := range c.nodes {
		if !n.Done() {
			c.t.Fatalf("node %d is stuck in cycle %d: %v", i, n.done, n.Err())
		}
		if own, _ := n.Totals(); own != counts || !reflect.DeepEqual(n.latest.Virtuals, want.virtuals) {
			c.t.Fatalf("node %d has %+v and %x, want %+v and %x", i, own, n.latest.Virtuals, counts, want.virtuals)
		}
		for a := range n.Snapshot().Agents {
			if _, twice := agents[a.ID]; twice {
				c.t.Fatalf("agent %d is on two nodes", a.ID)
			}
			agents[a.ID] = a
		}
	}
	for _, id := range slices.Sorted(maps.Keys(want.agents)) {
		if !reflect.DeepEqual(agents[id], want.agents[id]) {
			c.t.Fatalf("got %+v, want %+v", agents[id], want.agents[id])
		}
	}
	if len(agents) != len(want.agents) || counts.Steps != want.steps || totals[0] != sum(want.added) {
		c.t.Fatalf("%d agents, %d steps and a total of %d; want %d, %d and %d",
			len(agents), counts.Steps, totals[0], len(want.agents), want.steps, sum(want.added))
	}
	return counts
}

// failure runs until all nodes have stopped, and returns the failure that they share.
func (c *cluster) failure() *HandlerError {
	c.t.Helper()
	c.run()
	var first, other *HandlerError
	for i, n := range c.nodes {
		if !errors.As(n.Err(), &other) || (first != nil && other.Error() != first.Error()) {
			c.t.Fatalf("node %d has stopped with %v, and those before it with %v", i, n.Err(), first)
		}
		first = other
	}
	return first
}

func found(t *testing.T, s *script) *Snapshot {
	t.Helper()
	from, err := Found(&s.Model, 1)
	if err != nil {
		t.Fatal(err)
	}
	return from
}
