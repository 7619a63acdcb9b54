package playback

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/checkpoint/saved"
	"github.com/warpbus/warpbus/internal/checkpoint/store"
	"github.com/warpbus/warpbus/internal/observe/mapview"
)

// model is the script of entities and of DEVS models, whose states and subscriptions
// are known at checkpoints alone.
type model struct{ *Player }

func (m model) origin(t Time) (Time, error) {
	c, err := m.checkpointAt(t)
	if errors.Is(err, checkpoint.ErrNotRecorded) {
		return m.about.Start, nil // it has been pruned
	} else if err != nil {
		return 0, err
	}
	return min(c.Time, t), nil
}

// changes collects a checkpoint's changes of subscription.
type changes []saved.Event

func (*changes) Entity(*saved.Entity) {}

func (c *changes) Pending(e *saved.Event) {
	if e.Kind == saved.Change {
		*c = append(*c, *e)
		(*c)[len(*c)-1].Data = slices.Clone(e.Data)
	}
}

func (m model) load(origin Time) (things, error) {
	all, timeline := things{}, store.Behind(m.recording)
	c, err := m.checkpointAt(origin)
	if errors.Is(err, checkpoint.ErrNotRecorded) {
		return all, nil
	}
	var stretch *store.Stretch
	if err == nil {
		stretch, err = timeline.CheckpointAt(c.Time)
	}
	var found changes
	if err == nil {
		err = timeline.Source(stretch)(&found)
	}
	if err != nil {
		return nil, err
	}
	slices.SortFunc(found, func(a, b saved.Event) int { return a.Compare(&b) })
	for _, e := range found {
		var r wire.Reader
		r.Reset(e.Data)
		it := &item{name: m.recording.EntityName(e.Receiver), topic: r.Symbol(), regions: r.Regions(nil)}
		switch ref := mapview.EntityInterest(e.Receiver, it.topic); {
		case r.Err() != nil:
			return nil, store.Damaged(timeline.Dir, r.Err())
		case e.At.Time > origin:
		case len(it.regions) == 0:
			delete(all, ref)
		default:
			all[ref] = it
		}
	}
	return all, nil
}

func (m model) describe(e *checkpoint.Event, shown *Event) {
	shown.ID, shown.Data = e.ID(), string(m.recording.Payload(e))
}

func (m model) entity(_ context.Context, name string, t Time) (*Entity, func(*checkpoint.Event) bool, error) {
	id, err := m.recording.Entity(name)
	if err != nil {
		return nil, nil, err
	}
	entity := &Entity{Name: m.recording.EntityName(id)}
	pick := func(e *checkpoint.Event) bool { return e.Sender == id || (!e.Sent && e.Receiver == id) }
	c, err := m.checkpointAt(t)
	if errors.Is(err, checkpoint.ErrNotRecorded) {
		entity.Note = "No checkpoint up to this moment has been kept."
		return entity, pick, nil
	} else if err != nil {
		return nil, nil, err
	}
	state, err := m.recording.State(c, id)
	if entity.State, entity.StateAt = limitState(state), min(c.Time, t); entity.StateAt < t {
		entity.Note = fmt.Sprintf("States are recorded at checkpoints. For the exact one, run the model's program with --replay DIR --at %v --entity NAME.", t)
	}
	return entity, pick, err
}

func limitState(state []byte) string {
	if len(state) > 16*mostData {
		return mapview.TooLarge
	}
	return string(state)
}
