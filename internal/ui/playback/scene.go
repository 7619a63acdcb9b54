package playback

import (
	"fmt"

	"github.com/cespare/xxhash/v2"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/observe/mapview"
)

// mostUpdates is how many of the latest publications the map has.
const mostUpdates = 500

// things is what is on the map. Keyframes share items, so none is ever changed.
type things map[mapview.Ref]*item

type item struct {
	name, topic string
	regions     []ddm.Region
	// An agent has a place, and either its state as JSON or the payload of its last step.
	x, y        float64
	state, step []byte
	attributes  map[string][]byte
}

// A scene is the map at one moment.
type scene struct {
	*Player
	at            Time
	things, extra things
	updates       []checkpoint.Event
}

func updateRef(e *checkpoint.Event) mapview.Ref {
	return mapview.Ref{Kind: mapview.Update, Key: xxhash.Sum64String(fmt.Sprint(e.ID(), e.Topic, e.Regions))}
}

func (s *scene) Draw(builder *mapview.SnapshotBuilder) {
	pens := map[string]func(key uint64, x, y float64){}
	for _, all := range []things{s.things, s.extra} {
		for ref, it := range all {
			if ref.Kind != mapview.Agent {
				builder.Add(ref, it.topic, it.regions)
				continue
			}
			if it.name != "" {
				continue // it is virtual, and has no place
			}
			if pens[it.topic] == nil {
				pens[it.topic] = builder.AgentLayer(it.topic)
			}
			builder.Cover(it.x, it.y)
			pens[it.topic](ref.Key, it.x, it.y)
		}
	}
	for i := range s.updates {
		builder.Add(updateRef(&s.updates[i]), s.updates[i].Topic, s.updates[i].Regions)
	}
}

func (s *scene) Find(ref mapview.Ref) *mapview.Thing {
	for _, all := range []things{s.things, s.extra} {
		it := all[ref]
		if it == nil {
			continue
		}
		thing := &mapview.Thing{Ref: ref, Name: it.name, Topic: it.topic, Regions: it.regions, Time: s.at}
		if a, ok := s.script.(agents); ok {
			thing.Name, thing.Regions, thing.State = agentName(it, ref.Key), mapview.Place(it.x, it.y), a.stateOf(it)
		} else if ref.Kind == mapview.Object {
			thing.State = mapview.Attributes(it.attributes)
		}
		return thing
	}
	for i := range s.updates {
		if e := &s.updates[i]; updateRef(e) == ref {
			return s.published(e)
		}
	}
	return nil
}

// published names those to whom the log shows that a publication was delivered.
func (s *scene) published(e *checkpoint.Event) *mapview.Thing {
	thing := &mapview.Thing{
		Ref: updateRef(e), Name: e.From, OnNode: s.recording.Federate == "", Topic: e.Topic, Regions: e.Regions, Time: e.SentAt, State: s.show(e).Data,
	}
	for d, err := range s.recording.Events(checkpoint.Between(e.Time, e.Time)) {
		if err == nil && thing.OnNode && d.Sender == e.Sender && d.Seq == e.Seq {
			if thing.SentCount++; len(thing.SentTo) < mapview.MostNamed {
				thing.SentTo = append(thing.SentTo, d.To)
			}
		}
	}
	return thing
}

// Judge has nothing to offer: a recording says what was delivered.
func (s *scene) Judge(*mapview.MatchQuery) {}
