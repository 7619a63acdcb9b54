package agent

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/checkpoint/saved"
	"github.com/warpbus/warpbus/sim/agent/internal/agentrecord"
	"github.com/warpbus/warpbus/sim/agent/internal/spatial"
	"github.com/warpbus/warpbus/sim/internal/runner"
)

// ErrDiverged means that the code no longer does what a recording says.
var ErrDiverged = runner.ErrDiverged

// A Replay runs a recorded run again, on the caller's goroutine and with no
// network, and compares each step and each checkpoint with the recording.
type Replay struct {
	// Check runs each step twice, as Options.Check does.
	Check bool

	format    agentrecord.Format
	recording runner.Original
	summary   checkpoint.Summary
	now       *spatial.Snapshot
	// from is the checkpoint that now was reached from, or nil for the start.
	from *checkpoint.Checkpoint
}

// NewReplay returns a replay of a recording, with its seed, at cycle 0. It returns
// ErrBadModel, checkpoint.ErrOtherRun or a *HandlerError.
func NewReplay(model Runnable, recording *checkpoint.Recording) (*Replay, error) {
	plan, err := planOf(model)
	if err != nil {
		return nil, err
	}
	r := &Replay{format: agentrecord.Format{Model: plan}, summary: recording.Summary()}
	if r.recording, err = runner.NewOriginal(recording, r.format.Describe(recording.Seed)); err != nil {
		return nil, err
	}
	if r.now, err = foundAsRecorded(plan, r.recording); err != nil {
		return nil, err
	}
	return r, nil
}

// foundAsRecorded makes the founders of a recorded run, which draws its lots as it did.
func foundAsRecorded(model *spatial.Model, recording runner.Original) (*spatial.Snapshot, error) {
	s, err := spatial.Found(model, recording.Seed)
	if all := recording.Checkpoints(); err == nil && len(all) > 0 {
		s.Salt, err = agentrecord.Salt(recording.Source(all[0]))
	}
	return s, err
}

// Cycle is the next to run.
func (r *Replay) Cycle() int { return int(r.now.Cycle()) }

// End is the number of cycles that can be run, counting one that failed.
func (r *Replay) End() int {
	end := int(r.format.Cycle(r.summary.End))
	if r.summary.Failure != "" {
		end++
	}
	return end
}

// Digest is that of a run that ends at the present cycle.
func (r *Replay) Digest() string { return runner.Digest(r.now.Counts().Digest) }

// Seek goes to the start of a cycle, from the nearest checkpoint. It returns the
// errors of RunTo.
func (r *Replay) Seek(ctx context.Context, cycle int) error {
	if err := r.checkCycle(cycle, 0); err != nil {
		return err
	}
	var err error
	now, from := r.now, r.from
	// The founders are made rather than restored, since that is code too.
	if c, missing := r.recording.CheckpointAt(r.format.Time(int64(cycle))); missing == nil && c.Time > 0 {
		if cycle < r.Cycle() || r.format.Cycle(c.Time) > now.Cycle() {
			from = c
			now, err = r.format.Read(r.recording.Source(c))
		}
	} else if cycle < r.Cycle() {
		from = nil
		now, err = foundAsRecorded(r.format.Model, r.recording)
	}
	if err != nil {
		return err
	}
	r.now, r.from = now, from
	return r.RunTo(ctx, cycle)
}

func (r *Replay) checkCycle(cycle, first int) error {
	if cycle < first || cycle > r.End() {
		return fmt.Errorf("%w: cycle %d is not from %d to %d", checkpoint.ErrNotRecorded, cycle, first, r.End())
	}
	return nil
}

// RunTo runs every cycle from the present one up to another. It returns ErrDiverged,
// checkpoint.ErrNotRecorded or a *HandlerError, and then stands at the last checkpoint
// that it has passed, or where it began.
func (r *Replay) RunTo(ctx context.Context, cycle int) error {
	if err := r.checkCycle(cycle, r.Cycle()); err != nil {
		return err
	}
	for _, c := range r.recording.Checkpoints() {
		if at := r.format.Cycle(c.Time); at >= r.now.Cycle() && at <= int64(cycle) {
			if err := r.advance(ctx, at, c); err != nil {
				return err
			}
		}
	}
	return r.advance(ctx, int64(cycle), nil)
}

