package ddm

import (
	"math/bits"
	"slices"
)

// pairList locates one region's matches in its side's arena: room for cap peers, and then for each of them this
// region's place in the peer's own list. Those places make removing a pair O(1), however long either list is.
type pairList struct {
	unit     uint32 // where it starts, in units of the smallest list
	len, cap int32
}

const (
	smallestList = 4
	unitSlots    = 2 * smallestList
)

func (l *pairList) start() int { return int(l.unit) * unitSlots }

func (l *pairList) sizeClass() int { return bits.TrailingZeros32(uint32(l.cap) / smallestList) }

// pairArena holds all of a side's lists in one array, so that they cost the allocator and the collector nothing.
type pairArena struct {
	slots []slot
	free  [][]uint32 // by size class
}

func (a *pairArena) peers(l *pairList) []slot {
	start := l.start()
	end := start + int(l.len)
	return a.slots[start:end:end]
}

func (a *pairArena) place(l *pairList, i int) *slot { return &a.slots[l.start()+int(l.cap)+i] }

func (a *pairArena) push(l *pairList, peer slot, place int32) {
	if l.len == l.cap {
		a.grow(l)
	}
	at := l.start() + int(l.len)
	a.slots[at], a.slots[at+int(l.cap)] = peer, slot(place)
	l.len++
}

func (a *pairArena) grow(l *pairList) {
	grown := pairList{len: l.len, cap: max(smallestList, 2*l.cap)}
	if grown.sizeClass() == len(a.free) {
		a.free = append(a.free, nil)
	}
	var reused bool
	if grown.unit, reused = pop(&a.free[grown.sizeClass()]); !reused {
		grown.unit = uint32(len(a.slots) / unitSlots)
		a.slots = append(a.slots, make([]slot, 2*int(grown.cap))...)
	}
	peers, places := l.start(), l.start()+int(l.cap)
	copy(a.slots[grown.start():], a.slots[peers:places])
	copy(a.slots[grown.start()+int(grown.cap):], a.slots[places:places+int(l.cap)])
	a.release(l)
	*l = grown
}

func (a *pairArena) release(l *pairList) {
	if l.cap > 0 {
		a.free[l.sizeClass()] = append(a.free[l.sizeClass()], l.unit)
	}
	*l = pairList{}
}

func (s *side) matches(id slot) []slot { return s.pairs.peers(&s.records[id].matches) }

func (s *side) link(id slot, other *side, peer slot) {
	mine, theirs := &s.records[id].matches, &other.records[peer].matches
	myPlace, theirPlace := mine.len, theirs.len
	s.pairs.push(mine, peer, theirPlace)
	other.pairs.push(theirs, id, myPlace)
}

// unlink removes a pair, which it looks for in the shorter of the two lists.
func (s *side) unlink(id slot, other *side, peer slot) {
	if s.records[id].matches.len <= other.records[peer].matches.len {
		s.unlinkAt(id, other, slices.Index(s.matches(id), peer))
	} else {
		other.unlinkAt(peer, s, slices.Index(other.matches(peer), id))
	}
}

// unlinkAt removes the pair at place i of id's list.
func (s *side) unlinkAt(id slot, other *side, i int) {
	l := &s.records[id].matches
	other.cut(s.pairs.slots[l.start()+i], s, int(*s.pairs.place(l, i)))
	s.cut(id, other, i)
}

// cut fills place i of id's list with its last pair, and tells that pair's other end.
func (s *side) cut(id slot, other *side, i int) {
	l := &s.records[id].matches
	l.len--
	last := int(l.len)
	if i == last {
		return
	}
	peer, place := s.pairs.slots[l.start()+last], *s.pairs.place(l, last)
	s.pairs.slots[l.start()+i], *s.pairs.place(l, i) = peer, place
	*other.pairs.place(&other.records[peer].matches, int(place)) = slot(i)
}
