package ddm

import (
	"math/bits"
	"slices"
)

// pairs is one side's half of a relation between subscriptions and update regions: a list of peers for each slot.
// The lists share one array, so they cost the allocator and the collector nothing.
type pairs struct {
	lists []pairList
	slots []slot
	other *pairs // the other half
}

// pairList has room for cap peers, and then for this region's place in each peer's own list.
// Those places make removing a pair O(1), however long either list is.
type pairList struct {
	unit     uint32 // where it starts, in units of the smallest list
	len, cap int32
}

const (
	smallestList = 2
	unitSlots    = 2 * smallestList
)

func (l *pairList) start() int { return int(l.unit) * unitSlots }

func (l *pairList) places() int { return l.start() + int(l.cap) }

func (p *pairs) of(id slot) []slot {
	l := &p.lists[id]
	end := l.start() + int(l.len)
	return p.slots[l.start():end:end]
}

func (p *pairs) link(id, peer slot) {
	mine, theirs := &p.lists[id], &p.other.lists[peer]
	myPlace, theirPlace := mine.len, theirs.len
	p.push(mine, peer, theirPlace)
	p.other.push(theirs, id, myPlace)
}

// unlink removes a pair, which it looks for in the shorter of the two lists.
func (p *pairs) unlink(id, peer slot) {
	if p.lists[id].len <= p.other.lists[peer].len {
		p.unlinkAt(id, slices.Index(p.of(id), peer))
	} else {
		p.other.unlinkAt(peer, slices.Index(p.other.of(peer), id))
	}
}

// unlinkAt removes the pair at place i of id's list.
func (p *pairs) unlinkAt(id slot, i int) {
	l := &p.lists[id]
	p.other.cut(&p.other.lists[p.slots[l.start()+i]], int(p.slots[l.places()+i]))
	p.cut(l, i)
}

// cut fills place i of a list with its last pair, and tells that pair's other end.
func (p *pairs) cut(l *pairList, i int) {
	l.len--
	last := int(l.len)
	if i == last {
		return
	}
	peer, place := p.slots[l.start()+last], p.slots[l.places()+last]
	p.slots[l.start()+i], p.slots[l.places()+i] = peer, place
	p.other.slots[p.other.lists[peer].places()+int(place)] = slot(i)
}

func (p *pairs) push(l *pairList, peer slot, place int32) {
	if l.len == l.cap {
		p.grow(l, int(l.len)+1)
	}
	p.slots[l.start()+int(l.len)], p.slots[l.places()+int(l.len)] = peer, slot(place)
	l.len++
}

func (p *pairs) grow(l *pairList, needed int) {
	room := max(smallestList, int32(1)<<bits.Len(uint(needed-1)))
	if len(p.slots)+2*int(room) > cap(p.slots) {
		p.compact(2 * int(room))
	}
	p.slots = l.moveTo(p.slots, p.slots, room)
}

// compact moves the lists to a new array with space to spare. It puts them in the order of their slots, which is the
// order in which callers tend to move regions.
func (p *pairs) compact(needed int) {
	for _, l := range p.lists {
		needed += 2 * int(l.cap)
	}
	slots := make([]slot, 0, needed+needed/2+len(p.lists))
	for i := range p.lists {
		slots = p.lists[i].moveTo(slots, p.slots, p.lists[i].cap)
	}
	p.slots = slots
}

// moveTo moves a list from one array to the spare capacity of another, which it returns.
func (l *pairList) moveTo(to, from []slot, room int32) []slot {
	moved := pairList{unit: uint32(len(to) / unitSlots), len: l.len, cap: room}
	to = to[:len(to)+2*int(room)]
	copy(to[moved.start():], from[l.start():][:l.len])
	copy(to[moved.places():], from[l.places():][:l.len])
	*l = moved
	return to
}

// assign makes peers, which may have repeats, the list of id. It calls changed, if given, for each difference.
func (p *pairs) assign(id slot, peers []slot, marks *marks, changed func(peer slot, linked bool)) {
	old := p.of(id)
	if len(old)+len(peers) == 0 {
		return
	}
	if l := &p.lists[id]; l.cap == 0 {
		p.grow(l, len(peers))
	}
	stamps, wanted := marks.stamps, marks.fresh()
	for _, peer := range peers {
		stamps[peer] = wanted
	}
	for i := len(old) - 1; i >= 0; i-- {
		peer := old[i]
		if stamps[peer] == wanted {
			stamps[peer] = 0
			continue
		}
		if p.unlinkAt(id, i); changed != nil {
			changed(peer, false)
		}
	}
	for _, peer := range peers {
		if stamps[peer] != wanted {
			continue
		}
		stamps[peer] = 0
		if p.link(id, peer); changed != nil {
			changed(peer, true)
		}
	}
}

// marks is a set of slots that can be emptied at no cost.
type marks struct {
	stamps []uint32 // by slot
	last   uint32
}

// fresh returns a stamp that no slot has, and that is not 0.
func (m *marks) fresh() uint32 {
	if m.last++; m.last == 0 {
		clear(m.stamps)
		m.last = 1
	}
	return m.last
}
