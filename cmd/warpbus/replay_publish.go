package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/checkpoint/tape"
)

type playResult struct {
	Published int `json:"published"`
}

func (r playResult) String() string { return "published " + count(r.Published, "message") }

// play sends what a model published, or the messages that a federate sent.
func (o *replayOptions) play(ctx context.Context, r *checkpoint.Recording) (result playResult, err error) {
	// A bad question is refused before others count on this member.
	for _, err := range r.Events(o.filter) {
		if err != nil {
			return result, err
		}
		break
	}
	retracted, err := retractions(r)
	if err != nil {
		return result, err
	}
	o.config.Federation = cmp.Or(o.config.Federation, r.Federation)
	o.config.Name = cmp.Or(o.config.Name, r.Federate, "replay")
	o.config.Start = r.Summary().Start
	fed, err := join(ctx, memberConfig{Config: o.config}, nil)
	if err != nil {
		return result, err
	}
	for e, err := range r.Events(o.filter) {
		plays := e.Sent && (e.Kind == tape.Publish || e.Kind == tape.Send || (e.Kind == tape.Schedule && !retracted[e.Seq]))
		if err = cmp.Or(err, ctx.Err()); err == nil && plays {
			err = o.playEvent(ctx, fed, &e, r.Payload(&e), result.Published == 0)
			result.Published++
		}
		if err != nil {
			fed.Abort(err)
			return result, err
		}
	}
	return result, fed.Resign(ctx)
}

// retractions returns the tickets of the messages that a federate took back.
func retractions(r *checkpoint.Recording) (map[uint64]bool, error) {
	retracted := map[uint64]bool{}
	if r.Federate == "" {
		return retracted, nil
	}
	for e, err := range r.Events(checkpoint.Filter{Sent: true}) {
		if err != nil {
			return nil, err
		}
		if e.Kind == tape.Retract {
			retracted[e.Seq] = true
		}
	}
	return retracted, nil
}

func (o *replayOptions) playEvent(ctx context.Context, fed *warpbus.Federate, e *checkpoint.Event, data []byte, first bool) (err error) {
	if now := fed.Now(); e.Time < now {
		return fmt.Errorf("%w: the federation is at %v, and the recording at %v; give a later --from, or start them together with --expect",
			warpbus.ErrTooEarly, now, e.Time)
	} else if e.Time > now {
		_, err = fed.Advance(ctx, e.Time)
	}
	if err == nil && first && o.speed > 0 {
		err = fed.Pace(ctx, o.speed)
	}
	if err != nil {
		return err
	}
	if e.Kind == tape.Send {
		return fed.Send(ctx, e.Topic, data, e.Regions...)
	}
	return fed.Publish(ctx, e.Time, e.Topic, data, e.Regions...)
}
