package agent

import (
	"errors"
	"fmt"
	"time"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/checkpoint/saved"
	"github.com/warpbus/warpbus/internal/checkpoint/store"
	"github.com/warpbus/warpbus/sim/agent/internal/spatial"
	"github.com/warpbus/warpbus/sim/internal/runner"
	"github.com/warpbus/warpbus/timemgr"
)

// origin opens the recording, if any, and returns the snapshot to start from. Node 0
// has written all of a checkpoint, so there is nothing for the processes to agree on.
func (r *run) origin() (_ *spatial.Snapshot, err error) {
	if r.Record.Dir != "" {
		run := r.format.Describe(r.Seed)
		run.Mode, run.End = r.Mode.String(), r.format.Time(int64(r.End))
		err = r.OpenRecording(run, 0)
	}
	if err == nil && r.Record.Resume {
		err = r.Recording.Resume(nil, func(t timemgr.Time) (any, any) { return fmt.Sprint("cycle ", r.format.Cycle(t)), r.End })
	}
	if err != nil {
		return nil, err
	}
	if r.Recording.From() != nil {
		_, states := r.Recording.Restore(0)
		return r.format.Read(states)
	}
	s, err := r.found()
	if err == nil && r.Check {
		err = spatial.CheckFounders(r.model, r.Seed, s)
	}
	return s, err
}

// found makes the founders. A resumed run that starts over does so as it was recorded.
func (r *run) found() (*spatial.Snapshot, error) {
	if r.Record.Resume {
		// One that cannot be opened has no checkpoint, since Resume has read it.
		if recording, err := checkpoint.Open(r.Record.Dir); err == nil {
			defer recording.Close()
			return foundAsRecorded(r.model, runner.Original{Recording: recording})
		}
	}
	return spatial.Found(r.model, r.Seed)
}

// record makes the node's store, and has the node that cfg is for write to it.
func (d *driver) record(cfg *spatial.Config) (err error) {
	if d.recorder, err = d.Recording.NewRecorder(cfg.Index); err != nil {
		return err
	}
	d.recorder.Schedule(0)
	cfg.Save, cfg.WantSave, cfg.Settings = d.save, d.wantSave, 1+uint64(d.Recording.Resumed())
	if !d.Record.NoEvents {
		cfg.Observe = d.format.Logger(d.recorder.Log)
	}
	if d.Recording.From() == nil && cfg.End > 0 {
		return d.save(d.from)
	}
	return nil
}

// wantSave also says yes once the writer has failed, since that ends the run.
func (d *driver) wantSave() bool {
	wanted := d.recorder.Err() != nil || d.recorder.Due(time.Now())
	if wanted {
		d.recorder.Unschedule()
	}
	return wanted
}

func (d *driver) save(s *spatial.Snapshot) error {
	at, counts := timemgr.At(d.format.Time(s.Cycle())), s.Counts()
	states := saved.Source(func(saved.Sink) error { return nil })
	if d.local.Index == 0 {
		states = d.format.Source(s)
	}
	return d.recorder.Checkpoint(store.Barrier{At: at, Events: counts.Events, Digest: counts.Digest, Final: s.Cycle() == int64(d.End) || s.Stopped}, states)
}

// closeRecorder closes the store, with the log up to a failure if that has ended the run.
func (d *driver) closeRecorder(f *HandlerError) error {
	if f == nil {
		return d.recorder.Close()
	}
	text := fmt.Sprintf("%s in cycle %d: %v", f.Agent, f.Cycle, f.Err)
	_ = d.recorder.Commit(store.Barrier{At: timemgr.At(d.format.Time(f.Cycle)), Final: true, Failure: text}, nil) // Close repeats its error
	if err := d.recorder.Close(); err != nil {
		return errors.Join(f, err)
	}
	return nil
}
