package ddm

// role tells the two sides of a matcher apart. They are otherwise symmetrical.
type role uint8

const (
	subscriptions role = iota
	updates
)

// slot numbers a region on either side. It is an alias so that Matches can hand out a stored list as it is.
type slot = SubID

// record is all that a side knows of one region, apart from its box.
type record struct {
	shape   *shape // nil while the slot is free
	row     int32  // its place among its group's members
	version uint32 // tells its current R-tree entry from outdated ones
	mark    uint32 // equal to the side's epoch when the current call has seen it
	matches pairList
}

// side stores the subscriptions or the update regions of a matcher.
type side struct {
	role    role
	count   int
	records []record
	free    []slot
	stride  int    // the most dimensions that a region has had
	spans   []span // stride to a slot
	pairs   pairArena
	epoch   uint32
	history history
}

func (s *side) has(id slot) bool {
	return uint(id) < uint(len(s.records)) && s.records[id].shape != nil
}

func (s *side) box(id slot, sh *shape) []span {
	at := int(id) * s.stride
	return s.spans[at : at+len(sh.dims)]
}

func (s *side) newSlot() slot {
	s.count++
	if id, ok := pop(&s.free); ok {
		return id
	}
	s.records = append(s.records, record{})
	s.spans = append(s.spans, make([]span, s.stride)...)
	return slot(len(s.records) - 1)
}

func (s *side) freeSlot(id slot) {
	s.count--
	s.pairs.release(&s.records[id].matches)
	s.free = append(s.free, id)
}

// enter stores a region in an empty slot.
func (s *side) enter(id slot, sh *shape, box []span) {
	if len(box) > s.stride {
		s.restride(len(box))
	}
	s.records[id].shape = sh
	copy(s.box(id, sh), box)
	sh.groups[s.role].add(s, id, box)
	if s.keepsTables() {
		s.insertBounds(id, sh)
	}
}

// leave empties a slot, but keeps its matches.
func (s *side) leave(id slot) {
	sh := s.records[id].shape
	if s.keepsTables() {
		s.removeBounds(id, sh)
	}
	sh.groups[s.role].remove(s, id, s.box(id, sh))
	s.records[id].shape = nil
}

func (s *side) restride(stride int) {
	spans := make([]span, len(s.records)*stride)
	for id := range s.records {
		copy(spans[id*stride:], s.spans[id*s.stride:(id+1)*s.stride])
	}
	s.spans, s.stride = spans, stride
}

// unmarkAll starts a new epoch, which is never 0.
func (s *side) unmarkAll() {
	if s.epoch++; s.epoch == 0 {
		for id := range s.records {
			s.records[id].mark = 0
		}
		s.epoch = 1
	}
}

// sift appends those of ids that overlap probe, which has their layout.
func (s *side) sift(ids []slot, probe []span, dst []slot) []slot {
	n := len(dst)
	if cap(dst) < n+len(ids) {
		dst = append(dst, ids...)
	}
	dst = dst[:n+len(ids)]
	spans, stride := s.spans, s.stride
	if len(probe) == 2 {
		x, y := probe[0], probe[1]
		for _, id := range ids {
			box := (*[2]span)(spans[int(id)*stride:])
			dst[n] = id
			n += x.meets(box[0]) & y.meets(box[1])
		}
		return dst[:n]
	}
	for _, id := range ids {
		dst[n] = id
		n += boxesMeet(probe, spans[int(id)*stride:])
	}
	return dst[:n]
}

func pop[T any](stack *[]T) (top T, ok bool) {
	n := len(*stack)
	if n == 0 {
		return top, false
	}
	top, *stack = (*stack)[n-1], (*stack)[:n-1]
	return top, true
}
