// Tank is a plant in Go, whose valve is set by a controller in Python:
//
//	warpbus run examples/tank/federation.yaml
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"time"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/cosim"
	"github.com/warpbus/warpbus/ddm"
)

const (
	step = 100 * time.Millisecond
	end  = 20 * time.Second
)

type level struct {
	H float64 `json:"h"`
}

type valve struct {
	Flow float64 `json:"flow"`
}

func main() {
	if err := cosim.Run(context.Background(), warpbus.Config{Lookahead: step}, plant); err != nil {
		log.Fatal(err)
	}
}

func plant(ctx context.Context, fed *cosim.Federate) error {
	gauge := cosim.NewOutput[level](fed, "level")
	inlet, err := cosim.NewInput(fed, "valve", valve{Flow: 0})
	if err != nil {
		return err
	}
	if err := fed.Start(ctx); err != nil {
		return err
	}
	h := 0.0
	for t := step; t <= end; t += step {
		// It drains by Torricelli's law. The conversion keeps a processor from fusing two roundings.
		h += float64(step.Seconds() * (inlet.Value().Flow - math.Sqrt(h)/2))
		if err := gauge.Publish(ctx, t, level{h}, warpbus.Region{ddm.At("tank", 0)}); err != nil {
			return err
		}
		if _, err := fed.Advance(ctx, t); err != nil {
			return err
		}
		if t%(2*time.Second) == 0 {
			fmt.Println(t, h)
		}
	}
	return nil
}
