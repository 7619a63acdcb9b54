package bench

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/warpbus/warpbus"
)

// A transport carries untimed messages to one other process and back. An empty message is the last.
type transport interface {
	Send(ctx context.Context, data []byte) error
	Receive(ctx context.Context) ([]byte, error)
}

func ping[L transport](ctx context.Context, l L, until time.Time) (outcome, error) {
	var data payload
	var trips []time.Duration
	for more := true; more; {
		sent := data.fill(uint64(len(trips)))
		began := time.Now()
		if err := l.Send(ctx, sent); err != nil {
			return outcome{}, err
		}
		got, err := l.Receive(ctx)
		ended := time.Now()
		if err != nil {
			return outcome{}, err
		}
		if !bytes.Equal(got, sent) {
			return outcome{}, fmt.Errorf("echo %d differs from what was sent", len(trips)+1)
		}
		trips, more = append(trips, ended.Sub(began)), ended.Before(until)
	}
	slices.Sort(trips)
	if err := l.Send(ctx, nil); err != nil {
		return outcome{}, err
	}
	_, err := l.Receive(ctx)
	return outcome{Median: trips[len(trips)/2]}, err
}

func echo[L transport](ctx context.Context, l L, _ time.Time) (outcome, error) {
	for {
		data, err := l.Receive(ctx)
		if err == nil {
			err = l.Send(ctx, data)
		}
		if err != nil || len(data) == 0 {
			return outcome{}, err
		}
	}
}

func medianTrip(outcomes []outcome) (float64, error) {
	return float64(outcomes[0].Median) / float64(time.Microsecond), nil
}

type federateTransport struct{ fed *warpbus.Federate }

func (l federateTransport) Send(ctx context.Context, data []byte) error {
	return l.fed.Send(ctx, topic, data)
}

func (l federateTransport) Receive(ctx context.Context) ([]byte, error) {
	events, err := l.fed.Receive(ctx)
	if err != nil {
		return nil, err
	}
	if len(events) != 1 {
		return nil, fmt.Errorf("%d messages came where one was sent", len(events))
	}
	return events[0].Data, nil
}

func overFederate(play func(context.Context, federateTransport, time.Time) (outcome, error)) federatePlay {
	return func(ctx context.Context, fed *warpbus.Federate, until time.Time) (outcome, error) {
		return play(ctx, federateTransport{fed}, until)
	}
}
