package sim

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/sim/internal/program"
	"github.com/warpbus/warpbus/timemgr"
)

func (c *command) View(model Runnable, recording *checkpoint.Recording, f *program.Flags, out io.Writer) (program.Viewer, error) {
	r, err := NewReplay(model, recording)
	if err != nil {
		return nil, err
	}
	r.Check = f.Check
	return &viewer{Replay: r, at: c.at, out: out, json: f.JSON}, nil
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

func (*viewer) Help() string {
	return `forward [N]    f   run the next event, or N of them; so does an empty line
back [N]       b   undo the last event, or N of them
go TIME        g   go to the moment before the events of a time
until [ENTITY] u   run until the entity has had its next event
print [ENTITY] p   print its state
watch [ENTITY] w   make it the one that until and print are for, or none`
}

func (v *viewer) Position() string { return timemgr.At(v.Now()).String() }

func (v *viewer) Go(ctx context.Context, moment string) error {
	var t Time
	if err := (*timeValue)(&t).Set(moment); err != nil {
		return fmt.Errorf("go needs a time, such as 12.5 or 1h30m: %w", err)
	}
	return v.Seek(ctx, t)
}

func (v *viewer) Forward(ctx context.Context, events uint64, _ string) error {
	for range events {
		if err := v.runUntil(ctx, func(*Step) bool { return true }); err != nil {
			return err
		}
	}
	return nil
}

func (v *viewer) Until(ctx context.Context, name string) error {
	id, err := v.recording.Entity(name)
	if err != nil {
		return err
	}
	return v.runUntil(ctx, func(s *Step) bool { return s.Receiver == id })
}

// runUntil shows the next event that is wanted or fails, with the state that it left.
func (v *viewer) runUntil(ctx context.Context, wanted func(*Step) bool) error {
	for ctx.Err() == nil {
		switch step, err := v.Step(); {
		case step == nil:
			return cmp.Or(err, program.ErrRecordingEnds)
		case err != nil || wanted(step):
			return cmp.Or(v.showStep(step), err)
		}
	}
	return ctx.Err()
}

func (v *viewer) showStep(step *Step) error {
	state, err := v.State(ID(step.Receiver))
	if err != nil {
		return err
	}
	if v.json {
		return json.NewEncoder(v.out).Encode(struct {
			Event  json.RawMessage `json:"event"`
			Output string          `json:"output,omitempty"`
			State  json.RawMessage `json:"state"`
		}{v.recording.AppendJSON(nil, &step.Event), step.Output, state})
	}
	program.Say(v.out, "%s", v.recording.Describe(&step.Event))
	for line := range strings.Lines(step.Output) {
		program.Say(v.out, "  | %s", strings.TrimSuffix(line, "\n"))
	}
	program.Say(v.out, "  %s  %s", step.To, state)
	return nil
}
