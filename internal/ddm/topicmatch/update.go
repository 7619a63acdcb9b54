package topicmatch

import "github.com/warpbus/warpbus/ddm"

// Place puts an update on a route. It keeps regions, which must not change.
func (r *Route[S, U]) Place(regions []ddm.Region, tag U) *Update[S, U] {
	update := &Update[S, U]{Tag: tag, route: r, index: len(r.updates), regions: Everywhere(regions)}
	r.updates = append(r.updates, update)
	update.enterAll()
	return update
}

func (u *Update[S, U]) enterAll() {
	for _, t := range u.route.topics {
		u.enter(t)
	}
}

func (u *Update[S, U]) enter(t *topic[S, U]) {
	for _, r := range u.regions {
		id, _ := t.matcher.AddUpdate(r)
		t.updates = store(t.updates, int(id), u)
		u.ids = append(u.ids, id)
	}
}

func (u *Update[S, U]) topicOf(i int) *topic[S, U] { return u.route.topics[i/len(u.regions)] }

func (u *Update[S, U]) leaveAll() {
	for i, id := range u.ids {
		t := u.topicOf(i)
		_ = t.matcher.DropUpdate(id)
		t.updates[id] = nil
	}
	u.ids = u.ids[:0]
}

// Topic is the topic that the update was placed on.
func (u *Update[S, U]) Topic() string { return u.route.name }

// Regions is where the update stands.
func (u *Update[S, U]) Regions() []ddm.Region { return u.regions }

// Move gives the update new regions, which it keeps.
func (u *Update[S, U]) Move(regions []ddm.Region) {
	regions = Everywhere(regions)
	if len(regions) != len(u.regions) {
		u.leaveAll()
		u.regions = regions
		u.enterAll()
		return
	}
	u.regions = regions
	for i, id := range u.ids {
		_ = u.topicOf(i).matcher.MoveUpdate(id, regions[i%len(regions)])
	}
}

// Remove takes the update off the matcher.
func (u *Update[S, U]) Remove() {
	u.leaveAll()
	updates := u.route.updates
	last := len(updates) - 1
	updates[u.index] = updates[last]
	updates[u.index].index = u.index
	updates[last] = nil
	u.route.updates = updates[:last]
}

// Matches calls visit, until it returns false, for every subscribed region
// that overlaps the update. It only looks up what the matcher keeps current.
func (u *Update[S, U]) Matches(visit func(*S) bool) {
	for i, id := range u.ids {
		t := u.topicOf(i)
		for _, sub := range t.matcher.Matches(id) {
			if !visit(&t.tags[sub]) {
				return
			}
		}
	}
}

// Matched reports whether any subscribed region overlaps the update.
func (u *Update[S, U]) Matched() bool {
	for i, id := range u.ids {
		if len(u.topicOf(i).matcher.Matches(id)) > 0 {
			return true
		}
	}
	return false
}

// Updates yields every update on the matcher, in no order.
func (m *Matcher[S, U]) Updates(yield func(*Update[S, U]) bool) {
	for _, route := range m.routes {
		for _, update := range route.updates {
			if !yield(update) {
				return
			}
		}
	}
}

// MaxRegions bounds the regions of one publication or object.
const MaxRegions = 4096

// Everywhere returns a set of regions with its meaning spelled out: the empty
// set becomes the one region that is everywhere.
func Everywhere(regions []ddm.Region) []ddm.Region {
	if len(regions) == 0 {
		return []ddm.Region{nil}
	}
	return regions
}

// Validate checks each of a set of regions.
func Validate(regions []ddm.Region) error {
	for _, r := range regions {
		if err := r.Validate(); err != nil {
			return err
		}
	}
	return nil
}

// Clone copies a set of regions into storage of its own.
func Clone(regions []ddm.Region) []ddm.Region {
	if len(regions) == 0 {
		return nil
	}
	clone := make([]ddm.Region, len(regions))
	for i, r := range regions {
		clone[i] = append(ddm.Region(nil), r...)
	}
	return clone
}
