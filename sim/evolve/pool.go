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

	// startAttempts is how often a model may fail before it has its variables, at no cost.
	startAttempts = 3
	// leastStartTime is the least that a program gets to start in.
	leastStartTime = time.Minute

	maxFailureText = 4 << 10

	silenceAdvice = "a command must flush each answer, and one that reads its input to the end needs once: true"
)

var errTimeout = errors.New("it gave no answer in time")

// A pool is the workers of one process, and what they have learnt of the model.
type pool struct {
	problem *Problem
	model   Model
	outputs []string
	logger  *slog.Logger
	warned  sync.Map // by message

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

// evaluate returns false if the ticket is still to do, and nothing is to be counted: ctx
// cut the evaluation short, or the model could not take it and the pool has given up.
func (p *pool) evaluate(ctx context.Context, model instance, t search.Ticket) (search.Outcome, bool) {
	outputs, took, err := p.attempt(ctx, model, t)
	for tries := 1; tries < startAttempts && errors.Is(err, errUnasked) && !errors.Is(err, errTimeout) && ctx.Err() == nil; tries++ {
		outputs, took, err = p.attempt(ctx, model, t)
	}
	if err != nil && ctx.Err() != nil && !errors.Is(err, errSpare) {
		return search.Outcome{}, false
	}
	if err == nil {
		err = checkOutputs(p.outputs, outputs)
	}
	switch counted := p.note(took, err); {
	case !counted:
		return search.Outcome{}, false
	case err != nil:
		text := cmp.Or(err.Error(), "it failed")
		return search.Outcome{Ticket: t, Failure: strings.ToValidUTF8(text[:min(len(text), maxFailureText)], "?")}, true
	}
	return search.Outcome{Ticket: t, Outputs: outputs}, true
}

func (p *pool) attempt(ctx context.Context, model instance, t search.Ticket) ([]float64, time.Duration, error) {
	limited, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	watch := stopwatch{time.Now(), model}
	defer time.AfterFunc(min(cmp.Or(p.problem.Timeout, leastTimeout), leastTimeout), func() { p.enforce(limited, watch, cancel) }).Stop()
	outputs, err := model.evaluate(limited, t.X, t.Seed)
	took, _ := watch.read()
	return outputs, took, err
}

// A stopwatch times an evaluation.
type stopwatch struct {
	began time.Time
	model instance
}

// read returns the time that starting has taken so far, until the model is ready.
func (w stopwatch) read() (elapsed time.Duration, ready bool) {
	elapsed = time.Since(w.began)
	if s, ok := w.model.(starter); ok {
		since, ready := s.readySince()
		return min(elapsed, time.Since(since)), ready
	}
	return elapsed, true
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
func (p *pool) enforce(ctx context.Context, watch stopwatch, cancel context.CancelCauseFunc) {
	for ctx.Err() == nil {
		limit, worked := p.limit()
		elapsed, ready := watch.read()
		pause := min(time.Second, limit)
		if !ready {
			limit = max(leastStartTime, min(firstTimeout, timeoutFactor*min(limit, firstTimeout)), limit)
		}
		if elapsed >= limit {
			cancel(fmt.Errorf("%w (%v; set the problem's timeout to change that)", errTimeout, limit.Round(time.Millisecond)))
			return
		}
		if !worked && elapsed >= leastTimeout {
			p.warnOfSilence(watch.model, ready)
		}
		select {
		case <-ctx.Done():
		case <-time.After(min(pause, limit-elapsed)):
		}
	}
}

func (p *pool) warnOfSilence(model instance, ready bool) {
	message := "the model has not answered yet"
	if _, isCommand := model.(starter); !ready {
		message = "the model has not read its variables yet: it is slow to start, or does not read standard input"
	} else if isCommand {
		message += "; " + silenceAdvice
	}
	if _, said := p.warned.Swap(message, true); !said {
		p.logger.Warn(message)
	}
}

func (p *pool) limit() (limit time.Duration, worked bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case p.problem.Timeout > 0:
		return p.problem.Timeout, p.worked
	case p.worked:
		return max(leastTimeout, timeoutFactor*p.slowest), true
	}
	return firstTimeout, false
}

// note reports whether the evaluation counts. One that says nothing of its point does not.
func (p *pool) note(took time.Duration, err error) (counted bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if err == nil {
		p.worked, p.slowest, p.streak = true, max(p.slowest, took), 0
		return true
	}
	if errors.Is(err, errSpare) || !p.worked && (errors.Is(err, errUnasked) || errors.Is(err, errMisnamed)) {
		if p.broken == nil || errors.Is(err, errMispaired) {
			p.broken = fmt.Errorf("%w: %w", ErrModel, err)
		}
		return false
	}
	if p.streak++; errors.Is(err, errTimeout) {
		p.streak += timeoutWeight - 1
	}
	if p.broken == nil && (p.streak >= failuresLater || !p.worked && p.streak >= failuresAtStart) {
		p.broken = fmt.Errorf("%w: %w", ErrModel, err)
	}
	return true
}

// release closes an instance, and gives up if that finds a fault.
func (p *pool) release(model instance) {
	if err := model.close(); err != nil {
		p.note(0, err)
	}
}

// failure is nil until the pool gives up.
func (p *pool) failure() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.broken
}
