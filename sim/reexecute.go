package sim

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"os"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/checkpoint/store"
	"github.com/warpbus/warpbus/internal/program"
	"github.com/warpbus/warpbus/timemgr"
)

// reexecute is Main for --replay.
func (p *Program) reexecute(ctx context.Context, f *flags) error {
	recording, err := checkpoint.Open(f.Replay)
	if err != nil {
		return err
	}
	defer recording.Close()
	if err := f.Adopt(&store.Behind(recording).Run); err != nil {
		return err
	}
	model, err := program.Build(p.Build)
	if err != nil {
		return err
	}
	r, err := NewReplay(model, recording)
	if err != nil {
		return err
	}
	defer r.Close()
	r.Check = f.Check
	v := &viewer{Replay: r, out: bufio.NewWriter(os.Stdout), json: f.JSON}
	if f.Entity != "" {
		if err := v.watch(f.Entity); err != nil {
			return err
		}
	}
	switch {
	case f.Step:
		err = v.prompt(ctx, f.at, os.Stdin, os.Stderr)
	case f.Given("at"):
		err = v.showAt(ctx, f.at)
	default:
		if err = r.RunTo(ctx, r.End()); err == nil {
			err = v.show(v.watched != nil)
		}
	}
	return cmp.Or(err, v.out.Flush())
}

// A viewer shows a replay to people, or as JSON.
type viewer struct {
	*Replay
	out     *bufio.Writer
	json    bool
	watched *ID
}

func (v *viewer) watch(name string) error {
	id, err := v.recording.Entity(name)
	if err == nil {
		v.watched = new(ID(id))
	}
	return err
}

// showAt prints the states at a time. It then runs on to the next checkpoint,
// since only there can states be compared with the recorded ones.
func (v *viewer) showAt(ctx context.Context, t Time) error {
	if err := v.Seek(ctx, t); err != nil {
		return err
	}
	if err := cmp.Or(v.show(true), v.out.Flush()); err != nil {
		return err
	}
	if c, err := v.recording.CheckpointAt(t); len(v.ahead) == 0 || (err == nil && c.Time == t) {
		return nil
	}
	return v.RunTo(ctx, v.ahead[0].Time)
}

// A moment is what --replay prints.
type moment struct {
	Time   Time   `json:"time"`
	Events uint64 `json:"events"`
	Digest string `json:"digest"`
	// Checkpoint is the time from which so many events were run again.
	Checkpoint Time                       `json:"checkpoint"`
	Reexecuted uint64                     `json:"reexecuted"`
	Entity     string                     `json:"entity,omitempty"`
	State      json.RawMessage            `json:"state,omitempty"`
	States     map[string]json.RawMessage `json:"states,omitempty"`
}

// show prints the present moment, with or without the states that are watched.
func (v *viewer) show(states bool) error {
	digest, err := v.Digest()
	if err != nil {
		return err
	}
	m := moment{Time: v.Now(), Events: v.Events(), Digest: digest, Reexecuted: v.Events(), States: map[string]json.RawMessage{}}
	if v.from != nil {
		m.Checkpoint, m.Reexecuted = v.from.Time, m.Events-v.from.Events
	}
	first, end := 0, v.recording.Entities()
	if v.watched != nil {
		first, end = int(*v.watched), int(*v.watched)+1
	}
	for id := first; states && id < end; id++ {
		state, err := v.State(ID(id))
		switch name := v.recording.EntityName(uint32(id)); {
		case err != nil:
			return err
		case !v.json:
			program.Say(v.out, "%s  %s", name, state)
		case v.watched != nil:
			m.Entity, m.State = name, state
		default:
			m.States[name] = state
		}
	}
	if v.json {
		return json.NewEncoder(v.out).Encode(m)
	}
	program.Say(v.out, "at %v, after %d events, of which %d were run again from %v; digest %s",
		timemgr.At(m.Time), m.Events, m.Reexecuted, timemgr.At(m.Checkpoint), m.Digest)
	return nil
}
