package sim

import (
	"cmp"
	"context"
	"errors"

	"github.com/warpbus/warpbus/sim/internal/kernel"
)

func newStepper(model *kernel.Model, seed uint64, twice bool) *kernel.Stepper {
	return kernel.NewStepper(kernel.NewWorld(model, seed, 1, make([]uint16, model.Entities())), twice)
}

// checked is Run for Options.Check. The result and the output are those of a plain run,
// so that checking cannot change them.
func (r *run) checked(ctx context.Context, model *kernel.Model) (*Result, error) {
	if err := kernel.CheckStart(model, r.Seed); err != nil {
		return nil, err
	}
	r.Mode, r.Nodes, r.Only, r.Server, r.Watch = Sequential, 1, []int{0}, "", nil
	node, err := r.execute(ctx, model, make([]uint16, model.Entities()))
	if err != nil {
		return nil, err
	}
	result, err := r.result(node)
	if _, failed := errors.AsType[*HandlerError](err); failed {
		_, again := runTwice(ctx, model, r.Seed, node.Limit().Time+1)
		return nil, cmp.Or(again, err)
	} else if err != nil {
		return nil, err
	}
	entities, end := node.Entities(), node.Limit().Time
	s, err := runTwice(ctx, model, r.Seed, end)
	if err == nil {
		err = s.Compare(entities, end)
	}
	if err != nil {
		return nil, err
	}
	return result, nil
}

// runTwice runs each event before a time twice, with no output.
func runTwice(ctx context.Context, model *kernel.Model, seed uint64, end Time) (*kernel.Stepper, error) {
	s := newStepper(model, seed, true)
	s.Start()
	_, err := s.Begin()
	for next, more := s.Peek(); err == nil && more && next.At.Time < end; next, more = s.Peek() {
		_, _, err = s.Step()
		err = cmp.Or(err, ctx.Err())
	}
	return s, err
}
