package bench

import (
	"context"
	"time"

	"github.com/warpbus/warpbus/internal/bus/bare"
)

const subjectForth, subjectBack = "forth", "back"

func overNATS(in, out string, play func(context.Context, *bare.Line, time.Time) (outcome, error)) preparer {
	return func(_ context.Context, j job) (part, error) {
		l, err := bare.Dial(j.Server, in, out)
		return part{close: l.Close, play: func(ctx context.Context, until time.Time) (outcome, error) {
			return play(ctx, l, until)
		}}, err
	}
}

func flood(ctx context.Context, l *bare.Line, until time.Time) (outcome, error) {
	sent, err := l.Flood(ctx, new(payload).fill(0), until)
	return outcome{Count: sent}, err
}

func prepareSink(_ context.Context, j job) (part, error) {
	sink, err := bare.DialSink(j.Server, subjectForth, subjectBack)
	return part{close: sink.Close, play: func(ctx context.Context, _ time.Time) (outcome, error) {
		received, err := sink.Wait(ctx)
		return outcome{Count: received}, err
	}}, err
}
