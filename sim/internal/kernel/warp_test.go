package kernel_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/warpbus/warpbus/internal/checkpoint/store"
	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/sim/internal/kernel"
	"github.com/warpbus/warpbus/timemgr"
)

// A bench is nodes whose batches a test carries by hand.
type bench struct {
	t     *testing.T
	nodes []*kernel.Node
}

func newBench(t *testing.T, model sim.Runnable, cfg kernel.Config, placement ...uint16) *bench {
	t.Helper()
	plan, err := kernel.Plan(model)
	if err != nil {
		t.Fatal(err)
	}
	world := kernel.NewWorld(plan, 1, int(slices.Max(placement))+1, placement)
	b := &bench{t: t}
	for cfg.Index = 0; cfg.Index < world.Nodes(); cfg.Index++ {
		cfg := cfg
		if cfg.End = timemgr.Forever; cfg.Store == nil {
			scratch := store.NewScratch(t.TempDir())
			t.Cleanup(func() { _ = scratch.Close() })
			cfg.Store = scratch
		}
		n := kernel.NewNode(world, cfg)
		n.Start()
		n.SetBounds(timemgr.Dawn(), timemgr.Never())
		b.nodes = append(b.nodes, n)
	}
	for i := range b.nodes {
		b.carry(i)
	}
	return b
}

func (b *bench) carry(from int) {
	b.nodes[from].Flush(func(batch kernel.Batch) {
		to := batch.Node
		batch.Node, batch.Bytes = from, slices.Clone(batch.Bytes)
		b.nodes[to].Receive(batch)
	})
}

// run lets a node run as far as it will, and carries what it sends.
func (b *bench) run(node int) {
	b.t.Helper()
	n := b.nodes[node]
	for n.Run(100); n.CanRun(); {
		n.Run(100)
	}
	if err := n.Err(); err != nil {
		b.t.Fatal(err)
	}
	b.carry(node)
}

// finish tells the nodes that nothing more will come.
func (b *bench) finish() (kernel.Stats, *kernel.HandlerError) {
	for i, n := range b.nodes {
		n.SetBounds(timemgr.Never(), timemgr.Never())
		b.run(i)
	}
	return b.nodes[0].Result()
}

const tenth = time.Second / 10

// The rollback of figure 5.8 in the chapter on time management. E11 and E12 share
// a node, as do E21 and E22. A straggler for 4.5 reaches E11, which has sent to
// E12 and E21 at 4.6.
func TestTheChaptersHybridRollback(t *testing.T) {
	const e11, e12, e21, e22, late = 0, 1, 2, 3, 4
	var ran []string
	model := sim.NewModel[string]("figure 5.8", 0)
	group := sim.Add(model, "E", 5, func(c *sim.Context[string], _ *[]string) {
		for _, at := range map[sim.ID][]sim.Time{e11: {40, 46}, e12: {38}, e21: {40}, e22: {45}, late: {30}}[c.Self()] {
			c.Send(c.Self(), at*tenth, "own")
		}
	}, func(c *sim.Context[string], seen *[]string, what string) {
		*seen = append(*seen, fmt.Sprint(what, "@", c.Now().Seconds()))
		ran = append(ran, fmt.Sprint([]string{"E11", "E12", "E21", "E22", "late"}[c.Self()], "@", c.Now().Seconds()))
		switch self, now := c.Self(), c.Now()/tenth; {
		case self == late:
			c.Send(e11, 15*tenth, "straggler")
		case self == e11 && now == 46 && len(*seen) == 2:
			c.Send(e12, 0, "wrong")
			c.Send(e21, 0, "wrong")
			c.Send(e22, 4*tenth, "wrong")
		case self == e12 && now == 38:
			c.Send(e22, 0, "stands")
			c.Send(e11, 22*tenth, "sent before, due after")
		case self == e21 && what == "wrong":
			c.Send(e22, tenth, "wrong")
		}
	})
	b := newBench(t, model, kernel.Config{Mode: kernel.Hybrid, Memory: 1 << 20}, 0, 0, 1, 1, 2)
	b.run(0)
	b.run(1)
	if got := strings.Join(ran, " "); got != "E12@3.8 E11@4 E11@4.6 E12@4.6 E11@6 E22@3.8 E21@4 E22@4.5 E21@4.6 E22@4.7 E22@5" {
		t.Fatalf("before the straggler ran %s", got)
	}
	ran = nil
	for _, node := range []int{2, 0, 1} {
		b.run(node)
	}
	if got := strings.Join(ran, " "); got != "late@3 E11@4.5 E11@4.6 E11@6" {
		t.Errorf("after the straggler ran %s", got)
	}
	// Two events went to the other node, and one anti-message cancels both.
	if stats, _ := b.finish(); stats.AntiMessages != 1 || stats.Rollbacks != 2 || stats.Cascades != 1 || stats.Undone != 6 {
		t.Errorf("got %+v", stats)
	}
	for i, want := range []string{"[own@4 straggler@4.5 own@4.6 sent before, due after@6]", "[own@3.8]", "[own@4]", "[stands@3.8 own@4.5]"} {
		if got := fmt.Sprint(*group.State(i)); got != want {
			t.Errorf("entity %d saw %s, want %s", i, got, want)
		}
	}
}

