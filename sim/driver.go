package sim

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/kernel"
	"github.com/warpbus/warpbus/timemgr"
)

// A driver runs one node against the network and the wall clock.
type driver struct {
	*run
	slot, index int

	node *kernel.Node
	link *federation // nil for a node that is alone
	turn turn
	wall time.Duration
}

// drive runs the node to the end. It calls stop with an error before the other
// nodes hear of it.
func (d *driver) drive(ctx context.Context, stop context.CancelCauseFunc) error {
	o := &d.options
	store := checkpoint.NewScratch(o.ScratchDir)
	cfg := kernel.Config{
		Mode: kernel.Mode(o.Mode), Index: d.index, End: o.End, Lazy: o.Lazy, Memory: o.Memory, Store: store, Exports: d.public,
	}
	var err error
	if o.Server != "" {
		if d.link, err = join(ctx, d.run, d.index); err == nil {
			cfg.Traffic = d.link.traffic
		}
	}
	if err == nil {
		d.node = kernel.NewNode(d.world, cfg)
		err = d.loop(ctx)
	}
	if err = errors.Join(err, store.Close()); err != nil {
		stop(err)
	}
	if d.link != nil {
		err = cmp.Or(err, d.link.leave(ctx, d.node, err))
	}
	return err
}

func (d *driver) loop(ctx context.Context) error {
	n := d.node
	began := time.Now()
	n.Start()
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
		if d.link != nil {
			if err := d.link.exchange(ctx, n, effects, steps); err != nil {
				return err
			}
		}
		if n.AtBarrier() && (d.link == nil || d.link.Exported()) {
			d.wall = time.Since(began)
			return nil
		}
	}
}
