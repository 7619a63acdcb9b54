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

const (
	// A node runs for about this long between two exchanges with the others. Less
	// spends more on frames, and more keeps the others waiting or guessing.
	turnTime = 150 * time.Microsecond
	mostTurn = 1 << 14
)

// A driver runs one node against the network and the wall clock.
type driver struct {
	*run
	slot, index int

	node *kernel.Node
	link *federation // nil for a node that is alone
	turn int         // events in one turn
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
		steps := n.Run(d.turn)
		d.retune(steps, time.Since(now))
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

func (d *driver) retune(steps int, took time.Duration) {
	switch {
	case took > turnTime*3/2:
		d.turn = max(1, d.turn*3/4)
	case steps >= d.turn && took < turnTime*2/3:
		d.turn = min(mostTurn, d.turn*3/2+1)
	}
}