// advance runs to a cycle, which has a checkpoint to compare with unless c is nil.
func (r *Replay) advance(ctx context.Context, end int64, c *checkpoint.Checkpoint) (err error) {
	next := r.now
	if end > next.Cycle() {
		if next, err = r.execute(ctx, end); err != nil {
			return err
		}
	}
	if c != nil {
		if err := r.recording.CompareStates(c, runner.Digest(next.Counts().Digest), r.format.Source(next)); err != nil {
			return err
		}
	}
	r.now = next
	return nil
}

func (r *Replay) execute(ctx context.Context, end int64) (*spatial.Snapshot, error) {
	var events []saved.Event
	cfg := spatial.Config{Nodes: 1, Seed: r.recording.Seed, End: end, Check: r.Check, Replay: true, Clock: stopwatch()}
	if r.summary.Logged {
		cfg.Observe = r.format.Logger(func(e *saved.Event) {
			events = append(events, *e)
			events[len(events)-1].Data = slices.Clone(e.Data)
		})
	}
	n := spatial.NewNode(r.format.Model, r.now, cfg)
	for cycle := r.now.Cycle(); cycle < end; cycle++ {
		for n.Cycle() <= cycle {
			if err := cmp.Or(n.Err(), ctx.Err()); err != nil {
				return nil, err
			}
			n.Run(0)
		}
		// The virtual agents of the next cycle have stepped already.
		slices.SortFunc(events, func(a, b saved.Event) int { return a.Compare(&b) })
		count, _ := slices.BinarySearchFunc(events, cycle+1, func(e saved.Event, c int64) int { return cmp.Compare(r.format.Cycle(e.At.Time), c) })
		if err := r.compare(cycle, events[:count]); err != nil {
			return nil, err
		}
		events = slices.Delete(events, 0, count)
	}
	return n.Snapshot(), nil
}

// compare checks the events of a cycle against the log.
func (r *Replay) compare(cycle int64, events []saved.Event) error {
	at := r.format.Time(cycle)
	if !r.summary.Logged || at >= r.summary.End {
		return nil
	}
	next := func() *checkpoint.Event {
		if len(events) == 0 {
			return nil
		}
		e := r.recording.Event(&events[0])
		events = events[1:]
		return &e
	}
	for want, err := range r.recording.Events(checkpoint.Between(at, at)) {
		if err != nil {
			return err
		}
		if err := r.recording.CompareEvents(&want, next()); err != nil {
			return err
		}
	}
	return r.recording.CompareEvents(nil, next())
}

// A State is an agent's name, and its place, phase and state as JSON.
type State struct {
	Name string
	JSON json.RawMessage
}

// States returns the living agents that a name picks: one by its own, such as
// bee/12, all of a kind by the kind's, or all if it is empty. It returns
// checkpoint.ErrNotRecorded if the name has no kind, or a bad ID.
func (r *Replay) States(name string) ([]State, error) {
	model := r.format.Model
	kindName, number, single := strings.Cut(name, "/")
	id, err := strconv.ParseUint(number, 10, 64)
	known := slices.ContainsFunc(model.Kinds, func(k spatial.Kind) bool { return k.Name == kindName })
	if name != "" && (!known || (single && err != nil)) {
		return nil, fmt.Errorf("%w: %q is neither a kind nor an agent's name, which is a kind, a slash and an ID", checkpoint.ErrNotRecorded, name)
	}
	var states []State
	for kind, agents := range r.format.ByKind(r.now) {
		if name != "" && model.Kinds[kind].Name != kindName {
			continue
		}
		schema := r.format.AgentSchema(kind)
		for _, a := range agents {
			if single && a.ID != ID(id) {
				continue
			}
			text, err := schema.AppendJSON(nil, r.format.AppendAgent(nil, &a))
			if err != nil {
				return nil, err
			}
			states = append(states, State{model.AgentName(a.Kind, a.ID), text})
		}
	}
	return states, nil
}
