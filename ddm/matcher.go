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

	// Scratch space.
	found, watched      []slot
	box                 [MaxDimensions]span
	outer, inner, probe []span
}

// NewMatcher returns an empty matcher.
func NewMatcher() *Matcher {
	m := &Matcher{}
	m.subs.face(&m.updates, subscriptions)
	m.updates.face(&m.subs, updates)
	return m
}

// AddSubscription adds a subscription.
func (m *Matcher) AddSubscription(r Region) (SubID, error) { return m.add(&m.subs, r) }

// MoveSubscription gives a subscription a new region, which may have other dimensions.
func (m *Matcher) MoveSubscription(id SubID, r Region) error {
	return m.move(&m.subs, id, r)
}

// DropSubscription removes a subscription. Its pairs cease.
func (m *Matcher) DropSubscription(id SubID) error { return m.drop(&m.subs, id) }

// AddUpdate adds an update region.
func (m *Matcher) AddUpdate(r Region) (UpdateID, error) {
	id, err := m.add(&m.updates, r)
	return UpdateID(id), err
}

// MoveUpdate moves an update region, possibly into other dimensions.
func (m *Matcher) MoveUpdate(id UpdateID, r Region) error {
	return m.move(&m.updates, slot(id), r)
}

// DropUpdate removes an update region. Its pairs cease.
func (m *Matcher) DropUpdate(id UpdateID) error { return m.drop(&m.updates, slot(id)) }

// Changes returns the pairs that began or ceased to overlap in the last add, move or drop.
// The slice is valid until the next one.
func (m *Matcher) Changes() []Change { return m.changes }

// Matches returns the subscriptions that overlap an update region, or nil for an unknown ID.
// The slice is the matcher's own: do not modify it, or use it after the next add, move or drop.
func (m *Matcher) Matches(id UpdateID) []SubID {
	if !m.updates.has(slot(id)) {
		return nil
	}
	return m.updates.matches.of(slot(id))
}

// Query appends to dst the subscriptions that overlap r, which must be valid. It leaves the results of Changes and
// Matches intact. It allocates only now and then, to index subscriptions that are new or have moved.
func (m *Matcher) Query(r Region, dst []SubID) []SubID {
	for _, sh := range m.catalog.shapes {
		g, probe := &sh.groups[subscriptions], m.box[:len(sh.dims)]
		if len(g.members) > 0 && (sh.readInOrder(r, probe) || sh.project(r, probe)) {
			dst = g.search(&m.subs, sh, m.subs.exact, probe, dst)
		}
	}
	return dst
}

func (m *Matcher) add(s *side, r Region) (slot, error) {
	m.changes = m.changes[:0]
	sh, err := m.catalog.intern(r, m.box[:])
	if err != nil {
		return -1, err
	}
	id := s.newSlot()
	m.enter(s, id, sh, m.box[:len(r)])
	return id, nil
}

func (m *Matcher) drop(s *side, id slot) error {
	m.changes = m.changes[:0]
	if !s.has(id) {
		return unknownID(s.role, id)
	}
	sh := s.records[id].shape
	m.settle(s, id, sh, nil)
	s.leave(id)
	s.freeSlot(id)
	m.catalog.release(sh)
	return nil
}

func (m *Matcher) move(s *side, id slot, r Region) error {
	m.changes = m.changes[:0]
	if !s.has(id) {
		return unknownID(s.role, id)
	}
	sh := s.records[id].shape
	to := m.box[:len(sh.dims)]
	switch {
	case !sh.readInOrder(r, to) && !sh.readInAnyOrder(r, to):
		return m.reshape(s, id, r)
	case s.withinMargin(id, to):
		m.step(s, id, sh, to)
	default:
		m.relocate(s, id, sh, to)
	}
	return nil
}

// reshape moves a region into another set of dimensions.
func (m *Matcher) reshape(s *side, id slot, r Region) error {
	sh, err := m.catalog.intern(r, m.box[:])
	if err != nil {
		return err
	}
	old := s.records[id].shape
	s.leave(id)
	m.enter(s, id, sh, m.box[:len(r)])
	m.catalog.release(old)
	return nil
}

func unknownID(of role, id slot) error {
	return fmt.Errorf("%w: there is no %s %d", ErrUnknownID, [...]string{"subscription", "update region"}[of], id)
}
