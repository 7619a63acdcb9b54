// Mmc is the M/M/c queue: customers come at random, and wait in one line for any of
// several servers. Erlang's formula gives the true answers: see docs/studies.md.
package main

import (
	"errors"
	"flag"
	"os"
	"time"

	"github.com/warpbus/warpbus/sim"
)

var (
	servers = flag.Int("servers", 3, "number of servers")
	gap     = sim.TimeFlag("gap", 25*time.Second, "mean `time` between arrivals")
	service = sim.TimeFlag("service", time.Minute, "mean `time` of service")
	warmUp  = sim.TimeFlag("warm-up", 10*time.Hour, "`time` that is left out of the measures")
)

type station struct {
	Busy int
	Line []sim.Time // when each who waits has come
}

const arrival, departure = 0, 1

func build() (sim.Runnable, error) {
	if *servers < 1 || *gap <= 0 || *service <= 0 {
		return nil, errors.New("--servers, --gap and --service must be above zero")
	}
	model := sim.NewModel[int]("mmc", 0)
	wait, waiting := model.Tally("wait"), model.Level("waiting")
	model.SetWarmUp(*warmUp)
	next := func(c *sim.Context[int], _ *station) { c.Send(c.Self(), c.Rand().Exponential(*gap), arrival) }
	sim.Add(model, "station", 1, next, func(c *sim.Context[int], s *station, event int) {
		if event == arrival {
			next(c, s)
			s.Line = append(s.Line, c.Now())
			c.Change(waiting, 1)
		} else {
			s.Busy--
		}
		if s.Busy < *servers && len(s.Line) > 0 {
			c.Observe(wait, (c.Now() - s.Line[0]).Seconds())
			c.Change(waiting, -1)
			s.Busy, s.Line = s.Busy+1, s.Line[1:]
			c.Send(c.Self(), c.Rand().Exponential(*service), departure)
		}
	})
	return model, nil
}

func main() { os.Exit(sim.Main(sim.Program{End: 1000 * time.Hour, Build: build})) }
