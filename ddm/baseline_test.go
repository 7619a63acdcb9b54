package ddm

import (
	"cmp"
	"slices"
	"testing"

	"github.com/tidwall/rtree"
)

// strategy keeps a workload's matches current. Some catch up only at the end of a step.
type strategy struct {
	// pairs holds the result. The baselines borrow a matcher's store of pairs, so that only the finding differs.
	pairs   *Matcher
	moved   func(of role, id int, from *rect)
	endStep func()
}

func newStrategy(name string, w *workload) strategy {
	if name == "history" {
		m := w.matcher()
		return strategy{m, func(of role, id int, _ *rect) {
			if r := &w.rects[of][id]; of == subscriptions {
				check(m.MoveSubscription(SubID(id), r.region()))
			} else {
				check(m.MoveUpdate(UpdateID(id), r.region()))
			}
		}, func() {}}
	}
	b := &baseline{w: w, pairs: NewMatcher()}
	b.sides = [2]*side{&b.pairs.subs, &b.pairs.updates}
	for of, rects := range w.rects {
		for range rects {
			b.sides[of].newSlot()
		}
	}
	s := map[string]func() strategy{
		"rtree-subs":    func() strategy { return b.oneTree(subscriptions) },
		"rtree-updates": func() strategy { return b.oneTree(updates) },
		"rtree-both":    b.twoTrees,
		"brute-force":   b.bruteForce,
		"re-sort":       b.resort,
	}[name]()
	s.endStep()
	return s
}

type baseline struct {
	w     *workload
	pairs *Matcher
	sides [2]*side
	found []slot
}

func (b *baseline) store(of role, id int, peers []slot) {
	b.pairs.changes = b.pairs.changes[:0]
	b.pairs.setMatches(b.sides[of], slot(id), peers)
}

func (b *baseline) plant(indexed role) *rtree.RTreeG[slot] {
	var tree rtree.RTreeG[slot]
	for id, r := range b.w.rects[indexed] {
		tree.Insert(r.lo, r.hi, slot(id))
	}
	return &tree
}

func (b *baseline) search(tree *rtree.RTreeG[slot], of role, id int) {
	r, found := &b.w.rects[of][id], b.found[:0]
	tree.Search(r.lo, r.hi, func(lo, hi [2]float64, peer slot) bool {
		if r.overlaps(&rect{lo, hi}) {
			found = append(found, peer)
		}
		return true
	})
	b.found = found
	b.store(of, id, found)
}

// twoTrees indexes both sides, so that it is current after every move, as a matcher is.
func (b *baseline) twoTrees() strategy {
	trees := [...]*rtree.RTreeG[slot]{b.plant(subscriptions), b.plant(updates)}
	for id := range b.w.rects[updates] {
		b.search(trees[subscriptions], updates, id)
	}
	return strategy{b.pairs, func(of role, id int, from *rect) {
		to := &b.w.rects[of][id]
		trees[of].Replace(from.lo, from.hi, slot(id), to.lo, to.hi, slot(id))
		b.search(trees[1-of], of, id)
	}, func() {}}
}

// oneTree indexes one side. A region of the other side searches when it moves, unless the tree has changed in this
// step: then they all search at its end.
func (b *baseline) oneTree(indexed role) strategy {
	tree := b.plant(indexed)
	changed := true
	return strategy{b.pairs, func(of role, id int, from *rect) {
		if of == indexed {
			to := &b.w.rects[of][id]
			tree.Replace(from.lo, from.hi, slot(id), to.lo, to.hi, slot(id))
			changed = true
		} else if !changed {
			b.search(tree, 1-indexed, id)
		}
	}, func() {
		for id := 0; changed && id < len(b.w.rects[1-indexed]); id++ {
			b.search(tree, 1-indexed, id)
		}
		changed = false
	}}
}

// bruteForce compares a region that has moved with every region of the other side.
func (b *baseline) bruteForce() strategy {
	b.resort().endStep() // the first matches, which are not timed
	return strategy{b.pairs, func(of role, id int, _ *rect) {
		r, others := &b.w.rects[of][id], b.w.rects[1-of]
		b.found = b.found[:0]
		for peer := range others {
			if r.overlaps(&others[peer]) {
				b.found = append(b.found, slot(peer))
			}
		}
		b.store(of, id, b.found)
	}, func() {}}
}

// resort is classic sort-based matching: after every step it sorts all regions along X afresh and scans them in order.
// It checks Y directly, which is quicker than sorting that too.
func (b *baseline) resort() strategy {
	type entry struct {
		rect
		id slot
	}
	var lists [2][]entry
	matches := make([][]slot, len(b.w.rects[updates]))
	return strategy{b.pairs, func(role, int, *rect) {}, func() {
		for of, rects := range b.w.rects {
			lists[of] = lists[of][:0]
			for id, r := range rects {
				lists[of] = append(lists[of], entry{r, slot(id)})
			}
			slices.SortFunc(lists[of], func(p, q entry) int { return cmp.Compare(p.lo[0], q.lo[0]) })
		}
		for rest := lists; len(rest[subscriptions]) > 0 && len(rest[updates]) > 0; {
			of := role(oneIf(rest[updates][0].lo[0] < rest[subscriptions][0].lo[0]))
			first, others := &rest[of][0], rest[1-of]
			for i := 0; i < len(others) && others[i].lo[0] <= first.hi[0]; i++ {
				if o := &others[i]; oneIf(first.lo[1] <= o.hi[1])&oneIf(o.lo[1] <= first.hi[1]) == 1 && first.overlaps(&o.rect) {
					var pair [2]slot
					pair[of], pair[1-of] = first.id, o.id
					matches[pair[updates]] = append(matches[pair[updates]], pair[subscriptions])
				}
			}
			rest[of] = rest[of][1:]
		}
		for id := range matches {
			b.store(updates, id, matches[id])
			matches[id] = matches[id][:0]
		}
	}}
}

func strategies() []string {
	return []string{"history", "rtree-subs", "rtree-updates", "rtree-both", "re-sort", "brute-force"}
}

// A benchmark means nothing unless every contender does the whole job.
func TestBaselinesAgreeWithBruteForce(t *testing.T) {
	for _, name := range strategies() {
		w := newWorkload(600, 200, 200)
		s := newStrategy(name, w)
		(&mover{w: w, s: s, roles: []role{subscriptions, updates}, percent: 100}).run(3 * 1000)
		(&mover{w: w, s: s, roles: []role{subscriptions}, percent: 50, jumps: true}).run(3 * 300)
		(&mover{w: w, s: s, roles: []role{updates}, percent: 100}).run(3 * 400)
		for id, u := range w.rects[updates] {
			var want []SubID
			for sub := range w.rects[subscriptions] {
				if u.overlaps(&w.rects[subscriptions][sub]) {
					want = append(want, SubID(sub))
				}
			}
			if got := sorted(s.pairs.updates.matches.of(slot(id))); !slices.Equal(got, want) {
				t.Fatalf("%s: update region %d matches %v, want %v", name, id, got, want)
			}
		}
	}
}
