package ddm

// A dimension has three tables a side. Points have their own, so that moving one shifts one entry rather than two.
const (
	lowerBounds = iota
	upperBounds
	points
	boundKinds
)

// A side's tables serve the other side's moves and are a burden on its own, so it keeps them only while they pay.
// The account is in comparisons of two boxes: a move that uses the tables saves one for each region.
const (
	upkeepCost   = 64 // of keeping one region's entries current
	upkeepRounds = 8  // how many moves of every region the savings can pay for in advance
)

// history is what a side remembers of the order of its outer boxes. The cursors are indexed like their spans.
type history struct {
	sorted  bool // whether its bounds are in the tables
	balance int
	own     [][2]cursor // where a span's two bounds are in this side's tables
	facing  [][2]cursor // where they would be in the other side's
}

// keepsTables charges for one change to the tables, and reports whether they are there to be changed.
func (s *side) keepsTables() bool {
	if s.history.sorted {
		s.chargeUpkeep()
	}
	return s.history.sorted
}

func (s *side) chargeUpkeep() {
	h := &s.history
	if h.balance -= upkeepCost; h.balance >= 0 {
		return
	}
	h.sorted, h.balance, h.own = false, 0, nil
	for id := range s.records {
		if sh := s.records[id].shape; sh != nil {
			for _, d := range sh.dims {
				d.tables[s.role] = [boundKinds]table{}
			}
		}
	}
}

// offersTables notes that the other side has a use for this side's tables, and reports whether they are there.
// It makes them once enough uses have gone by.
func (s *side) offersTables() bool {
	h := &s.history
	most := s.count * upkeepCost * upkeepRounds
	h.balance = min(h.balance+s.count, most)
	if !h.sorted && h.balance >= s.count*upkeepCost {
		h.sorted, h.balance = true, most
		for id := range s.records {
			if sh := s.records[id].shape; sh != nil {
				s.insertBounds(slot(id), sh)
			}
		}
	}
	return h.sorted
}

func (s *side) insertBounds(id slot, sh *shape) {
	own := reach(&s.history.own, int(id)*s.outer.stride, len(sh.dims))
	for i, b := range s.outer.of(id, sh) {
		insertSpan(&sh.dims[i].tables[s.role], &own[i], id, b)
	}
}

func (s *side) removeBounds(id slot, sh *shape) {
	own := reach(&s.history.own, int(id)*s.outer.stride, len(sh.dims))
	for i, b := range s.outer.of(id, sh) {
		removeSpan(&sh.dims[i].tables[s.role], &own[i], id, b)
	}
}

func (s *side) shiftBounds(id slot, sh *shape, from, to []span) {
	own := reach(&s.history.own, int(id)*s.outer.stride, len(sh.dims))
	for i, d := range sh.dims {
		tables, was, now := &d.tables[s.role], from[i], to[i]
		switch {
		case was == now:
		case was.isPoint() != now.isPoint():
			removeSpan(tables, &own[i], id, was)
			insertSpan(tables, &own[i], id, now)
		case was.isPoint():
			tables[points].shift(&own[i][0], bound{was.lo, id}, now.lo)
		default:
			tables[lowerBounds].shift(&own[i][0], bound{was.lo, id}, now.lo)
			tables[upperBounds].shift(&own[i][1], bound{was.hi, id}, now.hi)
		}
	}
}

func insertSpan(tables *[boundKinds]table, at *[2]cursor, id slot, b span) {
	if b.isPoint() {
		tables[points].insert(&at[0], bound{b.lo, id})
		return
	}
	tables[lowerBounds].insert(&at[0], bound{b.lo, id})
	tables[upperBounds].insert(&at[1], bound{b.hi, id})
}

func removeSpan(tables *[boundKinds]table, at *[2]cursor, id slot, b span) {
	if b.isPoint() {
		tables[points].remove(at[0], bound{b.lo, id})
		return
	}
	tables[lowerBounds].remove(at[0], bound{b.lo, id})
	tables[upperBounds].remove(at[1], bound{b.hi, id})
}

// crossings appends the regions on the other side that have a bound which an outer box passes as it grows into
// another; only those can begin to overlap it. Some come more than once. It gives up once there are more than limit.
func (s *side) crossings(id slot, sh *shape, from, to []span, passed []slot, limit int) []slot {
	facing := reach(&s.history.facing, int(id)*s.outer.stride, len(sh.dims))
	for i, d := range sh.dims {
		tables, at, was, now := &d.tables[s.other.role], &facing[i], from[i], to[i]
		if now.lo < was.lo {
			passed = tables[upperBounds].walk(&at[0], was.lo, now.lo, passed, limit)
			passed = tables[points].walk(&at[0], was.lo, now.lo, passed, limit)
		}
		if now.hi > was.hi {
			passed = tables[lowerBounds].walk(&at[1], was.hi+1, now.hi+1, passed, limit)
			passed = tables[points].walk(&at[1], was.hi+1, now.hi+1, passed, limit)
		}
	}
	return passed
}
