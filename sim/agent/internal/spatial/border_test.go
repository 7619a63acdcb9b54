package spatial

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func word(v uint64) []byte { return le.AppendUint64(nil, v) }

// row returns a strip with scenery all along it, so that borders are evenly spaced.
func row(width float64) *script {
	s := newScript(Plane{Width: width, Height: 1}, 0)
	scenery := s.kind(0, 0, nil)
	for x := 0.25; x < width; x += 0.5 {
		s.place(scenery, Point{X: x}, 0)
	}
	return s
}

// everyRush has each node in turn go as far as it can before the others begin.
func everyRush(t *testing.T, s *script, nodes int, end int64) (want *oracle, counts Counts) {
	t.Helper()
	from := found(t, s)
	want = runOracle(s, from, end)
	for first := range nodes {
		c := newCluster(t, &s.Model, from, Config{Nodes: nodes, End: end, Lead: 64}, uint64(first))
		c.rush(first)
		got := c.finish(want)
		counts.add(&got)
	}
	return want, counts
}

func ofKind(o *oracle, kind uint16) (agents []Agent) {
	for _, a := range o.agents {
		if a.Kind == kind {
			agents = append(agents, a)
		}
	}
	return agents
}

func TestInfluencePassesThroughThirdAgents(t *testing.T) {
	s := row(40)
	var relay uint16
	// Nobody moves, and each sees only the next. The state is the cycle of catching fire.
	relay = s.kind(0, 1, func(a actor, state []byte) []byte {
		if le.Uint64(state) == 0 && slices.ContainsFunc(a.Near(relay, 1), func(o Neighbor) bool { return le.Uint64(o.State) != 0 }) {
			return word(uint64(a.Cycle()) + 2)
		}
		return state
	})
	s.place(relay, Point{}, 1)
	for x := 1.0; x < 40; x++ {
		s.place(relay, Point{X: x}, 0)
	}
	want, counts := everyRush(t, s, 2, 40)
	for _, a := range ofKind(want, relay) {
		if got := le.Uint64(a.State); got != uint64(a.At.X)+1 {
			t.Errorf("the agent at %v caught fire at %d", a.At, got)
		}
	}
	if counts.StepsAhead < 20 {
		t.Errorf("only %d steps were ahead", counts.StepsAhead)
	}
}

// No agent of the first cycle can move at all, yet their line crosses an empty world.
func TestChildrenCrossBordersAndGaps(t *testing.T) {
	s := newScript(Plane{Width: 64, Height: 1}, 0)
	var vine uint16
	vine = s.kind(0, 1, func(a actor, state []byte) []byte {
		a.Spawn(vine, a.Self().At.Add(Point{X: 1}), state, false)
		a.Rest(Deleted, Forever)
		return state
	})
	watcher := s.kind(0, 1, func(a actor, state []byte) []byte {
		if le.Uint64(state) == 0 && len(a.Near(vine, 1)) > 0 {
			return word(uint64(a.Cycle()))
		}
		return state
	})
	s.place(vine, Point{}, 0)
	s.place(watcher, Point{X: 60}, 0)
	want, counts := everyRush(t, s, 2, 62)
	if seen := le.Uint64(ofKind(want, watcher)[0].State); seen != 59 || counts.StepsAhead == 0 {
		t.Errorf("the vine was seen in cycle %d, with %+v", seen, counts)
	}
}

func TestStateAndNodeChangeInOneStep(t *testing.T) {
	s := row(32)
	// It hops over the border in every step, and what it is sent must follow it.
	hopper := s.kind(2, 0, func(a actor, state []byte) []byte {
		a.Move(Point{X: float64(2 - 4*(a.Cycle()%2))})
		return word(le.Uint64(state) + 1000 + uint64(len(a.Inbox())))
	})
	caller := s.kind(0, 1.5, func(a actor, state []byte) []byte {
		a.Send(a.Near(hopper, 1.5)[0].Ref, nil, false)
		return state
	})
	s.place(hopper, Point{X: 15}, 0)
	s.place(caller, Point{X: 16}, 0)
	want, counts := everyRush(t, s, 2, 20)
	if state := le.Uint64(ofKind(want, hopper)[0].State); state != 20_019 || counts.Migrations != 2*20 {
		t.Errorf("the state is %d, after %d migrations", state, counts.Migrations)
	}
}

func TestJumpPastTheNeighbouringPart(t *testing.T) {
	s := row(50)
	jumper := s.kind(40, 1, func(a actor, state []byte) []byte {
		a.Move(Point{X: float64(40 - 80*(a.Cycle()%2))})
		return word(le.Uint64(state) + uint64(len(a.Near(0, 1))))
	})
	s.place(jumper, Point{X: 5}, 0)
	c := newCluster(t, &s.Model, found(t, s), Config{Nodes: 5, End: 1}, 0)
	if n := c.nodes[0]; n.layout.owner[n.grid.cell(5)] != 0 || n.layout.owner[n.grid.cell(45)] != 4 {
		t.Fatalf("the borders are %v", n.layout.cuts)
	}
	want, counts := everyRush(t, s, 5, 10)
	if seen := le.Uint64(ofKind(want, jumper)[0].State); seen != 40 || counts.Migrations != 5*10 {
		t.Errorf("it has seen %d, in %d migrations", seen, counts.Migrations)
	}
}

