package evolve

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/sim/evolve/internal/search"
)

// farewellTime is how long a finished search waits for workers to hear of it.
const farewellTime = 6 * heartbeat

// A call is a report, and the way to answer it.
type call struct {
	report
	answer func(order)
}

// A remote is a worker in another process.
type remote struct {
	heard  time.Time
	ticket *search.Ticket // leased to it
	answer func(order)    // set while it waits for a ticket
}

// listen lets remote workers in, until ctx ends.
func (c *coordinator) listen(ctx context.Context) (err error) {
	if c.service, err = client.OpenService(ctx, c.options.bus(), c.options.Name); err != nil {
		return err
	}
	problem := c.problem.fingerprint()
	return c.service.Serve(ctx, func(question []byte, answer func([]byte)) {
		in := call{answer: func(o order) {
			if data, err := json.Marshal(o); err == nil {
				answer(data)
			}
		}}
		if json.Unmarshal(question, &in.report) != nil || in.Version != protocolVersion || in.Problem != problem {
			in.answer(order{Mismatch: true})
			return
		}
		select {
		case c.calls <- in:
		case <-c.closed:
		}
	})
}

func (c *coordinator) hear(ctx context.Context, in call) error {
	w := c.remotes[in.Worker]
	if w == nil {
		if len(c.remotes) >= maxWorkers {
			return nil // it asks again
		}
		w = &remote{}
		c.remotes[in.Worker] = w
	}
	w.heard = time.Now()
	// An outcome is welcome from a worker that was given up, or that an earlier
	// coordinator sent out.
	if o := in.Outcome; o != nil && (o.Failure != "" || checkOutputs(c.pool.outputs, o.Outputs) == nil) {
		if err := c.finish(ctx, *o); err != nil {
			return err
		}
	}
	if w.ticket != nil && !c.search.Awaits(*w.ticket) {
		w.ticket = nil
	}
	switch {
	case in.Leaving:
		in.answer(order{})
		c.dismiss(in.Worker)
		if in.Broken != "" {
			return c.retire(fmt.Errorf("worker %s: %w", in.Worker, remoteModelError(in.Broken)))
		}
	case in.Busy:
		in.answer(order{})
	case w.ticket != nil: // the order that had it was lost
		in.answer(order{Ticket: w.ticket})
	default:
		if w.answer == nil {
			c.idle = append(c.idle, w)
		}
		w.answer = in.answer
	}
	return nil
}

// remoteModelError is the text of another process's ErrModel.
type remoteModelError string

func (f remoteModelError) Error() string { return string(f) }
func (remoteModelError) Unwrap() error   { return ErrModel }

// lease gives tickets to the remote workers that wait.
func (c *coordinator) lease() {
	for len(c.idle) > 0 {
		t, ok := c.nextTicket()
		if !ok {
			return
		}
		w := c.idle[0]
		c.idle = c.idle[1:]
		w.answer(order{Ticket: &t})
		w.ticket, w.answer = &t, nil
	}
}

// dismiss forgets a worker, and puts its ticket first in the queue.
func (c *coordinator) dismiss(name string) {
	w := c.remotes[name]
	delete(c.remotes, name)
	c.idle = slices.DeleteFunc(c.idle, func(other *remote) bool { return other == w })
	if w.ticket != nil {
		c.queue = slices.Insert(c.queue, 0, *w.ticket)
	}
}

// patrol has idle workers ask again, which shows that they live, and gives up the silent.
func (c *coordinator) patrol() error {
	c.release(order{})
	for name, w := range c.remotes {
		if limit := c.options.PeerTimeout; limit > 0 && time.Since(w.heard) > limit+heartbeat {
			c.options.Logger.Warn("lost a worker; its work goes to another", "worker", name)
			c.dismiss(name)
			c.lostWorkers++
		}
	}
	if c.locals+len(c.remotes) > 0 {
		c.alone = 0
	} else if c.alone++; c.alone == int(warnAfter/heartbeat) {
		c.options.Logger.Warn("waiting for workers", "name", c.options.Name)
	}
	return c.service.Err()
}

func (c *coordinator) release(o order) {
	for _, w := range c.idle {
		w.answer(o)
		w.answer = nil
	}
	c.idle = nil
}

// farewell tells the workers that the search is over, and waits for them to leave.
func (c *coordinator) farewell(ctx context.Context) {
	c.release(order{Over: true})
	for late := time.After(farewellTime); len(c.remotes) > 0; {
		select {
		case in := <-c.calls:
			if in.answer(order{Over: true}); in.Leaving {
				delete(c.remotes, in.Worker)
			}
		case <-late:
			return
		case <-ctx.Done():
			return
		}
	}
}
