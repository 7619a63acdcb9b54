package ddm

import (
	"errors"
	"fmt"
)

// ErrUnknownID is wrapped by the error for an ID that was never given out or has been dropped.
var ErrUnknownID = errors.New("unknown region ID")

// SubID names a subscription in a [Matcher]. IDs are dense from 0 and are reused after a drop.
type SubID int32

// UpdateID names an update region in a [Matcher]. IDs are dense from 0 and are reused after a drop.
type UpdateID int32

// Change says that a subscription and an update region began or ceased to overlap.
type Change struct {
	Sub    SubID
	Update UpdateID
	Began  bool
}

// Matcher knows which subscriptions overlap which update regions, as both are added, moved and dropped.
//
// It copies the regions that it is given. A call that fails changes nothing, and its error wraps [ErrBadRegion] or
// [ErrUnknownID]. Results come in no particular order, but the same calls always give the same order.
// A Matcher is not safe for concurrent use, not even by Query alone.
type Matcher struct {
	subs, updates side
	catalog       catalog
	changes       []Change
	found         []slot
	box           [MaxDimensions]span
}

// NewMatcher returns an empty matcher.
func NewMatcher() *Matcher {
	return &Matcher{subs: side{role: subscriptions}, updates: side{role: updates}}
}

// AddSubscription adds a subscription.
func (m *Matcher) AddSubscription(r Region) (SubID, error) { return m.add(&m.subs, &m.updates, r) }

// MoveSubscription gives a subscription a new region, which may have other dimensions.
func (m *Matcher) MoveSubscription(id SubID, r Region) error {
	return m.move(&m.subs, &m.updates, id, r)
}

// DropSubscription removes a subscription. Its pairs cease.
func (m *Matcher) DropSubscription(id SubID) error { return m.drop(&m.subs, &m.updates, id) }

// AddUpdate adds an update region.
func (m *Matcher) AddUpdate(r Region) (UpdateID, error) {
	id, err := m.add(&m.updates, &m.subs, r)
	return UpdateID(id), err
}

// MoveUpdate moves an update region, possibly into other dimensions.
func (m *Matcher) MoveUpdate(id UpdateID, r Region) error {
	return m.move(&m.updates, &m.subs, slot(id), r)
}

// DropUpdate removes an update region. Its pairs cease.
func (m *Matcher) DropUpdate(id UpdateID) error { return m.drop(&m.updates, &m.subs, slot(id)) }

// Changes returns the pairs that began or ceased to overlap in the last add, move or drop.
// The slice is valid until the next one.
func (m *Matcher) Changes() []Change { return m.changes }

// Matches returns the subscriptions that overlap an update region, or nil for an unknown ID.
// The slice is the matcher's own: do not modify it, or use it after the next add, move or drop.
func (m *Matcher) Matches(id UpdateID) []SubID {
	if !m.updates.has(slot(id)) {
		return nil
	}
	return m.updates.matches(slot(id))
}

// Query appends to dst the subscriptions that overlap r, which must be valid. It leaves the results of Changes and
// Matches intact. It allocates only now and then, to index subscriptions that are new or have moved.
func (m *Matcher) Query(r Region, dst []SubID) []SubID {
	return append(dst, m.search(&m.subs, r)...)
}

func (m *Matcher) add(s, other *side, r Region) (slot, error) {
	m.changes = m.changes[:0]
	sh, err := m.catalog.intern(r, m.box[:])
	if err != nil {
		return -1, err
	}
	id := s.newSlot()
	s.enter(id, sh, m.box[:len(r)])
	m.reconcile(s, other, id, m.search(other, r))
	return id, nil
}

func (m *Matcher) drop(s, other *side, id slot) error {
	m.changes = m.changes[:0]
	if !s.has(id) {
		return unknownID(s.role, id)
	}
	m.reconcile(s, other, id, nil)
	sh := s.records[id].shape
	s.leave(id)
	s.freeSlot(id)
	m.catalog.release(sh)
	return nil
}

