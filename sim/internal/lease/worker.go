package lease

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
)

const (
	// askPatience outlasts the heartbeat for which a coordinator may hold a report.
	askPatience = 4 * Heartbeat
	// A worker waits long enough for a silent coordinator to be resumed.
	giveUpAfter = 10 * time.Minute
)

var errOver = errors.New("the work is over")

// A Worker carries out tickets, one at a time.
type Worker[T, O any] interface {
	// Do returns no outcome if ctx cut it short. An error stops the whole pool.
	Do(ctx context.Context, ticket T) (*O, error)
	// Broken is why the model can do no more, which the coordinator is told.
	Broken() error
	Close()
}

// A Pool is the workers of one process. What stops one of them stops all.
type Pool[T, O any] struct {
	// Bus must have a logger.
	Bus           client.Options
	Name, Problem string
	Workers       int
	NewWorker     func() Worker[T, O]
	// These are the errors for a coordinator that has another problem, and for one that has
	// fallen silent for good.
	Mismatch, Gone error

	service  *client.Service
	stop     context.CancelCauseFunc
	began    time.Time
	heard    atomic.Int64 // when the coordinator last spoke, since began
	warned   atomic.Bool
	outcomes atomic.Int64
}

// Work returns the number of outcomes once the coordinator has finished. It waits for one
// that has not begun, and for ten minutes for one that has been interrupted.
func (p *Pool[T, O]) Work(ctx context.Context) (outcomes int, err error) {
	if p.service, err = client.OpenService(ctx, p.Bus, p.Name); err != nil {
		return 0, err
	}
	defer p.service.Close()
	p.began = time.Now()
	ctx, p.stop = context.WithCancelCause(ctx)
	host, _ := os.Hostname()
	var workers sync.WaitGroup
	for range p.Workers {
		self := Report[O]{Version: Version, Problem: p.Problem, Worker: host + "/" + rand.Text()[:10]}
		workers.Go(func() { p.work(ctx, self) })
	}
	workers.Wait()
	if err = context.Cause(ctx); errors.Is(err, errOver) {
		err = nil
	}
	return int(p.outcomes.Load()), err
}

func (p *Pool[T, O]) work(ctx context.Context, self Report[O]) {
	w := p.NewWorker()
	defer w.Close()
	for ctx.Err() == nil {
		ticket, answered := p.tell(ctx, self)
		if answered {
			self.Outcome = nil
		}
		if ticket != nil {
			self.Outcome = p.carryOut(ctx, w, self, *ticket)
		}
		if err := w.Broken(); err != nil {
			self.Broken = err.Error()
			p.stop(err)
		}
	}
	self.Leaving = true
	if farewell, err := json.Marshal(self); err == nil {
		// If this is lost, the coordinator notices the silence.
		_, _ = p.service.Ask(context.WithoutCancel(ctx), farewell, askPatience)
	}
}

func (p *Pool[T, O]) carryOut(ctx context.Context, w Worker[T, O], self Report[O], t T) *O {
	self.Busy = true
	busy, finish := context.WithCancel(ctx)
	var heart sync.WaitGroup
	heart.Go(func() {
		for beat := time.Tick(Heartbeat); ; {
			select {
			case <-busy.Done():
				return
			case <-beat:
				p.tell(busy, self)
			}
		}
	})
	defer heart.Wait()
	defer finish()
	outcome, err := w.Do(ctx, t)
	if err != nil {
		p.stop(err)
	} else if outcome != nil {
		p.outcomes.Add(1)
	}
	return outcome
}

// tell sends a report once, and stops the pool if the answer calls for that.
func (p *Pool[T, O]) tell(ctx context.Context, r Report[O]) (ticket *T, answered bool) {
	question, err := json.Marshal(r)
	var answer []byte
	if err == nil {
		answer, err = p.service.Ask(ctx, question, askPatience)
	}
	var o Order[T]
	switch {
	case ctx.Err() != nil:
	case errors.Is(err, client.ErrNoAnswer):
		p.bearSilence()
	case err != nil:
		p.stop(err)
	case json.Unmarshal(answer, &o) != nil || o.Mismatch:
		p.stop(p.Mismatch)
	case o.Over:
		p.stop(errOver)
	default:
		p.heard.Store(int64(time.Since(p.began)))
		p.warned.Store(false)
		return o.Ticket, true
	}
	return nil, false
}

func (p *Pool[T, O]) bearSilence() {
	heard := time.Duration(p.heard.Load())
	switch silence := time.Since(p.began) - heard; {
	case heard > 0 && silence > giveUpAfter:
		p.stop(fmt.Errorf("%w: %q has been silent for %v", p.Gone, p.Name, giveUpAfter))
	case silence > WarnAfter && !p.warned.Swap(true):
		p.Bus.Logger.Warn("waiting for the coordinator", "name", p.Name)
	}
}
