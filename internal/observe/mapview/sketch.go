package mapview

import (
	"math"
	"slices"
	"strings"

	"github.com/warpbus/warpbus/ddm"
)

const (
	mostDimensions = 64
	// Labels past so many layers share otherLabel.
	mostLayers = 48
	otherLabel = "…"
)

// A SnapshotBuilder is a snapshot in the making. Its memory follows the limit, not the things.
type SnapshotBuilder struct {
	view     View
	snapshot Snapshot
	builders map[Group]*layerBuilder
	order    []*layerBuilder
	last     *layerBuilder
}

// A layerBuilder collects one layer.
type layerBuilder struct {
	layer Layer
	limit float64
}

func newSketch(v View) *SnapshotBuilder {
	far := math.Inf(1)
	return &SnapshotBuilder{view: v, builders: map[Group]*layerBuilder{}, snapshot: Snapshot{Extent: [4]float64{far, -far, far, -far}}}
}

func (s *SnapshotBuilder) builderFor(g Group) *layerBuilder {
	if s.last != nil && s.last.layer.Group == g {
		return s.last
	}
	if s.builders[g] == nil && len(s.builders) >= mostLayers {
		g.Label = otherLabel
	}
	if s.last = s.builders[g]; s.last == nil {
		s.last = &layerBuilder{layer: Layer{Group: g, Share: 1}, limit: float64(s.view.Limit)}
		if g.Boxes {
			s.last.limit = float64(s.view.Limit / pointsPerBox)
		}
		s.builders[g], s.order = s.last, append(s.order, s.last)
	}
	return s.last
}

// Add draws a thing's regions. One that lacks a dimension of the view spans it.
func (s *SnapshotBuilder) Add(ref Ref, label string, regions []ddm.Region) {
	if len(regions) == 0 {
		regions = []ddm.Region{nil}
	}
	far, v := math.Inf(1), &s.view
	for _, region := range regions {
		x, y, placed := ddm.Span("", -far, far), ddm.Span("", -far, far), len(region) == 0
		if v.Y == "" && !placed {
			y = ddm.At("", 0)
		}
		for _, r := range region {
			s.noteDimension(r.Dim)
			if sameName(r.Dim, v.X) {
				x, placed = r, true
			}
			if sameName(r.Dim, v.Y) {
				y, placed = r, true
			}
		}
		if !placed || v.X == "" {
			s.snapshot.Elsewhere++
			continue
		}
		s.extend(0, x.Lo)
		s.extend(0, x.Hi)
		s.extend(2, y.Lo)
		s.extend(2, y.Hi)
		if x.Hi < v.X0 || x.Lo > v.X1 || y.Hi < v.Y0 || y.Lo > v.Y1 {
			continue
		}
		switch p := s.builderFor(Group{ref.Kind, label, x.Lo != x.Hi || y.Lo != y.Hi}); {
		case !p.admit(ref.Key):
		case p.layer.Boxes:
			p.layer.Coordinates = append(p.layer.Coordinates, x.Lo, x.Hi, y.Lo, y.Hi)
		default:
			p.layer.Coordinates = append(p.layer.Coordinates, x.Lo, y.Lo)
		}
	}
}

func sameName(a, b string) bool { return a == b || strings.EqualFold(a, b) }

func (s *SnapshotBuilder) noteDimension(name string) {
	known := s.snapshot.Dimensions
	if len(known) < mostDimensions && !slices.ContainsFunc(known, func(d string) bool { return sameName(d, name) }) {
		s.snapshot.Dimensions = append(s.snapshot.Dimensions, name)
	}
}

func (s *SnapshotBuilder) extend(axis int, at float64) {
	if e := &s.snapshot.Extent; !math.IsInf(at, 0) {
		e[axis], e[axis+1] = min(e[axis], at), max(e[axis+1], at)
	}
}

// AgentLayer returns a function that draws agents of a kind, faster than Add would. It
// leaves the extent to their territory, or to Cover.
func (s *SnapshotBuilder) AgentLayer(kind string) func(key uint64, x, y float64) {
	v := s.view
	if !sameName(v.X, AgentX) || !sameName(v.Y, AgentY) {
		place := Place(0, 0)
		return func(key uint64, x, y float64) {
			place[0][0], place[0][1] = ddm.At(AgentX, x), ddm.At(AgentY, y)
			s.Add(Ref{Agent, key}, kind, place)
		}
	}
	p := s.builderFor(Group{Agent, kind, false})
	return func(key uint64, x, y float64) {
		if x >= v.X0 && x <= v.X1 && y >= v.Y0 && y <= v.Y1 && p.admit(key) {
			p.layer.Coordinates = append(p.layer.Coordinates, x, y)
		}
	}
}

// admit counts a mark, and takes its key if it may yet be shown.
func (p *layerBuilder) admit(key uint64) bool {
	l := &p.layer
	if l.Total++; rank(key)*float64(l.Total) >= p.limit {
		return false
	}
	if float64(len(l.Keys)) > 2*p.limit && p.limit < 0.9*l.Share*float64(l.Total) {
		l.keep(p.limit / float64(l.Total))
	}
	l.Keys = append(l.Keys, key)
	return true
}

func (s *SnapshotBuilder) finish() Snapshot {
	for _, p := range s.order {
		if p.layer.Total > 0 {
			s.snapshot.Layers = append(s.snapshot.Layers, p.layer)
		}
	}
	Thin([]*Snapshot{&s.snapshot}, s.view.Limit)
	return s.snapshot
}

// Reaches reports whether the view may show anything from lo to hi in a dimension.
func (s *SnapshotBuilder) Reaches(dimension string, lo, hi float64) bool {
	v := &s.view
	return v.X != "" && (!sameName(dimension, v.X) || (lo <= v.X1 && hi >= v.X0))
}

// Cover takes an agent's place into the extent, where there is no territory.
func (s *SnapshotBuilder) Cover(x, y float64) {
	if sameName(s.view.X, AgentX) && sameName(s.view.Y, AgentY) {
		s.noteDimension(AgentX)
		s.noteDimension(AgentY)
		s.extend(0, x)
		s.extend(2, y)
	}
}
