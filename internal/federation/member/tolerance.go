package member

import (
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/timemgr"
)

// tolerance is the state of a member whose federation goes on without one that is
// lost. Its promises, and its resignation, wait until what they cover has been
// acknowledged by all. roster.Drop says why.
type tolerance struct {
	stable timemgr.Stamp // the promise that may be given
	// pending becomes stable when every peer has acknowledged its covered bytes.
	pending timemgr.Stamp
	covered map[uint32]uint64
	parting bool
	accused []uint32
}

func (m *Member) acknowledged() bool {
	for _, p := range m.members.Present() {
		written, _ := p.Stream.Flushed()
		if !p.Role.Has(roster.Observes) && !p.Frozen() && written-uint64(m.cfg.Unacknowledged(p.ID)) < m.tolerance.covered[p.ID] {
			return false
		}
	}
	return true
}

// stabilise moves the promise on as far as acknowledgements allow. flush must send
// all that has been written.
func (m *Member) stabilise(flush func()) {
	t := m.tolerance
	for m.acknowledged() {
		if t.stable = t.pending; m.members.Phase() == membership.Ended && t.parting && t.pending == timemgr.Never() {
			t.parting = false
			m.writeResign(m.members.Present()...)
			return
		}
		next := timemgr.Never()
		if !t.parting {
			next = m.promise()
		}
		if m.members.Phase() < membership.Placed || (m.members.Phase() == membership.Ended && !t.parting) || !t.pending.Before(next) {
			return
		}
		flush()
		t.pending = next
		clear(t.covered)
		for _, p := range m.members.Present() {
			_, t.covered[p.ID] = p.Stream.Flushed()
		}
	}
}

// Accused returns the peers that the member itself has given up on since the last
// call, for the roster.
func (m *Member) Accused() (ids []uint32) {
	if m.tolerance != nil {
		ids, m.tolerance.accused = m.tolerance.accused, nil
	}
	return ids
}

func testimony(p *membership.Peer) roster.Testimony {
	switch last, heard := p.Time.Last(); {
	case p.Exit() == membership.Resigned:
		return roster.Testimony{Promise: last.Floor, Resigned: true, Now: last.Now}
	case p.Ready() && heard:
		return roster.Testimony{Promise: last.Promise, End: last.Promise, Origin: p.HandedOn}
	}
	return roster.Testimony{Promise: timemgr.Dawn(), End: timemgr.Dawn()}
}

// testimonies returns what the member has had from each peer, for when it leaves.
func (m *Member) testimonies() map[uint32]roster.Testimony {
	if m.tolerance == nil {
		return nil
	}
	seen := map[uint32]roster.Testimony{}
	for p := range m.members.All() {
		if p.Role.Feeds(m.cfg.Role) && p != m.members.Self && p.ID != 0 && !m.cfg.Role.Has(roster.Observes) {
			seen[p.ID] = testimony(p)
		}
	}
	return seen
}

// Freeze implements roster.Witness.
func (m *Member) Freeze(id uint32) roster.Testimony {
	p := m.members.ByID(id)
	if p == nil || p == m.members.Self {
		m.members.Fence(id)
		return roster.Testimony{Promise: timemgr.Dawn(), End: timemgr.Dawn()}
	}
	if !p.Frozen() && !p.Gone() {
		m.members.Freeze(p)
		m.time.Freeze(&p.Time)
	}
	t := testimony(p)
	if m.conditional() && m.cfg.Role.Regulates() && p.Role.Feeds(m.cfg.Role) && m.time.Clock.Reach().Time != timemgr.Forever {
		t.End = timemgr.Max(t.End, m.time.Clock.Reach())
	}
	return t
}

// Expel implements roster.Witness. The peer's events from the verdict's stamp on
// are discarded, and its objects are deleted at its end.
func (m *Member) Expel(id uint32, verdict roster.Testimony) {
	m.Freeze(id)
	p := m.members.ByID(id)
	if p == nil || p == m.members.Self || p.Gone() {
		return
	}
	if (p.Role & m.cfg.Role).Has(roster.Simulates) {
		m.Fail(&lostError{p.Name, "it was dropped, and a model cannot go on without one of its nodes"})
	}
	how := membership.Dismissed
	if p.Time.End(verdict.Now, verdict.Promise); !verdict.Resigned {
		// An observer's evidence does not count, so it may have had more.
		cut := timemgr.Max(verdict.Promise, testimony(p).Promise)
		how = membership.Dropped
		p.Time.End(cut, timemgr.Max(cut, verdict.End))
		m.queue.Discard(&p.Inbox, cut)
		m.cfg.Logger.Warn("going on without a federate that was lost", "name", p.Name, "from", cut)
	}
	m.remove(p, how)
	m.Progress()
}
