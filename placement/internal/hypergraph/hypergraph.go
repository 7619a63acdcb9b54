// Package hypergraph stores which entities take part in which events.
package hypergraph

// Free marks an entity that is pinned to no node, or is not yet placed.
const Free = -1

// A Graph lists the members of each event, and the events of each entity. It
// does not change once it is indexed.
type Graph struct {
	Weight []int64 // of each entity
	Pinned []int32 // each entity's node, or Free
	Rate   []int64 // of each event

	members, memberStart []int32
	events, eventStart   []int32
}

// New returns a graph of free, weightless entities, with room for size
// memberships. Add its events, then call Index.
func New(entities, size int) *Graph {
	return &Graph{
		Weight: make([]int64, entities), Pinned: Filled(entities, Free),
		members: make([]int32, 0, size), memberStart: []int32{0},
	}
}

// Filled returns n copies of value.
func Filled(n int, value int32) []int32 {
	s := make([]int32, n)
	for i := range s {
		s[i] = value
	}
	return s
}

// Identity returns the numbers from 0 to n-1.
func Identity(n int) []int32 {
	s := make([]int32, n)
	for i := range s {
		s[i] = int32(i)
	}
	return s
}

// Add appends an event, whose members must be distinct.
func (g *Graph) Add(rate int64, members []int32) {
	g.Rate = append(g.Rate, rate)
	g.members = append(g.members, members...)
	g.memberStart = append(g.memberStart, int32(len(g.members)))
}

// Index finds each entity's events, in rising order, and returns g.
func (g *Graph) Index() *Graph {
	start := make([]int32, g.Entities()+2)
	for _, v := range g.members {
		start[v+2]++
	}
	for i := 2; i < len(start); i++ {
		start[i] += start[i-1]
	}
	g.events = make([]int32, len(g.members))
	for e := range int32(g.Events()) {
		for _, v := range g.Members(e) {
			g.events[start[v+1]] = e
			start[v+1]++
		}
	}
	g.eventStart = start[:len(start)-1]
	return g
}

// Entities is the number of entities.
func (g *Graph) Entities() int { return len(g.Weight) }

// Events is the number of events.
func (g *Graph) Events() int { return len(g.Rate) }

// Size is the number of pairs of an event and a member.
func (g *Graph) Size() int { return len(g.members) }

// Members lists the entities of event e.
func (g *Graph) Members(e int32) []int32 { return g.members[g.memberStart[e]:g.memberStart[e+1]] }

// Offset is the number of members of the events before e.
func (g *Graph) Offset(e int32) int32 { return g.memberStart[e] }

// EventsOf lists the events of entity v.
func (g *Graph) EventsOf(v int32) []int32 { return g.events[g.eventStart[v]:g.eventStart[v+1]] }

// Sum adds up weights, rates or capacities.
func Sum(values []int64) (sum int64) {
	for _, value := range values {
		sum += value
	}
	return sum
}

// Loads returns the weight on each node. Entities that are not placed count nowhere.
func (g *Graph) Loads(nodeOf []int32, nodes int) []int64 {
	load := make([]int64, nodes)
	for v, node := range nodeOf {
		if node != Free {
			load[node] += g.Weight[v]
		}
	}
	return load
}

// Groups lists the entities that have each label, from 0 to count-1.
func Groups(label []int32, count int) [][]int32 {
	groups := make([][]int32, count)
	for v, l := range label {
		groups[l] = append(groups[l], int32(v))
	}
	return groups
}

// Mix scrambles a number, for hashes of sets that are sums over their members.
func Mix(x uint64) uint64 {
	x = (x + 1) * 0x9E3779B97F4A7C15
	x = (x ^ x>>30) * 0xBF58476D1CE4E5B9
	x = (x ^ x>>27) * 0x94D049BB133111EB
	return x ^ x>>31
}
