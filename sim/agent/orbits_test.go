package agent_test

import (
	"math"
	"testing"
	"time"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/sim/agent"
)

// orbits is one model for two engines. Agents go round small circles, whose centres
// lie from left to right, and count the others within their radius in every cycle.
type orbits struct {
	agents int
	// work, if set, is called once for every step.
	work func(i, cycle int)
}

const orbitSight = 4

type orbiter struct{ Index int }

func (o orbits) side() float64 { return math.Sqrt(10*float64(o.agents)) + 2 }

func (o orbits) place(i, cycle int) agent.Point {
	_, scatter := math.Modf(float64(i) * math.Phi)
	sin, cos := math.Sincos(float64(i) + float64(cycle)*float64(1+i%3)/4)
	centre := agent.Point{X: float64(i) / float64(o.agents), Y: scatter}.Scale(o.side() - 2)
	return centre.Add(agent.Point{X: 1 + cos, Y: 1 + sin})
}

func (o orbits) asAgents() agent.Runnable {
	m := agent.NewModel[struct{}]("orbits", agent.World{Width: o.side(), Height: o.side()})
	seen := m.Figure("seen")
	var kind *agent.Kind[orbiter, struct{}]
	kind = agent.Add(m, "orbiter", agent.Perception{Speed: 0.75, Radius: orbitSight}, func(c *agent.Context[struct{}], s *orbiter) {
		if o.work != nil {
			o.work(s.Index, c.Cycle())
		}
		c.Add(seen, int64(len(kind.Near(c, orbitSight))))
		c.MoveTo(o.place(s.Index, c.Cycle()+1))
	})
	kind.Populate(o.agents, func(_ agent.Rand, i int) (agent.Point, orbiter) { return o.place(i, 0), orbiter{Index: i} })
	return m
}

// asEntities publishes each position to those that subscribe to a square around it.
func (o orbits) asEntities() sim.Runnable {
	const lookahead = time.Second / 2
	type context = sim.Context[agent.Point]
	m := sim.NewModel[agent.Point]("orbits", lookahead)
	watch := func(c *context, cycle int, delay time.Duration) {
		at := o.place(c.Index(), cycle)
		c.Subscribe("place", ddm.Region{ddm.Span("x", at.X-orbitSight, at.X+orbitSight), ddm.Span("y", at.Y-orbitSight, at.Y+orbitSight)})
		c.SetTimer(0, delay, at)
	}
	type state struct {
		At   agent.Point
		Seen int64
	}
	sim.Add(m, "orbiter", o.agents, func(c *context, _ *state) { watch(c, 0, 0) }, func(c *context, s *state, at agent.Point) {
		if _, own := c.Timer(); own {
			if i, cycle := c.Index(), int(c.Now()/time.Second); o.work != nil {
				c.OnCommit(func() { o.work(i, cycle) })
			}
			s.At = at
			c.Publish("place", lookahead, at, ddm.Region{ddm.At("x", at.X), ddm.At("y", at.Y)})
			watch(c, int(c.Now()/time.Second)+1, time.Second)
		} else if at.Sub(s.At).Length() <= orbitSight {
			s.Seen++
		}
	}).Total("seen", func(s *state) int64 { return s.Seen })
	return m
}

func run(tb testing.TB, model agent.Runnable, o agent.Options) *agent.Result {
	tb.Helper()
	r, err := agent.Run(tb.Context(), model, o)
	if err != nil {
		tb.Fatal(err)
	}
	return r
}

func TestBothEnginesAndBruteForceSeeTheSame(t *testing.T) {
	o, want := orbits{agents: 120}, int64(0)
	for cycle := range 10 {
		for i := range o.agents {
			for j := range i {
				if o.place(i, cycle).Sub(o.place(j, cycle)).Length() <= orbitSight {
					want += 2
				}
			}
		}
	}
	entities, err := sim.Run(t.Context(), o.asEntities(), sim.Options{End: 10 * time.Second})
	if err != nil {
		t.Fatal(err)
	}
	if got := run(t, o.asAgents(), agent.Options{End: 10}).Totals["seen"]; got != want || entities.Totals["seen"] != want {
		t.Errorf("agents see %d, entities %d, and there are %d", got, entities.Totals["seen"], want)
	}
}

func TestLostFramesChangeNothing(t *testing.T) {
	link := newBadLink(t, 0)
	model := orbits{200, func(_, cycle int) { link.loss.Store(int64(20 - 20*(cycle/15))) }}.asAgents()
	want := run(t, model, agent.Options{End: 30})
	got := run(t, model, agent.Options{End: 30, Nodes: 3, Mode: agent.PerceptionRadius, Server: link.url})
	if got.Digest != want.Digest || link.dropped.Load() == 0 {
		t.Errorf("with %d frames lost the digest is %s, want %s", link.dropped.Load(), got.Digest, want.Digest)
	}
}
