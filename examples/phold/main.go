// Phold is the usual benchmark of parallel simulators: a fixed number of events
// hop between entities, with random delays.
package main

import (
	"errors"
	"flag"
	"os"
	"time"

	"github.com/warpbus/warpbus/sim"
)

var (
	entities  = flag.Int("entities", 1024, "number of entities")
	events    = flag.Int("events", 16, "events that each entity starts with")
	remote    = flag.Float64("remote", 0.1, "chance that an event goes to an entity drawn from all")
	mean      = sim.TimeFlag("mean", time.Second, "mean `delay`")
	lookahead = sim.TimeFlag("lookahead", 100*time.Millisecond, "least `delay`")
)

type (
	hop   struct{}
	state struct{ Hops int }
)

func delay(c *sim.Context[hop]) sim.Time {
	return *lookahead + sim.Time(c.Rand().ExpFloat64()*float64(*mean-*lookahead))
}

func start(c *sim.Context[hop], _ *state) {
	for range *events {
		c.Send(c.Self(), delay(c), hop{})
	}
}

func handle(c *sim.Context[hop], s *state, _ hop) {
	s.Hops++
	to := c.Self()
	if c.Rand().Float64() < *remote {
		to = sim.ID(c.Rand().IntN(*entities))
	}
	c.Send(to, delay(c), hop{})
}

func build() (sim.Runnable, error) {
	if *entities < 1 || *events < 0 || !(*remote >= 0 && *remote <= 1) || *mean <= 0 || *mean < *lookahead {
		return nil, errors.New("want --entities > 0, --events >= 0, --remote from 0 to 1, and --mean > 0 and >= --lookahead")
	}
	model := sim.NewModel[hop]("phold", *lookahead)
	sim.Add(model, "entity", *entities, start, handle)
	return model, nil
}

func main() { os.Exit(sim.Main(sim.Program{End: 1000 * time.Second, Build: build})) }
