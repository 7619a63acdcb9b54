package agent

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/sim/internal/program"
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
	at   int
	out  io.Writer
	json bool
}

func (*viewer) Help() string {
	return `forward [N]   f   run the next cycle, or N of them; so does an empty line
back [N]      b   undo the last cycle, or N of them
go CYCLE      g   go to the start of a cycle
until [NAME]  u   run until an agent, or any of a kind, has changed
print [NAME]  p   print an agent, or all of a kind
watch [NAME]  w   print it after every move, and make it the one for until and print`
}

func (*viewer) Close() {}

func (v *viewer) Position() string { return strconv.Itoa(v.Cycle()) }

func (v *viewer) CheckName(name string) error {
	_, err := v.States(name)
	return err
}

func (v *viewer) Begin(ctx context.Context) error { return v.Seek(ctx, v.at) }

func (v *viewer) Go(ctx context.Context, moment string) error {
	cycle, err := strconv.Atoi(moment)
	if err != nil {
		return fmt.Errorf("go needs the number of a cycle, not %q", moment)
	}
	return v.Seek(ctx, cycle)
}

func (v *viewer) Back(ctx context.Context, cycles uint64) error {
	return v.Seek(ctx, v.Cycle()-int(min(cycles, uint64(v.Cycle()))))
}

func (v *viewer) Finish(ctx context.Context) error { return v.RunTo(ctx, v.End()) }

// Confirm runs on to the next checkpoint if there is no log, which has every state.
func (v *viewer) Confirm(ctx context.Context) error {
	for _, c := range v.recording.Checkpoints() {
		if at := int(v.format.Cycle(c.Time)); at >= v.Cycle() && !v.summary.Logged {
			return v.RunTo(ctx, at)
		}
	}
	return nil
}

func (v *viewer) Forward(ctx context.Context, cycles uint64, watched string) error {
	left := uint64(v.End() - v.Cycle())
	if err := v.Seek(ctx, v.Cycle()+int(min(cycles, left))); err != nil {
		return err
	}
	if err := v.Show(watched); err != nil || cycles <= left {
		return err
	}
	return program.ErrRecordingEnds
}

func (v *viewer) Until(ctx context.Context, name string) error {
	before, err := v.States(name)
	for now := before; err == nil; {
		if !slices.EqualFunc(now, before, func(a, b State) bool { return a.Name == b.Name && slices.Equal(a.JSON, b.JSON) }) {
			return v.show(now)
		}
		if v.Cycle() == v.End() {
			return program.ErrRecordingEnds
		}
		if err = v.RunTo(ctx, v.Cycle()+1); err == nil {
			now, err = v.States(name)
		}
	}
	return err
}

func (v *viewer) Show(watched string) error {
	if watched == "" {
		return v.show(nil)
	}
	states, err := v.States(watched)
	return cmp.Or(err, v.show(states))
}

func (v *viewer) Print(name string) error {
	states, err := v.States(name)
	if err != nil {
		return err
	}
	if len(states) == 0 && strings.Contains(name, "/") {
		return fmt.Errorf("%w: %s is not alive in cycle %d", checkpoint.ErrNotRecorded, name, v.Cycle())
	}
	return v.show(states)
}

func (v *viewer) show(states []State) error {
	moment := struct {
		Cycle  int    `json:"cycle"`
		Events uint64 `json:"events"`
		Digest string `json:"digest"`
		// Checkpoint is the cycle from which the model was run again.
		Checkpoint int64                      `json:"checkpoint"`
		States     map[string]json.RawMessage `json:"states,omitempty"`
	}{v.Cycle(), v.now.Counts().Events, v.Digest(), 0, map[string]json.RawMessage{}}
	if v.from != nil {
		moment.Checkpoint = v.format.Cycle(v.from.Time)
	}
	for _, s := range states {
		if moment.States[s.Name] = s.JSON; !v.json {
			program.Say(v.out, "%s  %s", s.Name, s.JSON)
		}
	}
	if v.json {
		return json.NewEncoder(v.out).Encode(moment)
	}
	program.Say(v.out, "at cycle %d, after %d events, run again from cycle %d; digest %s", moment.Cycle, moment.Events, moment.Checkpoint, moment.Digest)
	return nil
}
