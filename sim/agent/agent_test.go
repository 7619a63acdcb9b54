package agent_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/internal/testing/testnet"
	"github.com/warpbus/warpbus/sim/agent"
)

type (
	step = agent.Context[int]
	ants = agent.Kind[int, int]
)

// colony has ants in a row, one to a metre, that move and see up to 2 m.
func colony(world agent.World, count int, act func(c *step, k *ants, state *int)) (*agent.Model[int], *ants) {
	m := agent.NewModel[int]("colony", world)
	var k *ants
	k = agent.Add(m, "ant", agent.Perception{Speed: 2, Radius: 2}, func(c *step, state *int) { act(c, k, state) })
	k.Populate(count, func(_ agent.Rand, i int) (agent.Point, int) { return agent.Point{X: float64(i), Y: 1}, 0 })
	return m, k
}

var yard = agent.World{Width: 20, Height: 10}

func TestABrokenRuleNamesTheAgent(t *testing.T) {
	far := agent.Point{X: 9, Y: 1}
	_, alien := colony(yard, 0, nil)
	cases := []struct {
		act  func(*step, *ants)
		want error
	}{
		{func(c *step, _ *ants) { c.Move(agent.Point{X: 2.001}) }, agent.ErrTooFast},
		{func(c *step, _ *ants) { c.Move(agent.Point{X: 2}); c.Move(agent.Point{Y: 1}) }, agent.ErrTooFast},
		{func(c *step, _ *ants) { c.MoveTo(far) }, agent.ErrTooFast},
		{func(c *step, _ *ants) { c.Move(agent.Point{X: math.NaN()}) }, agent.ErrBadPlace},
		{func(c *step, _ *ants) { c.MoveTo(agent.Point{Y: math.Inf(1)}) }, agent.ErrBadPlace},
		{func(c *step, k *ants) { k.Spawn(c, agent.Point{Y: math.NaN()}, 0) }, agent.ErrBadPlace},
		{func(c *step, k *ants) { k.Near(c, 2.001) }, agent.ErrTooFar},
		{func(c *step, k *ants) { k.Near(c, math.NaN()) }, agent.ErrTooFar},
		{func(c *step, k *ants) { k.Spawn(c, far, 0) }, agent.ErrTooFar},
		{func(c *step, _ *ants) { c.Send(agent.Ref{ID: 1, At: far}, 0) }, agent.ErrTooFar},
		{func(c *step, _ *ants) { c.Send(agent.Ref{}, 0) }, agent.ErrBadCall},
		{func(c *step, _ *ants) { c.SendFar(1, 0) }, agent.ErrBadCall},
		{func(c *step, k *ants) { k.SpawnFar(c, far, 0) }, agent.ErrBadCall},
		{func(c *step, _ *ants) { c.Figure(agent.Figure{}) }, agent.ErrBadCall},
		{func(c *step, _ *ants) { alien.Near(c, 1) }, agent.ErrBadCall},
		{func(c *step, _ *ants) { c.Suspend(0) }, agent.ErrBadCall},
		{func(c *step, _ *ants) { _ = c.Inbox()[0] }, agent.ErrPanic},
	}
	for i, each := range cases {
		m, _ := colony(yard, 5, func(c *step, k *ants, _ *int) {
			if c.Cycle() == 2 && c.Self().ID >= 3 {
				each.act(c, k)
			}
		})
		// The first case also shows that nodes end together.
		_, err := agent.Run(t.Context(), m, agent.Options{End: 9, Mode: agent.PerceptionRadius, Nodes: max(1, 3-3*i)})
		if !errors.Is(err, each.want) || !strings.HasPrefix(err.Error(), "ant/3 in cycle 2: ") {
			t.Errorf("case %d gave %v, want %v", i, err, each.want)
		}
	}
}

