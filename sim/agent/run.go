package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/sim/agent/internal/agentrecord"
	"github.com/warpbus/warpbus/sim/agent/internal/spatial"
	"github.com/warpbus/warpbus/sim/internal/runner"
)

const (
	// turn is how long a node works before it looks for news.
	turn          = time.Millisecond
	progressEvery = 100 * time.Millisecond
)

// A Result sums up a whole run, over all its processes.
type Result struct {
	// Cycles is fewer than Options.End if the condition of Model.StopWhen has Stopped the run.
	Cycles  int  `json:"cycles"`
	Stopped bool `json:"stopped,omitempty"`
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
	// Measures has the counters, tallies and levels.
	Measures sim.Measures `json:"-"`

	model *spatial.Model
	nodes []*spatial.Node
}

// Run runs a model, or this process's nodes of it, for Options.End cycles.
//
// It returns ErrBadModel or ErrBadOptions before anything runs, a *HandlerError for a
// step that failed, ErrMismatch, or the errors of a federate or of package checkpoint.
func Run(ctx context.Context, model Runnable, o Options) (*Result, error) {
	return runner.Run(ctx, engine{model, o.End, o.Mode, o.Lead, o.Progress}.attempt, o.common())
}

func planOf(model Runnable) (*spatial.Model, error) {
	if model == nil {
		return nil, fmt.Errorf("%w: it is nil", ErrBadModel)
	}
	return model.plan()
}

// An engine is a model, with those of the Options that the runner does not know.
type engine struct {
	runnable Runnable
	End      int
	Mode     Mode
	Lead     int
	Progress func(cycles int)
}

// A run is the nodes of one process.
type run struct {
	engine
	*runner.Attempt
	model  *spatial.Model
	format agentrecord.Format
}

func (e engine) attempt(ctx context.Context, a *runner.Attempt) (*Result, error) {
	plan, err := planOf(e.runnable)
	if err != nil {
		return nil, err
	}
	r := &run{engine: e, Attempt: a, model: plan, format: agentrecord.Format{Model: plan}}
	if err := r.settle(); err != nil {
		return nil, err
	}
	from, err := r.origin()
	if err != nil {
		return nil, err
	}
	// Only the drivers keep the snapshot, so it is garbage once the nodes have their agents.
	drivers, start := slices.Repeat([]driver{{run: r, from: from}}, len(r.Only)), int(from.Cycle())
	err = r.Execute(ctx, func(ctx context.Context, n *runner.Node) error { return drivers[n.Slot].drive(ctx, n) })
	if err = cmp.Or(err, r.Failure); err != nil {
		return nil, err
	}
	node := drivers[0].node
	counts, totals := node.Totals()
	end := int(node.Cycle())
	result := &Result{
		Cycles: end, Agents: node.Agents(), Steps: counts.Steps, Events: counts.Events, Digest: runner.Digest(counts.Digest),
		ResumedAt: start, WallSeconds: r.Wall.Seconds(), CyclesPerSecond: float64(end-start) / max(r.Wall.Seconds(), 1e-9),
		StepsAhead: counts.StepsAhead, Migrations: counts.Migrations, BorderMoves: counts.BorderMoves,
		HandedOver: counts.HandedOver, CrossNodeEvents: counts.CrossNode, BytesSent: counts.BytesSent,
		Totals: map[string]int64{}, model: plan,
	}
	result.Measures, result.Stopped = node.Measures()
	r.WarnOfMeasures(&plan.Measures, result.Measures, int64(end))
	for i, name := range plan.Figures {
		result.Totals[name] = totals[i]
	}
	for i := range drivers {
		result.nodes = append(result.nodes, drivers[i].node)
	}
	return result, nil
}

func stopwatch() func() time.Duration {
	began := time.Now()
	return func() time.Duration { return time.Since(began) }
}

// A driver runs one node against the network and the wall clock.
type driver struct {
	*run
	local *runner.Node
	from  *spatial.Snapshot

	node     *spatial.Node
	link     *link            // nil for a node that is alone
	recorder *runner.Recorder // nil unless the run is recorded
}

// drive runs the node to the end, or to a HandlerError.
func (d *driver) drive(ctx context.Context, local *runner.Node) error {
	d.local = local
	err := d.start(ctx)
	if err == nil {
		err = runner.RestoreError(d.loop(ctx))
	}
	if err == nil {
		err = d.node.FinishSeries()
	}
	failure, failed := errors.AsType[*HandlerError](err)
	if failed {
		local.Failure, err = err, nil
	}
	if d.recorder != nil {
		err = cmp.Or(err, d.closeRecorder(failure))
	}
	return err
}

func (d *driver) start(ctx context.Context) (err error) {
	cfg := spatial.Config{
		Index: d.local.Index, Nodes: d.Nodes, Seed: d.Seed, End: int64(d.End), Lead: int64(d.Lead), Check: d.Check, Clock: stopwatch(),
	}
	if d.NeedsBus() {
		if d.link, err = join(ctx, d.local, d.Nodes); err != nil {
			return err
		}
	}
	if d.Recording != nil {
		if err := d.record(&cfg); err != nil {
			return err
		}
	}
	cfg.Series = d.local.Sampling(ctx, d.recorder, cfg.End, d.model.Measures.Len()+len(d.model.Figures) > 0)
	cfg.Settings += xxhash.Sum64String(fmt.Sprint(d.Record.Parameters))
	if d.node, d.from = spatial.NewNode(d.model, d.from, cfg), nil; d.link != nil {
		d.link.show(d.node)
		return d.link.greet(ctx, d.local.Index)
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
		done := n.Done() && (d.link == nil || d.link.ungreeted == 0)
		if d.local.Wall = elapsed(); done || n.Err() != nil || ctx.Err() != nil {
			return cmp.Or(n.Err(), ctx.Err())
		}
		if d.Progress != nil && d.local.Slot == 0 && d.local.Wall-reported >= progressEvery {
			reported = d.local.Wall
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
