package bench

import (
	"context"
	"fmt"
	"time"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/ddm"
)

func preparePublisher(ctx context.Context, j job) (part, error) {
	points := randomPoints()
	return enter(ctx, j, func(ctx context.Context, fed *warpbus.Federate, until time.Time) (outcome, error) {
		return publish(ctx, fed, points, until)
	}, warpbus.Config{PublishOnly: true, Lookahead: 1})
}

func publish(ctx context.Context, fed *warpbus.Federate, points []point, until time.Time) (outcome, error) {
	var data payload
	where := make(warpbus.Region, 2)
	for serial := uint64(0); ; {
		stamp := stampOf(serial)
		for range updatesPerStep {
			p := points[serial%pointCount]
			where[0], where[1] = ddm.At("x", p.x), ddm.At("y", p.y)
			if err := fed.Publish(ctx, stamp, topic, data.fill(serial), where); err != nil {
				return outcome{}, err
			}
			serial++
		}
		if _, err := fed.Advance(ctx, stamp); err != nil {
			return outcome{}, err
		}
		if time.Until(until) <= 0 || ctx.Err() != nil {
			return outcome{Count: serial}, fed.Resign(ctx)
		}
	}
}

func prepareSubscriber(ctx context.Context, j job) (part, error) {
	return enter(ctx, j, listen, warpbus.Config{ListenOnly: true, FixedRegions: true}, blackSquares()...)
}

func listen(ctx context.Context, fed *warpbus.Federate, _ time.Time) (outcome, error) {
	var received tally
	for event, err := range fed.Events(ctx) {
		if err != nil {
			return outcome{}, err
		}
		received.add(event.Time, event.Data)
	}
	return outcome{Received: received}, nil
}

// deliveryRate counts the deliveries to all subscribers, until the last has them all.
func deliveryRate(outcomes []outcome) (float64, error) {
	want, subscribers := expectedTally(outcomes[0].Count), outcomes[1:]
	for i, o := range subscribers {
		if err := o.Received.check(want); err != nil {
			return 0, fmt.Errorf("subscriber %d: %w", i+1, err)
		}
	}
	return perSecond(want.Count*uint64(len(subscribers)), subscribers), nil
}

func perSecond(count uint64, outcomes []outcome) float64 {
	var longest time.Duration
	for _, o := range outcomes {
		longest = max(longest, o.took)
	}
	return float64(count) / longest.Seconds()
}

// agreedRate is for a count that every process must have reached alike.
func agreedRate(outcomes []outcome) (float64, error) {
	for i, o := range outcomes {
		if o.Count != outcomes[0].Count {
			return 0, fmt.Errorf("process %d counted %d, and the first %d", i+1, o.Count, outcomes[0].Count)
		}
	}
	return perSecond(outcomes[0].Count, outcomes), nil
}