func TestBadModelsAndOptionsAreRefused(t *testing.T) {
	idle := func(*step, *int) {}
	for i, spoil := range []func(*agent.Model[int], *ants){
		func(m *agent.Model[int], _ *ants) { agent.Add(m, "ant", agent.Perception{}, idle) },
		func(m *agent.Model[int], _ *ants) { agent.Add(m, "a/b", agent.Perception{}, idle) },
		func(m *agent.Model[int], _ *ants) { agent.Add(m, "b", agent.Perception{Speed: math.NaN()}, idle) },
		func(m *agent.Model[int], _ *ants) { agent.Add(m, "b", agent.Perception{Radius: -1}, idle) },
		func(m *agent.Model[int], _ *ants) { agent.Add[*int](m, "b", agent.Perception{}, nil).Populate(1, nil) },
		func(m *agent.Model[int], _ *ants) { agent.AddVirtual(m, "sun", 0, 0, idle) },
		func(m *agent.Model[int], _ *ants) { m.Figure("twice"); m.Figure("twice") },
		func(_ *agent.Model[int], k *ants) { k.Populate(-1, nil) },
	} {
		m, k := colony(yard, 0, nil)
		spoil(m, k)
		if _, err := agent.Run(t.Context(), m, agent.Options{}); !errors.Is(err, agent.ErrBadModel) {
			t.Errorf("model %d gave %v", i, err)
		}
	}
	for _, w := range []agent.World{{}, {Width: 1, Height: math.NaN()}, {Width: math.Inf(1), Height: 1}, {Width: 1, Height: 1, Lag: -1}, {Width: 1, Height: 1, Cycle: -1}} {
		if _, err := agent.Run(t.Context(), agent.NewModel[int]("m", w), agent.Options{}); !errors.Is(err, agent.ErrBadModel) {
			t.Errorf("%+v gave %v", w, err)
		}
	}
	empty, _ := colony(yard, 0, nil)
	for _, o := range []agent.Options{{End: -1}, {End: math.MaxInt}, {Lead: -1}, {Nodes: 999}, {Mode: 7}, {Nodes: 2, Only: []int{1}}, {Record: agent.Record{Resume: true}}} {
		if _, err := agent.Run(t.Context(), empty, o); !errors.Is(err, agent.ErrBadOptions) {
			t.Errorf("%+v gave %v", o, err)
		}
	}
	if r := run(t, empty, agent.Options{End: 30, Nodes: 2, Mode: agent.Lockstep}); r.Steps != 0 {
		t.Errorf("an empty world gave %+v", r)
	}
}

func TestNeighboursEqualBruteForce(t *testing.T) {
	for seed, radius := range []float64{0, 0.7, 3, 9, 11, 50, math.Inf(1)} {
		for _, wrap := range []bool{false, true} {
			r := rand.New(rand.NewPCG(uint64(seed), 0))
			places := []agent.Point{{}, {}, {X: 19.999}, {X: 3}, {Y: 6.999}}
			for range 200 {
				places = append(places, agent.Point{X: 20 * r.Float64(), Y: 7 * r.Float64()})
			}
			m := agent.NewModel[int]("m", agent.World{Width: 20, Height: 7, Wrap: wrap})
			var k *agent.Kind[[]agent.ID, int]
			k = agent.Add(m, "eye", agent.Perception{Radius: radius}, func(c *step, seen *[]agent.ID) {
				for _, other := range k.Near(c, radius) {
					*seen = append(*seen, other.ID)
				}
			})
			k.Populate(len(places), func(_ agent.Rand, i int) (agent.Point, []agent.ID) { return places[i], nil })
			for i, eye := range k.All(run(t, m, agent.Options{End: 1})) {
				var want []agent.ID
				for j, at := range places {
					dx, dy := math.Abs(at.X-places[i].X), math.Abs(at.Y-places[i].Y)
					if wrap {
						dx, dy = min(dx, 20-dx), min(dy, 7-dy)
					}
					if j != i && math.Hypot(dx, dy) <= radius {
						want = append(want, agent.ID(j+1))
					}
				}
				if !slices.Equal(eye.State, want) {
					t.Fatalf("radius %g, wrap %t: %d sees %v, want %v", radius, wrap, eye.ID, eye.State, want)
				}
			}
		}
	}
}

func TestTheLifeCycle(t *testing.T) {
	var log []string
	m, _ := colony(yard, 1, func(c *step, k *ants, role *int) {
		if *role == 0 { // the parent writes to its child in the cycles 2 and 7
			if c.Cycle() == 0 {
				k.Spawn(c, c.Self().At, 1)
			} else if c.Cycle() == 2 || c.Cycle() == 7 {
				c.Send(k.Near(c, 0)[0].Ref, c.Cycle())
			}
			return
		}
		log = append(log, fmt.Sprint(c.Cycle(), " ", c.Phase(), " ", len(c.Inbox())))
		switch *role++; *role {
		case 3:
			c.Suspend(3)
		case 4, 5:
			c.Wait(4)
		case 6:
			c.Die()
			c.Wait(1)
		}
	})
	r := run(t, m, agent.Options{End: 20})
	if want := []string{"1 created 0", "2 active 0", "5 suspended 1", "8 waiting 1", "12 waiting 0"}; !slices.Equal(log, want) || r.Agents != 1 {
		t.Errorf("got %q and %d agents, want %q and 1", log, r.Agents, want)
	}
}

