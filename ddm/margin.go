package ddm

import (
	"math"
	"slices"
)

// A region that moves in small steps gets a margin around each bound. While it stays within its margin it is
// compared only with the few regions near its edges, and no table or index changes.

// withinMargin reports whether every bound of box lies between those of the region's outer and inner boxes.
func (s *side) withinMargin(id slot, box []span) bool {
	at := int(id) * s.outer.stride
	outer, inner := s.outer.spans[at:][:len(box)], s.inner.spans[at:][:len(box)]
	for i, b := range box {
		if !between(b, outer[i], inner[i]) {
			return false
		}
	}
	return true
}

func between(b, outer, inner span) bool {
	return outer.lo <= b.lo && b.lo <= inner.lo && inner.hi <= b.hi && b.hi <= outer.hi
}

func (s *side) hasMargins() bool { return s.outer != s.exact }

// allowsMargin notes whether a move was short, and reports whether it gets a margin. A side pays for two more boxes a
// region only once short moves prevail.
func (s *side) allowsMargin(short bool) bool {
	const prevailing = 8
	switch {
	case s.hasMargins():
		return short
	case !short:
		s.shortMoves = max(0, s.shortMoves-1)
		return false
	}
	if s.shortMoves++; s.shortMoves < prevailing {
		return false
	}
	s.outer, s.inner = &s.stores[1], &s.stores[2]
	*s.outer = boxes{slices.Clone(s.exact.spans), s.exact.stride}
	*s.inner = boxes{slices.Clone(s.exact.spans), s.exact.stride}
	return true
}

// planMargin writes the outer and inner boxes for a region that has left its margin for box, unless it has jumped.
// A margin grows in a dimension where it ran out early, and shrinks in the others.
func (s *side) planMargin(id slot, sh *shape, box, outer, inner []span) (short bool) {
	const (
		stepsOfMargin = 6
		grow, shrink  = 1.5, 0.9
	)
	from := s.exact.of(id, sh)
	for i, b := range box {
		step := max(math.Abs(distance(from[i].lo, b.lo)), math.Abs(distance(from[i].hi, b.hi)))
		limit := sh.census.marginLimit(i, b, s.other.role)
		if 2*step > limit {
			return false
		}
		oldOuter, oldInner := s.outer.of(id, sh)[i], s.inner.of(id, sh)[i]
		width := max(distance(oldOuter.lo, oldInner.lo), distance(oldInner.hi, oldOuter.hi)) / 2
		if !between(b, oldOuter, oldInner) && s.endedEarly(id) {
			width *= grow
		} else {
			width *= shrink
		}
		width = min(limit, max(width, stepsOfMargin*step))
		lo, hi := b.lo.value(), b.hi.value()
		outer[i], inner[i] = span{keyOf(lo - width), keyOf(hi + width)}, span{keyOf(lo + width), keyOf(hi - width)}
	}
	return true
}

// endedEarly reports whether a margin has cost less in watching than a new one costs to set, so that a wider one would pay.
func (s *side) endedEarly(id slot) bool {
	const perMargin, perPair = 192, 12 // in comparisons of two boxes
	watched, matches := int(s.watched.lists[id].len), int(s.matches.lists[id].len)
	return int(s.records[id].age)*(watched+1) < perMargin+perPair*(watched+matches)
}

// meets reports whether box overlaps one of a peer's boxes in all the dimensions that they share.
func (s *side) meets(sh *shape, box []span, theirs *boxes, peer slot) bool {
	other := s.other.records[peer].shape
	return sh.meets(box, other, theirs.of(peer, other)) == 1
}
