package ddm

import "math"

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

// releash sets the inner box of a region that has left its leash for box, and writes the new outer box to outer.
// Play grows in a dimension where it ran out early, and shrinks in the others. A jump gets none.
func (s *side) releash(id slot, sh *shape, box, outer []span) (hasPlay bool) {
	const (
		stepsOfPlay  = 6
		grow, shrink = 1.5, 0.9
	)
	from, oldOuter, inner := s.exact.of(id, sh), s.outer.of(id, sh), s.inner.of(id, sh)
	for i, b := range box {
		step := max(math.Abs(distance(from[i].lo, b.lo)), math.Abs(distance(from[i].hi, b.hi)))
		limit := sh.census.playLimit(i, b, s.other.role)
		if 2*step > limit {
			copyBox(outer, box)
			copyBox(inner, box)
			return false
		}
		play := max(distance(oldOuter[i].lo, inner[i].lo), distance(inner[i].hi, oldOuter[i].hi)) / 2
		if !between(b, oldOuter[i], inner[i]) && s.endedEarly(id) {
			play *= grow
		} else {
			play *= shrink
		}
		play = min(limit, max(play, stepsOfPlay*step))
		lo, hi := b.lo.value(), b.hi.value()
		outer[i], inner[i] = span{keyOf(lo - play), keyOf(hi + play)}, span{keyOf(lo + play), keyOf(hi - play)}
	}
	s.leashed = true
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
