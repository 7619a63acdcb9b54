package bench

import (
	"context"
	"time"

	"github.com/warpbus/warpbus"
)

// lead advances one unit at a time. Its one message marks the last step, so a
// follower that ran ahead of it, or got it late, would count other steps.
func lead(ctx context.Context, fed *warpbus.Federate, until time.Time) (outcome, error) {
	for now := warpbus.Time(1); ; now++ {
		last := time.Until(until) <= 0
		if last {
			if err := fed.Publish(ctx, now, topic, nil); err != nil {
				return outcome{}, err
			}
		}
		if _, err := fed.Advance(ctx, now); err != nil || last {
			return outcome{Count: uint64(now)}, err
		}
	}
}

func follow(ctx context.Context, fed *warpbus.Federate, _ time.Time) (outcome, error) {
	for now := warpbus.Time(1); ctx.Err() == nil; now++ {
		if events, err := fed.Advance(ctx, now); err != nil || len(events) > 0 {
			return outcome{Count: uint64(now)}, err
		}
	}
	return outcome{}, ctx.Err()
}
