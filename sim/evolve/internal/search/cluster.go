package search

import (
	"cmp"
	"maps"
	"slices"
)

// ties has, for each pivot, how strongly every variable interacts with it.
type ties map[int][]float64

func (t ties) strongest(variable int) float64 {
	strongest := 0.0
	for _, row := range t {
		strongest = max(strongest, row[variable])
	}
	return strongest
}

type tie struct {
	a, b     int
	strength float64
}

func (t ties) strongestFirst() []tie {
	var all []tie
	for _, pivot := range slices.Sorted(maps.Keys(t)) {
		for i, strength := range t[pivot] {
			if strength > 0 {
				all = append(all, tie{pivot, i, strength})
			}
		}
	}
	slices.SortStableFunc(all, func(a, b tie) int { return cmp.Compare(b.strength, a.strength) })
	return all
}

// cluster parts variables into count clusters of like size. It joins them along
// their ties, strongest first, into groups of up to a quarter over the mean
// size, and deals the groups out, largest first, to the smallest cluster.
func (t ties) cluster(variables []int, count int) [][]int {
	mean := (len(variables) + count - 1) / count
	groups, home := make([][]int, len(variables)), map[int]int{}
	for g, i := range variables {
		groups[g], home[i] = []int{i}, g
	}
	left := len(groups)
	for _, tie := range t.strongestFirst() {
		a, b := home[tie.a], home[tie.b]
		if a == b || left == count || len(groups[a])+len(groups[b]) > mean+mean/4 {
			continue
		}
		for _, i := range groups[b] {
			home[i] = a
		}
		groups[a], groups[b] = append(groups[a], groups[b]...), nil
		left--
	}
	slices.SortStableFunc(groups, func(a, b []int) int { return cmp.Compare(len(b), len(a)) })
	clusters, at := make([][]int, count), 0
	for _, group := range groups[:left] {
		// Loose variables stay with their neighbours in the file, which are often akin.
		if len(group) > 1 || len(clusters[at]) >= len(variables)/count {
			for c := range clusters {
				if len(clusters[c]) < len(clusters[at]) {
					at = c
				}
			}
		}
		clusters[at] = append(clusters[at], group...)
	}
	t.level(clusters, max(1, mean/2))
	for _, c := range clusters {
		slices.Sort(c)
	}
	slices.SortFunc(clusters, slices.Compare)
	return clusters
}

// level moves the most loosely tied variables from the largest cluster to the
// smallest, until none is empty and their sizes differ by no more than slack.
func (t ties) level(clusters [][]int, slack int) {
	for {
		slices.SortStableFunc(clusters, func(a, b []int) int { return cmp.Compare(len(a), len(b)) })
		small, large := &clusters[0], &clusters[len(clusters)-1]
		if len(*small) > 0 && len(*large)-len(*small) <= slack {
			return
		}
		loosest := best(*large, func(i int) float64 { return t.between(i, *large) - t.between(i, *small) })
		*small = append(*small, loosest)
		*large = slices.DeleteFunc(*large, func(i int) bool { return i == loosest })
	}
}

func (t ties) between(variable int, cluster []int) float64 {
	sum := 0.0
	for _, i := range cluster {
		if row := t[i]; row != nil {
			sum += row[variable]
		} else if row := t[variable]; row != nil {
			sum += row[i]
		}
	}
	return sum
}

// split deals a pool out to subpopulations. Each in turn takes the individual
// that is farthest, in its own cluster's variables, from those that it has.
func (s *space) split(pool [][]float64, demes []*deme) {
	const candidates = 64 // bounds the work with many clusters
	for len(pool) > 0 {
		for _, d := range demes {
			if len(d.seeds) == d.size {
				continue
			}
			pick, widest := 0, -1.0
			for k, x := range pool[:min(candidates, len(pool))] {
				if gap := s.gap(x, d.seeds, d.variables); gap > widest {
					pick, widest = k, gap
				}
			}
			d.seeds = append(d.seeds, pool[pick])
			pool = slices.Delete(pool, pick, pick+1)
		}
	}
}

// gap is the squared distance from x to the nearest of others.
func (s *space) gap(x []float64, others [][]float64, variables []int) float64 {
	least := float64(len(variables))
	for _, other := range others {
		sum := 0.0
		for _, i := range variables {
			d := (x[i] - other[i]) / s.ranges[i].width()
			sum += float64(d * d)
		}
		least = min(least, sum)
	}
	return least
}
