package promise

import (
	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/timemgr"
)

// A Null is a null message. At most one ends each batch, so promises ride on data, and merge
// while nobody waits for them.
type Null struct {
	Now     timemgr.Stamp
	Reach   timemgr.Stamp // the sender's program will not run before this
	Floor   timemgr.Stamp // nor publish or subscribe below this
	Promise timemgr.Stamp // no record at all will be stamped below this
	// Conditional says that the promise is held down by others' promises.
	Conditional bool

	want      timemgr.Stamp // it waits for the receiver's promise to pass this
	horizon   timemgr.Stamp
	following bool // it asks for every rise of the receiver's reach
	idle      bool // its floor follows the horizon
}

// A Position is what the member's null messages say beside its clock.
type Position struct {
	Promise timemgr.Stamp
	// Target is the stamp that the LBTS has to pass for its wait to end, or Dawn.
	Target timemgr.Stamp
	// Conditional says that others' promises hold its floor down, and Lagging that records
	// which it has yet to send hold its promise below the floor.
	Conditional, Lagging bool
	// Idle says that its floor follows the horizon.
	Idle bool
}

// Beyond is the stamp that a bound has to pass for the wait to end, or Dawn.
func (own *Position) Beyond(bound timemgr.Stamp) timemgr.Stamp {
	if own.Target.Before(bound) {
		return timemgr.Dawn()
	}
	return own.Target
}

// WriteNull writes a peer a null message, which also gives it more credit.
func (m *Manager) WriteNull(p *Peer, own *Position, credit uint64, following bool) {
	p.stream.WriteGap()
	n := Null{
		Now: m.Present(), Reach: m.Clock.Reach(), Floor: m.Clock.Floor(), Promise: own.Promise,
		Conditional: own.Conditional || own.Lagging, following: following, horizon: m.horizon, idle: own.Idle,
	}
	n.want, _ = m.askOf(p, own)
	if p == m.star.hub {
		m.reportPositions(false)
		m.star.prompt = false
	} else if !m.self.Role.Feeds(p.id.Role) {
		n.Conditional = own.Conditional
	}
	m.star.traffic++
	w := p.stream.Extend(record.Null, link.Null)
	w.Byte(record.Flag(n.Conditional, 1) | record.Flag(n.following, 2) | record.Flag(n.idle, 4))
	for _, at := range [...]timemgr.Stamp{n.Now, n.Reach, n.Floor, n.Promise, n.want, n.horizon} {
		w.Stamp(at)
	}
	w.Uint(credit)
	p.sent = n
}

// ReceiveNull reads a peer's null message.
func (m *Manager) ReceiveNull(p *Peer, r *wire.Reader) {
	flags := r.Byte()
	n := Null{
		Now: r.Stamp(), Reach: r.Stamp(), Floor: r.Stamp(), Promise: r.Stamp(), want: r.Stamp(), horizon: r.Stamp(),
		Conditional: flags&1 != 0, following: flags&2 != 0, idle: flags&4 != 0,
	}
	if p.stream.AddCredit(r.Uint()); r.Err() != nil {
		return
	}
	if old := &p.last; !p.id.Late { // a merge may have overtaken it
		n.Now, n.Floor, n.Promise = timemgr.Max(n.Now, old.Now), timemgr.Max(n.Floor, old.Floor), timemgr.Max(n.Promise, old.Promise)
	}
	if p.id.Role.Regulates() {
		m.Extend(n.horizon)
		if n.Promise != p.last.Promise {
			m.probes = max(1, m.probes)
		}
	}
	p.last, p.heard = n, true
	m.star.traffic++
	m.rebound(p)
}

// askOf returns what the member asks of a peer, and the bound that it has had so far.
// It asks a hub for all in the star.
func (m *Manager) askOf(p *Peer, own *Position) (want, bound timemgr.Stamp) {
	switch {
	case !m.merged(p):
		return own.Beyond(p.bound), p.bound
	case p == m.star.hub && m.star.bound != timemgr.Never():
		return own.Beyond(m.star.bound), m.star.bound
	}
	return timemgr.Dawn(), p.bound
}

// NullDue says whether a peer should be sent a null message.
func (m *Manager) NullDue(p *Peer, own *Position, following bool) record.Urgency {
	if (p.last.following && p.sent.Reach.Before(m.Clock.Reach())) || (following && !p.sent.following) || p.stream.GapDue() {
		return record.DueNow
	}
	if m.horizonDue(p, own) {
		return max(record.DueSoon, m.promiseDue(p, own.Promise))
	}
	if want, bound := m.askOf(p, own); want != timemgr.Dawn() && want.Time != timemgr.Forever {
		if asked := p.sent.want; asked.Before(bound) || want.Before(asked) {
			return max(record.DueSoon, m.promiseDue(p, own.Promise))
		}
	}
	return m.promiseDue(p, own.Promise)
}

// horizonDue reports whether a peer has to hear that the member is idle, or, being idle itself,
// how far it may follow.
func (m *Manager) horizonDue(p *Peer, own *Position) bool {
	if !m.self.Role.Regulates() || !p.id.Role.Regulates() || (m.merged(p) && p != m.star.hub) {
		return false
	}
	waiting := own.Conditional || own.Target != timemgr.Dawn()
	return (own.Idle && !p.sent.idle) || (waiting && (p.last.idle || p == m.star.hub) && timemgr.Max(p.sent.horizon, p.last.horizon).Before(m.horizon))
}

func (m *Manager) promiseDue(p *Peer, promise timemgr.Stamp) record.Urgency {
	floor, role := m.Clock.Floor(), p.id.Role
	if p == m.star.hub && m.self.Role.Regulates() && (p.sent.Promise != promise || p.sent.Floor != floor) {
		if m.star.prompt || !m.star.formed {
			return record.DueNow
		}
		return record.DueSoon
	}
	if !m.self.Role.Constrains(role) {
		return record.NotDue
	}
	last, next := p.sent.Floor, floor
	if m.self.Role.Feeds(role) {
		last, next = p.sent.Promise, promise
	}
	switch wanted := !p.last.want.Before(last); {
	case m.merged(p):
		if !p.stream.Empty() && next != last { // it can ride for free
			return record.DueSoon
		}
	case next == last:
		if role.Regulates() && p.sent.Floor != floor {
			return record.DueSoon
		}
	case wanted && (role.Regulates() || p.last.want.Before(next)):
		return record.DueNow
	case role.Regulates() || !p.lastEvent.Before(last) || next == timemgr.Never():
		// Nobody depends on a listener, so it gets other promises only when it asks.
		return record.DueSoon
	}
	return record.NotDue
}
