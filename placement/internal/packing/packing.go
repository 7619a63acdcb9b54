// Package packing makes weighted entities fit on nodes, without regard to events.
package packing

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/warpbus/warpbus/placement/internal/effort"
	"github.com/warpbus/warpbus/placement/internal/hypergraph"
)

// Packing is NP-hard, so each search has a limit.
const repairSteps, shuffleSteps, exhaustSteps = 20e6, 60e6, 60e6

// Room returns what is left of each node's capacity.
func Room(g *hypergraph.Graph, capacity []int64, nodeOf []int32) []int64 {
	room := g.Loads(nodeOf, len(capacity))
	for node, load := range room {
		room[node] = capacity[node] - load
	}
	return room
}

// Complete places the entities that have no node yet, and moves others if it
// must. It reports whether all fit.
func Complete(m *effort.Meter, g *hypergraph.Graph, capacity []int64, nodeOf []int32) bool {
	spread(g, capacity, nodeOf, heaviestFirst(g, nodeOf))
	return Repair(m, g, capacity, nodeOf)
}

func heaviestFirst(g *hypergraph.Graph, nodeOf []int32) []int32 {
	waiting := slices.DeleteFunc(hypergraph.Identity(len(nodeOf)), func(v int32) bool { return nodeOf[v] != hypergraph.Free })
	slices.SortFunc(waiting, func(a, b int32) int { return cmp.Or(cmp.Compare(g.Weight[b], g.Weight[a]), cmp.Compare(a, b)) })
	return waiting
}

// spread puts each waiting entity on the node with the most room.
func spread(g *hypergraph.Graph, capacity []int64, nodeOf, waiting []int32) {
	rooms := hypergraph.NewQueue(len(capacity))
	for node, room := range slices.Backward(Room(g, capacity, nodeOf)) {
		rooms.Set(int32(node), room)
	}
	for _, v := range waiting {
		node, room := rooms.Top()
		nodeOf[v] = node
		rooms.Set(node, room-g.Weight[v])
	}
}

// Find returns some assignment that fits, or nil.
func Find(m *effort.Meter, g *hypergraph.Graph, capacity []int64) []int32 {
	nodeOf := slices.Clone(g.Pinned)
	waiting := heaviestFirst(g, nodeOf)
	if Complete(m, g, capacity, nodeOf) {
		return nodeOf
	}
	x := exhaustive{m, m.Spent() + exhaustSteps, g, nodeOf, Room(g, capacity, g.Pinned)}
	if x.place(waiting, hypergraph.Sum(capacity)-hypergraph.Sum(g.Weight)) {
		return nodeOf
	}
	if m.Before(x.limit) {
		return nil // there is none
	}
	random := rand.New(rand.NewPCG(0, 0))
	for limit := m.Spent() + shuffleSteps; m.Before(limit); m.Spend(20 * len(nodeOf)) {
		random.Shuffle(len(waiting), func(i, j int) { waiting[i], waiting[j] = waiting[j], waiting[i] })
		copy(nodeOf, g.Pinned)
		if spread(g, capacity, nodeOf, waiting); Repair(m, g, capacity, nodeOf) {
			return nodeOf
		}
	}
	return nil
}

// Level returns an assignment to like nodes whose fullest is not much fuller than it
// must be. No fit has been found in the capacity tooSmall.
func Level(m *effort.Meter, g *hypergraph.Graph, nodes int, tooSmall int64) []int32 {
	best := slices.Clone(g.Pinned)
	spread(g, make([]int64, nodes), best, heaviestFirst(g, best))
	const halvings = 8
	for range halvings {
		fullest := slices.Max(g.Loads(best, nodes))
		if fullest-tooSmall <= 1 {
			break
		}
		trial, capacity := slices.Clone(best), (tooSmall+fullest)/2
		if Repair(m, g, slices.Repeat([]int64{capacity}, nodes), trial) {
			best = trial
		} else {
			tooSmall = capacity
		}
	}
	return best
}

// exhaustive is first-fit decreasing, with backtracking.
type exhaustive struct {
	*effort.Meter
	limit  int64
	g      *hypergraph.Graph
	nodeOf []int32
	room   []int64
}

// place fits the waiting entities, of which the last is lightest, and leaves at
// most spare room unusable.
func (x *exhaustive) place(waiting []int32, spare int64) bool {
	if len(waiting) == 0 {
		return true
	}
	v, lightest := waiting[0], x.g.Weight[waiting[len(waiting)-1]]
	for node, room := range x.room {
		x.Spend(1)
		left := room - x.g.Weight[v]
		if left < 0 {
			continue
		}
		var wasted int64
		if left < lightest {
			wasted = left
		}
		if x.Spend(node); wasted > spare || slices.Contains(x.room[:node], room) {
			continue
		}
		x.nodeOf[v], x.room[node] = int32(node), left
		if x.place(waiting[1:], spare-wasted) {
			return true
		}
		if x.room[node] = room; !x.Before(x.limit) {
			break
		}
	}
	return false
}
