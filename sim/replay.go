package sim

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"slices"
	"strconv"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/checkpoint/saved"
	"github.com/warpbus/warpbus/sim/internal/kernel"
	"github.com/warpbus/warpbus/sim/internal/runner"
	"github.com/warpbus/warpbus/timemgr"
)

// ErrDiverged means that the code no longer does what a recording says.
var ErrDiverged = runner.ErrDiverged

// A Replay runs a recorded run again, on the caller's goroutine and with no
// network, and compares each event and each checkpoint with the recording. The
// model's groups have the states of the moment. Nothing given to OnCommit is run.
//
// After ErrDiverged it can go on, without comparing. After a HandlerError it can only
// go back.
type Replay struct {
	// Check runs each event twice, as Options.Check does. Set it before all else.
	Check bool

	model     *kernel.Model
	recording runner.Original
	summary   checkpoint.Summary

	stepper *kernel.Stepper // nil until the first move
	now     Time
	from    *checkpoint.Checkpoint // nil for the start
	ahead   []*checkpoint.Checkpoint
	log     *logReader // nil if there is nothing to compare with
	failure error
}

// A Step is an event that a Replay has run.
type Step struct {
	checkpoint.Event
	// Output is what its handler wrote with Printf.
	Output string
}

// NewReplay returns a replay of a recording, with its seed. It returns ErrBadModel,
// checkpoint.ErrOtherRun if the entities or types are not the recorded ones, or
// checkpoint.ErrNotRecorded if the model's imports were not logged.
func NewReplay(model Runnable, recording *checkpoint.Recording) (*Replay, error) {
	plan, err := planOf(model)
	if err != nil {
		return nil, err
	}
	original, err := runner.NewOriginal(recording, describe(plan, recording.Seed))
	if err != nil {
		return nil, err
	}
	r := &Replay{model: plan, recording: original, summary: recording.Summary()}
	if len(plan.Imports) > 0 && !r.summary.Logged {
		return nil, fmt.Errorf("%w: the model has imports, and the run had --record-events=false", checkpoint.ErrNotRecorded)
	}
	return r, nil
}

// Close ends the replay, and leaves the recording open.
func (r *Replay) Close() {
	if r.log != nil {
		r.log.stop()
	}
	r.log = nil
}

// Now is the time that Seek went to, or that of the last event run.
func (r *Replay) Now() Time { return r.now }

// End is the time before which events can be run: the recording's end, or just
// past the failure that ended it.
func (r *Replay) End() Time {
	if r.summary.Failure != "" {
		return r.summary.End + 1
	}
	return r.summary.End
}

// Events is the number of events before the present moment.
func (r *Replay) Events() uint64 {
	if r.stepper == nil {
		return 0
	}
	return r.stepper.Events()
}

// Digest is that of a run that ends at the present moment.
func (r *Replay) Digest() (string, error) {
	if err := r.open(); err != nil {
		return "", err
	}
	_, digest, err := r.stepper.Sums()
	return runner.Digest(digest), err
}

// State returns an entity's present state as JSON.
func (r *Replay) State(entity ID) ([]byte, error) {
	if _, err := r.recording.Entity(strconv.Itoa(int(entity))); err != nil {
		return nil, err
	}
	if err := r.open(); err != nil {
		return nil, err
	}
	return r.stepper.State(uint32(entity))
}

func (r *Replay) open() error {
	if r.stepper != nil {
		return nil
	}
	return r.restore(nil)
}

// latest returns the last checkpoint that is early enough, or nil for the start,
// which is run rather than restored since it is code too.
func (r *Replay) latest(early func(*checkpoint.Checkpoint) bool) *checkpoint.Checkpoint {
	for _, c := range slices.Backward(r.recording.Checkpoints()) {
		if c.Time > 0 && early(c) {
			return c
		}
	}
	return nil
}

func (r *Replay) restore(from *checkpoint.Checkpoint) error {
	r.Close()
	r.from, r.now, r.ahead, r.failure = from, 0, r.recording.Checkpoints(), nil
	if r.Check && from == nil {
		r.failure = kernel.CheckStart(r.model, r.recording.Seed)
	}
	r.stepper = newStepper(r.model, r.recording.Seed, r.Check)
	if from == nil {
		r.stepper.Start()
	} else {
		r.now, r.failure = from.Time, r.stepper.Restore(timemgr.At(from.Time), from.Events, r.recording.Source(from))
		r.ahead = slices.DeleteFunc(r.ahead, func(c *checkpoint.Checkpoint) bool { return c.Time <= from.Time })
	}
	_, err := r.stepper.Begin()
	if r.failure = cmp.Or(r.failure, err); r.summary.Logged {
		r.log = newLogReader(r.recording.Events(checkpoint.Between(r.now, Forever)))
	}
	return r.failure
}

