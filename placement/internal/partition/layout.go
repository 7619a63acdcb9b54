package partition

// A layout is an assignment to any number of nodes, with what it takes to price
// a move. Its memory does not grow with the number of nodes.
type layout struct {
	*worker
	g      *graph
	nodeOf []int32
	room   []int64 // negative on a node that is too full
	cost   int64

	spread  []int32 // how many nodes each event spans
	tallies []tally // for each event, from its offset in the graph

	affinity []int64 // scratch, for each node
	nearby   []int32
}

// A tally is an event's members on one node. When there is one, xor names it.
type tally struct{ node, count, xor int32 }

// newLayout wraps nodeOf, which moves then change in place.
func (w *worker) newLayout(g *graph, capacity []int64, nodeOf []int32) *layout {
	l := &layout{
		worker: w, g: g, nodeOf: nodeOf, room: g.Loads(nodeOf, len(capacity)),
		spread: make([]int32, g.Events()), tallies: make([]tally, g.Size()), affinity: make([]int64, len(capacity)),
	}
	for node, load := range l.room {
		l.room[node] = capacity[node] - load
	}
	for e := range int32(g.Events()) {
		for _, v := range g.Members(e) {
			l.enter(e, v, nodeOf[v])
		}
		l.cost += w.price(g.Rate[e], l.spread[e])
	}
	w.Spend(4 * g.Size())
	return l
}

func (l *layout) talliesOf(e int32) []tally { return l.tallies[l.g.Offset(e):][:l.spread[e]] }

func (l *layout) enter(e, v, node int32) tally {
	tallies := l.talliesOf(e)
	for i := range tallies {
		if t := &tallies[i]; t.node == node {
			t.count++
			t.xor ^= v
			return *t
		}
	}
	l.tallies[l.g.Offset(e)+l.spread[e]] = tally{node, 1, v}
	l.spread[e]++
	return tally{node, 1, v}
}

func (l *layout) leave(e, v, node int32) tally {
	tallies := l.talliesOf(e)
	i := 0
	for tallies[i].node != node {
		i++
	}
	t := tally{node, tallies[i].count - 1, tallies[i].xor ^ v}
	if tallies[i] = t; t.count == 0 {
		tallies[i] = tallies[len(tallies)-1]
		l.spread[e]--
	}
	return t
}

// move puts v on another node. If changed is set, it is told what each of v's
// events has on the two nodes afterwards.
func (l *layout) move(v, to int32, changed func(e int32, left, joined tally)) {
	from := l.nodeOf[v]
	l.nodeOf[v] = to
	l.room[from] += l.g.Weight[v]
	l.room[to] -= l.g.Weight[v]
	for _, e := range l.g.EventsOf(v) {
		before := l.spread[e]
		left, joined := l.leave(e, v, from), l.enter(e, v, to)
		l.cost += l.price(l.g.Rate[e], l.spread[e]) - l.price(l.g.Rate[e], before)
		l.Spend(7 + int(before))
		if changed != nil {
			changed(e, left, joined)
		}
	}
}

// gain is how much the cost would fall if v went to another node.
func (l *layout) gain(v, to int32) (gain int64) {
	from, steps := l.nodeOf[v], 0
	for _, e := range l.g.EventsOf(v) {
		tallies := l.talliesOf(e)
		after := int32(len(tallies)) + 1
		for _, t := range tallies {
			if t.node == to || t.node == from && t.count == 1 {
				after--
			}
		}
		gain += l.price(l.g.Rate[e], int32(len(tallies))) - l.price(l.g.Rate[e], after)
		steps += 3 + len(tallies)
	}
	l.Spend(steps)
	return gain
}

// bestMove finds the best node for v among those that have room and one of its
// neighbours. to is negative if there is none.
func (l *layout) bestMove(v int32) (to int32, gain int64) {
	from, nearby, steps := l.nodeOf[v], l.nearby[:0], 10
	var base int64 // the gain of going where v has no neighbour
	for _, e := range l.g.EventsOf(v) {
		tallies, rate := l.talliesOf(e), l.g.Rate[e]
		after := int32(len(tallies)) + 1
		for _, t := range tallies {
			if t.node == from && t.count == 1 {
				after--
			}
		}
		base += l.price(rate, int32(len(tallies))) - l.price(rate, after)
		saved := l.price(rate, after) - l.price(rate, after-1)
		for _, t := range tallies {
			if l.affinity[t.node] == 0 { // counted from 1, so that 0 means unseen
				nearby, l.affinity[t.node] = append(nearby, t.node), 1
			}
			l.affinity[t.node] += saved
		}
		steps += 5 + 2*len(tallies)
	}
	to = -1
	for _, node := range nearby {
		g := base + l.affinity[node] - 1
		l.affinity[node] = 0
		if node != from && l.room[node] >= l.g.Weight[v] && (to < 0 || g > gain || g == gain && l.room[node] > l.room[to]) {
			to, gain = node, g
		}
	}
	l.nearby = nearby
	l.Spend(steps)
	return to, gain
}

func (l *layout) score() score {
	s := score{cost: l.cost}
	for _, room := range l.room {
		s.excess += max(0, -room)
	}
	return s
}
