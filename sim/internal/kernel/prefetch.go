package kernel

import (
	"cmp"
	"math"
)

const (
	// With fewer entities than this, they stay in the cache without help.
	manyEntities = 4096
	warmBatch    = 64
)

// A warmer reads the entities of the coming events ahead of their turn. One event's
// handler is too long for the processor to see past, so their cache misses would come
// one after another; in a short loop they overlap.
type warmer struct {
	due       int // events until the next batch
	receivers [warmBatch]uint32
	sum       byte // keeps the compiler from dropping the reads
}

// warm is called before each event.
func (n *Node) warm() {
	if n.warmer.due--; n.warmer.due <= 0 {
		n.warmBatch()
	}
}

func (n *Node) warmBatch() {
	w := &n.warmer
	if len(n.entities) < manyEntities {
		w.due = math.MaxInt
		return
	}
	coming := n.queue.Coming(w.receivers[:])
	w.due = cmp.Or(len(coming), warmBatch)
	// An invalidation names no entity of this node.
	own := coming[:0]
	for _, id := range coming {
		if n.holds(id) {
			own = append(own, id)
		}
	}
	var sum byte
	for _, id := range own {
		sum += n.entities[id].credit
	}
	for _, id := range own {
		g := &n.groups[n.entities[id].group]
		sum += g.Kind.Warm(int(id) - g.First)
	}
	w.sum = sum
}
