package cover

import (
	"cmp"
	"math"
	"slices"

	"github.com/warpbus/warpbus/placement/internal/effort"
	"github.com/warpbus/warpbus/placement/internal/hypergraph"
)

const (
	// A sub-problem takes no more entities once it may have this many covers.
	// Theta alone would allow 2^100.
	mostCovers = 64
	cacheLimit = 1 << 20
)

// recursion is the paper's algorithm 2. It covers the entities with the fewest
// events in every way, and follows up the most promising ways.
type recursion struct {
	*state
	meter    *effort.Meter
	stop     int64
	settings Settings

	degree []float64 // each entity's events, had large ones been expanded
	order  []int32   // the entities, by rising degree
	cache  map[fingerprint]outcome
	slack  []float64 // scratch for lowerBound

	// exhaustive holds while nothing was passed over that might have been better.
	exhaustive bool
}

// A plan finishes a cover with size more uses of events.
type plan struct {
	choices []choice
	rest    *plan
	size    int
}

// An outcome is the best plan from some state, or if that is nil, a size that no
// plan was found to be below.
type outcome struct {
	best  *plan
	floor int
}

func newRecursion(m *effort.Meter, g *graph, limit int, s Settings) *recursion {
	r := &recursion{
		state: newState(g, limit), meter: m, stop: m.Spent() + s.RecursionSteps, settings: s,
		degree: make([]float64, g.Entities()), order: hypergraph.Identity(g.Entities()),
		cache: map[fingerprint]outcome{}, slack: make([]float64, g.Events()), exhaustive: true,
	}
	for e := range int32(g.Events()) {
		subsets := subsetsWithOne(len(g.Members(e)), limit)
		for _, v := range g.Members(e) {
			r.degree[v] += subsets
		}
	}
	slices.SortFunc(r.order, func(a, b int32) int { return cmp.Or(cmp.Compare(r.degree[a], r.degree[b]), cmp.Compare(a, b)) })
	return r
}

// subsetsWithOne is how many of the events that stand for one of some size hold
// a given member. It stops counting where the number no longer matters.
func subsetsWithOne(size, limit int) float64 {
	count := 1.0
	for i := 1; i <= min(limit-1, size-limit) && count < 1e15; i++ {
		count = count * float64(size-i) / float64(i)
	}
	return count
}

// solve returns the best plan that it finds with a size below bound, or nil.
func (r *recursion) solve(bound int) *plan {
	if bound <= 0 {
		return nil
	}
	if len(r.trail) == r.g.Entities() {
		return &plan{}
	}
	switch known := r.cache[r.key]; {
	case known.best != nil && known.best.size < bound:
		return known.best
	case known.floor >= bound:
		return nil
	}
	var best *plan
	if floor := r.lowerBound(); floor < bound {
		all := r.subCovers(r.keyEntities())
		distinct := filter(all)
		chosen := prefer(distinct, r.settings.Mu)
		r.exhaustive = r.exhaustive && len(chosen) == len(distinct)
		for _, c := range chosen {
			if floor >= bound || !r.mayGoOn() {
				break
			}
			if rest := r.after(c.choices, bound-c.size); rest != nil {
				best = &plan{c.choices, rest, c.size + rest.size}
				bound = best.size
			}
		}
	}
	if len(r.cache) < cacheLimit {
		r.cache[r.key] = outcome{best, bound}
	}
	return best
}

func (r *recursion) mayGoOn() bool {
	r.meter.Spend(r.steps)
	r.steps = 0
	ok := r.meter.Before(r.stop)
	r.exhaustive = r.exhaustive && ok
	return ok
}

// after solves what is left after some choices.
func (r *recursion) after(choices []choice, bound int) *plan {
	if len(choices) == 0 || bound <= 0 {
		return r.solve(bound)
	}
	defer r.undo(r.apply(choices[0]))
	return r.after(choices[1:], bound)
}

// keyEntities picks the next sub-problem: the uncovered entities of least degree.
func (r *recursion) keyEntities() []int32 {
	var keys []int32
	pairs, covers := 0, 1
	for _, v := range r.order {
		if r.covered[v] {
			continue
		}
		events := len(r.g.EventsOf(v))
		if covers *= events; len(keys) > 0 && (r.degree[v] > r.degree[keys[0]] || pairs > r.settings.Theta || covers > mostCovers) {
			break
		}
		keys, pairs = append(keys, v), pairs+events
	}
	return keys
}

// subCovers is the paper's algorithm 3: it lists the ways to cover keys.
func (r *recursion) subCovers(keys []int32) []candidate {
	var found []candidate
	var choices []choice
	trail, uses := len(r.trail), r.uses
	var extend func(keys []int32)
	extend = func(keys []int32) {
		for len(keys) > 0 && r.covered[keys[0]] {
			keys = keys[1:]
		}
		if len(keys) == 0 {
			found = append(found, candidate{slices.Clone(choices), r.uses - uses, r.key, score(r.trail[trail:], r.degree)})
			r.steps += 100 + len(r.trail) - trail
			return
		}
		for _, e := range r.options(keys[0]) {
			choices = append(choices, choice{e, keys[0]})
			m := r.apply(choices[len(choices)-1])
			extend(keys[1:])
			r.undo(m)
			if choices = choices[:len(choices)-1]; !r.mayGoOn() {
				return
			}
		}
	}
	extend(keys)
	return found
}

// options lists the events worth trying for v: just one, if it has vacancies for all.
func (r *recursion) options(v int32) []int32 {
	events := r.g.EventsOf(v)
	if i := slices.IndexFunc(events, func(e int32) bool { return r.vacancies[e] >= r.open[e] }); i >= 0 {
		return events[i : i+1]
	}
	return events
}

// lowerBound is the least size of any plan. It prices the uncovered entities so
// that no use of an event is worth more than 1, and adds up the prices.
func (r *recursion) lowerBound() int {
	g := r.g
	for e := range r.slack {
		r.slack[e] = 1
	}
	total, highest := 0.0, 1/float64(r.limit)
	// First an even share of each entity's best event, then whatever slack is left.
	for _, topUp := range [2]bool{false, true} {
		for _, v := range r.order {
			if r.covered[v] {
				continue
			}
			price := 1.0
			for _, e := range g.EventsOf(v) {
				switch open := r.open[e]; {
				case r.vacancies[e] > 0 && (topUp || r.vacancies[e] >= open):
					price = 0
				case topUp && open > r.limit:
					price = 0
				case topUp:
					price = min(price, r.slack[e])
				case r.vacancies[e] > 0:
					price = min(price, highest)
				default:
					price = min(price, 1/float64(min(open, r.limit)))
				}
			}
			for _, e := range g.EventsOf(v) {
				r.slack[e] -= price
			}
			total += price
			r.steps += 3 * len(g.EventsOf(v))
		}
	}
	r.steps += g.Entities() + g.Events()/4
	const roundoff = 1e-6
	return int(math.Ceil(total - float64(float64(r.spare)*highest) - roundoff))
}

// parts carries out a plan, which leaves the state spent.
func (r *recursion) parts(p *plan) []Part {
	var parts []Part
	latest := map[int32]int{}
	for ; p != nil; p = p.rest {
		for _, c := range p.choices {
			m := r.apply(c)
			if r.uses > m.uses {
				latest[c.event] = len(parts)
				parts = append(parts, Part{Event: c.event})
			}
			part := &parts[latest[c.event]]
			part.Entities = append(part.Entities, r.trail[m.trail:]...)
		}
	}
	return parts
}
