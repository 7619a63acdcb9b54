package ddm

// enter stores a region that has no history, and finds its pairs.
func (m *Matcher) enter(s *side, id slot, sh *shape, box []span) {
	s.enter(id, sh, box)
	m.settle(s, id, sh, m.search(s.other, sh, box))
}

// step moves a region within its margin.
func (m *Matcher) step(s *side, id slot, sh *shape, to []span) {
	from, theirs := s.exact.of(id, sh), s.other.exact
	if s.watched.lists[id].len > 0 {
		for _, peer := range m.changedAmong(s, s.watched.of(id), sh, from, to) {
			began := s.meets(sh, to, theirs, peer)
			if began {
				s.matches.link(id, peer)
			} else {
				s.matches.unlink(id, peer)
			}
			m.report(s.role, id, peer, began)
		}
	}
	copyBox(from, to)
	s.records[id].age++
}

// changedAmong returns the peers that overlap just one of two boxes.
func (m *Matcher) changedAmong(s *side, peers []slot, sh *shape, from, to []span) []slot {
	theirs := s.other.exact
	if m.catalog.isUniform() {
		m.found = theirs.siftChanged(peers, from, to, m.found[:0])
		return m.found
	}
	m.found = m.found[:0]
	for _, peer := range peers {
		if s.meets(sh, from, theirs, peer) != s.meets(sh, to, theirs, peer) {
			m.found = append(m.found, peer)
		}
	}
	return m.found
}

// relocate moves a region that has left its margin.
func (m *Matcher) relocate(s *side, id slot, sh *shape, to []span) {
	if s.other.count == 0 {
		s.place(id, sh, to, to, to)
		return
	}
	s.refreshCensus(sh)
	outer, inner := reach(&m.outer, 0, len(to)), reach(&m.inner, 0, len(to))
	if !s.allowsMargin(s.planMargin(id, sh, to, outer, inner)) {
		s.place(id, sh, to, to, to)
		m.settle(s, id, sh, m.search(s.other, sh, to))
		return
	}
	near, swept := m.sweep(s, id, sh, outer)
	if !swept {
		near = m.search(s.other, sh, outer)
	}
	s.place(id, sh, to, outer, inner)
	m.settle(s, id, sh, near)
}

// sweep finds from history the regions whose outer boxes overlap a region's next one: some of those that it is paired
// with, and some of those whose bounds it crosses. It returns false if a search is cheaper.
func (m *Matcher) sweep(s *side, id slot, sh *shape, to []span) ([]slot, bool) {
	other, from := s.other, s.outer.of(id, sh)
	// What a search costs, in crossings: a descent, and then more for each region that it finds.
	worth := min(other.count/4, 128+4*int(s.matches.lists[id].len))
	if other.count <= fewRegions || sh.census.crossings(from, to, other.count) > float64(worth) || !other.offersTables() {
		return nil, false
	}
	limit := 4 * worth
	if m.found = s.crossings(id, sh, from, to, m.found[:0], limit); len(m.found) > limit {
		return nil, false
	}
	m.found = append(append(m.found, s.matches.of(id)...), s.watched.of(id)...)
	return m.sift(s, m.found, sh, to, other.outer, m.found[:0]), true
}

// sift appends the peers for which one of their boxes overlaps box.
func (m *Matcher) sift(s *side, peers []slot, sh *shape, box []span, theirs *boxes, dst []slot) []slot {
	if m.catalog.isUniform() {
		return theirs.sift(peers, box, dst)
	}
	for _, peer := range peers {
		if s.meets(sh, box, theirs, peer) {
			dst = append(dst, peer)
		}
	}
	return dst
}

// search returns the regions of a side whose outer boxes overlap a box.
func (m *Matcher) search(s *side, of *shape, box []span) []slot {
	m.found = m.found[:0]
	for _, sh := range m.catalog.shapes {
		if g := &sh.groups[s.role]; len(g.members) > 0 {
			if probe, ok := sh.align(of, box, reach(&m.probe, 0, len(sh.dims))); ok {
				m.found = g.search(s, sh, s.outer, probe, m.found)
			}
		}
	}
	return m.found
}

// settle sets a region's pairs from the regions whose outer boxes overlap its own, a list that it overwrites.
// Two regions whose inner boxes overlap match for as long as both margins hold, and need no watching.
func (m *Matcher) settle(s *side, id slot, sh *shape, near []slot) {
	other := s.other
	if !s.hasMargins() && !other.hasMargins() {
		m.setMatches(s, id, near)
		return
	}
	inner := s.inner.of(id, sh)
	matches, watched := near[:0], m.watched[:0]
	if m.catalog.isUniform() {
		matches, watched = other.inner.partition(near, inner, matches, watched)
	} else {
		for _, peer := range near {
			if s.meets(sh, inner, other.inner, peer) {
				matches = append(matches, peer)
			} else {
				watched = append(watched, peer)
			}
		}
	}
	m.watched = watched
	s.watched.assign(id, watched, &other.marks, nil)
	m.setMatches(s, id, m.sift(s, watched, sh, s.exact.of(id, sh), other.exact, matches))
}

func (m *Matcher) setMatches(s *side, id slot, peers []slot) {
	s.matches.assign(id, peers, &s.other.marks, func(peer slot, began bool) { m.report(s.role, id, peer, began) })
}

func (m *Matcher) report(mover role, id, peer slot, began bool) {
	if mover == updates {
		id, peer = peer, id
	}
	m.changes = append(m.changes, Change{Sub: id, Update: UpdateID(peer), Began: began})
}
