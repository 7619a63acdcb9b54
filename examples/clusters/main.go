// Clusters is a model that needs placing. Its entities form teams and pass jobs
// mostly to team-mates, but their numbers say nothing of their teams. Record it, and
// give the recording to "warpbus place": see docs/placement.md.
package main

import (
	"errors"
	"flag"
	"math/rand/v2"
	"os"
	"time"

	"github.com/warpbus/warpbus/sim"
)

// A job takes at least this long, and as long again on average.
const lookahead = time.Second

type (
	job    struct{ Hops int }
	member struct{ Jobs int }
)

// An office is the model's parameters.
type office struct {
	teams, size, jobs int
	outside           float64

	// A team is size seats in a row.
	seatOf, sitter []int
}

func (o *office) start(c *sim.Context[job], _ *member) {
	for range o.jobs {
		o.pass(c, job{})
	}
}

func (o *office) handle(c *sim.Context[job], m *member, j job) {
	m.Jobs++
	o.pass(c, job{j.Hops + 1})
}

func (o *office) pass(c *sim.Context[job], j job) {
	team := o.seatOf[c.Self()] / o.size
	if c.Rand().Float64() < o.outside {
		team = c.Rand().IntN(o.teams)
	}
	to := o.sitter[team*o.size+c.Rand().IntN(o.size)]
	c.Send(sim.ID(to), lookahead+sim.Time(c.Rand().ExpFloat64()*float64(lookahead)), j)
}

func (o *office) build() (sim.Runnable, error) {
	if o.teams < 1 || o.size < 1 || o.size > 10_000_000/o.teams || o.jobs < 0 || !(o.outside >= 0 && o.outside <= 1) {
		return nil, errors.New("want --teams and --size > 0, with up to ten million entities in all, --jobs >= 0 and --outside from 0 to 1")
	}
	// The seating does not depend on --seed, so one placement serves every run.
	o.sitter = rand.New(rand.NewPCG(0, 0)).Perm(o.teams * o.size)
	o.seatOf = make([]int, len(o.sitter))
	for seat, entity := range o.sitter {
		o.seatOf[entity] = seat
	}
	model := sim.NewModel[job]("clusters", lookahead)
	sim.Add(model, "member", len(o.sitter), o.start, o.handle)
	return model, nil
}

func main() {
	var o office
	flag.IntVar(&o.teams, "teams", 128, "number of teams")
	flag.IntVar(&o.size, "size", 16, "entities in each team")
	flag.IntVar(&o.jobs, "jobs", 8, "jobs that each entity starts with")
	flag.Float64Var(&o.outside, "outside", 0.02, "chance that a job goes to a team drawn from all")
	os.Exit(sim.Main(sim.Program{End: 1000 * time.Second, Build: o.build}))
}
