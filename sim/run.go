package sim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/warpbus/warpbus/sim/internal/kernel"
	"github.com/warpbus/warpbus/sim/internal/runner"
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
	// Measures has its counters, tallies and levels.
	Measures Measures `json:"-"`
	// StoppedAt is the time at which the condition of Model.StopWhen held, or zero.
	StoppedAt Time `json:"stopped_at,omitempty"`
}

// Run runs a model, or this process's nodes of it, up to Options.End.
//
// It returns ErrBadModel or ErrBadOptions before anything runs, a *HandlerError for a
// handler that failed, ErrMismatch, or the errors of a federate or of package
// checkpoint.
func Run(ctx context.Context, model Runnable, o Options) (*Result, error) {
	e := engine{model, o.End, o.Mode, o.Placement, o.Memory, o.ScratchDir, o.Lazy, o.Output, o.Progress}
	return runner.Run(ctx, e.attempt, o.common())
}

// An engine is a model, with those of the Options that the runner does not know.
type engine struct {
	model      Runnable
	End        Time
	Mode       Mode
	Placement  map[string]int
	Memory     int
	ScratchDir string
	Lazy       bool
	Output     io.Writer
	Progress   func(Time)
}

// A run is the nodes of one process.
type run struct {
	engine
	*runner.Attempt
	// public is set if other federates could be listening.
	public  bool
	world   *kernel.World
	outputs *outputs
}

func (e engine) attempt(ctx context.Context, a *runner.Attempt) (*Result, error) {
	plan, err := planOf(e.model)
	if err != nil {
		return nil, err
	}
	r := &run{engine: e, Attempt: a, public: a.Server != ""}
	if err := r.settle(plan); err != nil {
		return nil, err
	}
	placement, err := r.place(plan)
	switch {
	case err != nil:
	case r.Check && r.Watch.HasPage():
		err = fmt.Errorf("%w: --check runs the model with no federation, so --ui would have nothing to show", ErrBadOptions)
	case r.Check:
		return r.checked(ctx, plan)
	case r.Record.Dir != "":
		err = r.openRecording(plan, placement)
	}
	if err != nil {
		return nil, err
	}
	node, err := r.execute(ctx, plan, placement)
	if err != nil {
		return nil, err
	}
	return r.result(node)
}

// execute runs the process's nodes, and returns one of them.
func (r *run) execute(ctx context.Context, plan *kernel.Model, placement []uint16) (*kernel.Node, error) {
	r.world, r.outputs = kernel.NewWorld(plan, r.Seed, r.Nodes, placement), newOutputs(len(r.Only), &r.engine, r.Mute)
	drivers := make([]driver, len(r.Only))
	if err := r.Execute(ctx, func(ctx context.Context, n *runner.Node) error {
		drivers[n.Slot] = driver{run: r, local: n}
		return drivers[n.Slot].drive(ctx)
	}); err != nil {
		return nil, err
	}
	return drivers[0].node, nil
}

// result writes the last of the output, and sums up from any node.
func (r *run) result(node *kernel.Node) (*Result, error) {
	failure, _ := errors.AsType[*HandlerError](r.Failure)
	if err := cmp.Or(r.Failure, r.outputs.finish(failure)); err != nil {
		return nil, err
	}
	stats, _ := node.Result()
	result := &Result{
		Events: stats.Events, Digest: runner.Digest(stats.Digest), WallSeconds: r.Wall.Seconds(),
		Rollbacks: stats.Rollbacks, Cascades: stats.Cascades, RollbacksFromDisk: stats.RollbacksFromDisk, EventsUndone: stats.Undone,
		AntiMessages: stats.AntiMessages, NullMessages: stats.NullMessages, CrossNodeEvents: stats.CrossNodeEvents,
		BytesSent: stats.BytesSent, Totals: node.Totals(),
	}
	result.Measures, result.StoppedAt = node.Measures()
	r.WarnOfMeasures(r.world.Model().Measures, result.Measures, int64(cmp.Or(result.StoppedAt, r.End)))
	if from := r.Recording.From(); from != nil {
		result.ResumedAt, result.ResumedEvents = from.Time, from.Events
	}
	return result, nil
}
