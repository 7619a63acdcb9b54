package evolve_test

import (
	"context"
	"fmt"
	"time"

	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/sim/evolve"
)

func ExampleRun() {
	problem := evolve.Problem{
		Variables:   []evolve.Variable{{Name: "radius", Min: 1, Max: 10}, {Name: "height", Min: 1, Max: 20}},
		Objectives:  []evolve.Objective{{Name: "metal"}, {Name: "volume", Goal: evolve.Maximize}},
		Constraints: []evolve.Constraint{evolve.AtLeast("volume", 330)},
	}
	can := evolve.Func(func(_ context.Context, x []float64, _ uint64) ([]float64, error) {
		const pi = 3.14159
		return []float64{2 * pi * x[0] * (x[0] + x[1]), pi * x[0] * x[0] * x[1]}, nil
	})
	result, err := evolve.Run(context.Background(), problem, can, evolve.Options{Evaluations: 3000, Workers: 4, Sync: true})
	if err != nil {
		panic(err)
	}
	fmt.Println(len(result.Front), "cans, from", int(result.Front[0].Objectives["metal"]/10)*10, "cm² of metal up")
	// Output: 100 cans, from 260 cm² of metal up
}

func ExampleSim() {
	problem := evolve.Problem{
		Variables:  []evolve.Variable{{Name: "crews", Min: 1, Max: 3, Integer: true}},
		Objectives: []evolve.Objective{{Name: "wages"}, {Name: "repairs", Goal: evolve.Maximize}},
		Repeats:    8,
	}
	workshop := evolve.Sim(sim.Options{End: 100 * time.Hour}, func(x []float64) (sim.Runnable, func(*sim.Result) []float64) {
		begin := func(c *sim.Context[bool], _ *int64) {
			c.Send(c.Self(), sim.Time(c.Rand().ExpFloat64()*float64(time.Hour)), true)
		}
		model := sim.NewModel[bool]("workshop", 0)
		crews := sim.Add(model, "crew", int(x[0]), begin, func(c *sim.Context[bool], repairs *int64, _ bool) {
			*repairs++
			begin(c, repairs)
		})
		crews.Total("repairs", func(repairs *int64) int64 { return *repairs })
		return model, func(r *sim.Result) []float64 { return []float64{2000 * x[0], float64(r.Totals["repairs"])} }
	})
	result, err := evolve.Run(context.Background(), problem, workshop, evolve.Options{})
	if err != nil {
		panic(err)
	}
	for _, s := range result.Front {
		fmt.Printf("%v crews: %.0f repairs an hour\n", s.Value("crews"), s.Value("repairs")/100)
	}
	fmt.Println(result.Evaluations, "evaluations:", result.Stopped)
	// Output:
	// 1 crews: 1 repairs an hour
	// 2 crews: 2 repairs an hour
	// 3 crews: 3 repairs an hour
	// 24 evaluations: exhausted
}
