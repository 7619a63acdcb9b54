package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/cespare/xxhash/v2"
	"golang.org/x/sync/errgroup"

	"github.com/warpbus/warpbus/bus"
	"github.com/warpbus/warpbus/sim/agent/internal/spatial"
	"github.com/warpbus/warpbus/sim/internal/program"
)

const (
	// turn is how long a node works before it looks for news.
	turn          = time.Millisecond
	progressEvery = 100 * time.Millisecond
)

// A Result sums up a whole run, over all its processes.
type Result struct {
	Cycles int `json:"cycles"`
	// Agents is the number that are alive at the end, or on their way to being born.
	Agents int64 `json:"agents"`
	// Events counts the Steps, and the messages that they took in.
	Steps  uint64 `json:"steps"`
	Events uint64 `json:"events"`
	// Digest hashes every founder and every step: its cycle, the messages that it
	// took in, and the place, state and children that it left.
	Digest string `json:"digest"`

	// ResumedAt is the cycle that the run went on from. The figures below cover
	// only what came after.
	ResumedAt int `json:"resumed_at,omitempty"`
	// WallSeconds leaves out building the model and waiting for others to join.
	WallSeconds     float64 `json:"wall_seconds"`
	CyclesPerSecond float64 `json:"cycles_per_second"`
	// StepsAhead counts the steps taken before the slowest node was known to have
	// finished the cycle before.
	StepsAhead uint64 `json:"steps_ahead"`
	// Migrations counts the moves that took an agent to another node, and HandedOver
	// the agents that changed node in one of the BorderMoves.
	Migrations  uint64 `json:"migrations"`
	BorderMoves uint64 `json:"border_moves"`
	HandedOver  uint64 `json:"handed_over"`
	// CrossNodeEvents counts messages sent over a border. BytesSent leaves out the
	// framing of links and of NATS.
	CrossNodeEvents uint64 `json:"cross_node_events"`
	BytesSent       uint64 `json:"bytes_sent"`

	// Totals has all that was added to each Figure.
	Totals map[string]int64 `json:"-"`

	model *spatial.Model
	nodes []*spatial.Node
}

// Run runs a model, or this process's nodes of it, for Options.End cycles.
//
// It returns ErrBadModel or ErrBadOptions before anything runs, a *HandlerError for a
// step that failed, ErrMismatch, or the errors of a federate or of package checkpoint.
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
	r := &run{Options: o, model: plan}
	if o.Record.Dir != "" {
		if r.recording, err = newRecording(plan, &r.Options); err != nil {
			return nil, err
		}
		defer r.recording.close()
	}
	if r.from, err = r.origin(); err != nil {
		return nil, err
	}
	if o.linked() && o.Server == "" {
		server, err := bus.StartNode(ctx, bus.NodeConfig{})
		if err != nil {
			return nil, err
		}
		defer server.Close()
		r.Server = server.URL()
	}
	if err := o.watch.Show(ctx, r.Server, o.Credentials, o.Federation); err != nil {
		return nil, err
	}
	return r.execute(ctx)
}

func planOf(model Runnable) (*spatial.Model, error) {
	if model == nil {
		return nil, fmt.Errorf("%w: it is nil", ErrBadModel)
	}
	return model.plan()
}

// A run is the nodes of one process.
type run struct {
	Options
	model     *spatial.Model
	from      *spatial.Snapshot
	recording *recording // nil unless the run is recorded
}

func (r *run) origin() (*spatial.Snapshot, error) {
	if r.recording != nil && r.recording.resumed() {
		return r.recording.snapshot()
	}
	return spatial.Found(r.model, r.Seed)
}

