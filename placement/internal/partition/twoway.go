package partition

import "github.com/warpbus/warpbus/placement/internal/hypergraph"

const (
	maxPasses = 8
	// In a graph this small every entity is a candidate, not just those on the border.
	smallGraph = 400
)

// patience is how many moves a pass makes beyond its best point.
func patience(entities int) int { return min(25+entities/8, 250+entities/200) }

// twoWay is the local search of Fiduccia and Mattheyses, for two nodes. A move may
// overfill a node if the next ones drain it, so full nodes swap entities.
type twoWay struct {
	*worker
	g        *graph
	capacity [2]int64
	typical  int64 // the mean weight, rounded up

	side   []int32
	load   [2]int64
	cut    int64
	halves [][2]half // of each event
	gain   []int64
	locked []bool
	queues [2]*hypergraph.Queue
	moves  []int32
}

// A half is an event's members on one side. When there is one, xor names it.
type half struct{ count, xor int32 }

func (w *worker) newTwoWay(g *graph, capacity []int64) *twoWay {
	n := g.Entities()
	return &twoWay{
		worker: w, g: g, capacity: [2]int64(capacity), typical: typicalWeight(g),
		halves: make([][2]half, g.Events()), gain: make([]int64, n), locked: make([]bool, n),
		queues: [2]*hypergraph.Queue{hypergraph.NewQueue(n), hypergraph.NewQueue(n)},
	}
}

func typicalWeight(g *graph) int64 { return hypergraph.Sum(g.Weight)/int64(g.Entities()+1) + 1 }

// refine improves side in place.
func (t *twoWay) refine(side []int32) score {
	t.start(side)
	for pass := 0; pass < maxPasses && !t.Stopped(); pass++ {
		// Heavy entities would lead a pass astray, so they may overfill only as a last resort.
		if !t.pass(2*t.typical) && (t.g.Entities() > smallGraph || t.excess() == 0 || !t.pass(t.load[0]+t.load[1])) {
			break
		}
	}
	return t.score()
}

func (t *twoWay) start(side []int32) {
	g := t.g
	t.side, t.cut, t.load = side, 0, [2]int64(g.Loads(side, 2))
	clear(t.gain)
	for e := range int32(g.Events()) {
		var h [2]half
		for _, v := range g.Members(e) {
			h[side[v]].count++
			h[side[v]].xor ^= v
		}
		t.halves[e] = h
		rate := g.Rate[e]
		if h[0].count == 0 || h[1].count == 0 {
			for _, v := range g.Members(e) {
				t.gain[v] -= rate
			}
			continue
		}
		t.cut += rate
		for _, one := range h {
			if one.count == 1 {
				t.gain[one.xor] += rate
			}
		}
	}
	t.Spend(3*g.Size() + g.Entities())
}

func (t *twoWay) excess() int64 {
	return max(0, t.load[0]-t.capacity[0]) + max(0, t.load[1]-t.capacity[1])
}

func (t *twoWay) score() score { return score{t.excess(), t.cut} }

func (t *twoWay) leastRoom() int64 { return min(t.capacity[0]-t.load[0], t.capacity[1]-t.load[1]) }

// pass moves each entity at most once, goes back to the best point on the way,
// and reports whether that is a gain.
func (t *twoWay) pass(overfill int64) bool {
	t.enqueue()
	first := t.score()
	best, bestRoom, kept := first, t.leastRoom(), 0
	t.moves = t.moves[:0]
	for limit := patience(t.g.Entities()); len(t.moves)-kept < limit && !t.Stopped(); {
		v, ok := t.next(overfill)
		if !ok {
			break
		}
		t.move(v, true)
		t.moves = append(t.moves, v)
		if now := t.score(); now.less(best) || now == best && t.leastRoom() > bestRoom {
			best, bestRoom, kept = now, t.leastRoom(), len(t.moves)
		}
	}
	for _, v := range t.moves[kept:] {
		t.move(v, false)
	}
	return best.less(first)
}

func (t *twoWay) enqueue() {
	g := t.g
	t.queues[0].Clear()
	t.queues[1].Clear()
	all := g.Entities() <= smallGraph || t.excess() > 0
	candidates := t.moves[:0]
	for v := range int32(g.Entities()) {
		t.locked[v] = g.Pinned[v] != hypergraph.Free
		if all || t.gain[v] == 0 {
			candidates = append(candidates, v)
		}
	}
	for e, h := range t.halves {
		if !all && h[0].count > 0 && h[1].count > 0 {
			candidates = append(candidates, g.Members(int32(e))...)
		}
	}
	t.shuffle(candidates)
	for _, v := range candidates {
		if queue := t.queues[t.side[v]]; !t.locked[v] && !queue.Has(v) {
			queue.Set(v, t.gain[v])
		}
	}
	t.moves = candidates
	t.Spend((g.Entities()+g.Events())/2 + 6*len(candidates))
}

// next takes the best entity that may move off the queues, and locks it.
func (t *twoWay) next(overfill int64) (int32, bool) {
	for {
		from := t.source()
		if t.queues[from].Len() == 0 {
			return 0, false
		}
		v, _ := t.queues[from].Top()
		t.queues[from].Remove(v)
		t.locked[v] = true
		t.Spend(20)
		if over := t.load[1-from] + t.g.Weight[v] - t.capacity[1-from]; over <= overfill || over < t.excess() {
			return v, true
		}
	}
}

// source is the side that is too full, or else the one with the best move.
func (t *twoWay) source() int {
	fuller := 0
	if t.load[1]-t.capacity[1] > t.load[0]-t.capacity[0] {
		fuller = 1
	}
	if t.excess() > 0 || t.queues[1-fuller].Len() == 0 {
		return fuller
	}
	if t.queues[fuller].Len() > 0 {
		_, gain := t.queues[fuller].Top()
		if _, other := t.queues[1-fuller].Top(); gain >= other {
			return fuller
		}
	}
	return 1 - fuller
}

// move takes v to the other side, and updates the gains and, if asked, the queues.
func (t *twoWay) move(v int32, requeue bool) {
	g := t.g
	from, gain := t.side[v], t.gain[v]
	to := 1 - from
	adjust := func(u int32, by int64) {
		if t.gain[u] += by; requeue && !t.locked[u] {
			t.queues[t.side[u]].Set(u, t.gain[u])
			t.Spend(6)
		}
	}
	adjustAll := func(e int32, by int64) {
		for _, u := range g.Members(e) {
			adjust(u, by)
		}
		t.Spend(len(g.Members(e)))
	}
	for _, e := range g.EventsOf(v) {
		left, joined := &t.halves[e][from], &t.halves[e][to]
		switch joined.count {
		case 0:
			adjustAll(e, g.Rate[e])
		case 1:
			adjust(joined.xor, -g.Rate[e])
		}
		*left, *joined = half{left.count - 1, left.xor ^ v}, half{joined.count + 1, joined.xor ^ v}
		switch left.count {
		case 0:
			adjustAll(e, -g.Rate[e])
		case 1:
			adjust(left.xor, g.Rate[e])
		}
	}
	t.Spend(4 * len(g.EventsOf(v)))
	t.side[v], t.gain[v] = to, -gain
	t.cut -= gain
	t.load[from] -= g.Weight[v]
	t.load[to] += g.Weight[v]
}
