package member

import (
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/timemgr"
)

// tolerance is the state of a member whose federation goes on without one that is
// lost. Its promises, and its resignation, wait until what they cover has been
// acknowledged by all. roster.Drop says why.
type tolerance struct {
	stable timemgr.Stamp // the promise that may be given
	// pending becomes stable when every peer has acknowledged its covered bytes.
	pending timemgr.Stamp
	parting bool
	accused []uint32
}

// offer is the promise to send.
func (m *Member) offer() timemgr.Stamp {
	if m.tolerance != nil {
		return m.tolerance.stable
	}
	return m.promise()
}

func (m *Member) acknowledged() bool {
	for _, p := range m.peers {
		if !p.Role.Has(Observes) && !p.frozen && p.written-uint64(m.cfg.Unacknowledged(p.ID)) < p.covered {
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
		if t.stable = t.pending; m.phase == resigned && t.parting && t.pending == timemgr.Never() {
			t.parting = false
			m.sayFarewell("")
			return
		}
		next := timemgr.Never()
		if !t.parting {
			next = m.promise()
		}
		if m.phase < placed || (m.phase == resigned && !t.parting) || !t.pending.Before(next) {
			return
		}
		flush()
		t.pending = next
		for _, p := range m.peers {
			p.covered = p.dataEnd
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

func (p *peer) testimony() roster.Testimony {
	switch {
	case p.resigned:
		return roster.Testimony{Promise: p.standing.floor, Resigned: true, Now: p.standing.now}
	case p.ready && p.heard:
		return roster.Testimony{Promise: p.standing.promise, End: p.standing.promise}
	}
	return roster.Testimony{Promise: timemgr.Dawn(), End: timemgr.Dawn()}
}

// Testimonies returns what the member has had from each peer, for when it leaves.
func (m *Member) Testimonies() map[uint32]roster.Testimony {
	if m.tolerance == nil {
		return nil
	}
	seen := map[uint32]roster.Testimony{}
	for id, p := range m.byID {
		if p.Role.feeds(m.cfg.Role) && p != m.self && !m.cfg.Role.Has(Observes) {
			seen[id] = p.testimony()
		}
	}
	return seen
}

// Freeze implements roster.Witness.
func (m *Member) Freeze(id uint32) roster.Testimony {
	p := m.byID[id]
	if p == nil || p == m.self {
		m.departed = append(m.departed, id)
		m.shunned[id] = true
		return roster.Testimony{Promise: timemgr.Dawn(), End: timemgr.Dawn()}
	}
	if !p.frozen && !p.gone {
		p.frozen, p.batches, p.out = true, nil, wire.Writer{}
		m.departed = append(m.departed, id)
		m.dropFromCircle(p)
		m.rounds.Renew() // what the peer has said in a round no longer holds
	}
	t := p.testimony()
	if m.conditional() && m.cfg.Role.regulates() && p.Role.feeds(m.cfg.Role) && m.clock.Reach().Time != timemgr.Forever {
		t.End = timemgr.Max(t.End, m.clock.Reach())
	}
	return t
}

// Expel implements roster.Witness. The peer's events from the verdict's stamp on
// are discarded, and its objects are deleted at its end.
func (m *Member) Expel(id uint32, verdict roster.Testimony) {
	m.Freeze(id)
	p := m.byID[id]
	if p == nil || p == m.self || p.gone {
		return
	}
	if (p.Role & m.cfg.Role).Has(Simulates) {
		m.Fail(lostError(p, "it was dropped, and a model cannot go on without one of its nodes"))
	}
	p.standing.now, p.standing.floor = verdict.Now, verdict.Promise
	if !verdict.Resigned {
		// An observer's evidence does not count, so it may have had more.
		cut := timemgr.Max(verdict.Promise, p.testimony().Promise)
		p.dropped, p.standing.now, p.standing.floor = true, cut, timemgr.Max(cut, verdict.End)
		m.discard(p, cut)
		m.cfg.Logger.Warn("going on without a federate that was lost", "name", p.Name, "from", cut)
	}
	m.dismiss(p)
	m.Progress()
}

// discard empties a peer's inbox from a stamp on.
func (m *Member) discard(p *peer, from timemgr.Stamp) {
	for rest := p.inbox.Take(); rest.Len() > 0; {
		if e := rest.Pop(); e.At.Before(from) {
			p.inbox.Push(e.At, e.Seq, e.Value)
		} else {
			m.charge(p, -int(e.Value.size))
		}
	}
}
