package agent

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/internal/checkpoint/saved"
	"github.com/warpbus/warpbus/internal/checkpoint/store"
	"github.com/warpbus/warpbus/sim/agent/internal/agentrecord"
	"github.com/warpbus/warpbus/sim/agent/internal/spatial"
	"github.com/warpbus/warpbus/sim/internal/program"
	"github.com/warpbus/warpbus/timemgr"
)

// A recording is what the nodes of a process share of theirs.
type recording struct {
	Record
	format agentrecord.Format
	folder *store.Folder
	part   store.Part
}

func newRecording(model *spatial.Model, o *Options) (*recording, error) {
	r := &recording{Record: o.Record, format: agentrecord.Format{Model: model}}
	run := r.format.Describe(o.Seed)
	run.Mode, run.Nodes, run.End, run.Federation = o.Mode.String(), o.Nodes, r.format.Time(int64(o.End)), o.Federation
	r.part = store.Part{Run: run, Logged: !r.NoEvents, Keep: r.Keep}
	var err error
	if r.folder, err = program.Survey(&r.Record, run); err != nil || !r.Resume {
		return r, err
	}
	if r.part.Resumption, err = r.folder.Resume(nil, cmp.Or(r.ResumeAt, warpbus.Forever)); err != nil {
		return nil, err
	}
	if from := r.part.Resumption.From; from != nil && from.Time > run.End {
		r.close()
		return nil, fmt.Errorf("%w: the recording has reached cycle %d, and the end is %d; give a later --end", ErrBadOptions, r.format.Cycle(from.Time), o.End)
	}
	return r, nil
}

func (r *recording) resumed() bool { return r.part.Resumption != nil && r.part.Resumption.From != nil }

// snapshot reads the checkpoint to resume from, all of which node 0 has written.
func (r *recording) snapshot() (*spatial.Snapshot, error) {
	return r.format.Read(r.part.Resumption.Source(r.part))
}

func (r *recording) close() {
	if r.part.Resumption != nil {
		r.part.Resumption.Close()
	}
}

// A recorder records one node.
type recorder struct {
	*recording
	writer *store.Writer
	index  int
	// due is when node 0 is to order the next checkpoint. It is zero until the last
	// order has been carried out.
	due time.Time
}

// newRecorder makes the node's store, and has the node that cfg is for write to it.
func (r *recording) newRecorder(from *spatial.Snapshot, cfg *spatial.Config) (*recorder, error) {
	part := r.part
	part.Node = cfg.Index
	w, err := r.folder.Create(part)
	if err != nil {
		return nil, err
	}
	rec := &recorder{recording: r, writer: w, index: cfg.Index, due: time.Now().Add(program.Pause(&r.Record, 0))}
	cfg.Save, cfg.WantSave, cfg.Settings = rec.save, rec.wantSave, 1
	if part.Resumption != nil {
		cfg.Settings += uint64(part.Resumption.Attempt)
	}
	if part.Logged {
		cfg.Observe = r.format.Logger(w.Log)
	}
	if !r.resumed() && cfg.End > 0 {
		err = rec.save(from)
	}
	return rec, err
}

// wantSave also says yes once the writer has failed, since that ends the run.
func (r *recorder) wantSave() bool {
	wanted := r.writer.Err() != nil || (!r.due.IsZero() && !time.Now().Before(r.due))
	if wanted {
		r.due = time.Time{}
	}
	return wanted
}

func (r *recorder) save(s *spatial.Snapshot) error {
	began, at, counts := time.Now(), r.format.Time(s.Cycle()), s.Counts()
	states := saved.Source(func(saved.Sink) error { return nil })
	if r.index == 0 {
		states = r.format.Source(s)
	}
	err := r.writer.Commit(store.Barrier{At: timemgr.At(at), Events: counts.Events, Digest: counts.Digest, Final: at == r.part.Run.End}, states)
	r.due = time.Now().Add(program.Pause(&r.Record, time.Since(began)))
	return err
}

// finish closes the store, with the log up to a failure if that has ended the run.
func (r *recorder) finish(f *HandlerError) error {
	if f == nil {
		return r.writer.Close()
	}
	text := fmt.Sprintf("%s in cycle %d: %v", f.Agent, f.Cycle, f.Err)
	_ = r.writer.Commit(store.Barrier{At: timemgr.At(r.format.Time(f.Cycle)), Final: true, Failure: text}, nil) // Close repeats its error
	if err := r.writer.Close(); err != nil {
		return errors.Join(f, err)
	}
	return nil
}
