package sim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/warpbus/warpbus/internal/checkpoint/store"
	"github.com/warpbus/warpbus/sim/internal/kernel"
	"github.com/warpbus/warpbus/timemgr"
)

// A driver runs one node against the network and the wall clock.
type driver struct {
	*run
	slot, index int

	node *kernel.Node
	link *federation // nil for a node that is alone
	// recorder is nil unless the run is recorded.
	recorder *recorder
	turn     turn
	wall     time.Duration
}

// drive runs the node to the end. It calls stop with an error before the other
// nodes hear of it.
func (d *driver) drive(ctx context.Context, stop context.CancelCauseFunc) error {
	o := &d.options
	scratch := store.NewScratch(o.ScratchDir)
	cfg := kernel.Config{
		Mode: kernel.Mode(o.Mode), Index: d.index, End: o.End, Lazy: o.Lazy, Memory: o.Memory, Store: scratch, Exports: d.public,
		Settings: fmt.Sprint(o.Record.Parameters),
	}
	var err error
	if o.Server != "" {
		if d.link, err = join(ctx, d.run, d.index); err == nil {
			cfg.Traffic = d.link.traffic
		}
	}
	if err == nil && d.recording != nil {
		err = d.record(ctx, &cfg)
	}
	if err == nil {
		if d.node = kernel.NewNode(d.world, cfg); d.link != nil {
			d.link.shown = d.link.host.Show(d.node.MapView)
		}
		err = d.loop(ctx)
	}
	if d.recorder != nil {
		err = cmp.Or(err, d.recorder.Close())
	}
	if err = errors.Join(err, scratch.Close()); err != nil {
		stop(err)
	}
	if d.link != nil {
		err = cmp.Or(err, d.link.leave(ctx, d.node, err))
	}
	return err
}

// record makes the node's store, once the nodes agree on where they go on from.
func (d *driver) record(ctx context.Context, cfg *kernel.Config) (err error) {
	r := d.recording
	if r.Resume {
		var offers [][]byte
		if d.link != nil {
			offers, err = d.link.swapOffers(ctx, d.index, d.options.Nodes, r.folder.Offer())
		}
		if err != nil {
			return err
		}
		if err := r.agree(offers); err != nil {
			return err
		}
		if from := r.from(); from != nil && d.link != nil {
			d.link.resumed = from.Time
		}
	}
	d.recorder, err = r.newRecorder(d.index, cfg)
	return err
}

func (d *driver) loop(ctx context.Context) error {
	n := d.node
	began := time.Now()
	if d.recorder == nil {
		n.Start()
	} else if err := d.recorder.start(n); err != nil {
		return err
	} else if d.link != nil && d.recording.Resume {
		if err := d.link.catchUp(ctx, n); err != nil {
			return err
		}
	}
	if d.link == nil {
		n.SetBounds(timemgr.Never(), timemgr.Never())
	}
	d.turn = 1
	for now := time.Now(); ; now = time.Now() {
		steps := n.Run(int(d.turn))
		d.turn.retune(steps, time.Since(now))
		effects := n.TakeEffects()
		if err := cmp.Or(n.Err(), ctx.Err(), d.outputs.add(d.slot, effects, n.Committed(), now)); err != nil {
			return err
		}
		if d.recorder != nil {
			if err := d.recorder.turn(n, effects, now); err != nil {
				return err
			}
		}
		if d.link != nil {
			d.link.host.SetEngine(d.options.Mode.String(), n.Gauge())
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
		if d.recorder != nil {
			if err := d.recorder.barrier(n); err != nil {
				return err
			}
		}
		if n.Finished() {
			d.wall = time.Since(began)
			return nil
		}
		n.Continue()
	}
}
