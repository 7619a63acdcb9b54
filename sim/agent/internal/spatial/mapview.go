package spatial

import (
	"fmt"
	"time"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/observe/mapview"
)

// MapView returns the node as the subject of questions. Each column is shown at its own
// cycle, so an agent on its way between two that differ may be missing, or there twice.
func (n *Node) MapView() mapview.Subject { return subject{n} }

type subject struct{ *Node }

// owned yields the node's columns, but for those that it awaits.
func (s subject) owned(yield func(*column) bool) {
	for _, col := range s.ownColumns() {
		if col != nil && !yield(col) {
			return
		}
	}
}

func (s subject) territory() *mapview.Thing {
	cuts, density := s.layout.cuts[s.cfg.Index:], s.grid.density
	return &mapview.Thing{
		Ref: mapview.Ref{Kind: mapview.Territory, Key: uint64(s.cfg.Index)}, OnNode: true, Time: time.Duration(s.done) * s.model.Duration,
		Regions: []ddm.Region{{
			ddm.Span(mapview.AgentX, float64(cuts[0])/density, float64(cuts[1])/density), ddm.Span(mapview.AgentY, 0, s.model.Height),
		}},
	}
}

func (s subject) Draw(builder *mapview.SnapshotBuilder) {
	territory := s.territory()
	builder.Add(territory.Ref, "", territory.Regions)
	pens := make([]func(key uint64, x, y float64), len(s.model.Kinds))
	for kind := range pens {
		pens[kind] = builder.AgentLayer(s.model.Kinds[kind].Name)
	}
	for col := range s.owned {
		if !builder.Reaches(mapview.AgentX, float64(col.index-1)/s.grid.density, float64(col.index+2)/s.grid.density) {
			continue
		}
		for i := range col.slots {
			if a := &col.slots[i]; a.Phase != Deleted {
				pens[a.Kind](uint64(a.ID), a.At.X, a.At.Y)
			}
		}
	}
}

func (s subject) Find(ref mapview.Ref) *mapview.Thing {
	if territory := s.territory(); ref == territory.Ref {
		agents := 0
		for col := range s.owned {
			agents += len(col.byID)
		}
		territory.State = fmt.Sprintf(`{"agents":%d,"cycle":%d}`, agents, s.done)
		return territory
	}
	for col := range s.owned {
		if i, here := col.byID[ID(ref.Key)]; here && ref.Kind == mapview.Agent {
			a := &col.slots[i].Agent
			kind := &s.model.Kinds[a.Kind]
			state, _ := kind.State.AppendJSON(nil, a.State) // its own codec wrote it
			return &mapview.Thing{
				Ref: ref, Name: s.model.AgentName(a.Kind, a.ID), OnNode: true, Topic: kind.Name, Regions: mapview.Place(a.At.X, a.At.Y),
				Time: time.Duration(col.cycle) * s.model.Duration, Radius: kind.Radius,
				State: fmt.Sprintf(`{"phase":%q,"state":%s}`, a.Phase, state),
			}
		}
	}
	return nil
}

// Judge finds the agents that act, and have the thing within their radius.
func (s subject) Judge(q *mapview.MatchQuery) {
	place := q.Thing.Regions
	if q.Thing.Kind != mapview.Agent || len(place) != 1 || len(place[0]) != 2 || !s.model.holds(Point{place[0][0].Lo, place[0][1].Lo}) {
		q.Rule(mapview.Apart)
		return
	}
	seen := Ref{ID: ID(q.Thing.Key), At: Point{place[0][0].Lo, place[0][1].Lo}}
	for _, col := range s.columns { // it may have moved since it was found
		if col == nil {
			continue
		}
		if i, here := col.byID[seen.ID]; here {
			seen.At = col.slots[i].At
		}
	}
	var found []Neighbor
	for number := range s.model.Kinds {
		kind := &s.model.Kinds[number]
		near := s.grid.covering(seen.At.X, kind.Radius+s.model.slack())
		for i := range near.count {
			col := s.columns[s.grid.at(near, i)]
			if col == nil || !col.owned || kind.Step == nil {
				continue
			}
			found = col.look(found[:0], &seen, uint16(number), kind.Radius)
			for _, a := range found {
				match := mapview.Match{Kind: mapview.Agent, Key: uint64(a.ID), Topic: kind.Name, Distance: a.Offset.Length(), Radius: kind.Radius}
				q.Perceiver(match, func() string { return s.model.AgentName(a.Kind, a.ID) })
			}
		}
	}
}
