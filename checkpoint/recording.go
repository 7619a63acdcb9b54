package checkpoint

import (
	"cmp"
	"context"

	"github.com/warpbus/warpbus/internal/checkpoint/store"
)

// Format is the version of the recordings that this package writes. It reads all
// versions up to it.
const Format = store.Format

// A Recording is a recorded run, open for reading. Reading changes nothing on
// disk, and any number of goroutines and processes may read at once. Close must
// not be called while it is in use.
type Recording struct {
	// Run says what was recorded, and names the entities.
	Run
	handle
}

type handle = store.Handle

func (r *Recording) timeline() *store.Timeline { return store.Behind(r) }

// Open opens the recording in a folder, up to its last complete checkpoint.
//
// It returns ErrNoRecording, ErrInUse, ErrNewerFormat, ErrIncomplete or ErrDamaged.
// Damage that it does not come upon is reported by the call that does.
func Open(dir string) (*Recording, error) {
	f, err := store.Survey(dir)
	if err != nil {
		return nil, err
	}
	t, err := f.Open()
	if err != nil {
		return nil, err
	}
	return &Recording{newRun(t.Run), t.Handle()}, nil
}

// Close lets go of the recording's files.
func (r *Recording) Close() { r.timeline().Close() }

// A Summary says how much a recording holds.
type Summary struct {
	Format int `json:"format"`
	// The recording spans the events from Start and before End. End is Forever if
	// the run went on until it had none; Last is the time of the last one logged.
	Start Time `json:"start"`
	End   Time `json:"end"`
	Last  Time `json:"last"`
	// Events and Digest are what the run would have reported, had it stopped at
	// End. After a failure they are those of the last checkpoint. A federate's
	// events are those that it received, and it has no digest.
	Events uint64 `json:"events"`
	Digest string `json:"digest,omitempty"`

	Entities    int `json:"entities"`
	Checkpoints int `json:"checkpoints"`
	// Attempts counts the first start and each resumption.
	Attempts int `json:"attempts"`
	// Logged is false if any of the run was recorded without its events.
	Logged bool `json:"logged"`
	// Finished is false if the run was stopped, crashed or failed.
	Finished bool   `json:"finished"`
	Failure  string `json:"failure,omitempty"`
}

// Summary sums up the recording, without reading its events.
func (r *Recording) Summary() Summary {
	last := r.timeline().Last()
	sum := Summary{
		Format: Format, End: last.Time, Entities: r.Entities(), Checkpoints: len(r.Checkpoints()),
		Attempts: r.timeline().Attempts, Logged: true, Finished: last.Final && last.Failure == "", Failure: last.Failure,
	}
	for _, s := range r.timeline().Stretches {
		sum.Logged = sum.Logged && s.Logged
		if s.Failure == "" {
			sum.Events = s.Events
		}
		if s.States && r.Federate == "" {
			sum.Digest = store.FormatDigest(s.Digest)
		}
	}
	for _, b := range r.timeline().Log {
		if b.Section != store.PublicationBlocks {
			sum.Start, sum.Last = min(sum.Start, b.First), max(sum.Last, min(b.Last, last.Time))
		}
	}
	return sum
}

// A Checkpoint is a moment at which all states were saved: after the events
// before Time, and before all others. For a federate it is a save.
type Checkpoint struct {
	Time Time `json:"time"`
	// Events and Digest are those of a run with Time as its end.
	Events uint64 `json:"events"`
	Digest string `json:"digest,omitempty"`
	// Label is the name of a federate's save.
	Label string `json:"label,omitempty"`

	stretch *store.Stretch
}

func newCheckpoint(s *store.Stretch) *Checkpoint {
	c := &Checkpoint{Time: s.Time, Events: s.Events, Label: s.Label, stretch: s}
	if s.Label == "" {
		c.Digest = store.FormatDigest(s.Digest)
	}
	return c
}

// Checkpoints returns those that have been kept, in order.
func (r *Recording) Checkpoints() []*Checkpoint {
	var all []*Checkpoint
	for _, s := range r.timeline().Stretches {
		if s.HasStates() {
			all = append(all, newCheckpoint(s))
		}
	}
	return all
}

// CheckpointAt returns the last checkpoint up to a time, or ErrNotRecorded.
func (r *Recording) CheckpointAt(t Time) (*Checkpoint, error) {
	s, err := r.timeline().CheckpointAt(t)
	if err != nil {
		return nil, err
	}
	return newCheckpoint(s), nil
}

// Verify reads everything in the recording, and returns ErrDamaged if it cannot.
func (r *Recording) Verify(ctx context.Context) error {
	for _, b := range r.timeline().Log {
		if _, err := r.readLog(b); err != nil || ctx.Err() != nil {
			return cmp.Or(err, ctx.Err())
		}
	}
	for _, c := range r.Checkpoints() {
		if err := cmp.Or(r.timeline().VerifyStates(c.stretch), ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}
