package agent_test

import (
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/warpbus/warpbus/sim/agent"
)

var everyWay = []agent.Options{
	{}, {Check: true}, {Mode: agent.Lockstep, Nodes: 2}, {Mode: agent.PerceptionRadius, Nodes: 3}, {Mode: agent.PerceptionRadius, Nodes: 5, Lead: 2},
}

func TestEveryLotFollowsTheSeed(t *testing.T) {
	model := agent.NewModel[int]("contest", agent.World{Width: 1, Height: 1, Contests: true})
	type won struct{ Inbox, Claim, Child int }
	last := agent.AddGrid[int](model, "last", nil, 0, nil)
	children := agent.Add[int](model, "child", agent.Perception{}, nil)
	flowers := agent.Add(model, "flower", agent.Perception{}, func(c *step, w *won) {
		if by, claimed := c.Claimed(); claimed {
			w.Claim = int(by.ID) - 2
		} else {
			w.Inbox, w.Child = c.Inbox()[0].Body, children.Near(c, 0)[0].State
		}
	})
	bees := agent.Add(model, "bee", agent.Perception{}, func(c *step, number *int) {
		flower := flowers.Near(c, 0)[0].Ref
		c.Send(flower, *number)
		c.Claim(flower)
		last.Set(c, c.Cell(), *number)
		children.Spawn(c, c.Self().At, *number)
		c.Die()
	})
	flowers.Populate(1, func(agent.Rand, int) (at agent.Point, w won) { return at, w })
	bees.Populate(3, func(_ agent.Rand, i int) (agent.Point, int) { return agent.Point{}, i })
	var wins [4][3]int
	for seed := range uint64(600) {
		r := run(t, model, agent.Options{Seed: seed, End: 2})
		w := flowers.All(r)[0].State
		for lot, winner := range []int{w.Inbox, w.Claim, w.Child, last.All(r)[agent.Cell{}]} {
			wins[lot][winner]++
		}
	}
	for _, lot := range wins {
		if slices.Min(lot[:]) < 155 { // four deviations below a third
			t.Errorf("the wins by inbox, claim, child's ID and value are %v", wins)
		}
	}
}

func TestAVirtualAgentGetsItsAnswers(t *testing.T) {
	model := agent.NewModel[int]("market", agent.World{Width: 9, Height: 1, Lag: 2})
	agent.Add(model, "trader", agent.Perception{}, func(c *step, _ *int) {
		for _, m := range c.Inbox() {
			c.SendFar(m.From.ID, m.Body)
		}
	}).Populate(1, func(agent.Rand, int) (agent.Point, int) { return agent.Point{X: 8}, 0 })
	market := agent.AddVirtual(model, "market", 10, 0, func(c *step, sum *int) {
		for _, m := range c.Inbox() {
			*sum += m.Body
		}
		c.SendFar(1, c.Cycle()+1)
	})
	dir := filepath.Join(t.TempDir(), "run")
	run(t, model, agent.Options{End: 17, Record: agent.Record{Dir: dir}}) // with an answer waiting
	for _, o := range append(everyWay, agent.Options{Mode: agent.Lockstep, Nodes: 2, Record: agent.Record{Dir: dir, Resume: true}}) {
		if o.End = 31; market.Final(run(t, model, o)) != 1+11+21 {
			t.Errorf("%+v: the answers are not all there", o)
		}
	}
}

func TestCheckNamesTheField(t *testing.T) {
	type cow struct{ Age, Weight int }
	for _, when := range []string{"populating left Weight as", "it left Weight as", "it made a cow with Weight as"} {
		calls := 0
		unsteady := func(part string) int {
			if calls++; strings.HasPrefix(when, part) {
				return calls
			}
			return 0
		}
		model := agent.NewModel[int]("herd", agent.World{Width: 1, Height: 1})
		var cows *agent.Kind[cow, int]
		cows = agent.Add(model, "cow", agent.Perception{}, func(c *step, s *cow) {
			s.Weight = unsteady("it left")
			cows.Spawn(c, c.Self().At, cow{Weight: unsteady("it made")})
		})
		cows.Populate(1, func(agent.Rand, int) (agent.Point, cow) { return agent.Point{}, cow{Weight: unsteady("populating")} })
		if _, err := agent.Run(t.Context(), model, agent.Options{End: 1, Check: true}); !errors.Is(err, agent.ErrNotRepeatable) || !strings.Contains(err.Error(), when) {
			t.Errorf("got %v, want %q", err, when)
		}
	}
}

