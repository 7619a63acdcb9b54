package runner

import (
	"cmp"
	"fmt"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/checkpoint/saved"
	"github.com/warpbus/warpbus/internal/checkpoint/store"
)

// An Original is a recording that an engine runs again, and is compared with.
type Original struct{ *checkpoint.Recording }

// NewOriginal returns checkpoint.ErrOtherRun unless a run is the recorded one.
func NewOriginal(r *checkpoint.Recording, run *store.Run) (Original, error) {
	return Original{r}, store.Behind(r).Admits(run)
}

// Source returns the whole of a checkpoint.
func (o Original) Source(c *checkpoint.Checkpoint) saved.Source {
	return func(sink saved.Sink) error {
		timeline := store.Behind(o)
		stretch, err := timeline.CheckpointAt(c.Time)
		if err != nil {
			return err
		}
		return timeline.Source(stretch)(sink)
	}
}

// Event puts an event that the engine has run as the log would.
func (o Original) Event(s *saved.Event) checkpoint.Event {
	e := checkpoint.Event{
		Time: s.At.Time, Depth: s.At.Depth, Kind: checkpoint.Message, Seq: s.Seq, Timer: s.Timer, Data: s.Data, Sends: s.After - s.Before,
		Sender: s.Sender, Receiver: s.Receiver, From: o.EntityName(s.Sender), To: o.EntityName(s.Receiver),
	}
	if s.Kind == saved.Timer {
		e.Kind = checkpoint.Timer
	}
	return e
}

// CompareEvents returns ErrDiverged unless the logged event is the one that has
// been run. Either may be nil, for none.
func (o Original) CompareEvents(logged, run *checkpoint.Event) error {
	if d := o.DiffEvents(logged, run); d != nil {
		return o.diverged(d)
	}
	return nil
}

// CompareStates returns ErrDiverged, with the first field that differs, unless the
// engine has a checkpoint's digest.
func (o Original) CompareStates(c *checkpoint.Checkpoint, digest string, states saved.Source) error {
	if digest == c.Digest {
		return nil
	}
	timeline := store.Behind(o)
	stretch, err := timeline.CheckpointAt(c.Time)
	if err != nil {
		return err
	}
	d, err := timeline.DiffStates(stretch, states)
	if err != nil {
		return err
	}
	d = cmp.Or(d, &store.StateDifference{Field: "the digest", A: c.Digest, B: digest})
	return o.diverged(&checkpoint.Difference{Time: c.Time, Entity: d.Entity, Field: d.Field, A: d.A, B: d.B})
}

func (o Original) diverged(d *checkpoint.Difference) error {
	return fmt.Errorf("%w %s", ErrDiverged, o.Explain(d, "the recording", "this run"))
}