func TestWhatIsNotLocalTakesTheLag(t *testing.T) {
	var log []string
	var count agent.Figure
	var sun *agent.Virtual[int, int]
	m, _ := colony(agent.World{Width: 20, Height: 10, Lag: 3}, 1, func(c *step, k *ants, child *int) {
		if c.Cycle() == 1 {
			c.Add(count, 7)
			c.SendFar(k.SpawnFar(c, agent.Point{X: 19}, 1).ID, 0)
		}
		if *child == 1 || c.Cycle() == 3 {
			log = append(log, fmt.Sprint(c.Cycle(), c.Figure(count), len(c.Inbox()), sun.State(c)))
		}
	})
	count = m.Figure("count")
	sun = agent.AddVirtual(m, "sun", 2, 100, func(c *step, s *int) { *s += 1 + int(c.Figure(count)) })
	r := run(t, m, agent.Options{End: 6})
	if want := []string{"3 0 0 102", "4 7 1 102", "5 7 0 110"}; !slices.Equal(log, want) || sun.Final(r) != 110 || r.Totals["count"] != 7 {
		t.Errorf("got %q, %d and %v, want %q", log, sun.Final(r), r.Totals, want)
	}
}

func TestContestsFavourNobody(t *testing.T) {
	const rounds = 3000
	wins := map[agent.ID]int{}
	m, _ := colony(yard, 3, func(c *step, _ *ants, _ *int) {
		c.Send(agent.Ref{ID: 2, At: agent.Point{X: 1, Y: 1}}, 0)
		if claims := c.Inbox(); len(claims) > 0 {
			wins[claims[0].From.ID]++
		}
	})
	run(t, m, agent.Options{End: rounds + 1})
	for id := range agent.ID(3) {
		if deviation := math.Sqrt(rounds * 2.0 / 9); math.Abs(float64(wins[id+1])-rounds/3) > 4*deviation {
			t.Fatalf("the wins are %v", wins)
		}
	}
}

func TestAStepCannotChangeWhatOthersSee(t *testing.T) {
	type bag struct {
		Items   []int
		scratch int `sim:"-"`
	}
	m := agent.NewModel[int]("m", yard)
	var k *agent.Kind[bag, int]
	k = agent.Add(m, "bag", agent.Perception{Radius: 1}, func(c *step, b *bag) {
		other := k.Near(c, 1)[0].State
		b.Items[0] += other.Items[0] + b.scratch
		other.Items[0], b.scratch = -100, 100
	})
	k.Populate(2, func(agent.Rand, int) (agent.Point, bag) { return agent.Point{}, bag{Items: []int{1}} })
	for _, b := range k.All(run(t, m, agent.Options{End: 5})) {
		if b.State.Items[0] != 32 {
			t.Errorf("got %+v, want 32", b)
		}
	}
}

func TestCheckCatchesAGlobal(t *testing.T) {
	global := 0
	honest, _ := colony(yard, 3, func(c *step, _ *ants, state *int) { *state = c.Rand().Int() })
	sly, _ := colony(yard, 3, func(_ *step, _ *ants, state *int) { global++; *state = global })
	if run(t, honest, agent.Options{End: 5, Check: true}).Digest != run(t, honest, agent.Options{End: 5}).Digest {
		t.Error("checking changes the digest")
	}
	if _, err := agent.Run(t.Context(), sly, agent.Options{End: 5, Check: true}); !errors.Is(err, agent.ErrNotRepeatable) {
		t.Errorf("got %v", err)
	}
}

// apart runs two nodes as two processes would, and returns their errors.
func apart(ctx [2]context.Context, model agent.Runnable, o [2]agent.Options, server string) (errs [2]error) {
	var group errgroup.Group
	for node := range 2 {
		o[node].Nodes, o[node].Only, o[node].Server = 2, []int{node}, server
		group.Go(func() error {
			_, errs[node] = agent.Run(ctx[node], model, o[node])
			return nil
		})
	}
	_ = group.Wait()
	return errs
}

func TestProcessesThatDifferAreRefused(t *testing.T) {
	errs := apart([2]context.Context{t.Context(), t.Context()}, orbits{agents: 20}.asAgents(), [2]agent.Options{{End: 5}, {End: 5, Seed: 2}}, testnet.Node(t))
	if errs[0] == nil || errs[1] == nil || !errors.Is(errors.Join(errs[:]...), agent.ErrMismatch) {
		t.Errorf("got %v", errs)
	}
}

func TestACancelledNodeStopsTheOthers(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var steps atomic.Int64
	model := orbits{20, func(int, int) {
		if steps.Add(1) == 100 {
			cancel()
		}
	}}.asAgents()
	errs := apart([2]context.Context{ctx, t.Context()}, model, [2]agent.Options{{End: 1e9}, {End: 1e9}}, testnet.Node(t))
	if !errors.Is(errs[0], context.Canceled) || !errors.Is(errs[1], warpbus.ErrPeerLost) {
		t.Errorf("got %v", errs)
	}
}
