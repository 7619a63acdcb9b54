package sim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/warpbus/warpbus/internal/checkpoint/store"
	"github.com/warpbus/warpbus/sim/internal/kernel"
	"github.com/warpbus/warpbus/sim/internal/runner"
	"github.com/warpbus/warpbus/timemgr"
)

// A driver runs one node against the network and the wall clock.
type driver struct {
	*run
	local *runner.Node

	node     *kernel.Node
	link     *federation      // nil for a node that is alone
	recorder *runner.Recorder // nil unless the run is recorded
	turn     turn
}

// drive runs the node to the end.
func (d *driver) drive(ctx context.Context) (err error) {
	scratch := store.NewScratch(d.ScratchDir)
	cfg := kernel.Config{
		Mode: kernel.Mode(d.Mode), Index: d.local.Index, End: d.End, Lazy: d.Lazy, Memory: d.Memory, Store: scratch, Exports: d.public,
		Settings: fmt.Sprint(d.Record.Parameters),
	}
	if d.Server != "" {
		d.link, err = d.join(ctx)
		cfg.Traffic = d.link.traffic
	}
	if err == nil && d.Recording != nil {
		err = d.record(ctx, &cfg)
	}
	if err == nil {
		cfg.Series = d.local.Sampling(ctx, d.recorder, int64(d.End), d.world.Model().Measures.Len() > 0)
		if d.node = kernel.NewNode(d.world, cfg); d.link != nil {
			d.link.shown = d.link.host.Show(d.node.MapView)
		}
		err = d.loop(ctx)
	}
	if d.recorder != nil {
		err = cmp.Or(err, d.recorder.Close())
	}
	return errors.Join(err, scratch.Close())
}

func (d *driver) loop(ctx context.Context) error {
	n, began := d.node, time.Now()
	if err := d.start(ctx); err != nil {
		return err
	}
	if d.link == nil {
		n.SetBounds(timemgr.Never(), timemgr.Never())
	}
	d.turn = 1
	for now := time.Now(); ; now = time.Now() {
		steps := n.Run(int(d.turn))
		d.turn.retune(steps, time.Since(now))
		effects := n.TakeEffects()
		if err := cmp.Or(n.Err(), ctx.Err(), d.outputs.add(d.local.Slot, effects, n.Committed(), now)); err != nil {
			return err
		}
		if d.recorder != nil {
			if err := d.recordTurn(effects, now); err != nil {
				return err
			}
		}
		if d.link != nil {
			d.link.host.SetEngine(d.Mode.String(), n.Gauge())
			if !d.public {
				effects = nil // any publications are for the recording
			}
			if err := d.link.exchange(ctx, n, effects, steps); err != nil {
				return err
			}
		}
		if !n.AtBarrier() || (d.link != nil && !d.link.Exported()) {
			continue
		}
		// This node's output has been handed over, so all has been written by the
		// time that the checkpoint is complete.
		if d.recorder != nil && n.Summed() {
			if err := d.recordBarrier(); err != nil {
				return err
			}
		}
		if n.Finished() {
			d.local.Wall = time.Since(began)
			if _, failure := n.Result(); failure != nil {
				d.local.Failure, d.local.Announce = failure, true
			}
			return n.FinishSeries()
		}
		n.Continue()
	}
}

const (
	// A node runs for about this long between two exchanges with the others. Less
	// spends more on frames, and more keeps the others waiting or guessing.
	turnTime = 300 * time.Microsecond
	mostTurn = 1 << 14
)

// A turn is the number of events that a node runs between two exchanges.
type turn int

// retune fits the turn to the model's cost per event.
func (t *turn) retune(steps int, took time.Duration) {
	switch {
	case took > turnTime*3/2:
		*t = max(1, *t*3/4)
	case steps >= int(*t) && took < turnTime*2/3:
		*t = min(mostTurn, *t*3/2+1)
	}
}
