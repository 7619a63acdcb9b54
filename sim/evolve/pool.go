package evolve

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"strings"
	"sync"
	"time"

	"github.com/warpbus/warpbus/sim/evolve/internal/search"
)

const (
	// Without a Problem.Timeout, the limit follows the slowest evaluation.
	firstTimeout  = 10 * time.Minute
	leastTimeout  = 10 * time.Second
	timeoutFactor = 20

	// A pool gives up after so many failures in a row: fewer if the model has never
	// worked. A time-out counts as several, since it costs more.
	failuresAtStart = 32
	failuresLater   = 200
	timeoutWeight   = 4

	maxFailureText = 4 << 10
)

var errTimeout = errors.New("it gave no answer in time")

// A pool is the workers of one process, and what they have learnt of the model.
type pool struct {
	problem *Problem
	model   Model
	outputs []string
	logger  *slog.Logger
	warn    sync.Once

	mu      sync.Mutex
	worked  bool
	slowest time.Duration
	streak  int
	broken  error
}

func newPool(p *Problem, model Model, logger *slog.Logger) (*pool, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	if model == nil {
		return nil, fmt.Errorf("%w: there is no model", ErrBadOptions)
	}
	return &pool{problem: p, model: model, outputs: p.Outputs(), logger: logger}, model.Validate(p)
}

// evaluate returns false if ctx cut the evaluation short, which is no failure.
func (p *pool) evaluate(ctx context.Context, model instance, t search.Ticket) (search.Outcome, bool) {
	limited, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	began := time.Now()
	defer time.AfterFunc(cmp.Or(p.problem.Timeout, leastTimeout), func() { p.enforce(limited, began, cancel) }).Stop()

	outputs, err := model.evaluate(limited, t.X, t.Seed)
	if err != nil && ctx.Err() != nil {
		return search.Outcome{}, false
	}
	if err == nil {
		err = checkOutputs(p.outputs, outputs)
	}
	p.note(time.Since(began), err)
	if err != nil {
		text := cmp.Or(err.Error(), "it failed")
		return search.Outcome{Ticket: t, Failure: strings.ToValidUTF8(text[:min(len(text), maxFailureText)], "?")}, true
	}
	return search.Outcome{Ticket: t, Outputs: outputs}, true
}

func checkOutputs(names []string, outputs []float64) error {
	if len(outputs) != len(names) {
		return fmt.Errorf("it returned %d values for %q", len(outputs), names)
	}
	for k, v := range outputs {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return fmt.Errorf("its %q is %v, not a finite number", names[k], v)
		}
	}
	return nil
}

// enforce ends an evaluation at its limit, which other workers' answers may move.
func (p *pool) enforce(ctx context.Context, began time.Time, cancel context.CancelCauseFunc) {
	for ctx.Err() == nil {
		limit, known := p.limit()
		if time.Since(began) >= limit {
			cancel(fmt.Errorf("%w (%v; set the problem's timeout to change that)", errTimeout, limit.Round(time.Millisecond)))
			return
		}
		if !known {
			p.warn.Do(func() { p.logger.Warn("the model has not answered yet; if it is a program, it must flush each line") })
		}
		select {
		case <-ctx.Done():
		case <-time.After(time.Second):
		}
	}
}

func (p *pool) limit() (limit time.Duration, known bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case p.problem.Timeout > 0:
		return p.problem.Timeout, true
	case p.worked:
		return max(leastTimeout, timeoutFactor*p.slowest), true
	}
	return firstTimeout, false
}

func (p *pool) note(took time.Duration, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if err == nil {
		p.worked, p.slowest, p.streak = true, max(p.slowest, took), 0
		return
	}
	if p.streak++; errors.Is(err, errTimeout) {
		p.streak += timeoutWeight - 1
	}
	if p.broken == nil && (p.streak >= failuresLater || !p.worked && p.streak >= failuresAtStart) {
		p.broken = fmt.Errorf("%w: %w", ErrModel, err)
	}
}

// failure is nil until the pool gives up.
func (p *pool) failure() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.broken
}
