package hypergraph

import (
	"math/bits"
	"slices"
)

// Contract merges the entities of each cluster, from 0 to count-1. Events with
// the same members become one, and those that can cost nothing are dropped.
func (g *Graph) Contract(cluster []int32, count int) *Graph {
	coarse := New(count, g.Size())
	for v, c := range cluster {
		coarse.Weight[c] += g.Weight[v]
		coarse.Pinned[c] = max(coarse.Pinned[c], g.Pinned[v])
	}
	type slot struct {
		check uint32
		event int32 // from 1
	}
	slots := make([]slot, 1<<bits.Len(uint(g.Events()*3/2)))
	mask := uint64(len(slots) - 1)
	lastIn := Filled(count, -1)
	var members []int32
	for e := range int32(g.Events()) {
		members = members[:0]
		var hash uint64
		for _, v := range g.Members(e) {
			if c := cluster[v]; lastIn[c] != e {
				lastIn[c] = e
				members = append(members, c)
				hash += Mix(uint64(c))
			}
		}
		if len(members) < 2 || g.Rate[e] == 0 {
			continue
		}
		same := func(other []int32) bool {
			return len(other) == len(members) && !slices.ContainsFunc(other, func(c int32) bool { return lastIn[c] != e })
		}
		at, check := hash&mask, uint32(hash>>32)
		for slots[at].event != 0 && (slots[at].check != check || !same(coarse.Members(slots[at].event-1))) {
			at = (at + 1) & mask
		}
		if twin := slots[at].event; twin != 0 {
			coarse.Rate[twin-1] += g.Rate[e]
		} else {
			coarse.Add(g.Rate[e], members)
			slots[at] = slot{check, int32(coarse.Events())}
		}
	}
	return coarse.Index()
}

// An Extractor cuts pieces out of a graph, in time that depends on the piece alone.
type Extractor struct {
	g      *Graph
	inside []int32 // for each event; zero between calls
}

// NewExtractor returns an extractor for g.
func NewExtractor(g *Graph) *Extractor { return &Extractor{g, make([]int32, g.Events())} }

// Extract returns the graph of some entities, numbered by their place in the
// list. It has the events that keep accepts, given how many of their members are
// inside, and origin gives their old numbers.
func (x *Extractor) Extract(entities []int32, keep func(e int32, inside int) bool) (piece *Graph, origin []int32) {
	g := x.g
	piece = New(len(entities), 0)
	var touched []int32
	for i, v := range entities {
		piece.Weight[i], piece.Pinned[i] = g.Weight[v], g.Pinned[v]
		for _, e := range g.EventsOf(v) {
			if x.inside[e]++; x.inside[e] == 1 {
				touched = append(touched, e)
			}
		}
	}
	// From here on, inside is where an event's next member goes, or -1.
	var size int32
	for _, e := range touched {
		inside := x.inside[e]
		if x.inside[e] = -1; keep(e, int(inside)) {
			x.inside[e] = size
			size += inside
			origin = append(origin, e)
			piece.Rate = append(piece.Rate, g.Rate[e])
			piece.memberStart = append(piece.memberStart, size)
		}
	}
	piece.members = make([]int32, size)
	for i, v := range entities {
		for _, e := range g.EventsOf(v) {
			if at := x.inside[e]; at >= 0 {
				piece.members[at] = int32(i)
				x.inside[e]++
			}
		}
	}
	for _, e := range touched {
		x.inside[e] = 0
	}
	return piece.Index(), origin
}

// Components lists the entities of each connected part, leaving out those with no event.
func (g *Graph) Components() [][]int32 {
	var components [][]int32
	found, crossed := make([]bool, g.Entities()), make([]bool, g.Events())
	for first := range int32(g.Entities()) {
		if found[first] || len(g.EventsOf(first)) == 0 {
			continue
		}
		found[first] = true
		component := []int32{first}
		for i := 0; i < len(component); i++ {
			for _, e := range g.EventsOf(component[i]) {
				if crossed[e] {
					continue
				}
				crossed[e] = true
				for _, v := range g.Members(e) {
					if !found[v] {
						found[v] = true
						component = append(component, v)
					}
				}
			}
		}
		slices.Sort(component)
		components = append(components, component)
	}
	return components
}
