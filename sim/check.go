package sim

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/warpbus/warpbus/sim/internal/kernel"
	"github.com/warpbus/warpbus/timemgr"
)

func newStepper(model *kernel.Model, seed uint64, twice bool) *kernel.Stepper {
	return kernel.NewStepper(kernel.NewWorld(model, seed, 1, make([]uint16, model.Entities())), twice)
}

// runChecked is Run for Options.Check.
func runChecked(ctx context.Context, model *kernel.Model, o *Options) (*Result, error) {
	began := time.Now()
	if err := kernel.CheckStart(model, o.Seed); err != nil {
		return nil, err
	}
	s, out := newStepper(model, o.Seed, true), newOutputs(1, o)
	s.Start()
	effects, err := s.Begin()
	for {
		next, more := s.Peek()
		if !more {
			next.At = timemgr.Never()
		}
		if err = cmp.Or(err, out.add(0, effects, next.At, time.Now()), ctx.Err()); err != nil || next.At.Time >= o.End {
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
	return &Result{Events: events, Digest: fmt.Sprintf("%016x", digest), WallSeconds: time.Since(began).Seconds(), Totals: s.Totals()}, nil
}
