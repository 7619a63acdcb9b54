package devs_test

import (
	"cmp"
	"fmt"
	"hash/fnv"
	"math/rand/v2"
	"slices"

	"github.com/warpbus/warpbus/sim"
)

// This file is the abstract simulator of the textbook, with a coordinator for each
// coupled model. It flattens nothing, has no event queue, and uses nothing of devs.

const (
	portsEach = 2
	never     = sim.Forever
	itself    = -1
)

type bags [portsEach][]int

// A mind is an arbitrary behaviour: all that it does depends on all that it has seen.
type mind struct {
	memory uint64
	hurry  int // zero advances since time last passed
}

func (m *mind) outputs() (out bags) {
	for i := range m.memory % 4 {
		port := m.memory >> (8 + i) % portsEach
		out[port] = append(out[port], int(m.memory>>(16+8*i)%100))
	}
	return out
}

// react makes a transition, and returns the time advance and a line for the trace.
func (m *mind) react(call string, now, elapsed, remaining sim.Time, in bags) (sim.Time, string) {
	line := fmt.Sprint(call, " ", int64(now), " ", int64(elapsed), " ", int64(remaining), in)
	h := fnv.New64()
	fmt.Fprint(h, m.memory, line)
	m.memory = rand.NewPCG(h.Sum64(), 0).Uint64()
	if elapsed > 0 {
		m.hurry = 0
	}
	advance := []sim.Time{0, 0, 1, 1, 2, 3, 5, never, remaining, remaining}[m.memory>>48%10]
	if advance == 0 {
		if m.hurry++; m.hurry > 3 {
			advance = 1
		}
	}
	return advance, line
}

type end struct{ child, port int }

// A tree is a model, and the state of its simulator or coordinator.
type tree struct {
	name, path string
	children   []*tree
	couplings  [][2]end

	order     int
	confluent bool
	mind      mind

	last, next sim.Time
	input      []letter
	trace      []string
}

type letter struct{ port, value, sender, sequence int }

func randomTree(r *rand.Rand, t *tree, depth int, atomics *[]*tree) *tree {
	for i := range 2 + r.IntN(3) {
		child := &tree{name: fmt.Sprint("m", i), path: fmt.Sprint(t.path, "m", i)}
		if t.children = append(t.children, child); depth > 0 && r.IntN(2) == 0 {
			child.path += "/"
			randomTree(r, child, depth-1, atomics)
			continue
		}
		child.order, child.confluent, child.mind.memory = len(*atomics), r.IntN(2) == 0, r.Uint64()
		*atomics = append(*atomics, child)
	}
	pick := func() end { return end{r.IntN(len(t.children)+1) - 1, r.IntN(portsEach)} }
	for range 5 * len(t.children) {
		if c := [2]end{pick(), pick()}; c[0].child != c[1].child && !slices.Contains(t.couplings, c) {
			t.couplings = append(t.couplings, c)
		}
	}
	return t
}

func (t *tree) simulate(until sim.Time) {
	for t.start(); t.next < until; {
		now := t.next
		t.collect(now)
		t.transition(now)
	}
}

func (t *tree) start() {
	t.next = never
	if t.children == nil {
		t.apply("start", 0, bags{})
	}
	for _, child := range t.children {
		child.start()
		t.next = min(t.next, child.next)
	}
}

// collect returns the model's output, having routed what stays inside.
func (t *tree) collect(now sim.Time) (out []letter) {
	if t.next != now {
		return nil
	}
	if t.children == nil {
		for port, values := range t.mind.outputs() {
			for _, v := range values {
				out = append(out, letter{port, v, t.order, len(out)})
			}
		}
	}
	for i, child := range t.children {
		out = append(out, t.route(i, child.collect(now))...)
	}
	return out
}

func (t *tree) route(from int, letters []letter) (out []letter) {
	for _, l := range letters {
		for _, c := range t.couplings {
			if c[0] != (end{from, l.port}) {
				continue
			}
			copied := letter{c[1].port, l.value, l.sender, l.sequence}
			if c[1].child == itself {
				out = append(out, copied)
			} else {
				t.children[c[1].child].input = append(t.children[c[1].child].input, copied)
			}
		}
	}
	return out
}

func (t *tree) transition(now sim.Time) {
	input := t.input
	t.input = nil
	if t.children != nil {
		t.route(itself, input)
		t.next = never
		for _, child := range t.children {
			child.transition(now)
			t.next = min(t.next, child.next)
		}
		return
	}
	slices.SortFunc(input, func(a, b letter) int { return cmp.Or(a.sender-b.sender, a.sequence-b.sequence) })
	var in bags
	for _, l := range input {
		in[l.port] = append(in[l.port], l.value)
	}
	if t.next == now && input != nil && t.confluent {
		t.apply("confluent", now, in)
		return
	}
	if t.next == now {
		t.apply("internal", now, bags{})
	}
	if input != nil {
		t.apply("external", now, in)
	}
}

func (t *tree) apply(call string, now sim.Time, in bags) {
	remaining := never
	if t.next != never {
		remaining = t.next - now
	}
	advance, line := t.mind.react(call, now, now-t.last, remaining, in)
	t.trace, t.last, t.next = append(t.trace, line), now, never
	if advance != never {
		t.next = now + advance
	}
}
