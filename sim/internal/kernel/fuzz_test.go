package kernel_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/warpbus/warpbus/internal/checkpoint/store"
	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/sim/internal/kernel"
	"github.com/warpbus/warpbus/timemgr"
)

var distributedModes = []kernel.Mode{kernel.Conservative, kernel.Window, kernel.Optimistic, kernel.Hybrid}

// rally is two nodes that have begun to pass events to and fro.
func rally(tb testing.TB, mode kernel.Mode, scratch *store.Scratch) (nodes [2]*kernel.Node) {
	tb.Helper()
	model := sim.NewModel[string]("rally", time.Second)
	hit := func(c *sim.Context[string], _ *int) { c.Send(1-c.Self(), time.Second, "ball") }
	sim.Add(model, "player", 2, hit, func(c *sim.Context[string], hits *int, _ string) { *hits++; hit(c, hits) })
	plan, err := kernel.Plan(model)
	if err != nil {
		tb.Fatal(err)
	}
	world := kernel.NewWorld(plan, 1, 2, []uint16{0, 1})
	for i := range nodes {
		nodes[i] = kernel.NewNode(world, kernel.Config{Index: i, Mode: mode, End: time.Minute, Memory: 1 << 20, Store: scratch})
		nodes[i].Start()
		nodes[i].SetBounds(timemgr.At(2*time.Second), timemgr.Never())
	}
	return nodes
}

func flushed(n *kernel.Node) (all []byte) {
	n.Flush(func(b kernel.Batch) { all = append(all, b.Bytes...) })
	return all
}

// Whatever a peer sends, a node runs on or stops with an error.
func FuzzReceive(f *testing.F) {
	scratch := store.NewScratch(f.TempDir())
	defer scratch.Close()
	for i, mode := range distributedModes {
		nodes := rally(f, mode, scratch)
		first := flushed(nodes[1])
		nodes[1].Receive(kernel.Batch{Node: 0, Bytes: flushed(nodes[0])})
		nodes[1].Run(10)
		f.Add(uint8(i), first, flushed(nodes[1]))
		// One record of each type, with fields of 1.
		for record := range byte(13) {
			f.Add(uint8(i), first, append([]byte{record}, slices.Repeat([]byte{1}, 16)...))
		}
	}
	f.Fuzz(func(t *testing.T, mode uint8, first, second []byte) {
		n := rally(t, distributedModes[int(mode)%len(distributedModes)], scratch)[0]
		for _, batch := range [][]byte{first, second} {
			n.Receive(kernel.Batch{Node: 1, Bytes: slices.Clone(batch)})
			n.Run(100)
			flushed(n)
		}
		if err := n.Err(); err != nil && strings.Contains(err.Error(), "runtime error") {
			t.Error(err)
		}
	})
}
