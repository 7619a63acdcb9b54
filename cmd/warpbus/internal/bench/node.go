package bench

import (
	"context"
	"errors"
	"os"
	"time"

	"github.com/warpbus/warpbus/bus"
)

func prepareNode(ctx context.Context, j job) (part, error) {
	// This fails on a folder that exists, so the node removes none but its own.
	if err := os.Mkdir(j.Folder, 0o700); err != nil {
		return part{}, err
	}
	n, err := bus.StartNode(ctx, bus.NodeConfig{Dir: j.Folder})
	if err != nil {
		return part{}, errors.Join(err, os.RemoveAll(j.Folder))
	}
	return part{server: n.URL(), play: idle, close: func() error { return errors.Join(n.Close(), os.RemoveAll(j.Folder)) }}, nil
}

// idle holds the node's answer back, so that the parent sees at once if it dies.
func idle(ctx context.Context, until time.Time) (outcome, error) {
	select {
	case <-time.After(time.Until(until)):
	case <-ctx.Done():
	}
	return outcome{}, ctx.Err()
}