func TestAgentsHaveTheWholeRangeOfTime(t *testing.T) {
	const year = 365 * 24 * 3600e9
	model := agent.NewModel[int]("forest", agent.World{Width: 1, Height: 1, Cycle: year})
	now := agent.AddVirtual(model, "clock", 1, 0, func(c *step, years *int) { *years = int(c.Now() / year) })
	if r := run(t, model, agent.Options{End: 292, Record: agent.Record{Dir: t.TempDir()}}); now.Final(r) != 291 {
		t.Errorf("the last year was %d", now.Final(r))
	}
	if _, err := agent.Run(t.Context(), model, agent.Options{End: 293}); !errors.Is(err, agent.ErrBadOptions) {
		t.Errorf("got %v", err)
	}
}

func TestAGliderCrossesBordersAndEdges(t *testing.T) {
	const width, height = 24, 6
	glider := func(shift int) map[agent.Cell]bool {
		cells := map[agent.Cell]bool{}
		for _, c := range [][2]int{{1, 0}, {2, 1}, {0, 2}, {1, 2}, {2, 2}} {
			cells[agent.Cell{X: (c[0] + shift) % width, Y: (c[1] + shift) % height}] = true
		}
		return cells
	}
	model := agent.NewModel[int]("life", agent.World{Width: width, Height: height, Wrap: true})
	var life *agent.Grid[bool, int]
	life = agent.AddGrid(model, "alive", func(_ agent.Rand, at agent.Cell) bool { return glider(0)[at] }, 1.5, func(c *step, alive *bool) {
		around := len(slices.DeleteFunc(c.Moore(1), func(at agent.Cell) bool { return !life.Get(c, at) }))
		*alive = around == 3 || (*alive && around == 2)
	})
	for _, o := range everyWay {
		o.End = 4 * 23
		r := run(t, model, o)
		got := life.All(r)
		if maps.DeleteFunc(got, func(_ agent.Cell, alive bool) bool { return !alive }); !maps.Equal(got, glider(23)) || r.Agents != 0 {
			t.Errorf("%+v: got %v, and %d agents", o, got, r.Agents)
		}
	}
}

func TestNeighbourhoodsAndTheirLimits(t *testing.T) {
	at := func(wrap bool, do func(*step, *agent.Grid[int, int])) error {
		model := agent.NewModel[int]("corner", agent.World{Width: 5, Height: 2, Wrap: wrap})
		grid := agent.AddGrid[int](model, "grid", nil, 0, nil)
		agent.Add(model, "a", agent.Perception{Radius: 2}, func(c *step, _ *int) { do(c, grid) }).
			Populate(1, func(agent.Rand, int) (agent.Point, int) { return agent.Point{X: 0.9}, 0 })
		_, err := agent.Run(t.Context(), model, agent.Options{End: 1})
		return err
	}
	for wrap, want := range map[bool]string{
		false: "[{1 0} {0 1} {1 1}] [{1 0} {2 0} {0 1} {1 1}]",
		true:  "[{4 0} {1 0} {4 1} {0 1} {1 1}] [{3 0} {4 0} {1 0} {2 0} {4 1} {0 1} {1 1}]",
	} {
		var got string
		if err := at(wrap, func(c *step, _ *agent.Grid[int, int]) { got = fmt.Sprint(c.Moore(1), c.VonNeumann(2)) }); err != nil || got != want {
			t.Errorf("got %s, %v; want %s", got, err, want)
		}
	}
	for cause, do := range map[error]func(*step, *agent.Grid[int, int]){
		agent.ErrTooFar:   func(c *step, g *agent.Grid[int, int]) { g.Set(c, agent.Cell{X: 2, Y: 1}, 1) },
		agent.ErrBadPlace: func(c *step, g *agent.Grid[int, int]) { g.Get(c, agent.Cell{X: -1}) },
		agent.ErrBadCall:  func(c *step, _ *agent.Grid[int, int]) { c.ClaimCell(c.Cell()) },
	} {
		if err := at(false, do); !errors.Is(err, cause) {
			t.Errorf("got %v, want %v", err, cause)
		}
	}
}

