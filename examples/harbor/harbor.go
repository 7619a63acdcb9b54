package main

import (
	"context"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/ddm"
)

const (
	federation = "harbor"
	// step is how far the federates advance at a time.
	step = 15 * time.Second
	// sectorLine is the latitude at which the north sector begins.
	sectorLine = 40.66
)

func box(west, east, south, north float64) warpbus.Region {
	return warpbus.Region{ddm.Span("lon", west, east), ddm.Span("lat", south, north)}
}

// A harbor is one run of the federation.
type harbor struct {
	traffic []report // in time order, and not empty
	// broadcast makes every subscriber take its whole topic, for comparison.
	broadcast bool
	// speed is the harbor's seconds to one of the wall clock, or 0 for as fast as it goes.
	speed float64
}

// start begins a federate's time, at the harbor's pace.
func (h *harbor) start(ctx context.Context, fed *warpbus.Federate) error {
	if err := fed.Start(ctx); err != nil || h.speed == 0 {
		return err
	}
	return fed.Pace(ctx, h.speed)
}

// A role is one federate: how it joins, and the program that it then runs.
type role struct {
	config warpbus.Config
	play   func(context.Context, *warpbus.Federate) (summary string, err error)
}

type outcome struct {
	name, summary string
	warpbus.Stats
}

func (h *harbor) roles() []role {
	far := math.Inf(1)
	return []role{
		h.feed(0),
		h.feed(1),
		h.zone("zone upper bay", box(-74.08, -74.00, 40.62, 40.70)),
		h.zone("zone narrows", box(-74.07, -74.02, 40.58, 40.62)),
		h.zone("zone east river", box(-74.00, -73.93, 40.70, 40.78)),
		h.sector(southSector, box(-far, far, -far, sectorLine)),
		h.sector(northSector, box(-far, far, sectorLine, far)),
		h.patrol("patrol alpha", position{-74.04, 40.59}, position{-74.05, 40.67}),
		h.patrol("patrol bravo", position{-74.03, 40.68}, position{-73.96, 40.74}),
	}
}

// end leaves time for the handover that the last report may set off.
func (h *harbor) end() warpbus.Time { return h.traffic[len(h.traffic)-1].at + 4*step }

// within is the regions to subscribe to. None means everywhere.
func (h *harbor) within(region warpbus.Region) []warpbus.Region {
	if h.broadcast {
		return nil
	}
	return []warpbus.Region{region}
}

// simulate runs all the roles at once, until they end or one of them fails.
func (h *harbor) simulate(ctx context.Context, server string) ([]outcome, error) {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	roles := h.roles()
	outcomes := make([]outcome, len(roles))
	var group sync.WaitGroup
	for i, r := range roles {
		r.config.Server, r.config.Federation, r.config.Expect = server, federation, len(roles)
		group.Go(func() {
			var err error
			if outcomes[i], err = r.run(ctx); err != nil {
				stop(fmt.Errorf("%s: %w", r.config.Name, err))
			}
		})
	}
	group.Wait()
	return outcomes, context.Cause(ctx)
}

func (r role) run(ctx context.Context) (outcome, error) {
	fed, err := warpbus.Join(ctx, r.config)
	if err != nil {
		return outcome{}, err
	}
	defer fed.Close()
	summary, err := r.play(ctx, fed)
	if err == nil {
		err = fed.Resign(ctx)
	}
	return outcome{r.config.Name, summary, fed.Stats()}, err
}
