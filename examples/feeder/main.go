// Feeder is a power line in Go and its load in Python. The voltage depends on the
// current and the current on the voltage, so each hour they iterate to a fixed point:
//
//	warpbus run examples/feeder/federation.yaml
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"time"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/cosim"
)

const (
	sourceVolts = 240.0
	lineOhms    = 0.5
	tolerance   = 1e-9
	maxRounds   = 100
)

func main() {
	if err := cosim.Run(context.Background(), warpbus.Config{}, line); err != nil {
		log.Fatal(err)
	}
}

func line(ctx context.Context, fed *cosim.Federate) error {
	voltage := cosim.NewOutput[float64](fed, "voltage")
	current, err := cosim.NewInput(fed, "current", 0.0)
	if err != nil {
		return err
	}
	loop, err := cosim.NewIteration(fed, "line", "load")
	if err != nil {
		return err
	}
	if err := fed.Start(ctx); err != nil {
		return err
	}
	volts := sourceVolts
	for t := time.Hour; t <= 12*time.Hour; t += time.Hour {
		if _, err := fed.Advance(ctx, t); err != nil {
			return err
		}
		rounds, _, err := loop.Run(ctx, maxRounds, func(cosim.Round) (bool, error) {
			before := volts
			volts = sourceVolts - lineOhms*current.Value()
			return math.Abs(volts-before) < tolerance, voltage.Set(ctx, volts)
		})
		if err != nil {
			return err
		}
		fmt.Printf("%v %.6f V after %d rounds\n", t, volts, rounds)
	}
	return nil
}