// Seek goes to the moment after the events before a time, from the nearest
// checkpoint. It returns checkpoint.ErrNotRecorded for a time past End, ErrDiverged
// or a HandlerError.
func (r *Replay) Seek(ctx context.Context, t Time) error {
	if t < 0 || t > r.End() {
		return fmt.Errorf("%w: the time %v; it spans 0s to %v", checkpoint.ErrNotRecorded, timemgr.At(t), timemgr.At(r.summary.End))
	}
	from := r.latest(func(c *checkpoint.Checkpoint) bool { return c.Time <= t })
	if r.stepper == nil || r.failure != nil || t <= r.now || (from != nil && from.Time > r.now) {
		if err := r.restore(from); err != nil {
			return err
		}
	}
	return r.RunTo(ctx, t)
}

// RunTo runs every event from the present moment and before a time, or before End.
// It has the errors of Step.
func (r *Replay) RunTo(ctx context.Context, t Time) error {
	for t = min(t, r.End()); ctx.Err() == nil; {
		step, err := r.step(t)
		if err != nil {
			return err
		}
		if step == nil {
			r.now = max(r.now, t)
			return nil
		}
	}
	return ctx.Err()
}

// Back undoes so many events, or all that there are.
func (r *Replay) Back(ctx context.Context, events uint64) error {
	if r.failure != nil && events > 0 {
		events-- // the one that failed is not counted
	}
	target := r.Events() - min(events, r.Events())
	err := r.restore(r.latest(func(c *checkpoint.Checkpoint) bool { return c.Events <= target }))
	for more := true; more && err == nil && r.Events() < target; err = cmp.Or(err, ctx.Err()) {
		var step *Step
		step, err = r.Step()
		more = step != nil
	}
	return err
}

// Step runs the next event, and returns it, or nil at the end. It returns
// ErrDiverged, or a HandlerError along with the event that failed.
func (r *Replay) Step() (*Step, error) { return r.step(r.End()) }

func (r *Replay) step(limit Time) (*Step, error) {
	if err := cmp.Or(r.open(), r.failure); err != nil {
		return nil, err
	}
	want, err := r.expected(limit)
	if err != nil {
		return nil, err
	}
	next, more := r.stepper.Peek()
	due := limit
	if more {
		due = min(due, next.At.Time)
	}
	if want != nil {
		due = min(due, want.Time)
		next.After = want.Sends
	}
	if err := r.compareStates(due); err != nil || due == limit {
		return nil, err
	}
	// Of a failure's own time, the log has only the events before it.
	compared := r.log != nil && (want != nil || next.At.Time < r.summary.End)
	next.Data = slices.Clone(next.Data)
	step := &Step{Event: r.recording.Event(&next)}
	if compared {
		if err := r.compareEvents(want, step, more); err != nil {
			return nil, err
		}
	}
	var outputs []*kernel.Effect
	next.After, outputs, r.failure = r.stepper.Step()
	r.now, step.Event = next.At.Time, r.recording.Event(&next)
	for _, e := range outputs {
		step.Output += e.Text
	}
	if !compared || r.failure != nil {
		return step, r.failure
	}
	r.log.advance()
	return step, r.compareEvents(want, step, true)
}

// expected returns the next event of the log, and hands it to the model if it came
// from outside.
func (r *Replay) expected(limit Time) (*checkpoint.Event, error) {
	if r.log == nil {
		return nil, nil
	}
	l := r.log
	if l.err == nil && l.event != nil && l.event.Sender == saved.Outside && l.event.Time < limit && !l.injected {
		l.injected = true
		l.err = r.stepper.Inject(timemgr.Stamp{Time: l.event.Time, Depth: l.event.Depth}, l.event.Receiver, l.event.Data)
	}
	return l.event, l.err
}

func (r *Replay) compareEvents(want *checkpoint.Event, step *Step, present bool) error {
	var got *checkpoint.Event
	if present {
		got = &step.Event
	}
	// Only the log knows these.
	if want != nil && want.Sender == step.Sender && (want.Seq == step.Seq || want.Sender == saved.Outside) {
		step.Topic, step.Seq = want.Topic, want.Seq
	}
	return r.stopComparing(r.recording.CompareEvents(want, got))
}

// compareStates checks the checkpoints up to a time, before which all has run.
func (r *Replay) compareStates(t Time) error {
	for len(r.ahead) > 0 && r.ahead[0].Time <= t {
		c := r.ahead[0]
		r.ahead = r.ahead[1:]
		digest, err := r.Digest()
		if err != nil {
			return err
		}
		if err := r.recording.CompareStates(c, digest, r.stepper.Snapshot); err != nil {
			return r.stopComparing(err)
		}
	}
	return nil
}

// stopComparing lets the replay go on alone if a comparison has failed.
func (r *Replay) stopComparing(err error) error {
	if err != nil {
		r.Close()
		r.ahead = nil
	}
	return err
}

// A logReader holds the next event of a log.
type logReader struct {
	next     func() (checkpoint.Event, error, bool)
	stop     func()
	event    *checkpoint.Event // nil at the end
	injected bool
	err      error
}

func newLogReader(events iter.Seq2[checkpoint.Event, error]) *logReader {
	l := &logReader{}
	l.next, l.stop = iter.Pull2(events)
	l.advance()
	return l
}

func (l *logReader) advance() {
	e, err, more := l.next()
	if l.event, l.err, l.injected = &e, err, false; !more {
		l.event = nil
	}
}