// fragile has an entity that panics at 5 unless a message from another node has
// reached it first, and sends the same at 7 either way.
func fragile() sim.Runnable {
	model := sim.NewModel[int]("fragile", 1)
	sim.Add(model, "e", 2, func(c *sim.Context[int], _ *bool) {
		for _, at := range [][]sim.Time{{3, 5, 7}, {1}}[c.Index()] {
			c.Send(c.Self(), at, 0)
		}
	}, func(c *sim.Context[int], warned *bool, _ int) {
		switch int64(c.Now()) {
		case 1:
			c.Send(0, 1, 0)
		case 2:
			*warned = true
		case 3:
			c.Send(1, 10, 0)
		case 5:
			if c.Printf("warned %v", *warned); !*warned {
				panic("unwarned")
			}
		}
	})
	return model
}

func TestAPanicAndOutputThatAreUndoneComeToNothing(t *testing.T) {
	for _, c := range []struct {
		cfg   kernel.Config
		antis uint64
	}{{kernel.Config{Mode: kernel.Optimistic}, 1}, {kernel.Config{Mode: kernel.Optimistic, Lazy: true}, 0}, {kernel.Config{Mode: kernel.Hybrid}, 1}} {
		b := newBench(t, fragile(), c.cfg, 0, 1)
		for _, node := range []int{0, 1, 0, 1} {
			b.run(node)
		}
		stats, failure := b.finish()
		effects := b.nodes[0].TakeEffects()
		if failure != nil || stats.Events != 6 || stats.RollbacksFromDisk != 1+c.antis || stats.AntiMessages != c.antis ||
			len(effects) != 1 || effects[0].Text != "warned true" {
			t.Errorf("%+v gave %+v, %d effects and the failure %v", c.cfg, stats, len(effects), failure)
		}
	}
}

// meter counts what a store holds.
type meter struct {
	sizes map[uint64]int
	bytes int
}

func (m *meter) Put(id uint64, block []byte) error {
	m.sizes[id] = len(block)
	m.bytes += len(block)
	return nil
}

func (m *meter) Get(uint64, []byte) ([]byte, error) { panic("nothing is rolled back") }

func (m *meter) DropBelow(id uint64) error {
	m.bytes -= m.sizes[id-1]
	return nil
}

func TestAFastNodeBesideAStalledOneThrottles(t *testing.T) {
	for _, size := range []int{0, 8 << 20} {
		model := sim.NewModel[int]("endless", 1)
		sim.Add(model, "e", 2, func(c *sim.Context[int], s *[]byte) {
			*s = make([]byte, size)
			c.SetTimer(0, 1, 0)
		}, func(c *sim.Context[int], _ *[]byte, _ int) { c.SetTimer(0, 1, 0) })
		disk := &meter{sizes: map[uint64]int{}}
		b := newBench(t, model, kernel.Config{Mode: kernel.Optimistic, Memory: 1 << 20, Store: disk}, 0, 1)
		b.run(0)
		ahead := b.nodes[0].Events()
		if ahead == 0 || ahead > 1024 || disk.bytes > 280<<20 {
			t.Fatalf("the node ran %d events ahead, with %d bytes on disk", ahead, disk.bytes)
		}
		b.nodes[0].SetBounds(timemgr.At(sim.Time(ahead)), timemgr.Never())
		if b.run(0); b.nodes[0].Events() <= ahead || disk.bytes > 280<<20 {
			t.Errorf("as GVT rose it went on to %d events, with %d bytes on disk", b.nodes[0].Events(), disk.bytes)
		}
	}
}
