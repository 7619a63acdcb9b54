package kernel

import (
	"cmp"
	"math"
)

const (
	// With fewer entities than this, they stay in the cache without help.
	manyEntities  = 4096
	prefetchBatch = 64
)

// A prefetcher reads the entities of the coming events ahead of their turn. One event's
// handler is too long for the processor to see past, so their cache misses would come
// one after another; in a short loop they overlap.
type prefetcher struct {
	due       int // events until the next batch
	receivers [prefetchBatch]uint32
	sum       byte // keeps the compiler from dropping the reads
}

// prefetch is called before each event.
func (n *Node) prefetch() {
	if n.prefetcher.due--; n.prefetcher.due <= 0 {
		n.prefetchBatch()
	}
}

func (n *Node) prefetchBatch() {
	w := &n.prefetcher
	if len(n.entities) < manyEntities {
		w.due = math.MaxInt
		return
	}
	coming := n.queue.Coming(w.receivers[:])
	w.due = cmp.Or(len(coming), prefetchBatch)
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
		sum += g.Kind.Prefetch(int(id) - g.First)
	}
	w.sum = sum
}
