package kernel

import (
	"time"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/ddm/topicmatch"
	"github.com/warpbus/warpbus/internal/observe/mapview"
	"github.com/warpbus/warpbus/timemgr"
)

// MapView returns the node as the subject of a question that came at a time. imports has
// its member's subscriptions, by which other federates reach it.
func (n *Node) MapView(imports mapview.Subject, now time.Duration) mapview.Subject {
	n.regions.trail.Renew(now)
	return subject{n, imports}
}

// trace notes a publication whose matches, in order and each once, are receivers.
func (n *Node) trace(sender uint32, now timemgr.Stamp, topic string, regions []ddm.Region, receivers []uint32) {
	t := n.regions.trail.Note(now.Time, topic, regions)
	t.Entity, t.OnNode, t.Name = sender, true, n.world.model.EntityName(sender)
	for _, to := range receivers {
		if to == sender {
			continue
		}
		if t.SentCount++; len(t.SentTo) < mapview.MostNamed {
			t.SentTo = append(t.SentTo, n.world.model.EntityName(to))
		}
	}
}

type subject struct {
	*Node
	imports mapview.Subject
}

func (in interest) ref() mapview.Ref { return mapview.EntityInterest(in.entity, in.topic) }

// subscriptions yields those of the node's own entities, as of its last publication or
// commit.
func (s subject) subscriptions(yield func(*change) bool) {
	for _, c := range s.regions.holding {
		if s.world.NodeOf(c.entity) == s.index && !yield(c) {
			return
		}
	}
}

func (s subject) Draw(builder *mapview.SnapshotBuilder) {
	s.imports.Draw(builder)
	for c := range s.subscriptions {
		builder.Add(c.ref(), c.topic, c.regions)
	}
	for t := range s.regions.trail.Recent() {
		builder.Add(t.Ref, t.Topic, t.Regions)
	}
}

func (s subject) Find(ref mapview.Ref) *mapview.Thing {
	if t := s.regions.trail.Find(ref); t != nil {
		return &t.Thing
	}
	for c := range s.subscriptions {
		if c.entity == uint32(ref.Key>>32) && c.ref() == ref {
			return &mapview.Thing{
				Ref: ref, Name: s.world.model.EntityName(c.entity), OnNode: true, Entity: c.entity,
				Topic: c.topic, Regions: topicmatch.Clone(c.regions), Time: timemgr.Time(c.event.Time),
			}
		}
	}
	return s.imports.Find(ref)
}

// Judge follows the routes that there are: entities reach each other and federates, and
// federates reach a node only by its imports.
func (s subject) Judge(q *mapview.MatchQuery) {
	thing, model := q.Thing, s.world.model
	switch {
	case thing.Kind == mapview.Subscription:
		for t := range s.regions.trail.Recent() {
			if !thing.OnNode || t.Entity != thing.Entity {
				q.Consider(t.Ref, t.Topic, t.Regions, func() string { return t.Name })
			}
		}
	case thing.OnNode:
		for c := range s.subscriptions {
			if c.entity != thing.Entity {
				q.Consider(c.ref(), c.topic, c.regions, func() string { return model.EntityName(c.entity) })
			}
		}
	default:
		s.imports.Judge(q)
	}
}
