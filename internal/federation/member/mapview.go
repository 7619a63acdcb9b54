package member

import (
	"hash/maphash"
	"time"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/ddm/topicmatch"
	"github.com/warpbus/warpbus/internal/federation/object"
	"github.com/warpbus/warpbus/internal/observe/mapview"
)

// keySeed turns the addresses of subscriptions and areas, which have no names, into keys.
var keySeed = maphash.MakeSeed()

// An item is one of the member's things on the map, as its program last set it.
type item struct {
	mapview.Ref
	topic   string
	regions []ddm.Region
	object  *object.Object
}

// Map returns the member as the subject of a question that came at a time.
func (m *Member) Map(now time.Duration) mapview.Subject {
	if m.Node == nil { // a node's engine keeps its own
		m.Publisher.Trail.Renew(now)
	}
	return subject{m}
}

type subject struct{ *Member }

func (s subject) subscriptions(yield func(item) bool) {
	for _, sub := range s.Subscriptions.All() {
		ref := mapview.Ref{Kind: mapview.Subscription, Key: maphash.Comparable(keySeed, sub)}
		if !yield(item{Ref: ref, topic: sub.Topic(), regions: sub.Regions()}) {
			return
		}
	}
}

func (s subject) published(yield func(item) bool) {
	for area := range s.Publisher.Areas() {
		ref := mapview.Ref{Kind: mapview.Area, Key: maphash.Comparable(keySeed, area)}
		if !yield(item{Ref: ref, topic: area.Topic(), regions: area.Regions()}) {
			return
		}
	}
	for t := range s.Publisher.Trail.Recent() {
		if !yield(item{Ref: t.Ref, topic: t.Topic, regions: t.Regions}) {
			return
		}
	}
	for o := range s.Objects.All() {
		topic, regions := o.Where()
		if !yield(item{mapview.Ref{Kind: mapview.Object, Key: o.Number()}, topic, regions, o}) {
			return
		}
	}
}

func (c *item) name() string {
	if c.object == nil {
		return ""
	}
	return c.object.ID().Origin + "/" + c.object.ID().Name
}

func (s subject) Draw(builder *mapview.SnapshotBuilder) {
	for c := range s.subscriptions {
		builder.Add(c.Ref, c.topic, c.regions)
	}
	for c := range s.published {
		builder.Add(c.Ref, c.topic, c.regions)
	}
}

func (s subject) Find(ref mapview.Ref) *mapview.Thing {
	if t := s.Publisher.Trail.Find(ref); t != nil {
		return &t.Thing
	}
	among := s.published
	if ref.Kind == mapview.Subscription {
		among = s.subscriptions
	}
	for c := range among {
		if c.Ref != ref {
			continue
		}
		thing := &mapview.Thing{Ref: ref, Name: c.name(), Topic: c.topic, Regions: topicmatch.Clone(c.regions), Time: s.time.Present().Time}
		if c.object != nil {
			values := make(map[string][]byte, len(c.object.State()))
			for _, a := range c.object.State() {
				values[a.Name] = a.Value
			}
			thing.State = mapview.Attributes(values)
		}
		return thing
	}
	return nil
}

func (s subject) Judge(q *mapview.MatchQuery) {
	among, role, lacking := s.subscriptions, roster.Receives, mapview.NotSubscriber
	if q.Thing.Kind == mapview.Subscription {
		among, role, lacking = s.published, roster.Publishes, mapview.NotPublisher
	}
	switch {
	case q.Thing.Member == s.cfg.Name:
		q.Rule(mapview.Own)
	case q.Thing.Kind == mapview.Subscription && q.Thing.OnNode:
		q.Rule(mapview.Apart)
	case !s.cfg.Role.Has(role):
		q.Rule(lacking)
	default:
		for c := range among {
			q.Consider(c.Ref, c.topic, c.regions, c.name)
		}
	}
}
