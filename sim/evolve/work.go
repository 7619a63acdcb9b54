package evolve

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/sim/evolve/internal/search"
)

const (
	// askPatience outlasts the heartbeat for which a coordinator may hold a report.
	askPatience = 4 * heartbeat
	// A worker warns of a silent coordinator, and waits long enough for it to be resumed.
	warnAfter   = 3 * time.Second
	giveUpAfter = 10 * time.Minute
)

var errOver = errors.New("the search is over")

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
	service, err := client.OpenService(ctx, o.bus(), o.Name)
	if err != nil {
		return 0, err
	}
	defer service.Close()

	s := &remotePool{pool: pool, service: service, name: o.Name, began: time.Now()}
	ctx, s.stop = context.WithCancelCause(ctx)
	host, _ := os.Hostname()
	var workers sync.WaitGroup
	for range o.Workers {
		self := report{Version: protocolVersion, Problem: p.fingerprint(), Worker: host + "/" + rand.Text()[:10]}
		workers.Go(func() { s.work(ctx, self) })
	}
	workers.Wait()
	if err = context.Cause(ctx); errors.Is(err, errOver) {
		err = nil
	}
	return int(s.evaluations.Load()), err
}

// A remotePool is a pool at work for another process. What stops one worker stops all.
type remotePool struct {
	*pool
	service     *client.Service
	name        string
	stop        context.CancelCauseFunc
	began       time.Time
	heard       atomic.Int64 // when the coordinator last spoke, since began
	warned      atomic.Bool
	evaluations atomic.Int64
}

func (s *remotePool) work(ctx context.Context, self report) {
	model := s.model.instance(s.problem)
	defer model.close()
	for ctx.Err() == nil {
		ticket, answered := s.tell(ctx, self)
		if answered {
			self.Outcome = nil
		}
		if ticket != nil {
			self.Outcome = s.carryOut(ctx, model, self, *ticket)
		}
		if err := s.failure(); err != nil {
			self.Broken = err.Error()
			s.stop(err)
		}
	}
	self.Leaving = true
	if farewell, err := json.Marshal(self); err == nil {
		// If this is lost, the coordinator notices the silence.
		_, _ = s.service.Ask(context.WithoutCancel(ctx), farewell, askPatience)
	}
}

func (s *remotePool) carryOut(ctx context.Context, model instance, self report, t search.Ticket) *search.Outcome {
	if !s.problem.admits(t.X) {
		s.stop(fmt.Errorf("%w: it asked for a point out of bounds", ErrMismatch))
		return nil
	}
	self.Busy = true
	busy, finish := context.WithCancel(ctx)
	var heart sync.WaitGroup
	heart.Go(func() {
		for beat := time.Tick(heartbeat); ; {
			select {
			case <-busy.Done():
				return
			case <-beat:
				s.tell(busy, self)
			}
		}
	})
	defer heart.Wait()
	defer finish()
	outcome, finished := s.evaluate(ctx, model, t)
	if !finished {
		return nil
	}
	s.evaluations.Add(1)
	return &outcome
}

// tell sends a report once, and stops the pool if the answer calls for that.
func (s *remotePool) tell(ctx context.Context, r report) (ticket *search.Ticket, answered bool) {
	question, err := json.Marshal(r)
	var answer []byte
	if err == nil {
		answer, err = s.service.Ask(ctx, question, askPatience)
	}
	var o order
	switch {
	case ctx.Err() != nil:
	case errors.Is(err, client.ErrNoAnswer):
		s.bearSilence()
	case err != nil:
		s.stop(err)
	case json.Unmarshal(answer, &o) != nil || o.Mismatch:
		s.stop(fmt.Errorf("%w: the variables, objectives, constraints and version of warpbus must be the same", ErrMismatch))
	case o.Over:
		s.stop(errOver)
	default:
		s.heard.Store(int64(time.Since(s.began)))
		s.warned.Store(false)
		return o.Ticket, true
	}
	return nil, false
}

func (s *remotePool) bearSilence() {
	heard := time.Duration(s.heard.Load())
	switch silence := time.Since(s.began) - heard; {
	case heard > 0 && silence > giveUpAfter:
		s.stop(fmt.Errorf("%w: %q has been silent for %v", ErrNoCoordinator, s.name, giveUpAfter))
	case silence > warnAfter && !s.warned.Swap(true):
		s.logger.Warn("waiting for the coordinator", "name", s.name)
	}
}
