package member

import (
	"hash/maphash"
	"time"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/observe/mapview"
)

// keySeed turns the addresses of subscriptions and areas, which have no names, into keys.
var keySeed = maphash.MakeSeed()

// A charted thing is one of the member's, as its program last set it.
type charted struct {
	mapview.Ref
	topic   string
	regions []ddm.Region
	object  *Object
}

// Chart returns the member as the subject of a question that came at a time.
func (m *Member) Chart(now time.Duration) mapview.Subject {
	if m.node == nil { // a node's engine keeps its own
		m.publisher.trail.Renew(now)
	}
	return subject{m}
}

// trace notes a publication whose receivers are in targets.
func (m *Member) trace(to *Address) {
	if to.area != nil {
		return // it is on the map already
	}
	s := &m.publisher
	t := s.trail.Note(m.present().Time, to.topic, to.regions)
	t.SentCount = len(s.targets)
	for _, p := range s.targets[:min(len(s.targets), mapview.MostNamed)] {
		t.SentTo = append(t.SentTo, p.Name)
	}
}

type subject struct{ *Member }

func (s subject) subscriptions(yield func(charted) bool) {
	for _, sub := range s.interests.all {
		ref := mapview.Ref{Kind: mapview.Subscription, Key: maphash.Comparable(keySeed, sub)}
		if !yield(charted{Ref: ref, topic: sub.interest.topic, regions: sub.regions}) {
			return
		}
	}
}

func (s subject) published(yield func(charted) bool) {
	for area := range s.audience.matcher.Updates {
		ref := mapview.Ref{Kind: mapview.Area, Key: maphash.Comparable(keySeed, area)}
		if !yield(charted{Ref: ref, topic: area.Topic(), regions: area.Regions()}) {
			return
		}
	}
	for t := range s.publisher.trail.Recent() {
		if !yield(charted{Ref: t.Ref, topic: t.Topic, regions: t.Regions}) {
			return
		}
	}
	if s.estate == nil {
		return
	}
	for _, objects := range s.estate.owned {
		for _, o := range objects {
			ref := mapview.Ref{Kind: mapview.Object, Key: uint64(o.key.origin)<<44 ^ o.key.serial}
			if !yield(charted{ref, o.topic, o.regions, o}) {
				return
			}
		}
	}
}

func (c *charted) name() string {
	if c.object == nil {
		return ""
	}
	return c.object.id.Origin + "/" + c.object.id.Name
}

func (s subject) Draw(sketch *mapview.Sketch) {
	for c := range s.subscriptions {
		sketch.Add(c.Ref, c.topic, c.regions)
	}
	for c := range s.published {
		sketch.Add(c.Ref, c.topic, c.regions)
	}
}

func (s subject) Find(ref mapview.Ref) *mapview.Thing {
	if t := s.publisher.trail.Find(ref); t != nil {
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
		thing := &mapview.Thing{Ref: ref, Name: c.name(), Topic: c.topic, Regions: CloneRegions(c.regions), Time: s.present().Time}
		if c.object != nil {
			values := make(map[string][]byte, len(c.object.state))
			for _, a := range c.object.state {
				values[a.Name] = a.Value
			}
			thing.State = mapview.Attributes(values)
		}
		return thing
	}
	return nil
}

func (s subject) Judge(q *mapview.Inquiry) {
	among, role, lacking := s.subscriptions, Receives, mapview.Deaf
	if q.Thing.Kind == mapview.Subscription {
		among, role, lacking = s.published, Publishes, mapview.Mute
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
