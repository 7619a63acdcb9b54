package evolve

import (
	"context"
	"fmt"
	"slices"

	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/sim/evolve/internal/search"
	"github.com/warpbus/warpbus/sim/internal/lease"
)

// listen lets remote workers in, until ctx ends.
func (c *coordinator) listen(ctx context.Context) (err error) {
	if c.service, err = client.OpenService(ctx, c.options.bus(), c.options.Name); err != nil {
		return err
	}
	return lease.Listen(ctx, c.service, c.problem.fingerprint(), c.calls, c.closed)
}

func (c *coordinator) leases() lease.Leases[search.Ticket, search.Outcome] {
	return lease.Leases[search.Ticket, search.Outcome]{
		Remotes: c.remotes, Idle: &c.idle, Awaits: c.search.Awaits, Next: c.nextTicket,
		Return: func(t search.Ticket) { c.queue = slices.Insert(c.queue, 0, t) },
	}
}

func (c *coordinator) hear(ctx context.Context, in call) error {
	if o := in.Outcome; o != nil && (o.Failure != "" || checkOutputs(c.pool.outputs, o.Outputs) == nil) {
		if err := c.finish(ctx, *o); err != nil {
			return err
		}
	}
	if c.leases().Hear(in); in.Leaving && in.Broken != "" {
		return c.retire(fmt.Errorf("worker %s: %w", in.Worker, remoteModelError(in.Broken)))
	}
	return nil
}

// remoteModelError is the text of another process's ErrModel.
type remoteModelError string

func (f remoteModelError) Error() string { return string(f) }
func (remoteModelError) Unwrap() error   { return ErrModel }

// lease gives tickets to the remote workers that wait.
func (c *coordinator) lease() { c.leases().Lend() }

// patrol gives up the workers that are silent.
func (c *coordinator) patrol() error {
	c.lostWorkers += c.leases().Patrol(c.options.PeerTimeout, c.options.Logger)
	if c.locals+len(c.remotes) > 0 {
		c.alone = 0
	} else if c.alone++; c.alone == int(lease.WarnAfter/heartbeat) {
		c.options.Logger.Warn("waiting for workers", "name", c.options.Name)
	}
	return c.service.Err()
}

// farewell tells the workers that the search is over, and waits for them to leave.
func (c *coordinator) farewell(ctx context.Context) { c.leases().Farewell(ctx, c.calls) }
