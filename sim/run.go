package sim

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/warpbus/warpbus/bus"
	"github.com/warpbus/warpbus/sim/internal/kernel"
	"github.com/warpbus/warpbus/sim/internal/program"
)

// A Result sums up a whole run, over all its processes.
type Result struct {
	// Events is the number of committed events.
	Events uint64 `json:"events"`
	// Digest hashes every entity's committed events, in order and with their
	// payloads, and its final state. Mode and placement do not change it.
	Digest string `json:"digest"`
	// WallSeconds leaves out building the model and waiting for others to join.
	WallSeconds float64 `json:"wall_seconds"`

	// Rollbacks counts the times that an entity or a node was rolled back.
	// Cascades are those that a cancelled event caused, and RollbacksFromDisk
	// those that read a state from Pebble.
	Rollbacks         uint64 `json:"rollbacks"`
	Cascades          uint64 `json:"cascades"`
	RollbacksFromDisk uint64 `json:"rollbacks_from_disk"`
	EventsUndone      uint64 `json:"events_undone"`
	// These count what passed between nodes. Cancelled events are left out of
	// CrossNodeEvents, and NATS's own framing out of BytesSent.
	AntiMessages    uint64 `json:"anti_messages"`
	NullMessages    uint64 `json:"null_messages"`
	CrossNodeEvents uint64 `json:"cross_node_events"`
	BytesSent       uint64 `json:"bytes_sent"`

	// ResumedAt is the time that a resumed run went on from, and ResumedEvents the
	// part of Events that came before. The other counts leave that part out.
	ResumedAt     Time   `json:"resumed_at,omitempty"`
	ResumedEvents uint64 `json:"resumed_events,omitempty"`

	// Totals has the model's own figures. See Group.Total.
	Totals map[string]int64 `json:"-"`
}

// Run runs a model, or this process's nodes of it, up to Options.End.
//
// It returns ErrBadModel or ErrBadOptions before anything runs, a *HandlerError for a
// handler that failed, ErrMismatch, or the errors of a federate or of package
// checkpoint.
func Run(ctx context.Context, model Runnable, o Options) (*Result, error) {
	return program.Persist(ctx, o.OnPeerLoss, &o.Record, o.Logger, func() (*Result, error) { return attempt(ctx, model, o) })
}

func attempt(ctx context.Context, model Runnable, o Options) (*Result, error) {
	plan, err := planOf(model)
	if err != nil {
		return nil, err
	}
	if err := o.settle(plan); err != nil {
		return nil, err
	}
	placement, err := o.place(plan)
	if err != nil {
		return nil, err
	}
	if o.Check && o.watch.HasPage() {
		return nil, fmt.Errorf("%w: --check runs the model with no federation, so --ui would have nothing to show", ErrBadOptions)
	} else if o.Check {
		return runChecked(ctx, plan, &o)
	}
	recording, err := newRecording(plan, &o, placement)
	if err != nil {
		return nil, err
	}
	defer recording.close()
	r := &run{options: o, public: o.Server != "", world: kernel.NewWorld(plan, o.Seed, o.Nodes, placement), recording: recording}
	if !r.public && (o.Nodes > 1 || o.watch != nil) {
		server, err := bus.StartNode(ctx, bus.NodeConfig{})
		if err != nil {
			return nil, err
		}
		defer server.Close()
		r.options.Server = server.URL()
	}
	if err := o.watch.Show(ctx, r.options.Server, o.Credentials, o.Federation); err != nil {
		return nil, err
	}
	return r.execute(ctx)
}

// A run is the nodes of one process.
type run struct {
	options Options
	// public is set if other federates could be listening.
	public  bool
	world   *kernel.World
	outputs *outputs
	// recording is nil unless the run is recorded.
	recording *recording
}

func (r *run) execute(ctx context.Context) (*Result, error) {
	r.outputs = newOutputs(len(r.options.Only), &r.options)
	drivers := make([]*driver, len(r.options.Only))
	// The first error is the cause, and the other nodes' follow from it.
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	var group errgroup.Group
	for slot, index := range r.options.Only {
		drivers[slot] = &driver{run: r, slot: slot, index: index}
		group.Go(func() error { return drivers[slot].drive(ctx, stop) })
	}
	if err := group.Wait(); err != nil {
		return nil, cmp.Or(context.Cause(ctx), err)
	}
	node := drivers[0].node
	stats, failure := node.Result()
	for _, d := range drivers {
		if _, own := d.node.Result(); own != nil && !kernel.Relayed(own) {
			failure = own
		}
	}
	err := r.outputs.finish(failure)
	if failure != nil {
		return nil, failure
	}
	if err != nil {
		return nil, err
	}
	var wall time.Duration
	for _, d := range drivers {
		wall = max(wall, d.wall)
	}
	result := &Result{
		Events: stats.Events, Digest: fmt.Sprintf("%016x", stats.Digest), WallSeconds: wall.Seconds(),
		Rollbacks: stats.Rollbacks, Cascades: stats.Cascades, RollbacksFromDisk: stats.RollbacksFromDisk, EventsUndone: stats.Undone,
		AntiMessages: stats.AntiMessages, NullMessages: stats.NullMessages, CrossNodeEvents: stats.CrossNodeEvents,
		BytesSent: stats.BytesSent, Totals: node.Totals(),
	}
	if from := r.recording.from(); from != nil {
		result.ResumedAt, result.ResumedEvents = from.Time, from.Events
	}
	return result, nil
}
