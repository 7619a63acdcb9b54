package member

import (
	"fmt"

	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/timemgr"
)

// Greet begins the start. others are the founders or, for a late member, all
// that joined before it. origin is the federation's first time.
func (m *Member) Greet(others []Identity, origin timemgr.Time) error {
	if m.phase != joined {
		return m.Err()
	}
	m.phase, m.origin = greeting, timemgr.At(origin)
	for _, id := range others {
		if !m.shunned[id.ID] {
			m.addPeer(id)
		}
	}
	for _, p := range m.peers {
		if m.follows(p) {
			m.hello(p)
		}
	}
	m.Progress()
	return m.Err()
}

// follows reports whether p joined before this member, or with it.
func (m *Member) follows(p *peer) bool { return !p.Late || (m.cfg.Late && p.ID < m.cfg.ID) }

func (m *Member) hello(p *peer) {
	w := p.control(recordHello)
	w.Text(m.cfg.Name)
	w.Byte(byte(m.cfg.Role))
	w.Byte(flag(m.cfg.Late, 1))
}

func flag(set bool, bit byte) byte {
	if set {
		return bit
	}
	return 0
}

func readHello(id uint32, r *wire.Reader) Identity {
	return Identity{ID: id, Name: r.Text(), Role: Role(r.Byte()), Late: r.Byte() != 0}
}

// meet adds the sender of a first batch, which must begin with its hello.
func (m *Member) meet(from uint32, batch []byte) *peer {
	var r wire.Reader
	r.Reset(batch)
	first := r.Byte()
	id := readHello(from, &r)
	if first != recordHello || r.Err() != nil || names.Check("name", id.Name) != nil {
		m.departed = append(m.departed, from)
		return nil
	}
	p := m.addPeer(id)
	if m.phase == resigned && (m.tolerance == nil || !m.tolerance.parting) {
		m.sayResign(p, "")
	}
	return p
}

// admit takes the steps of the start that have become possible.
func (m *Member) admit() {
	if m.phase == greeting && (!m.cfg.Late || m.greeted()) {
		m.place()
	}
	if m.phase != placed && m.phase != running {
		return
	}
	for _, p := range m.peers {
		if !p.welcomed {
			m.welcome(p)
		}
	}
	m.stepCircle()
	if m.phase == placed && m.greeted() && (m.clock.Now().Before(m.lbts) || m.cfg.Role.Has(Observes)) {
		m.phase, m.ran = running, true
		m.audience.advance(m.clock.Now())
	}
}

// greeted reports whether all that this member has to hear from are ready.
func (m *Member) greeted() bool {
	for _, p := range m.peers {
		if !p.ready && m.follows(p) && (!m.cfg.Late || !p.Role.Has(Observes)) {
			return false
		}
	}
	return true
}

// place settles the starting time, from which the first subscriptions hold.
func (m *Member) place() {
	start := m.origin
	for _, p := range m.byID {
		if m.cfg.Late && m.follows(p) && !p.Role.Has(Observes) {
			start = timemgr.Max(start, p.start)
		}
	}
	stated := timemgr.At(m.cfg.Start)
	switch {
	case start.Time == timemgr.Forever:
		m.Fail(fmt.Errorf("%w to join: the federation has run to the end of time", ErrTooLate))
		return
	case m.cfg.Start != 0 && stated.Before(start):
		m.Fail(fmt.Errorf("%w to join at %v: the federation has reached %v", ErrTooLate, stated, start))
		return
	case m.cfg.Start != 0:
		start = stated
	}
	m.clock = timemgr.NewConservative(start, m.clock.Lookahead())
	m.self.start, m.phase = start, placed
	if t := m.tolerance; t != nil {
		t.stable, t.pending = m.promise(), m.promise()
	}
	m.enter(start)
}

// welcome sends a peer this member's covers and a time: to an elder the time
// at which this member enters, to a newcomer the earliest at which it may.
func (m *Member) welcome(p *peer) {
	p.welcomed = true
	at := m.self.start
	if !m.follows(p) {
		at = m.earliestFor(p)
		if !p.ready {
			// Until the newcomer names its time, the clock stays below this one.
			p.standing.now, p.standing.floor, p.standing.promise = m.clock.Now(), at, at
			m.rebound(p)
		}
		if p.Role.regulates() {
			m.rounds.Renew()
		}
	}
	if p.Role.Has(Publishes) {
		m.interests.replay(p)
	}
	p.control(recordReady).Stamp(at)
	m.writeStanding(p)
}

// earliestFor is the first stamp at which a newcomer would be in nobody's past
// here, and would break no promise that this member has made.
func (m *Member) earliestFor(p *peer) timemgr.Stamp {
	if !p.Role.constrains(m.cfg.Role) && !m.cfg.Role.constrains(p.Role) {
		return timemgr.Dawn()
	}
	at := m.seen().Plus(0)
	if m.node != nil {
		at = m.present().Plus(0)
		if p.Role.feeds(m.cfg.Role) {
			// The engine may be running all that it was told is safe.
			at = timemgr.Max(at, timemgr.Max(m.clock.Reach(), timemgr.Min(m.node.lbts, m.node.report.Green)))
		}
	} else if m.conditional() {
		at = timemgr.Max(at, m.clock.Reach())
	}
	if m.estate.busy() {
		at = timemgr.Max(at, m.promise())
	} else if m.estate != nil {
		at = timemgr.Max(at, m.estate.latest.Plus(0))
	}
	return at
}

// seen is the latest stamp up to which the member has taken in events.
func (m *Member) seen() timemgr.Stamp { return timemgr.Max(m.clock.Now(), m.drained) }

func (m *Member) receiveReady(p *peer, r *wire.Reader) {
	p.start, p.ready = r.Stamp(), true
	m.rebound(p)
}

// Started reports whether the start is over.
func (m *Member) Started() bool { return m.phase == running }

// Ran reports whether the start was ever over.
func (m *Member) Ran() bool { return m.ran }

// Regulates reports whether others may have to wait for this member.
func (m *Member) Regulates() bool { return m.cfg.Role.regulates() }

// Unready returns the peers that the start is waiting to hear from.
func (m *Member) Unready() []uint32 {
	var ids []uint32
	for _, p := range m.peers {
		if !p.ready {
			ids = append(ids, p.ID)
		}
	}
	return ids
}