// In scramble, agents fight for cells and for each other. Its figures count what must
// cancel out if every contest has one winner, and all concerned know the same one.
func scramble() agent.Runnable {
	model := agent.NewModel[int]("scramble", agent.World{Width: 60, Height: 4, Wrap: true, Contests: true})
	moves, balance, crowded := model.Figure("moves"), model.Figure("balance"), model.Figure("crowded")
	worth, awake, prizes := model.Tally("worth"), model.Level("awake"), model.Counter("prizes")
	model.SetWarmUp(3)
	model.StopWhen(7, func(r *agent.Result) bool { return r.Totals["moves"] > 1200 })
	owner := agent.AddGrid[agent.ID](model, "owner", nil, 0, nil)
	var k *agent.Kind[int, int]
	k = agent.Add(model, "a", agent.Perception{Speed: 3, Radius: 3}, func(c *step, wealth *int) {
		if id := owner.Get(c, c.Cell()); len(k.In(c, c.Cell())) > 0 || (*wealth%2 == 1 && id != c.Self().ID) {
			c.Add(crowded, 1)
		}
		c.Observe(worth, float64(*wealth)/3)
		c.Change(awake, c.Rand().NormFloat64())
		if by, claimed := c.Claimed(); claimed {
			c.Add(balance, -int64(by.ID*1000+c.Self().ID))
		}
		if near := k.Near(c, 3); len(near) > 0 {
			if prey := near[c.Rand().IntN(len(near))].Ref; c.Claim(prey) {
				*wealth += 2
				c.Count(prizes, 0.1)
				c.Add(balance, int64(c.Self().ID*1000+prey.ID))
			}
		}
		cells := c.VonNeumann(3)
		if to := cells[c.Rand().IntN(len(cells))]; len(k.In(c, to)) == 0 && c.ClaimCell(to) {
			*wealth |= 1
			owner.Set(c, to, c.Self().ID)
			c.MoveTo(to.Centre())
			c.Add(moves, 1)
		} else if c.Rand().IntN(3) == 0 {
			c.Suspend(4)
		}
	})
	k.Populate(100, func(_ agent.Rand, i int) (agent.Point, int) { return agent.Cell{X: i / 2, Y: i % 2}.Centre(), 0 })
	return model
}

func TestNodesWithNoCycleLeftStillMeet(t *testing.T) {
	model, dir := scramble(), filepath.Join(t.TempDir(), "run")
	want := run(t, model, agent.Options{End: 4, Record: often(dir)})
	for range 30 {
		got := run(t, model, agent.Options{End: 4, Mode: agent.Lockstep, Nodes: 4, Record: agent.Record{Dir: dir, Resume: true}})
		if got.Digest != want.Digest {
			t.Fatalf("the digest is %s, want %s", got.Digest, want.Digest)
		}
	}
}

func TestContestsHaveOneWinnerAndMeasuresOneValueInEveryMode(t *testing.T) {
	model := scramble()
	outcome := func(o agent.Options) string {
		r := run(t, model, o)
		if r.Totals["balance"] != 0 || r.Totals["crowded"] != 0 || r.Agents != 100 || r.Stopped != (o.End > 20) || (r.Stopped && r.Cycles%7 != 0) {
			t.Fatalf("%+v: got %+v", o, r)
		}
		return fmt.Sprintf("%d %s %v %x", r.Cycles, r.Digest, r.Totals, r.Measures)
	}
	want := outcome(agent.Options{End: 1000})
	for _, o := range everyWay {
		if o.End = 1000; outcome(o) != want {
			t.Errorf("%+v gives another result", o)
		}
	}
	dir := filepath.Join(t.TempDir(), "run")
	outcome(agent.Options{End: 10, Mode: agent.Lockstep, Nodes: 2, Record: often(dir)})
	for range 2 { // the second finds it stopped
		if outcome(agent.Options{End: 1000, Mode: agent.PerceptionRadius, Nodes: 3, Record: agent.Record{Dir: dir, Resume: true, Every: 1}}) != want {
			t.Error("resuming gives another result")
		}
	}
	replay, err := agent.NewReplay(model, open(t, dir))
	if err == nil {
		err = replay.RunTo(t.Context(), replay.End())
	}
	if err != nil || !strings.Contains(want, replay.Digest()) {
		t.Errorf("the replay gives %v", err)
	}
}
