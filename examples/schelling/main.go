// Schelling is Thomas Schelling's model of segregation. A household that has too few
// neighbours of its own colour moves to an empty cell nearby, if no other gets it first.
package main

import (
	"errors"
	"flag"
	"os"
	"slices"

	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/sim/agent"
)

var (
	side    = flag.Int("side", 50, "cells along each side of the town")
	density = flag.Float64("density", 0.8, "share of the cells that are lived in")
	similar = flag.Float64("similar", 0.4, "share of its neighbours that a household wants to be like itself")
)

const reach = 5 // steps from a home to the next

type household struct {
	Colour  int
	Unhappy bool
}

func build(seed uint64) (agent.Runnable, error) {
	if *side < 2 || *side > 10_000 || !(*density >= 0 && *density <= 1) {
		return nil, errors.New("want --side from 2 to 10000, and --density from 0 to 1")
	}
	size := float64(*side)
	model := agent.NewModel[struct{}]("schelling", agent.World{Width: size, Height: size, Wrap: true, Cells: true, Contests: true})
	unhappy, moves, likeness := model.Figure("unhappy"), model.Counter("moves"), model.Tally("likeness")
	model.StopWhen(1, func(r *agent.Result) bool { return r.Totals["unhappy"] == 0 })

	var households *agent.Kind[household, struct{}]
	households = agent.Add(model, "household", agent.Perception{Speed: reach, Radius: reach}, func(c *agent.Context[struct{}], h *household) {
		neighbours, alike := households.In(c, c.Moore(1)...), 0.0
		for _, other := range neighbours {
			if other.State.Colour == h.Colour {
				alike++
			}
		}
		if len(neighbours) > 0 {
			c.Observe(likeness, alike/float64(len(neighbours)))
		}
		if h.Unhappy {
			c.Add(unhappy, -1)
		}
		if h.Unhappy = alike < *similar*float64(len(neighbours)); !h.Unhappy {
			return
		}
		c.Add(unhappy, 1)
		empty := slices.DeleteFunc(c.VonNeumann(reach), func(cell agent.Cell) bool { return len(households.In(c, cell)) > 0 })
		if len(empty) == 0 {
			return
		}
		if home := empty[c.Rand().IntN(len(empty))]; c.ClaimCell(home) {
			c.MoveTo(home.Centre())
			c.Count(moves, 1)
		}
	})
	homes := sim.NewRand(seed).Perm(*side * *side)
	households.Populate(int(*density*size*size), func(_ agent.Rand, i int) (agent.Point, household) {
		return agent.Cell{X: homes[i] % *side, Y: homes[i] / *side}.Centre(), household{Colour: i % 2}
	})
	return model, nil
}

func main() { os.Exit(agent.Main(agent.Program{End: 200, BuildFromSeed: build})) }
