// Pollination is a season in a 50 m × 50 m field of wild blueberries, after Qu, Yao
// and Li, "Parallel Computing of Multi-Agent System in Spatially-Explicit Modeling
// and Simulation". Clones spread; their stems bud, bloom and fruit with the weather;
// and three kinds of bee carry pollen between them.
//
// The parameters are illustrative. They are not fitted to any field, and the results
// say nothing about a real crop.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"

	"github.com/warpbus/warpbus/sim/agent"
)

var (
	clones  = flag.Int("clones", 40, "number of seedlings that clones spread from")
	picture = flag.String("png", "pollination.png", "`file` to draw the field in; empty for none")
	counts  = [...]*int{
		flag.Int("honeybees", 120, "number of honeybees"),
		flag.Int("bumblebees", 30, "number of bumblebees"),
		flag.Int("osmia", 50, "number of Osmia bees"),
	}
)

func main() {
	var f *field
	os.Exit(agent.Main(agent.Program{
		End: season * day,
		Build: func() (agent.Runnable, error) {
			bees := [...]int{*counts[0], *counts[1], *counts[2]}
			if min(*clones, bees[0], bees[1], bees[2]) < 0 {
				return nil, errors.New("--clones, --honeybees, --bumblebees and --osmia must not be negative")
			}
			f = newField(*clones, bees)
			return f.model, nil
		},
		Report:     func(w io.Writer, r *agent.Result) error { return f.report(w, r) },
		Incidental: []string{"png"},
	}))
}

func fruitSet(r *agent.Result) float64 {
	return float64(r.Totals["fruit"]) / float64(max(1, r.Totals["flowers"]))
}

func (f *field) report(w io.Writer, r *agent.Result) error {
	fmt.Fprintf(w, "Fruit set after %d days: %.1f%% of the flowers. The parameters are illustrative.\n", r.Cycles/day, 100*fruitSet(r))
	if *picture == "" {
		return nil
	}
	if err := f.draw(*picture, r); err != nil {
		return fmt.Errorf("drawing the field: %w", err)
	}
	fmt.Fprintf(w, "The field is drawn in %q.\n", *picture)
	return nil
}
