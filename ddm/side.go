package ddm

// role tells the two sides of a matcher apart. They are otherwise symmetrical.
type role uint8

const (
	subscriptions role = iota
	updates
)

// slot numbers a region on either side. It is an alias so that Matches can hand out a stored list as it is.
type slot = SubID

type record struct {
	shape   *shape // nil while the slot is free
	row     int32  // its place among its group's members
	version uint32 // tells its current R-tree entry from outdated ones
	age     uint32 // moves since its margin was set
}

// side stores the subscriptions or the update regions of a matcher.
type side struct {
	role    role
	other   *side
	count   int
	records []record
	free    []slot
	marks   marks

	// A region's margin lets each bound wander between its outer and its inner box. The indexes hold the outer boxes.
	// All three point to one store until the side first uses margins.
	exact, outer, inner *boxes
	stores              [3]boxes
	shortMoves          int // by how many they have lately outnumbered jumps, until then

	matches pairs
	watched pairs // those that could begin or cease to match with both regions within their margins
	history history
}

func (s *side) face(other *side, as role) {
	s.role, s.other, s.matches.other, s.watched.other = as, other, &other.matches, &other.watched
	s.exact, s.outer, s.inner = &s.stores[0], &s.stores[0], &s.stores[0]
}

func (s *side) has(id slot) bool {
	return uint(id) < uint(len(s.records)) && s.records[id].shape != nil
}

func (s *side) newSlot() slot {
	s.count++
	if id, ok := pop(&s.free); ok {
		return id
	}
	s.records = append(s.records, record{})
	s.marks.stamps = append(s.marks.stamps, 0)
	s.matches.lists = append(s.matches.lists, pairList{})
	s.watched.lists = append(s.watched.lists, pairList{})
	id := slot(len(s.records) - 1)
	for i := range s.storesInUse() {
		s.stores[i].put(id, nil)
	}
	return id
}

func (s *side) freeSlot(id slot) {
	s.count--
	s.free = append(s.free, id)
}

// enter stores a region in an empty slot, with a margin of zero.
func (s *side) enter(id slot, sh *shape, box []span) {
	s.records[id].shape, s.records[id].age = sh, 0
	if len(box) > s.exact.stride {
		s.restride(len(box))
		s.other.restride(len(box))
	}
	for i := range s.storesInUse() {
		s.stores[i].put(id, box)
	}
	sh.groups[s.role].add(s, id, box)
	if s.keepsTables() {
		s.insertBounds(id, sh)
	}
}

func (s *side) storesInUse() []boxes {
	if s.hasMargins() {
		return s.stores[:]
	}
	return s.stores[:1]
}

func (s *side) restride(stride int) {
	for i := range s.storesInUse() {
		s.stores[i].restride(len(s.records), stride)
	}
}

// leave empties a slot, but keeps its pairs.
func (s *side) leave(id slot) {
	sh := s.records[id].shape
	if s.keepsTables() {
		s.removeBounds(id, sh)
	}
	sh.groups[s.role].remove(s, id, s.outer.of(id, sh))
	s.records[id].shape = nil
}

// place gives a region new boxes, in the indexes too.
func (s *side) place(id slot, sh *shape, exact, outer, inner []span) {
	from := s.outer.of(id, sh)
	if s.keepsTables() {
		s.shiftBounds(id, sh, from, outer)
	}
	sh.groups[s.role].move(s, id, from, outer)
	copyBox(from, outer)
	if s.hasMargins() {
		copyBox(s.exact.of(id, sh), exact)
		copyBox(s.inner.of(id, sh), inner)
	}
	s.records[id].age = 0
}

// reach returns the n elements from index at, growing the list to have them.
func reach[T any](list *[]T, at, n int) []T {
	if missing := at + n - len(*list); missing > 0 {
		*list = append(*list, make([]T, missing)...)
	}
	return (*list)[at : at+n]
}

func pop[T any](stack *[]T) (top T, ok bool) {
	n := len(*stack)
	if n == 0 {
		return top, false
	}
	top, *stack = (*stack)[n-1], (*stack)[:n-1]
	return top, true
}
