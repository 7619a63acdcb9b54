package runner

import (
	"cmp"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/warpbus/warpbus/internal/checkpoint/saved"
	"github.com/warpbus/warpbus/internal/checkpoint/store"
	"github.com/warpbus/warpbus/timemgr"
)

const (
	defaultCheckpointEvery = 3 * time.Second
	// By default a run works at least so many times as long as a checkpoint took.
	workPerCheckpoint = 10
)

// Record says whether and how a run is kept. docs/recording.md has the manual.
type Record struct {
	// Dir is the recording's folder. Empty means that nothing is kept. The
	// processes of one run may share a folder, or each have their own.
	Dir string
	// Resume goes on from the last complete checkpoint, or starts over if there is
	// none. Without it, Dir must be new or empty. ResumeAt, unless zero, passes over
	// the checkpoints after that time.
	Resume   bool
	ResumeAt timemgr.Time
	// Every is the wall time from the end of one checkpoint to the next. The default
	// is 3 s, or ten times as long as the last one took if that is more.
	Every time.Duration
	// Keep is how many of the latest checkpoints to keep: at least 2, or 0 for all.
	Keep int
	// NoEvents keeps the checkpoints alone.
	NoEvents bool
	// Parameters are what the model was built from. They are recorded, and a run
	// with other values cannot resume. Main puts the model's flags here.
	Parameters map[string]string

	given [][2]string
}

// validate refuses settings that contradict each other.
func (r *Record) validate() error {
	switch {
	case r.Dir == "" && (r.Resume || r.Every != 0 || r.Keep != 0 || r.NoEvents):
		return errors.New("resuming and the settings of a recording need its folder; give --record DIR")
	case r.Every < 0:
		return fmt.Errorf("the time between checkpoints, %v, is negative", r.Every)
	case r.Keep < 0 || r.Keep == 1:
		return fmt.Errorf("%d checkpoints are to be kept; that must be 0 for all, or at least 2, as a crash can spoil the last", r.Keep)
	case r.ResumeAt < 0 || (r.ResumeAt > 0 && !r.Resume):
		return fmt.Errorf("a time to resume at, %v, must be positive and needs --resume", r.ResumeAt)
	}
	return nil
}

// SetGiven notes the model's flags as they were typed, for a replay. It is no method,
// as Record is public.
func SetGiven(r *Record, given [][2]string) { r.given = given }

// A Recording is what the nodes of a process share of theirs.
type Recording struct {
	record Record
	folder *store.Folder
	part   store.Part

	agreeing sync.Once
	err      error
}

// OpenRecording sets Recording, if the run may be recorded in its folder. That comes
// before any node joins, and stores are made after all have, so processes that share
// the folder see the same. placement is a hash of where the entities are.
func (a *Attempt) OpenRecording(run *store.Run, placement uint64) error {
	r := a.Record
	run.Nodes, run.Federation, run.Flags, run.Given = a.Nodes, a.Federation, r.Parameters, r.given
	folder, err := store.Survey(r.Dir)
	if err != nil {
		return err
	}
	a.Recording = &Recording{record: r, folder: folder, part: store.Part{Run: run, Placement: placement, Logged: !r.NoEvents, Keep: r.Keep}}
	if r.Resume {
		return folder.Admits(run)
	}
	return folder.Vacant()
}

// Offer says what this process has in its folder, for the others' Resume.
func (r *Recording) Offer() []byte { return r.folder.Offer() }

// Resume settles where the run goes on from, once for all nodes. moments words the
// checkpoint's time and the end, for when that has been passed.
func (r *Recording) Resume(offers [][]byte, moments func(reached timemgr.Time) (any, any)) error {
	r.agreeing.Do(func() {
		r.part.Resumption, r.err = r.folder.Resume(offers, cmp.Or(r.record.ResumeAt, timemgr.Forever))
		if from := r.From(); from != nil && from.Time > r.part.Run.End {
			reached, end := moments(from.Time)
			r.err = fmt.Errorf("%w: the recording has reached %v, and the end is %v; give a later --end", ErrBadOptions, reached, end)
		}
	})
	return r.err
}

// From is the checkpoint that the run goes on from, if any. r may be nil.
func (r *Recording) From() *store.Stretch {
	if r == nil || r.part.Resumption == nil {
		return nil
	}
	return r.part.Resumption.From
}

// Restore returns the stamp of that checkpoint, and a node's part of it.
func (r *Recording) Restore(node int) (timemgr.Stamp, saved.Source) {
	return r.part.Resumption.Stamp(), r.part.Resumption.Source(r.partOf(node))
}

// Resumed is the number of the attempt, or 0 without Resume. Processes must agree on it.
func (r *Recording) Resumed() int {
	if r.part.Resumption == nil {
		return 0
	}
	return r.part.Resumption.Attempt
}

func (r *Recording) partOf(node int) store.Part {
	part := r.part
	part.Node = node
	return part
}

func (r *Recording) close() {
	if r != nil && r.part.Resumption != nil {
		r.part.Resumption.Close()
	}
}

// A Recorder writes one node's store, and says when a checkpoint is due.
type Recorder struct {
	*store.Writer
	series *store.SeriesWriter // nil unless this node writes one
	every  time.Duration
	due    time.Time // zero while none is scheduled
}

// NewRecorder makes a node's store.
func (r *Recording) NewRecorder(node int) (*Recorder, error) {
	w, err := r.folder.Create(r.partOf(node))
	if err != nil {
		return nil, err
	}
	return &Recorder{Writer: w, every: r.record.Every}, nil
}

// Schedule sets the time of the next checkpoint, given how long the last took.
func (r *Recorder) Schedule(took time.Duration) {
	r.due = time.Now().Add(cmp.Or(r.every, max(defaultCheckpointEvery, workPerCheckpoint*took)))
}

// Unschedule keeps a checkpoint that has been ordered from being due again.
func (r *Recorder) Unschedule() { r.due = time.Time{} }

// Due reports whether it is time for a checkpoint.
func (r *Recorder) Due(now time.Time) bool { return !r.due.IsZero() && !now.Before(r.due) }

// Checkpoint writes the node's part of one, and schedules the next.
func (r *Recorder) Checkpoint(b store.Barrier, states saved.Source) error {
	began := time.Now()
	if r.series != nil {
		if err := r.series.Sync(); err != nil {
			return seriesError(err)
		}
	}
	err := r.Commit(b, states)
	r.Schedule(time.Since(began))
	return err
}

// Close closes the series and the store.
func (r *Recorder) Close() (err error) {
	if r.series != nil {
		err, r.series = seriesError(r.series.Close()), nil
	}
	return cmp.Or(r.Writer.Close(), err)
}
