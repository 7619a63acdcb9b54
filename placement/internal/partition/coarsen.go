package partition

import "github.com/warpbus/warpbus/placement/internal/hypergraph"

// An entity rates at most this many members of an event, or large events would
// take quadratic time.
const ratedMembers = 24

// A level is a coarser copy of a graph.
type level struct {
	*graph
	cluster []int32 // for each entity of the finer graph, its entity here
}

// coarsen merges entities that share much, level by level, until about target are
// left. Only entities with the same label merge. The first level is g itself.
func (w *worker) coarsen(g *graph, label []int32, target int, heaviest int64) []level {
	levels := []level{{graph: g}}
	evenly := w.rand.IntN(2) == 0 // each rule suits some graphs
	for g.Entities() > target && !w.Stopped() {
		cluster, count := w.cluster(g, label, max(target, g.Entities()*2/5), heaviest, evenly)
		if count > g.Entities()*19/20 || w.Stopped() {
			break
		}
		w.Spend(6 * g.Size())
		g = g.Contract(cluster, count)
		levels = append(levels, level{g, cluster})
		label = levels[len(levels)-1].lift(label)
	}
	return levels
}

// lift carries labels, on which each cluster agrees, up from the finer graph.
func (l level) lift(fine []int32) []int32 {
	coarse := make([]int32, l.Entities())
	for v, c := range l.cluster {
		coarse[c] = fine[v]
	}
	return coarse
}

// project carries labels down to the finer graph.
func (l level) project(coarse []int32) []int32 {
	fine := make([]int32, len(l.cluster))
	for v, c := range l.cluster {
		fine[v] = coarse[c]
	}
	return fine
}

// cluster lets each entity that is still alone join the cluster that it shares
// most with: in all, or if evenly is set, for that cluster's weight.
func (w *worker) cluster(g *graph, label []int32, target int, heaviest int64, evenly bool) (cluster []int32, count int) {
	count = g.Entities()
	leader := hypergraph.Identity(count)
	weight := append([]int64(nil), g.Weight...)
	joined := make([]bool, count)
	rating := make([]float32, count)
	typical := typicalWeight(g)
	var rated []int32
	loner := int32(-1) // the last cluster of entities with no events
	for _, v := range w.shuffled(count) {
		if count <= target || w.Stopped() {
			break
		}
		if joined[v] {
			continue
		}
		if rated = w.rate(g, v, leader, rating, rated[:0]); len(rated) == 0 && loner >= 0 {
			rated, rating[loner] = append(rated, loner), 1
		}
		best, bestRating := v, float32(0)
		for _, c := range rated {
			r := rating[c]
			if rating[c] = 0; evenly {
				r /= float32(weight[c] + typical/2 + 1)
			}
			if (r > bestRating || r == bestRating && weight[c] < weight[best]) &&
				c != v && weight[c]+weight[v] <= heaviest && label[c] == label[v] && g.Pinned[c] == g.Pinned[v] {
				best, bestRating = c, r
			}
		}
		if best != v {
			leader[v], joined[v], joined[best] = best, true, true
			weight[best] += weight[v]
			count--
		}
		if len(g.EventsOf(v)) == 0 {
			loner = best
		}
	}
	return renumber(leader), count
}

// rate adds up what v shares with each cluster, and appends those clusters to rated.
func (w *worker) rate(g *graph, v int32, leader []int32, rating []float32, rated []int32) []int32 {
	for _, e := range g.EventsOf(v) {
		members := g.Members(e)
		share := float32(g.Rate[e]) / float32(len(members)-1)
		if len(members) > ratedMembers {
			members = members[w.rand.IntN(len(members)-ratedMembers+1):][:ratedMembers]
		}
		w.Spend(4 + 2*len(members))
		for _, u := range members {
			c := leader[u]
			if rating[c] == 0 {
				rated = append(rated, c)
			}
			rating[c] += share
		}
	}
	return rated
}

// renumber numbers labels from 0 in the order in which they first appear.
func renumber(label []int32) []int32 {
	number := make([]int32, len(label))
	var count int32
	for v, l := range label {
		if number[l] == 0 {
			count++
			number[l] = count
		}
		label[v] = number[l] - 1
	}
	return label
}
