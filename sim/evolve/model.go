package evolve

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/warpbus/warpbus/sim"
)

// A Model turns variables into outputs. It is a Func, a Command or a Program.
type Model interface {
	// Validate returns an error if the model cannot serve the problem.
	Validate(*Problem) error
	// instance returns one worker's copy of the model.
	instance(*Problem) instance
}

type instance interface {
	// evaluate returns soon after ctx ends, whatever the model does.
	evaluate(ctx context.Context, x []float64, seed uint64) ([]float64, error)
	// close returns an error if the outputs that were given cannot be trusted.
	close() error
}

// A starter is an instance whose start does not count as the time of an evaluation.
type starter interface {
	// readySince may be called during evaluate. It returns false while the model is starting.
	readySince() (time.Time, bool)
}

// A Func is a model in Go. It gets the variables in the problem's order, and
// returns the values of Problem.Outputs. A noisy one takes all its randomness from
// seed. Several workers call it at once.
//
// An error, a panic or a value that is not finite is a failure. So is running out
// of time: ctx then ends, and a call that takes no notice is left behind.
type Func func(ctx context.Context, x []float64, seed uint64) ([]float64, error)

// Validate returns ErrBadOptions if the function is nil.
func (f Func) Validate(*Problem) error {
	if f == nil {
		return fmt.Errorf("%w: the function is nil", ErrBadOptions)
	}
	return nil
}

func (f Func) instance(*Problem) instance { return f }

func (Func) close() error { return nil }

func (f Func) evaluate(ctx context.Context, x []float64, seed uint64) ([]float64, error) {
	var outputs []float64
	done := make(chan error, 1)
	go func() {
		err := errors.New("it ended its goroutine")
		defer func() {
			if cause := recover(); cause != nil {
				err = fmt.Errorf("it panicked: %v", cause)
			}
			done <- err
		}()
		outputs, err = f(ctx, slices.Clone(x), seed)
	}()
	select {
	case err := <-done:
		if err != nil && ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
		return slices.Clone(outputs), err
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

// Sim makes a model of a simulation. For each evaluation, build returns a fresh
// simulation of the variables, and a function that reads the outputs once it has
// run. It runs with the given options, and the evaluation's seed.
func Sim(o sim.Options, build func(x []float64) (model sim.Runnable, outputs func(*sim.Result) []float64)) Func {
	return func(ctx context.Context, x []float64, seed uint64) ([]float64, error) {
		model, outputs := build(x)
		options := o
		options.Seed = seed
		result, err := sim.Run(ctx, model, options)
		if err != nil {
			return nil, err
		}
		return outputs(result), nil
	}
}
