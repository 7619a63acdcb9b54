package member

import (
	"slices"
	"strings"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/bus/wire"
)

// maxShapes bounds how many combinations of topic and dimensions a publisher
// announces, and a subscriber warns of.
const maxShapes = 32

// A shape is a topic and the dimensions published on it. A subscriber whose
// region has a misspelt dimension would otherwise hear nothing, and never learn
// why.
type shape struct {
	topic string
	dims  []string
}

type shapes struct {
	version uint64
	told    []shape
}

func (s *shape) is(topic string, r ddm.Region) bool {
	if len(r) != len(s.dims) || topic != s.topic {
		return false
	}
	for i := range r {
		if r[i].Dim != s.dims[i] {
			return false
		}
	}
	return true
}

func (m *Member) announceShape(topic string, regions []ddm.Region) {
	known := &m.publisher.shapes
	if known.version != m.audience.version {
		*known = shapes{version: m.audience.version}
	}
	if len(regions) != 1 || len(regions[0]) == 0 || len(known.told) == maxShapes {
		return
	}
	for i := range known.told {
		if known.told[i].is(topic, regions[0]) {
			return
		}
	}
	s := shape{topic: topic}
	for _, r := range regions[0] {
		s.dims = append(s.dims, r.Dim)
	}
	known.told = append(known.told, s)
	for _, p := range m.peers {
		for key := range m.audience.held[p] {
			if names.Under(topic, key.topic) {
				s.write(p.begin(recordShape, link.Control))
				break
			}
		}
	}
}

func (s *shape) write(w *wire.Writer) {
	w.Symbol(s.topic)
	w.Count(len(s.dims))
	for _, dim := range s.dims {
		w.Symbol(dim)
	}
}

func (m *Member) receiveShape(p *peer, r *wire.Reader) {
	s, n := shape{topic: r.Symbol()}, r.Count()
	if n > ddm.MaxDimensions {
		r.Fail()
		return
	}
	for range n {
		s.dims = append(s.dims, r.Symbol())
	}
	for _, sub := range m.interests.all {
		if r.Err() != nil || !names.Under(s.topic, sub.interest.topic) {
			continue
		}
		for _, region := range sub.regions {
			m.warnOfShape(p, &s, region)
		}
	}
}

func (m *Member) warnOfShape(p *peer, s *shape, region ddm.Region) {
	var unknown []string
	for _, r := range region {
		if !slices.ContainsFunc(s.dims, func(dim string) bool { return strings.EqualFold(dim, r.Dim) }) {
			unknown = append(unknown, r.Dim)
		}
	}
	if len(unknown) == 0 {
		return
	}
	warning := "a region shares no dimension with what is published, so it matches none of it"
	if len(unknown) < len(region) {
		warning = "a region has a dimension that is not published, so that dimension filters nothing"
	}
	published, missing := strings.Join(s.dims, ","), strings.Join(unknown, ",")
	key := [3]string{warning, published, missing}
	if slices.Contains(m.interests.warned, key) || len(m.interests.warned) == maxShapes {
		return
	}
	m.interests.warned = append(m.interests.warned, key)
	m.cfg.Logger.Warn(warning, "region", region.String(), "unpublished", missing,
		"published", published, "topic", s.topic, "publisher", p.Name)
}
