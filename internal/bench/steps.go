package bench

import (
	"context"
	"time"

	"github.com/warpbus/warpbus"
)

// A stepper advances one unit at a time, and returns the time that it reached. The
// leader's one message marks the last step, so a follower that ran ahead of it, or
// got it late, would reach another time.
type stepper func(ctx context.Context, fed *warpbus.Federate, until time.Time) (warpbus.Time, error)

func stepping(step stepper) func(context.Context, job) (part, error) {
	return func(ctx context.Context, j job) (part, error) {
		fed, err := enter(ctx, j, warpbus.Config{Lookahead: 1}, everywhere)
		return part{Closer: fed, play: func(ctx context.Context, until time.Time) (outcome, error) {
			reached, err := step(ctx, fed, until)
			return outcome{Count: uint64(reached)}, err
		}}, err
	}
}

func lead(ctx context.Context, fed *warpbus.Federate, until time.Time) (warpbus.Time, error) {
	for now := warpbus.Time(1); ; now++ {
		last := time.Until(until) <= 0
		if last {
			if err := fed.Publish(ctx, now, topic, nil); err != nil {
				return 0, err
			}
		}
		if _, err := fed.Advance(ctx, now); err != nil || last {
			return now, err
		}
	}
}

func follow(ctx context.Context, fed *warpbus.Federate, _ time.Time) (warpbus.Time, error) {
	for now := warpbus.Time(1); ctx.Err() == nil; now++ {
		if events, err := fed.Advance(ctx, now); err != nil || len(events) > 0 {
			return now, err
		}
	}
	return 0, ctx.Err()
}
