package packing

import (
	"cmp"
	"slices"

	"github.com/warpbus/warpbus/placement/internal/effort"
	"github.com/warpbus/warpbus/placement/internal/hypergraph"
)

// nobody stands for the missing half of a swap that is a plain move.
const nobody = -1

type repair struct {
	g       *hypergraph.Graph
	nodeOf  []int32
	room    []int64
	movable [][]int32 // on each node, lightest first, after nobody
}

// Repair moves and swaps entities off nodes that are too full, and reports
// whether all fit.
func Repair(m *effort.Meter, g *hypergraph.Graph, capacity []int64, nodeOf []int32) bool {
	r := repair{g: g, nodeOf: nodeOf, room: Room(g, capacity, nodeOf)}
	if slices.Min(r.room) >= 0 {
		return true
	}
	r.movable = hypergraph.Groups(nodeOf, len(capacity))
	for node, entities := range r.movable {
		entities = slices.DeleteFunc(entities, func(v int32) bool { return g.Pinned[v] != hypergraph.Free || g.Weight[v] == 0 })
		r.movable[node] = append(entities, nobody)
		slices.SortStableFunc(r.movable[node], r.byWeight)
	}
	m.Spend(20 * len(nodeOf))
	limit := m.Spent() + repairSteps
	for progress := true; progress; {
		progress = false
		for full := range r.room {
			for other := 0; other < len(r.room) && r.room[full] < 0 && m.Before(limit); other++ {
				if m.Spend(1); r.room[other] > 0 {
					m.Spend(4 * (len(r.movable[full]) + len(r.movable[other])))
					progress = r.exchange(full, other) || progress
				}
			}
		}
	}
	return slices.Min(r.room) >= 0
}

func (r *repair) weight(v int32) int64 {
	if v == nobody {
		return 0
	}
	return r.g.Weight[v]
}

func (r *repair) byWeight(a, b int32) int { return cmp.Compare(r.weight(a), r.weight(b)) }

// exchange makes the swap between two nodes that most lowers their excess, if any does.
func (r *repair) exchange(full, other int) bool {
	need, room := -r.room[full], r.room[other]
	var best int64
	var out, in int32
	lighter, at := r.movable[other], 0
	for _, v := range r.movable[full][1:] {
		// The best partner is on one side or the other of the weight that just fills the room.
		for at < len(lighter) && r.weight(lighter[at]) < r.weight(v)-room {
			at++
		}
		for _, u := range lighter[max(0, at-1):min(at+1, len(lighter))] {
			shift := r.weight(v) - r.weight(u)
			if gain := min(shift, need) - max(0, shift-room); gain > best {
				best, out, in = gain, v, u
			}
		}
	}
	if best > 0 {
		r.move(out, full, other)
		r.move(in, other, full)
	}
	return best > 0
}

func (r *repair) move(v int32, from, to int) {
	if v == nobody {
		return
	}
	at := slices.Index(r.movable[from], v)
	r.movable[from] = slices.Delete(r.movable[from], at, at+1)
	at, _ = slices.BinarySearchFunc(r.movable[to], v, r.byWeight)
	r.movable[to] = slices.Insert(r.movable[to], at, v)
	r.nodeOf[v] = int32(to)
	r.room[from] += r.weight(v)
	r.room[to] -= r.weight(v)
}
