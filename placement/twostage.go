package placement

import (
	"context"
	"math/bits"
	"slices"

	"github.com/warpbus/warpbus/placement/internal/cover"
	"github.com/warpbus/warpbus/placement/internal/effort"
	"github.com/warpbus/warpbus/placement/internal/hypergraph"
	"github.com/warpbus/warpbus/placement/internal/packing"
)

// The steps of each of stage one's searches: in proportion to the problem, up to a limit.
const coverStepsPerPair, mostCoverSteps = 30e3, 80e6

func (j *job) twoStage(ctx context.Context) answer {
	o := j.options
	steps := int64(o.Effort * presets[o.Preset].coverWork * min(mostCoverSteps, coverStepsPerPair*float64(j.graph.Size())))
	meter := effort.NewMeter(ctx)
	parts := cover.Find(meter, j.graph, j.entitiesPerNode(), cover.Settings{
		Theta: o.Theta, Mu: o.Mu, RecursionSteps: steps / 2, LocalSteps: steps, Seed: o.Seed,
	})
	found := answer{cover: make([]int, len(parts)), cutShort: meter.CutShort()}
	for i, part := range parts {
		found.cover[i] = int(part.Event)
	}
	slices.Sort(found.cover)
	// The paper adds a part to a used node only if it fills it. Neither that rule
	// nor the obvious one is always better.
	found.nodeOf = j.bin(parts, false)
	if exact := j.bin(parts, true); j.cheaper(exact, found.nodeOf) {
		found.nodeOf = exact
	}
	return found
}

// entitiesPerNode is the paper's b: how many entities of mean weight the largest node holds.
func (j *job) entitiesPerNode() int {
	total := hypergraph.Sum(j.graph.Weight)
	if total == 0 {
		return max(1, j.Entities)
	}
	return max(1, int(float64(slices.Max(j.capacity))*float64(j.Entities)/float64(total)))
}

// bin is stage two, the paper's algorithm 5. Each part goes to the first node with
// room for it. The entities of the other parts then fill the nodes from the last.
func (j *job) bin(parts []cover.Part, exactly bool) []int32 {
	g := j.graph
	nodeOf := slices.Clone(g.Pinned)
	nodes := newBins(packing.Room(g, j.capacity, nodeOf), exactly)
	var rest []int32
	for _, part := range parts {
		var free []int32
		var weight int64
		node := -1
		for _, v := range part.Entities {
			if g.Pinned[v] == hypergraph.Free {
				free, weight = append(free, v), weight+g.Weight[v]
			} else {
				node = int(g.Pinned[v])
			}
		}
		if node < 0 || nodes.room[node] < weight {
			node = nodes.find(weight)
		}
		if node < 0 {
			rest = append(rest, free...)
			continue
		}
		nodes.take(node, weight)
		for _, v := range free {
			nodeOf[v] = int32(node)
		}
	}
	node := j.Nodes - 1
	for _, v := range rest {
		for node > 0 && nodes.room[node] < g.Weight[v] {
			node--
		}
		if nodes.room[node] >= g.Weight[v] {
			nodeOf[v] = int32(node)
			nodes.room[node] -= g.Weight[v]
		}
	}
	return j.fitted(nodeOf)
}

// bins finds a node for a part without a scan of the nodes.
type bins struct {
	room []int64
	// offers is a tree of maxima, whose leaves are the room that is open to any part.
	offers []int64
	// exactly closes a used node to all but the parts that fill it. gaps lists such
	// nodes by their room, and may be out of date.
	exactly bool
	gaps    map[int64][]int
}

func newBins(room []int64, exactly bool) *bins {
	b := &bins{room: room, offers: make([]int64, 2<<bits.Len(uint(len(room)))), exactly: exactly, gaps: map[int64][]int{}}
	for node := range room {
		b.offer(node, room[node])
	}
	return b
}

func (b *bins) offer(node int, room int64) {
	at := len(b.offers)/2 + node
	for b.offers[at] = room; at > 1; at /= 2 {
		b.offers[at/2] = max(b.offers[at], b.offers[at^1])
	}
}

// find returns -1 if no node will do.
func (b *bins) find(weight int64) int {
	for ; len(b.gaps[weight]) > 0; b.gaps[weight] = b.gaps[weight][1:] {
		if node := b.gaps[weight][0]; b.room[node] == weight {
			return node
		}
	}
	if b.offers[1] < weight {
		return -1
	}
	at := 1
	for at < len(b.offers)/2 {
		if at *= 2; b.offers[at] < weight {
			at++
		}
	}
	return at - len(b.offers)/2
}

func (b *bins) take(node int, weight int64) {
	b.room[node] -= weight
	if room := b.room[node]; b.exactly {
		b.offer(node, 0)
		b.gaps[room] = append(b.gaps[room], node)
	} else {
		b.offer(node, room)
	}
}