func TestCrowdsFarApartDoNotWaitAtTheBorder(t *testing.T) {
	s := newScript(Plane{Width: 200, Height: 1}, 0)
	idler := s.kind(1, 1, func(_ actor, state []byte) []byte { return state })
	s.place(idler, Point{X: 1}, 0)
	s.place(idler, Point{X: 199}, 0)
	c := newCluster(t, &s.Model, found(t, s), Config{Nodes: 2, End: 30, Lead: 16}, 0)
	c.work(1, 0)
	for c.nodes[1].done == 0 {
		c.work(1, 0)
	}
	for c.deliver(2) {
		continue
	}
	c.rush(0)
	if done := c.nodes[0].done; done != 18 {
		t.Errorf("having heard of one cycle, node 0 has finished %d, want all 18 that the lead allows", done)
	}
}

func TestBordersFollowTheLoad(t *testing.T) {
	s := row(64)
	var now time.Duration
	worker := s.kind(0, 1, func(_ actor, state []byte) []byte {
		now += time.Millisecond
		return state
	})
	for x := range 16 {
		s.place(worker, Point{X: float64(x)}, 0)
	}
	from := found(t, s)
	c := newCluster(t, &s.Model, from, Config{Nodes: 2, End: 40, Lead: 1}, 0)
	for _, n := range c.nodes {
		n.cfg.Clock = func() time.Duration { return now }
	}
	before := c.nodes[0].layout.cuts[1]
	counts := c.finish(runOracle(s, from, 40))
	if after := c.nodes[0].layout.cuts[1]; before < 20 || after < 7 || after > 9 || counts.BorderMoves != 1 {
		t.Errorf("in %d moves the border went from column %d to %d, want once to 8", counts.BorderMoves, before, after)
	}
}

func TestSleepersAreNeitherSteppedNorSent(t *testing.T) {
	traffic := func(sleepers int) (Counts, int) {
		s := row(20)
		sleeper := s.kind(1, 1, func(a actor, state []byte) []byte {
			a.Rest(Waiting, Forever)
			return state
		})
		for i := range sleepers {
			s.place(sleeper, Point{X: float64(i%20) + 0.5}, 0)
		}
		from := found(t, s)
		var bytes [2]Counts
		for i, end := range []int64{20, 60} {
			c := newCluster(t, &s.Model, from, Config{Nodes: 2, End: end, Lead: 64}, 0)
			bytes[i] = c.finish(runOracle(s, from, end))
		}
		return bytes[1], int(bytes[1].BytesSent - bytes[0].BytesSent)
	}
	_, few := traffic(20)
	counts, many := traffic(2000)
	if counts.Steps != 2000 || many > 2*few {
		t.Errorf("%d steps; 40 more cycles take %d bytes with 2,000 sleepers, and %d with 20", counts.Steps, many, few)
	}
}

// A node that is ahead meets a later failure first.
func TestAllNodesReportTheEarliestFailure(t *testing.T) {
	s := row(100)
	bomb := s.kind(1, 1, func(a actor, state []byte) []byte {
		if uint64(a.Cycle()) == le.Uint64(state) {
			a.Move(Point{X: 2})
		}
		return state
	})
	s.place(bomb, Point{X: 1}, 5)
	s.place(bomb, Point{X: 99}, 3)
	s.place(bomb, Point{X: 50}, 3)
	for _, nodes := range []int{1, 2, 5} {
		c := newCluster(t, &s.Model, found(t, s), Config{Nodes: nodes, End: 20, Lead: 8}, 0)
		c.rush(0)
		if f := c.failure(); f.Agent != "b/202" || f.Cycle != 3 || !errors.Is(f, ErrTooFast) {
			t.Errorf("on %d nodes: %v", nodes, f)
		}
	}
}

func TestDamagedBatchesNeverPanic(t *testing.T) {
	s, r, refused := row(8), rand.New(rand.NewPCG(1, 1)), 0
	s.place(s.kind(1, 1, func(a actor, state []byte) []byte {
		a.Move(Point{X: 1})
		a.Send(a.Near(0, 1)[0].Ref, state, false)
		return state
	}), Point{X: 3.5}, 0)
	from := found(t, s)
	for seed := range uint64(500) {
		c := newCluster(t, &s.Model, from, Config{Nodes: 2, End: 10, Lead: 1}, seed)
		c.rush(0)
		data := c.links[1][r.IntN(len(c.links[1]))]
		data[r.IntN(len(data))] = byte(r.Uint32())
		c.run()
		if err := c.nodes[1].Err(); errors.Is(err, ErrMalformed) || errors.Is(err, ErrMismatch) {
			refused++
		}
	}
	if refused < 50 {
		t.Errorf("only %d were refused", refused)
	}
}
