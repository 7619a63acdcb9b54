package ddm

import (
	"math"
	"slices"
)

// A region that moves in small steps gets a leash: some play around each bound. While it stays on the leash it is
// compared only with the few regions near its edges, and no table or index changes.

// onLeash reports whether every bound of box lies between those of the region's outer and inner boxes.
func (s *side) onLeash(id slot, box []span) bool {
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

func (s *side) isLeashed() bool { return s.outer != s.exact }

// allowsLeash notes whether a move was short, and reports whether it gets a leash. A side pays for two more boxes a
// region only once short moves prevail.
func (s *side) allowsLeash(short bool) bool {
	const prevailing = 8
	switch {
	case s.isLeashed():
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

// planLeash writes the outer and inner boxes for a region that has left its leash for box, unless it has jumped.
// Play grows in a dimension where it ran out early, and shrinks in the others.
func (s *side) planLeash(id slot, sh *shape, box, outer, inner []span) (short bool) {
	const (
		stepsOfPlay  = 6
		grow, shrink = 1.5, 0.9
	)
	from := s.exact.of(id, sh)
	for i, b := range box {
		step := max(math.Abs(distance(from[i].lo, b.lo)), math.Abs(distance(from[i].hi, b.hi)))
		limit := sh.census.playLimit(i, b, s.other.role)
		if 2*step > limit {
			return false
		}
		oldOuter, oldInner := s.outer.of(id, sh)[i], s.inner.of(id, sh)[i]
		play := max(distance(oldOuter.lo, oldInner.lo), distance(oldInner.hi, oldOuter.hi)) / 2
		if !between(b, oldOuter, oldInner) && s.endedEarly(id) {
			play *= grow
		} else {
			play *= shrink
		}
		play = min(limit, max(play, stepsOfPlay*step))
		lo, hi := b.lo.value(), b.hi.value()
		outer[i], inner[i] = span{keyOf(lo - play), keyOf(hi + play)}, span{keyOf(lo + play), keyOf(hi - play)}
	}
	return true
}

// endedEarly reports whether a leash has cost less in watching than a new one costs to set, so that more play would pay.
func (s *side) endedEarly(id slot) bool {
	const perLeash, perPair = 192, 12 // in comparisons of two boxes
	watched, matches := int(s.watched.lists[id].len), int(s.matches.lists[id].len)
	return int(s.records[id].age)*(watched+1) < perLeash+perPair*(watched+matches)
}

// meets reports whether box overlaps one of a peer's boxes in all the dimensions that they share.
func (s *side) meets(sh *shape, box []span, theirs *boxes, peer slot) bool {
	other := s.other.records[peer].shape
	return sh.meets(box, other, theirs.of(peer, other)) == 1
}