func (m *Matcher) move(s, other *side, id slot, r Region) error {
	m.changes = m.changes[:0]
	if !s.has(id) {
		return unknownID(s.role, id)
	}
	sh := s.records[id].shape
	from, to := s.box(id, sh), m.box[:len(sh.dims)]
	if !sh.read(r, to) {
		return m.reshape(s, other, id, r)
	}
	done := other.count == 0 || m.sweep(s, other, id, from, to)
	if s.keepsTables() {
		s.shiftBounds(id, sh, from, to)
	}
	sh.groups[s.role].move(s, id, from, to)
	copy(from, to)
	if !done {
		m.reconcile(s, other, id, m.search(other, r))
	}
	return nil
}

// reshape moves a region into another set of dimensions.
func (m *Matcher) reshape(s, other *side, id slot, r Region) error {
	sh, err := m.catalog.intern(r, m.box[:])
	if err != nil {
		return err
	}
	old := s.records[id].shape
	s.leave(id)
	s.enter(id, sh, m.box[:len(r)])
	m.catalog.release(old)
	m.reconcile(s, other, id, m.search(other, r))
	return nil
}

// sweep settles a move from the bounds that it crosses. It returns false, with no pair changed, if a search is cheaper.
func (m *Matcher) sweep(s, other *side, id slot, from, to []span) bool {
	rec := &s.records[id]
	sh := rec.shape
	if !other.history.sorted {
		if other.count > fewRegions {
			other.considerTables(sh, from, to)
		}
		return false
	}
	// A search costs a descent, and then more for every match, even one that stays.
	limit := 192 + other.count/128 + 8*int(rec.matches.len)
	m.found = s.crossings(id, sh, from, to, m.found[:0], limit)
	if len(m.found) > limit {
		other.chargeUpkeep()
		return false
	}
	other.creditTables()
	other.unmarkAll()
	for _, peer := range m.found {
		theirs := &other.records[peer]
		box := other.box(peer, theirs.shape)
		was, is := sh.meets(from, theirs.shape, box), sh.meets(to, theirs.shape, box)
		if was == is || theirs.mark == other.epoch {
			continue
		}
		theirs.mark = other.epoch
		if is == 1 {
			s.link(id, other, peer)
		} else {
			s.unlink(id, other, peer)
		}
		m.report(s.role, id, peer, is == 1)
	}
	return true
}

// search returns the regions of a side that overlap r. It overwrites m.box and m.found.
func (m *Matcher) search(s *side, r Region) []slot {
	found := m.found[:0]
	for _, sh := range m.catalog.shapes {
		g, probe := &sh.groups[s.role], m.box[:len(sh.dims)]
		if len(g.members) > 0 && sh.project(r, probe) {
			found = g.search(s, sh, probe, found)
		}
	}
	m.found = found
	return found
}

// reconcile makes peers the matches of a region, and reports the difference.
func (m *Matcher) reconcile(s, other *side, id slot, peers []slot) {
	other.unmarkAll()
	for _, peer := range peers {
		other.records[peer].mark = other.epoch
	}
	old := s.matches(id)
	for i := len(old) - 1; i >= 0; i-- {
		peer := old[i]
		if mark := &other.records[peer].mark; *mark == other.epoch {
			*mark = 0
			continue
		}
		s.unlinkAt(id, other, i)
		m.report(s.role, id, peer, false)
	}
	for _, peer := range peers {
		if other.records[peer].mark == other.epoch {
			s.link(id, other, peer)
			m.report(s.role, id, peer, true)
		}
	}
}

func (m *Matcher) report(mover role, id, peer slot, began bool) {
	if mover == updates {
		id, peer = peer, id
	}
	m.changes = append(m.changes, Change{Sub: id, Update: UpdateID(peer), Began: began})
}

func unknownID(of role, id slot) error {
	return fmt.Errorf("%w: there is no %s %d", ErrUnknownID, [...]string{"subscription", "update region"}[of], id)
}
