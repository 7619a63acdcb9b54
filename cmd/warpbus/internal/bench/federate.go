package bench

import (
	"context"
	"errors"
	"time"

	"github.com/warpbus/warpbus"
)

const topic = "bench"

// everywhere is the region of a subscription to the whole topic.
var everywhere warpbus.Region

type federatePlay func(ctx context.Context, fed *warpbus.Federate, until time.Time) (outcome, error)

// enter joins the job's federation, makes one subscription for each region, and
// waits for the start.
func enter(ctx context.Context, j job, play federatePlay, cfg warpbus.Config, regions ...warpbus.Region) (part, error) {
	cfg.Server, cfg.Federation, cfg.Name, cfg.Expect = j.Server, "bench", j.Name, j.Members
	fed, err := warpbus.Join(ctx, cfg)
	if err != nil {
		return part{}, err
	}
	// Unlike Close, this waits for nobody once the parent is gone.
	leave := func() error {
		if err := fed.Resign(ctx); !errors.Is(err, warpbus.ErrResigned) {
			return err
		}
		return nil
	}
	for i := 0; i < len(regions) && err == nil; i++ {
		_, err = fed.Subscribe(topic, regions[i])
	}
	if err == nil {
		err = fed.Start(ctx)
	}
	if err != nil {
		return part{}, errors.Join(err, leave())
	}
	return part{close: leave, play: func(ctx context.Context, until time.Time) (outcome, error) { return play(ctx, fed, until) }}, nil
}

// exchanging prepares a federate that both publishes and subscribes.
func exchanging(play federatePlay) preparer {
	return func(ctx context.Context, j job) (part, error) {
		return enter(ctx, j, play, warpbus.Config{Lookahead: 1}, everywhere)
	}
}
