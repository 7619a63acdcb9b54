package cosim_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"golang.org/x/sync/errgroup"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/bus"
	"github.com/warpbus/warpbus/cosim"
)

// Two federates solve x = cos y and y = x/2 together, without advancing.
func Example() {
	node, err := bus.StartNode(context.Background(), bus.NodeConfig{})
	if err != nil {
		log.Fatal(err)
	}
	defer node.Close()

	group, ctx := errgroup.WithContext(context.Background())
	solve := func(own, other string, f func(float64) float64, value *float64) {
		// Under "warpbus run", an empty Config would do.
		cfg := warpbus.Config{Server: node.URL(), Federation: "fixed point", Name: own, Expect: 2}
		group.Go(func() error {
			return cosim.Run(ctx, cfg, func(ctx context.Context, fed *cosim.Federate) error {
				out := cosim.NewOutput[float64](fed, own)
				in, err := cosim.NewInput(fed, other, 1.0)
				if err != nil {
					return err
				}
				loop, err := cosim.NewIteration(fed, "x", "y")
				if err != nil {
					return err
				}
				if err := fed.Start(ctx); err != nil {
					return err
				}
				_, _, err = loop.Run(ctx, 100, func(cosim.Round) (bool, error) {
					before := *value
					*value = f(in.Value())
					return math.Abs(*value-before) < 1e-9, out.Set(ctx, *value)
				})
				return err
			})
		})
	}
	var x, y float64
	solve("x", "y", math.Cos, &x)
	solve("y", "x", func(x float64) float64 { return x / 2 }, &y)
	err = group.Wait()
	fmt.Printf("%.6f %.6f %v\n", x, y, err)
	// Output: 0.900367 0.450184 <nil>
}
