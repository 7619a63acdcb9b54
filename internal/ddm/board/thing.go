package board

import "github.com/warpbus/warpbus/ddm"

// Everywhere returns a set of regions with its meaning spelled out: the empty
// set becomes the one region that is everywhere.
func Everywhere(regions []ddm.Region) []ddm.Region {
	if len(regions) == 0 {
		return []ddm.Region{nil}
	}
	return regions
}

// Place puts a thing on a route. It keeps regions, which must not change.
func (r *Route[S, U]) Place(regions []ddm.Region, tag U) *Thing[S, U] {
	thing := &Thing[S, U]{Tag: tag, route: r, index: len(r.things), regions: Everywhere(regions)}
	r.things = append(r.things, thing)
	thing.enterAll()
	return thing
}

func (h *Thing[S, U]) enterAll() {
	for _, t := range h.route.topics {
		h.enter(t)
	}
}

func (h *Thing[S, U]) enter(t *topic[S, U]) {
	for _, r := range h.regions {
		id, _ := t.matcher.AddUpdate(r)
		t.things = store(t.things, int(id), h)
		h.ids = append(h.ids, id)
	}
}

func (h *Thing[S, U]) topicOf(i int) *topic[S, U] { return h.route.topics[i/len(h.regions)] }

func (h *Thing[S, U]) leaveAll() {
	for i, id := range h.ids {
		t := h.topicOf(i)
		_ = t.matcher.DropUpdate(id)
		t.things[id] = nil
	}
	h.ids = h.ids[:0]
}

// Topic is the topic that the thing was placed on.
func (h *Thing[S, U]) Topic() string { return h.route.name }

// Regions is where the thing stands.
func (h *Thing[S, U]) Regions() []ddm.Region { return h.regions }

// Move gives the thing new regions, which it keeps.
func (h *Thing[S, U]) Move(regions []ddm.Region) {
	regions = Everywhere(regions)
	if len(regions) != len(h.regions) {
		h.leaveAll()
		h.regions = regions
		h.enterAll()
		return
	}
	h.regions = regions
	for i, id := range h.ids {
		_ = h.topicOf(i).matcher.MoveUpdate(id, regions[i%len(regions)])
	}
}

// Remove takes the thing off the board.
func (h *Thing[S, U]) Remove() {
	h.leaveAll()
	things := h.route.things
	last := len(things) - 1
	things[h.index] = things[last]
	things[h.index].index = h.index
	things[last] = nil
	h.route.things = things[:last]
}

// Matches calls visit, until it returns false, for every subscribed region
// that overlaps the thing. It only looks up what the matcher keeps current.
func (h *Thing[S, U]) Matches(visit func(*S) bool) {
	for i, id := range h.ids {
		t := h.topicOf(i)
		for _, sub := range t.matcher.Matches(id) {
			if !visit(&t.tags[sub]) {
				return
			}
		}
	}
}

// Matched reports whether any subscribed region overlaps the thing.
func (h *Thing[S, U]) Matched() bool {
	for i, id := range h.ids {
		if len(h.topicOf(i).matcher.Matches(id)) > 0 {
			return true
		}
	}
	return false
}

// Things yields every thing on the board, in no order.
func (b *Board[S, U]) Things(yield func(*Thing[S, U]) bool) {
	for _, route := range b.routes {
		for _, thing := range route.things {
			if !yield(thing) {
				return
			}
		}
	}
}
