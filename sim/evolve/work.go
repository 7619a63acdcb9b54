package evolve

import (
	"context"
	"fmt"

	"github.com/warpbus/warpbus/sim/evolve/internal/search"
	"github.com/warpbus/warpbus/sim/internal/lease"
)

// Work lends this process's workers to the search of that Name on the Server, and
// returns their number of evaluations once it is over. It waits for a search that
// has not begun, and for ten minutes for one that has been interrupted.
//
// It returns ErrBadProblem, ErrBadOptions, ErrMismatch, ErrModel,
// ErrNoCoordinator, the errors of a connection, or that of ctx.
func Work(ctx context.Context, p Problem, model Model, o Options) (evaluations int, err error) {
	if err := o.complete(); err != nil {
		return 0, err
	}
	if o.Server == "" || o.Workers == 0 {
		return 0, fmt.Errorf("%w: working for a search takes a server and at least one worker", ErrBadOptions)
	}
	pool, err := newPool(&p, model, o.Logger)
	if err != nil {
		return 0, err
	}
	workers := lease.Pool[search.Ticket, search.Outcome]{
		Bus: o.bus(), Name: o.Name, Problem: p.fingerprint(), Workers: o.Workers,
		NewWorker: func() lease.Worker[search.Ticket, search.Outcome] { return remoteWorker{pool, model.instance(&p)} },
		Mismatch:  fmt.Errorf("%w: the variables, objectives, constraints and version of warpbus must be the same", ErrMismatch),
		Gone:      ErrNoCoordinator,
	}
	done, err := workers.Work(ctx)
	if failure := pool.failure(); mispaired(failure) { // it may show only as the program's input ends
		err = failure
	}
	return done, err
}

// A remoteWorker is one of a pool that works for another process.
type remoteWorker struct {
	pool  *pool
	model instance
}

func (w remoteWorker) Do(ctx context.Context, t search.Ticket) (*search.Outcome, error) {
	if !w.pool.problem.admits(t.X) {
		return nil, fmt.Errorf("%w: it asked for a point out of bounds", ErrMismatch)
	}
	if outcome, finished := w.pool.evaluate(ctx, w.model, t); finished {
		return &outcome, nil
	}
	return nil, nil
}

func (w remoteWorker) Broken() error { return w.pool.failure() }
func (w remoteWorker) Close()        { w.pool.release(w.model) }
