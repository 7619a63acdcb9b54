package playback

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"

	"github.com/cespare/xxhash/v2"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/checkpoint/store"
	"github.com/warpbus/warpbus/internal/checkpoint/tape"
	"github.com/warpbus/warpbus/internal/observe/mapview"
)

// mostMoves bounds the changes of subscription that are followed.
const mostMoves = 1 << 18

// federate is the script of one federate's tape: the objects that it owned or saw, and
// its subscriptions.
type federate struct {
	*Player
	// moves is nil until the calls have been read. Those from lost on are not known.
	moves []move
	lost  *Time
}

// A move gives a subscription its regions from a moment on, or ends it.
type move struct {
	at  Time
	ref mapview.Ref
	to  *item
}

func (f *federate) origin(Time) (Time, error) { return f.about.Start, nil }

func (f *federate) load(Time) (things, error) { return things{}, nil }

func (f *federate) apply(all things, e *checkpoint.Event) {
	if e.Object == "" {
		return
	}
	ref := mapview.Ref{Kind: mapview.Object, Key: xxhash.Sum64String(e.Object)}
	switch e.Kind {
	case tape.Delete, tape.Transfer, "left", "deleted":
		delete(all, ref)
	case tape.Register, tape.Update, "entered", "updated", "acquired":
		it := &item{name: e.Object, topic: e.Topic, regions: e.Regions, attributes: map[string][]byte{}}
		if old := all[ref]; old != nil {
			maps.Copy(it.attributes, old.attributes)
			if it.topic = old.topic; len(it.regions) == 0 {
				it.regions = old.regions
			}
		}
		maps.Copy(it.attributes, e.Attributes)
		all[ref] = it
	default:
	}
}

// readMoves follows the calls for as long as it is plain which subscription each means.
func (f *federate) readMoves(ctx context.Context) error {
	moves, held, started := []move{}, map[mapview.Ref]string{}, false
	defer func() { f.moves = moves }()
	for _, block := range store.Behind(f.recording).Log {
		calls, err := block.Calls()
		if err = cmp.Or(err, ctx.Err()); err != nil {
			moves = nil
			return err
		}
		for i := range calls {
			call, at := &calls[i], f.about.Start
			if started = started || call.Kind == "start"; started {
				at = call.Floor.Time
			}
			switch changes := call.Kind == "move" || call.Kind == "unsubscribe"; {
			case call.Error != "":
			case len(moves) == mostMoves || (changes && len(held) != 1):
				f.lost = &at
				return nil
			case call.Kind == "subscribe":
				ref := mapview.Ref{Kind: mapview.Subscription, Key: uint64(len(moves))}
				held[ref], moves = call.Topic, append(moves, move{at, ref, &item{topic: call.Topic, regions: call.Regions}})
			case changes:
				for ref, topic := range held {
					m := move{at, ref, &item{topic: topic, regions: call.Regions}}
					if call.Kind != "move" {
						m.to = nil
						delete(held, ref)
					}
					moves = append(moves, m)
				}
			}
		}
	}
	return nil
}

func (f *federate) subscriptionsAt(ctx context.Context, t Time) (_ things, note string, err error) {
	if f.moves == nil {
		if err := f.readMoves(ctx); err != nil {
			return nil, "", err
		}
	}
	if f.lost != nil && t >= *f.lost {
		return nil, fmt.Sprintf("Subscriptions cannot be followed past %v.", *f.lost), nil
	}
	all := things{}
	for _, m := range f.moves {
		if m.at > t {
			break
		}
		if all[m.ref] = m.to; m.to == nil {
			delete(all, m.ref)
		}
	}
	return all, "", nil
}

func (f *federate) describe(e *checkpoint.Event, shown *Event) {
	if len(e.Attributes) > 0 {
		shown.Data = mapview.Attributes(e.Attributes)
	} else if len(e.Data) > 0 {
		shown.Data = quoted(e.Data)
	}
}

func quoted(data []byte) string {
	text, _ := json.Marshal(mapview.Text(data)) // it is a string
	return string(text)
}

// entity finds the federate itself, an object, or another federate.
func (f *federate) entity(ctx context.Context, name string, t Time) (*Entity, func(*checkpoint.Event) bool, error) {
	entity := &Entity{Name: name, StateAt: t}
	pick := func(e *checkpoint.Event) bool { return e.Object == name || e.From == name || e.To == name }
	if name != f.recording.Federate {
		all, _, err := f.seek(ctx, t)
		if it := all[mapview.Ref{Kind: mapview.Object, Key: xxhash.Sum64String(name)}]; it != nil {
			entity.State, entity.Key = mapview.Attributes(it.attributes), xxhash.Sum64String(name)
		} else {
			entity.Note = "The federate neither owns nor sees an object of this name at this moment."
		}
		return entity, pick, err
	}
	save, err := f.checkpointAt(t)
	if errors.Is(err, checkpoint.ErrNotRecorded) {
		entity.Note = "It has made no save up to this moment."
		return entity, pick, nil
	} else if err != nil {
		return nil, nil, err
	}
	state, err := f.recording.State(save, 0)
	entity.State, entity.StateAt, entity.Note = quoted(state), save.Time, fmt.Sprintf("This is its save %q.", save.Label)
	return entity, pick, err
}
