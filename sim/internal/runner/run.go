// Package runner is how every engine runs, records and resumes a model, and compares a
// replay with its recording. An engine brings the loop of one node, and its result.
package runner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/warpbus/warpbus/bus"
	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/sim/internal/remote"
)

// The errors that every engine has.
var (
	ErrBadModel   = errors.New("bad model")
	ErrBadOptions = errors.New("bad options")
	ErrDiverged   = errors.New("the code departs from the recording")
)

const rejoinPause = 200 * time.Millisecond

// An Engine has a model, and the options that are not common. It makes one attempt,
// by calling Settle, OpenRecording and Execute in turn, and can be called again.
type Engine[Result any] func(context.Context, *Attempt) (*Result, error)

// Run makes an attempt and, under Wait, another from the last checkpoint for as long
// as they end with the loss of a peer.
func Run[Result any](ctx context.Context, engine Engine[Result], o Options) (*Result, error) {
	policy, record := o.OnPeerLoss, &o.Record
	switch {
	case policy > Wait:
		return nil, fmt.Errorf("%w: there is no %v", ErrBadOptions, policy)
	case policy == Wait && record.Dir == "":
		return nil, fmt.Errorf("%w: waiting for a lost process needs checkpoints to return to; give --record DIR", ErrBadOptions)
	}
	o.Nodes, o.Logger = cmp.Or(o.Nodes, 1), cmp.Or(o.Logger, slog.New(slog.DiscardHandler))
	for told := false; ; {
		result, err := attempt(ctx, engine, o)
		switch {
		case policy != Wait:
			return result, err
		case errors.Is(err, membership.ErrPeerLost):
			o.Logger.Warn("going back to the last checkpoint; start the lost process again with --resume", "cause", err)
			record.Resume, record.ResumeAt, told = true, 0, false
		case !record.Resume || !errors.Is(err, checkpoint.ErrInUse):
			return result, err
		case !told:
			// A process that shares the folder has yet to notice the loss.
			o.Logger.Warn("waiting for the other processes to let go of the recording")
			told = true
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(rejoinPause):
		}
	}
}

// An Attempt is the nodes of one process, from the start or a checkpoint on.
type Attempt struct {
	Options
	Recording *Recording // nil unless the run is recorded

	// Execute sets these. Failure is the handler's error that ended the run, from the
	// node that met it if that is in this process.
	Failure error
	Wall    time.Duration
}

func attempt[Result any](ctx context.Context, engine Engine[Result], o Options) (*Result, error) {
	a := &Attempt{Options: o}
	defer func() { a.Recording.close() }()
	return engine(ctx, a)
}

// Execute calls drive for each node, side by side, with an embedded server if they
// need one. drive returns nil at a handler's failure, which all nodes come to by themselves.
func (a *Attempt) Execute(ctx context.Context, drive func(context.Context, *Node) error) error {
	if a.Server == "" && a.NeedsBus() {
		server, err := bus.StartNode(ctx, bus.NodeConfig{})
		if err != nil {
			return err
		}
		defer server.Close()
		a.Server = server.URL()
	}
	if a.Watch.HasPage() {
		if err := a.Watch.ShowPage(ctx, &a.Options); err != nil {
			return err
		}
	}
	// The first error is the cause, so it is noted before other nodes hear of it.
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	var group errgroup.Group
	nodes := make([]Node, len(a.Only))
	for slot, index := range a.Only {
		nodes[slot] = Node{attempt: a, Slot: slot, Index: index}
		group.Go(func() error {
			err := drive(ctx, &nodes[slot])
			if err != nil {
				stop(err)
			}
			return cmp.Or(err, nodes[slot].leave(ctx, err))
		})
	}
	if err := group.Wait(); err != nil {
		return cmp.Or(context.Cause(ctx), err)
	}
	for _, n := range nodes {
		if n.Failure != nil && (a.Failure == nil || !remote.Is(n.Failure)) {
			a.Failure = n.Failure
		}
		a.Wall = max(a.Wall, n.Wall)
	}
	return nil
}

// Digest formats a run's digest.
func Digest(sum uint64) string { return fmt.Sprintf("%016x", sum) }
