package ddm

import "slices"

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

// history is what a side remembers of sorted order. The cursors are indexed like its spans.
type history struct {
	sorted  bool // whether its bounds are in the tables
	balance int
	sample  uint32      // the state of looksShort's sampling
	own     [][2]cursor // where a span's bounds are in this side's tables
	facing  [][4]cursor // where they would be in the other side's: low and high among ranges, then among points
}

// cursorsFor returns the n cursors from index at, growing the list to reach them.
func cursorsFor[T any](list *[]T, at, n int) []T {
	if missing := at + n - len(*list); missing > 0 {
		*list = append(*list, make([]T, missing)...)
	}
	return (*list)[at : at+n]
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

func (s *side) creditTables() {
	s.history.balance = min(s.history.balance+s.count, s.count*upkeepCost*upkeepRounds)
}

// considerTables notes a move on the other side that found no tables here, and makes them once enough would have
// been of use.
func (s *side) considerTables(sh *shape, from, to []span) {
	h := &s.history
	if !s.looksShort(sh, from, to) {
		h.balance = max(0, h.balance-s.count)
		return
	}
	if s.creditTables(); h.balance < s.count*upkeepCost {
		return
	}
	h.sorted = true
	for id := range s.records {
		if theirs := s.records[id].shape; theirs != nil {
			s.insertBounds(slot(id), theirs)
		}
	}
}

// looksShort reports whether a move passes no bound of a few of this side's regions.
func (s *side) looksShort(sh *shape, from, to []span) bool {
	const samples, goldenRatio = 4, 0x9E3779B9
	for range samples {
		s.history.sample += goldenRatio
		id := slot(uint64(s.history.sample) * uint64(len(s.records)) >> 32)
		theirs := s.records[id].shape
		if theirs == nil {
			continue
		}
		for j, b := range s.box(id, theirs) {
			i := slices.Index(sh.dims, theirs.dims[j])
			if i >= 0 && ((from[i].lo <= b.hi) != (to[i].lo <= b.hi) || (from[i].hi < b.lo) != (to[i].hi < b.lo)) {
				return false
			}
		}
	}
	return true
}

func (s *side) insertBounds(id slot, sh *shape) {
	own := cursorsFor(&s.history.own, int(id)*s.stride, len(sh.dims))
	for i, b := range s.box(id, sh) {
		insertSpan(&sh.dims[i].tables[s.role], &own[i], id, b)
	}
}

func (s *side) removeBounds(id slot, sh *shape) {
	own := cursorsFor(&s.history.own, int(id)*s.stride, len(sh.dims))
	for i, b := range s.box(id, sh) {
		removeSpan(&sh.dims[i].tables[s.role], &own[i], id, b)
	}
}

func (s *side) shiftBounds(id slot, sh *shape, from, to []span) {
	own := cursorsFor(&s.history.own, int(id)*s.stride, len(sh.dims))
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

// crossings appends the regions on the other side that have a bound which a move passes; only those can begin or cease
// to overlap. Some come more than once. It gives up once there are more than limit.
func (s *side) crossings(id slot, sh *shape, from, to []span, passed []slot, limit int) []slot {
	facing := cursorsFor(&s.history.facing, int(id)*s.stride, len(sh.dims))
	for i, d := range sh.dims {
		tables, at, was, now := &d.tables[1-s.role], &facing[i], from[i], to[i]
		if was == now {
			continue
		}
		if tables[lowerBounds].len > 0 {
			passed = tables[upperBounds].walk(&at[0], was.lo, now.lo, passed, limit)
			passed = tables[lowerBounds].walk(&at[1], was.hi+1, now.hi+1, passed, limit)
		}
		if tables[points].len > 0 {
			passed = tables[points].walk(&at[2], was.lo, now.lo, passed, limit)
			passed = tables[points].walk(&at[3], was.hi+1, now.hi+1, passed, limit)
		}
	}
	return passed
}