func (r *run) execute(ctx context.Context) (*Result, error) {
	// The first error is the cause, and the other nodes' follow from it.
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	var group errgroup.Group
	drivers, start := make([]driver, len(r.Only)), r.from.Cycle()
	for slot, index := range r.Only {
		drivers[slot] = driver{run: r, index: index, from: r.from}
		group.Go(func() error { return drivers[slot].drive(ctx, stop) })
	}
	r.from = nil // it is garbage once the nodes have their agents
	if err := group.Wait(); err != nil {
		return nil, cmp.Or(context.Cause(ctx), err)
	}
	if failure := drivers[0].node.Err(); failure != nil {
		for i := range drivers {
			if own := drivers[i].node.Err(); own != nil && !spatial.Relayed(own) {
				failure = own
			}
		}
		return nil, failure
	}
	counts, totals := drivers[0].node.Totals()
	result := &Result{
		Cycles: r.End, Agents: counts.Population, Steps: counts.Steps, Events: counts.Events, Digest: formatDigest(counts.Digest),
		ResumedAt: int(start), StepsAhead: counts.StepsAhead, Migrations: counts.Migrations, BorderMoves: counts.BorderMoves,
		HandedOver: counts.HandedOver, CrossNodeEvents: counts.CrossNode, BytesSent: counts.BytesSent,
		Totals: map[string]int64{}, model: r.model,
	}
	for i, name := range r.model.Figures {
		result.Totals[name] = totals[i]
	}
	for i := range drivers {
		result.nodes = append(result.nodes, drivers[i].node)
		result.WallSeconds = max(result.WallSeconds, drivers[i].wall.Seconds())
	}
	result.CyclesPerSecond = float64(r.End-result.ResumedAt) / max(result.WallSeconds, 1e-9)
	return result, nil
}

func formatDigest(digest uint64) string { return fmt.Sprintf("%016x", digest) }

func stopwatch() func() time.Duration {
	began := time.Now()
	return func() time.Duration { return time.Since(began) }
}

// A driver runs one node against the network and the wall clock.
type driver struct {
	*run
	index int
	from  *spatial.Snapshot

	node     *spatial.Node
	link     *link     // nil for a node that is alone
	recorder *recorder // nil unless the run is recorded
	wall     time.Duration
}

// drive runs the node to the end, or to a HandlerError, which all nodes come to by
// themselves. With any other error it calls stop, before other nodes hear of it.
func (d *driver) drive(ctx context.Context, stop context.CancelCauseFunc) error {
	err := d.start(ctx)
	if err == nil {
		err = d.loop(ctx)
	}
	failure, failed := errors.AsType[*HandlerError](err)
	if failed {
		err = nil
	}
	if d.recorder != nil {
		err = cmp.Or(err, d.recorder.finish(failure))
	}
	if err != nil {
		stop(err)
	}
	if d.link != nil {
		err = cmp.Or(err, d.link.leave(ctx, err))
	}
	return err
}

func (d *driver) start(ctx context.Context) (err error) {
	cfg := spatial.Config{
		Index: d.index, Nodes: d.Nodes, Seed: d.Seed, End: int64(d.End), Lead: int64(d.Lead), Check: d.Check, Clock: stopwatch(),
	}
	if d.linked() {
		if d.link, err = join(ctx, &d.Options, d.index); err != nil {
			return err
		}
	}
	if d.recording != nil {
		if d.recorder, err = d.recording.newRecorder(d.from, &cfg); err != nil {
			return err
		}
	}
	cfg.Settings += xxhash.Sum64String(fmt.Sprint(d.Record.Parameters))
	if d.node, d.from = spatial.NewNode(d.model, d.from, cfg), nil; d.link != nil {
		d.link.show(d.node)
	}
	return nil
}

func (d *driver) loop(ctx context.Context) error {
	n, elapsed := d.node, stopwatch()
	for reported := time.Duration(0); ; {
		busy, sent := n.Run(turn), false
		if err := n.Flush(func(to int, data []byte) error {
			sent = true
			return d.link.send(ctx, to, data)
		}); err != nil {
			return err
		}
		if d.wall = elapsed(); n.Done() || n.Err() != nil || ctx.Err() != nil {
			return cmp.Or(n.Err(), ctx.Err())
		}
		if d.Progress != nil && d.index == d.Only[0] && d.wall-reported >= progressEvery {
			reported = d.wall
			d.Progress(int(n.Cycle()))
		}
		if d.link == nil {
			continue
		}
		d.link.host.SetEngine(d.Mode.String(), n.Gauge())
		if err := d.link.receive(ctx, !busy, n.Receive); err != nil {
			return err
		}
		if busy && sent {
			runtime.Gosched() // with every core busy, the goroutines that carry frames need a turn too
		}
	}
}
