// Wolfsheep is predators, prey and grass, after Uri Wilensky's "Wolf Sheep Predation".
// Sheep contend for the grass of a cell, and wolves for a sheep.
package main

import (
	"errors"
	"flag"
	"os"

	"github.com/warpbus/warpbus/sim/agent"
)

var (
	side     = flag.Int("side", 50, "cells along each side of the meadow")
	regrowth = flag.Int("regrowth", 20, "cycles until grass that was eaten has grown again")
)

type (
	context = agent.Context[struct{}]
	animal  struct{ Energy int }
)

// A species gains energy from each meal, and has a chance to breed in each cycle.
type species struct {
	*agent.Kind[animal, struct{}]
	alive agent.Figure
}

func addSpecies(m *agent.Model[struct{}], name string, count, gain int, breeds float64, eats func(*context) bool) *species {
	s := &species{alive: m.Figure(name)}
	s.Kind = agent.Add(m, name, agent.Perception{Speed: 1.5, Radius: 1}, func(c *context, a *animal) {
		if c.Phase() == agent.Created {
			c.Add(s.alive, 1)
		}
		if a.Energy--; eats(c) {
			a.Energy += gain
		}
		if _, eaten := c.Claimed(); eaten || a.Energy < 0 {
			c.Add(s.alive, -1)
			c.Die()
			return
		}
		if c.Rand().Float64() < breeds {
			a.Energy /= 2
			s.Spawn(c, c.Self().At, *a)
		}
		around := c.Moore(1)
		c.MoveTo(around[c.Rand().IntN(len(around))].Centre())
	})
	s.Populate(count, func(r agent.Rand, _ int) (agent.Point, animal) {
		return agent.Cell{X: r.IntN(*side), Y: r.IntN(*side)}.Centre(), animal{r.IntN(2 * gain)}
	})
	return s
}

func build() (agent.Runnable, error) {
	if *side < 2 || *side > 10_000 || *regrowth < 1 || *regrowth > 1e6 {
		return nil, errors.New("want --side from 2 to 10000, and --regrowth from 1 to a million")
	}
	size, cells := float64(*side), *side**side
	model := agent.NewModel[struct{}]("wolfsheep", agent.World{Width: size, Height: size, Wrap: true, Contests: true})
	// A cell holds the cycle from which it has grass. Half have some at the start.
	grown := agent.AddGrid(model, "grass", func(r agent.Rand, _ agent.Cell) int { return r.IntN(2) * r.IntN(*regrowth) }, 0, nil)
	kills := model.Counter("kills")

	sheep := addSpecies(model, "sheep", cells/25, 4, 0.04, func(c *context) bool {
		grazes := grown.Get(c, c.Cell()) <= c.Cycle() && c.ClaimCell(c.Cell())
		if grazes {
			grown.Set(c, c.Cell(), c.Cycle()+*regrowth)
		}
		return grazes
	})
	addSpecies(model, "wolves", cells/50, 20, 0.05, func(c *context) bool {
		prey := sheep.In(c, c.Cell())
		catches := len(prey) > 0 && c.Claim(prey[c.Rand().IntN(len(prey))].Ref)
		if catches {
			c.Count(kills, 1)
		}
		return catches
	})
	model.StopWhen(10, func(r *agent.Result) bool { return r.Totals["sheep"]+r.Totals["wolves"] == 0 })
	return model, nil
}

func main() { os.Exit(agent.Main(agent.Program{End: 500, Build: build})) }
