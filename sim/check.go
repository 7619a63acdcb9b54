package sim

import (
	"cmp"
	"context"
	"time"

	"github.com/warpbus/warpbus/sim/internal/kernel"
	"github.com/warpbus/warpbus/sim/internal/runner"
	"github.com/warpbus/warpbus/timemgr"
)

func newStepper(model *kernel.Model, seed uint64, twice bool) *kernel.Stepper {
	return kernel.NewStepper(kernel.NewWorld(model, seed, 1, make([]uint16, model.Entities())), twice)
}

// checked is Run for Options.Check.
func (r *run) checked(ctx context.Context, model *kernel.Model) (*Result, error) {
	began := time.Now()
	if err := kernel.CheckStart(model, r.Seed); err != nil {
		return nil, err
	}
	s, out := newStepper(model, r.Seed, true), newOutputs(1, &r.engine)
	s.Start()
	effects, err := s.Begin()
	for {
		next, more := s.Peek()
		if !more {
			next.At = timemgr.Never()
		}
		if err = cmp.Or(err, out.add(0, effects, next.At, time.Now()), ctx.Err()); err != nil || next.At.Time >= r.End {
			break
		}
		_, effects, err = s.Step()
	}
	if err = cmp.Or(err, out.finish(nil)); err != nil {
		return nil, err
	}
	events, digest, err := s.Sums()
	if err != nil {
		return nil, err
	}
	return &Result{Events: events, Digest: runner.Digest(digest), WallSeconds: time.Since(began).Seconds(), Totals: s.Totals()}, nil
}
