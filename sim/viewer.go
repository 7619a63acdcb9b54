package sim

import (
	"context"
	"encoding/json"
	"io"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/sim/internal/program"
	"github.com/warpbus/warpbus/timemgr"
)

// reexecute is Main for --replay.
func (p *Program) reexecute(ctx context.Context, f *flags) error {
	v := &viewer{at: f.at, json: f.JSON}
	defer func() {
		if v.Replay != nil {
			v.Close()
		}
	}()
	return f.Reexecute(ctx, func(recording *checkpoint.Recording, out io.Writer) (program.Viewer, error) {
		model, err := program.Build(p.Build)
		if err == nil {
			v.Replay, err = NewReplay(model, recording)
		}
		if err != nil {
			return nil, err
		}
		v.Check, v.out = f.Check, out
		return v, nil
	})
}

// A viewer is the program.Viewer of a replay, for people or as JSON.
type viewer struct {
	*Replay
	at   Time
	out  io.Writer
	json bool
}

func (v *viewer) CheckName(name string) error {
	_, err := v.recording.Entity(name)
	return err
}

func (v *viewer) Begin(ctx context.Context) error { return v.Seek(ctx, v.at) }

func (v *viewer) Finish(ctx context.Context) error { return v.RunTo(ctx, v.End()) }

// Confirm runs on to the next checkpoint, since only there are states recorded.
func (v *viewer) Confirm(ctx context.Context) error {
	if c, err := v.recording.CheckpointAt(v.now); len(v.ahead) == 0 || (err == nil && c.Time == v.now) {
		return nil
	}
	return v.RunTo(ctx, v.ahead[0].Time)
}

func (v *viewer) Show(watched string) error {
	if watched == "" {
		return v.show(0, 0, false)
	}
	return v.Print(watched)
}

func (v *viewer) Print(name string) error {
	if name == "" {
		return v.show(0, v.recording.Entities(), false)
	}
	id, err := v.recording.Entity(name)
	if err != nil {
		return err
	}
	return v.show(int(id), int(id)+1, true)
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

// show prints the present moment with the states of some entities, which are one if
// alone is set.
func (v *viewer) show(first, end int, alone bool) error {
	digest, err := v.Digest()
	if err != nil {
		return err
	}
	m := moment{Time: v.Now(), Events: v.Events(), Digest: digest, Reexecuted: v.Events(), States: map[string]json.RawMessage{}}
	if v.from != nil {
		m.Checkpoint, m.Reexecuted = v.from.Time, m.Events-v.from.Events
	}
	for id := first; id < end; id++ {
		state, err := v.State(ID(id))
		switch name := v.recording.EntityName(uint32(id)); {
		case err != nil:
			return err
		case !v.json:
			program.Say(v.out, "%s  %s", name, state)
		case alone:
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
