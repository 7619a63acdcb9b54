package program

import (
	"cmp"
	"errors"
	"fmt"
	"time"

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

// Pause is the wall time until the next checkpoint, given how long the last took.
func Pause(r *Record, took time.Duration) time.Duration {
	return cmp.Or(r.Every, max(defaultCheckpointEvery, workPerCheckpoint*took))
}

// Survey adds the parameters to the description of a run, and returns the folder if
// the run may be recorded there. That comes before any node joins, and stores are
// made after all have, so processes that share the folder see the same.
func Survey(r *Record, run *store.Run) (*store.Folder, error) {
	run.Flags, run.Given = r.Parameters, r.given
	folder, err := store.Survey(r.Dir)
	if err != nil {
		return nil, err
	}
	if r.Resume {
		return folder, folder.Admits(run)
	}
	return folder, folder.Vacant()
}
