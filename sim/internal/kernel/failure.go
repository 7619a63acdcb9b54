package kernel

import (
	"errors"
	"fmt"
	"runtime/debug"
	"slices"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/sim/internal/remote"
	"github.com/warpbus/warpbus/timemgr"
)

// Causes of a HandlerError. The public packages document each.
var (
	ErrPanic           = errors.New("panic")
	ErrBadSend         = errors.New("bad send")
	ErrZeroTimeLoop    = errors.New("endless zero-time loop")
	ErrNegativeAdvance = errors.New("negative time advance")
	ErrBagFull         = errors.New("bag is full")
	ErrPortMisuse      = errors.New("misuse of a port")
	ErrBadMeasure      = errors.New("bad observation")
)

// causes keep their identity between nodes. Their places here go on the wire.
var causes = []error{
	ErrPanic, ErrBadSend, ErrZeroTimeLoop, timemgr.ErrTooEarly, timemgr.ErrOverflow, ddm.ErrBadRegion, names.ErrBadName,
	ErrNegativeAdvance, ErrBagFull, ErrPortMisuse, ErrMismatch, ErrBadMeasure,
}

// A HandlerError is a committed event whose handler panicked or broke a rule.
type HandlerError struct {
	Entity string
	At     timemgr.Stamp
	Err    error
	Stack  string

	key key
}

func (f *HandlerError) Error() string {
	text := fmt.Sprintf("entity %q at time %v: %v", f.Entity, f.At, f.Err)
	if errors.Is(f.Err, ErrPanic) {
		text += "\n\n" + f.Stack
	}
	return text
}

// Unwrap returns the cause.
func (f *HandlerError) Unwrap() error { return f.Err }

// Precedes reports whether the effect's event is no later than a failure.
func (e *Effect) Precedes(f *HandlerError) bool { return !f.key.Less(&e.cause) }

// refusal is the panic with which a bad call ends its handler.
type refusal struct{ error }

// guard runs model code, and turns a panic into a failure of the event in hand.
func (n *Node) guard(run func()) (ok bool) {
	defer func() {
		if !ok {
			n.recovered(recover())
		}
	}()
	n.inHandler = true
	run()
	n.inHandler = false
	return true
}

func (n *Node) recovered(cause any) {
	c := &n.context
	f := &HandlerError{Entity: n.world.model.EntityName(c.id), At: c.now, key: c.event.Key}
	if r, ok := cause.(refusal); ok {
		f.Err = r.error
	} else if err, ok := cause.(error); ok {
		f.Err = fmt.Errorf("%w: %w", ErrPanic, err)
	} else {
		f.Err = fmt.Errorf("%w: %v", ErrPanic, cause)
	}
	f.Stack = string(debug.Stack())
	if c.coasting || !n.inHandler {
		n.err = errors.Join(errors.New("the state could not be saved or restored; does a handler depend on more than its state and message?"), f)
		return
	}
	n.inHandler = false
	c.entity.failed = true
	n.affect(&Effect{failure: f})
	if c.logged {
		n.warp.close()
	} else {
		n.effects.doomed = true
	}
}

// guardSaving runs code that saves states, which panics on cyclic data.
func (n *Node) guardSaving(save func()) (ok bool) {
	defer func() {
		if !ok {
			n.err = fmt.Errorf("saving the entities' states: %v", recover())
		}
	}()
	save()
	return true
}

// halt ends the run at this node's failure. The others go on up to it, so that
// the failure reported is the one that a sequential run would meet.
func (n *Node) halt(f *HandlerError) {
	n.barrier.failure = f
	n.noteFailure(f)
	for p := range n.others {
		w := p.begin(recordHalt, link.Control)
		writeKey(w, &f.key)
		w.Count(1 + slices.IndexFunc(causes, func(err error) bool { return errors.Is(f.Err, err) }))
		w.Text(f.Err.Error())
		w.Text(f.Stack)
	}
}

func (n *Node) readFailure(r *wire.Reader) *HandlerError {
	k, cause := readKey(r), r.Uint()
	err := &remote.Error{Text: r.Text()}
	if cause > 0 && cause <= uint64(len(causes)) {
		err.Cause = causes[cause-1]
	}
	return &HandlerError{Entity: n.world.model.EntityName(ReceiverOf(&k)), At: StampOf(&k), Err: err, Stack: r.Text(), key: k}
}

func (n *Node) noteFailure(f *HandlerError) {
	if b := &n.barrier; b.first == nil || f.key.Less(&b.first.key) {
		b.first = f
	}
}
