package cover

import (
	"cmp"
	"slices"
)

// A candidate is one cover of a sub-problem. This file is the paper's algorithm 4.
type candidate struct {
	choices []choice
	size    int         // uses of events
	covers  fingerprint // of all that it covers, in the sub-problem and beyond
	score   float64
}

// score favours covering many entities, and those that few events can cover.
func score(entities []int32, degree []float64) (sum float64) {
	for _, v := range entities {
		sum += 1 / degree[v]
	}
	return sum
}

// filter keeps the first of the candidates that have the same size and cover the same.
func filter(candidates []candidate) []candidate {
	type class struct {
		size   int
		covers fingerprint
	}
	seen := make(map[class]bool, len(candidates))
	return slices.DeleteFunc(candidates, func(c candidate) bool {
		repeat := seen[class{c.size, c.covers}]
		seen[class{c.size, c.covers}] = true
		return repeat
	})
}

// prefer returns the mu[i] best candidates among those i larger than the smallest.
// The last quota is for all larger sizes.
func prefer(candidates []candidate, mu [4]int) []candidate {
	if len(candidates) == 0 {
		return nil
	}
	least := slices.MinFunc(candidates, func(a, b candidate) int { return cmp.Compare(a.size, b.size) }).size
	class := func(c candidate) int { return min(c.size-least, len(mu)-1) }
	slices.SortStableFunc(candidates, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(class(a), class(b)), cmp.Compare(b.score, a.score))
	})
	var chosen []candidate
	for _, c := range candidates {
		if mu[class(c)] > 0 {
			mu[class(c)]--
			chosen = append(chosen, c)
		}
	}
	return chosen
}
