package sim

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/fnv"
	"sync"
	"time"

	"github.com/warpbus/warpbus/internal/checkpoint/saved"
	"github.com/warpbus/warpbus/internal/checkpoint/store"
	"github.com/warpbus/warpbus/sim/internal/kernel"
	"github.com/warpbus/warpbus/sim/internal/program"
	"github.com/warpbus/warpbus/timemgr"
)

// Record says whether and how a run is kept. docs/recording.md has the manual.
//
//   - Dir is the recording's folder. Empty means that nothing is kept.
//   - Resume goes on from the last complete checkpoint, or from the last up to
//     ResumeAt unless that is zero. Without it, Dir must be new or empty.
//   - Every is the wall time between checkpoints, 3 s or more by default.
//   - Keep is how many of the latest checkpoints to keep: at least 2, or 0 for all.
//   - NoEvents keeps the checkpoints alone.
//   - Parameters are what the model was built from. A run with other values cannot
//     resume. Main puts the model's flags here.
type Record = program.Record

// describe says what a model is, for a recording.
func describe(model *kernel.Model, seed uint64) *store.Run {
	run := &store.Run{Model: model.Name, Seed: seed, Lookahead: model.Lookahead, Message: model.Message}
	for _, g := range model.Groups {
		run.Groups = append(run.Groups, store.Group{Name: g.Name, First: g.First, Count: g.Count, Names: g.Names, State: g.State})
	}
	return run
}

// A recording is what the nodes of a process share of theirs.
type recording struct {
	Record
	folder *store.Folder
	part   store.Part

	agreeing sync.Once
	err      error
}

func newRecording(model *kernel.Model, o *Options, placement []uint16) (*recording, error) {
	if o.Record.Dir == "" {
		return nil, nil
	}
	run := describe(model, o.Seed)
	run.Mode, run.Nodes, run.End, run.Federation = o.Mode.String(), o.Nodes, o.End, o.Federation
	hash := fnv.New64a()
	_ = binary.Write(hash, binary.LittleEndian, placement) // neither can fail
	r := &recording{Record: o.Record, part: store.Part{Run: run, Placement: hash.Sum64(), Logged: !o.Record.NoEvents, Keep: o.Record.Keep}}
	var err error
	r.folder, err = program.Survey(&r.Record, run)
	return r, err
}

// agree settles where the run goes on from.
func (r *recording) agree(offers [][]byte) error {
	r.agreeing.Do(func() {
		r.part.Resumption, r.err = r.folder.Resume(offers, cmp.Or(r.ResumeAt, Forever))
		if from := r.from(); from != nil && from.Time > r.part.Run.End {
			r.err = fmt.Errorf("%w: the recording has reached %v, and the end is %v; give a later --end", ErrBadOptions, timemgr.At(from.Time), r.part.Run.End)
		}
	})
	return r.err
}

// from is the checkpoint that the run goes on from, if any.
func (r *recording) from() *store.Stretch {
	if r == nil || r.part.Resumption == nil {
		return nil
	}
	return r.part.Resumption.From
}

// settings is what the processes of a recorded run must agree on.
func (r *recording) settings() string {
	attempt := 1
	if r.part.Resumption != nil {
		attempt = r.part.Resumption.Attempt
	}
	return fmt.Sprint("recording attempt ", attempt)
}

func (r *recording) close() {
	if r != nil && r.part.Resumption != nil {
		r.part.Resumption.Close()
	}
}

// A recorder records one node.
type recorder struct {
	*recording
	*store.Writer
	index int
	// due is when node 0 is to call the next checkpoint, and zero before the first.
	due time.Time
}

func (r *recording) newRecorder(index int, cfg *kernel.Config) (*recorder, error) {
	part := r.part
	part.Node = index
	w, err := r.folder.Create(part)
	if err != nil {
		return nil, err
	}
	if cfg.Settings += r.settings(); part.Logged {
		cfg.Exports = true
		cfg.Journal = func(e *kernel.Event, before, after uint64) {
			s := kernel.Saved(e)
			s.Before, s.After = before, after
			w.Log(&s)
		}
	}
	return &recorder{recording: r, Writer: w, index: index}, nil
}

// start starts or restores the node.
func (r *recorder) start(n *kernel.Node) error {
	from := r.from()
	if from == nil {
		n.BreakAtStart()
		n.Start()
		return nil
	}
	part := r.part
	part.Node = r.index
	err := n.Restore(part.Resumption.Stamp(), from.Events, part.Resumption.Source(part))
	r.due = time.Now().Add(program.Pause(&r.Record, 0))
	return err
}

// turn logs a turn's publications, and calls a checkpoint if one is due.
func (r *recorder) turn(n *kernel.Node, effects []*kernel.Effect, now time.Time) error {
	for _, e := range effects {
		if p := e.Publication; p != nil && r.part.Logged {
			published := saved.Published{Sent: e.At(), Topic: p.Topic, Regions: p.Regions, Message: p.Message}
			r.Log(&saved.Event{At: p.At, Sender: p.Sender, Seq: p.Seq, Kind: saved.Publication, Data: published.Bytes()})
		}
	}
	if r.index == 0 && !r.due.IsZero() && !now.Before(r.due) {
		n.Pause()
	}
	return r.Err()
}

// barrier writes the node's part of a checkpoint or, after a failure, its log up
// to that.
func (r *recorder) barrier(n *kernel.Node) error {
	began := time.Now()
	stats, failure := n.Result()
	if failure != nil {
		n.JournalRest()
		text := fmt.Sprintf("entity %q at time %v: %v", failure.Entity, failure.At, failure.Err)
		if err := r.Commit(store.Barrier{At: failure.At, Final: true, Failure: text}, nil); err != nil {
			return errors.Join(failure, err)
		}
		return nil
	}
	err := r.Commit(store.Barrier{At: n.Limit(), Events: stats.Events, Digest: stats.Digest, Final: n.Finished()}, n.Snapshot)
	r.due = time.Now().Add(program.Pause(&r.Record, time.Since(began)))
	return err
}
