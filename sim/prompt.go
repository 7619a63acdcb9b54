package sim

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/warpbus/warpbus/sim/internal/program"
	"github.com/warpbus/warpbus/timemgr"
)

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
