package sim

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/fnv"
	"time"

	"github.com/warpbus/warpbus/internal/checkpoint/saved"
	"github.com/warpbus/warpbus/internal/checkpoint/store"
	"github.com/warpbus/warpbus/sim/internal/kernel"
	"github.com/warpbus/warpbus/sim/internal/runner"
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
type Record = runner.Record

// describe says what a model is, for a recording.
func describe(model *kernel.Model, seed uint64) *store.Run {
	run := &store.Run{Model: model.Name, Seed: seed, Lookahead: model.Lookahead, Message: model.Message}
	for _, g := range model.Groups {
		run.Groups = append(run.Groups, store.Group{Name: g.Name, First: g.First, Count: g.Count, Names: g.Names, State: g.State})
	}
	return run
}

func (r *run) openRecording(model *kernel.Model, placement []uint16) error {
	run, hash := describe(model, r.Seed), fnv.New64a()
	run.Mode, run.End = r.Mode.String(), r.End
	_ = binary.Write(hash, binary.LittleEndian, placement) // neither can fail
	return r.OpenRecording(run, hash.Sum64())
}

// record makes the node's store, once the nodes agree on where they go on from.
func (d *driver) record(ctx context.Context, cfg *kernel.Config) (err error) {
	r := d.Recording
	if d.Record.Resume {
		var offers [][]byte
		if d.link != nil {
			if offers, err = d.link.swapOffers(ctx, cfg.Index, d.Nodes, r.Offer()); err != nil {
				return err
			}
		}
		if err := r.Resume(offers, func(t Time) (any, any) { return timemgr.At(t), d.End }); err != nil {
			return err
		}
		if from := r.From(); from != nil && d.link != nil {
			d.link.resumed = from.Time
		}
	}
	if d.recorder, err = r.NewRecorder(cfg.Index); err != nil {
		return err
	}
	if cfg.Settings += fmt.Sprint("recording attempt ", cmp.Or(r.Resumed(), 1)); !d.Record.NoEvents {
		cfg.Exports = true
		cfg.Journal = func(e *kernel.Event, before, after uint64) {
			s := kernel.Saved(e)
			s.Before, s.After = before, after
			d.recorder.Log(&s)
		}
	}
	return nil
}

// start starts or restores the node.
func (d *driver) start(ctx context.Context) error {
	if from := d.Recording.From(); from != nil {
		at, states := d.Recording.Restore(d.local.Index)
		if err := d.node.Restore(at, from.Events, states); err != nil {
			return runner.RestoreError(err)
		}
		d.recorder.Schedule(0)
	} else {
		if d.recorder != nil {
			d.node.BreakAtStart()
		}
		d.node.Start()
	}
	if d.link != nil && d.Record.Resume {
		return d.link.catchUp(ctx, d.node)
	}
	return nil
}

// recordTurn logs a turn's publications. Node 0 calls a checkpoint if one is due.
func (d *driver) recordTurn(effects []*kernel.Effect, now time.Time) error {
	for _, e := range effects {
		if p := e.Publication; p != nil && !d.Record.NoEvents {
			published := saved.Published{Sent: e.At(), Topic: p.Topic, Regions: p.Regions, Message: p.Message}
			d.recorder.Log(&saved.Event{At: p.At, Sender: p.Sender, Seq: p.Seq, Kind: saved.Publication, Data: published.Bytes()})
		}
	}
	if d.local.Index == 0 && d.recorder.Due(now) {
		d.node.Pause()
	}
	return d.recorder.Err()
}

// recordBarrier writes the node's part of a checkpoint or, after a failure, its log
// up to that.
func (d *driver) recordBarrier() error {
	n := d.node
	stats, failure := n.Result()
	if failure == nil {
		return d.recorder.Checkpoint(store.Barrier{At: n.Limit(), Events: stats.Events, Digest: stats.Digest, Final: n.Finished()}, n.Snapshot)
	}
	n.JournalRest()
	text := fmt.Sprintf("entity %q at time %v: %v", failure.Entity, failure.At, failure.Err)
	if err := d.recorder.Commit(store.Barrier{At: failure.At, Final: true, Failure: text}, nil); err != nil {
		return errors.Join(failure, err)
	}
	return nil
}
