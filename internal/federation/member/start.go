package member

import (
	"fmt"
	"slices"

	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/timemgr"
)

// Greet begins the start. others are the founders or, for a late member, all
// that joined before it. origin is the federation's first time.
func (m *Member) Greet(others []roster.Identity, origin timemgr.Time) error {
	if m.members.Phase() != membership.Joined {
		return m.Err()
	}
	m.members.Enter(membership.Greeting)
	m.origin = timemgr.At(origin)
	for _, id := range others {
		if !m.members.Fenced(id.ID) && m.members.ByID(id.ID) == nil {
			m.addPeer(id)
		}
	}
	for _, p := range m.members.Present() {
		if m.members.Follows(p) {
			m.hello(p)
		}
	}
	m.Progress()
	return m.Err()
}

// addPeer tells every part of a peer.
func (m *Member) addPeer(id roster.Identity) *membership.Peer {
	p := m.members.Add(id)
	m.time.Add(&p.Time, id, &p.Stream)
	m.queue.Open(&p.Inbox, id)
	return p
}

func (m *Member) hello(p *membership.Peer) {
	w := p.Stream.Control(record.Hello)
	w.Text(m.cfg.Name)
	w.Byte(byte(m.cfg.Role))
	w.Byte(record.Flag(m.cfg.Late, 1))
}

func readHello(id uint32, r *wire.Reader) roster.Identity {
	return roster.Identity{ID: id, Name: r.Text(), Role: roster.Role(r.Byte()), Late: r.Byte() != 0}
}

// meet adds the sender of a first batch, which must begin with its hello.
func (m *Member) meet(from uint32, batch []byte) *membership.Peer {
	var r wire.Reader
	r.Reset(batch)
	first := record.Type(r.Byte())
	id := readHello(from, &r)
	if first != record.Hello || r.Err() != nil || names.Check("name", id.Name) != nil {
		m.members.Disconnect(from)
		return nil
	}
	p := m.addPeer(id)
	if m.members.Phase() == membership.Ended && (m.tolerance == nil || !m.tolerance.parting) {
		m.writeResign("", p)
	}
	return p
}

// admit takes the steps of the start that have become possible.
func (m *Member) admit() {
	if m.members.Phase() == membership.Greeting && (!m.cfg.Late || m.greeted()) {
		m.place()
	}
	if m.members.Phase() != membership.Placed && m.members.Phase() != membership.Running {
		return
	}
	for _, p := range m.members.Present() {
		if p.Welcome() {
			m.welcome(p)
		}
	}
	m.time.StepStar()
	if m.members.Phase() == membership.Placed && m.greeted() && (m.Now().Before(m.time.LBTS()) || m.cfg.Role.Has(roster.Observes)) {
		m.members.Enter(membership.Running)
		m.Publisher.Advance()
	}
}

// greeted reports whether all that this member has to hear from are ready.
func (m *Member) greeted() bool {
	return !slices.ContainsFunc(m.members.Present(), func(p *membership.Peer) bool {
		return !p.Ready() && m.members.Follows(p) && (!m.cfg.Late || !p.Role.Has(roster.Observes))
	})
}

// place settles the starting time, from which the first subscriptions hold.
func (m *Member) place() {
	start := m.origin
	for p := range m.members.All() {
		if m.cfg.Late && m.members.Follows(p) && !p.Role.Has(roster.Observes) {
			start = timemgr.Max(start, p.Start())
		}
	}
	stated := timemgr.At(m.cfg.Start)
	switch {
	case start.Time == timemgr.Forever:
		m.Fail(fmt.Errorf("%w to join: the federation has run to the end of time", membership.ErrTooLate))
		return
	case m.cfg.Start != 0 && stated.Before(start):
		m.Fail(fmt.Errorf("%w to join at %v: the federation has reached %v", membership.ErrTooLate, stated, start))
		return
	case m.cfg.Start != 0:
		start = stated
	}
	m.time.Clock = timemgr.NewConservative(start, m.Lookahead())
	m.members.Self.SetReady(start)
	m.members.Enter(membership.Placed)
	if t := m.tolerance; t != nil {
		t.stable, t.pending = m.promise(), m.promise()
	}
	m.Subscriptions.Advertise(start, m.scope.Follow)
}

// welcome sends a peer this member's covers and a time: to an elder the time
// at which this member enters, to a newcomer the earliest at which it may.
func (m *Member) welcome(p *membership.Peer) {
	at := m.members.Self.Start()
	if !m.members.Follows(p) {
		at = m.earliestFor(p)
		m.time.Admit(&p.Time, at)
	}
	if p.Role.Has(roster.Publishes) {
		m.Subscriptions.WriteAll(p)
	}
	p.Stream.Control(record.Ready).Stamp(at)
	own := m.position()
	m.writeNull(p, &own, m.creditFor(p, &own, m.window()))
}

// earliestFor is the first stamp at which a newcomer would be in nobody's past
// here, and would break no promise that this member has made.
func (m *Member) earliestFor(p *membership.Peer) timemgr.Stamp {
	if !p.Role.Constrains(m.cfg.Role) && !m.cfg.Role.Constrains(p.Role) {
		return timemgr.Dawn()
	}
	at := m.seen().Plus(0)
	if m.Node != nil {
		at = m.time.Present().Plus(0)
		if p.Role.Feeds(m.cfg.Role) {
			// The engine may be running all that it was told is safe.
			at = timemgr.Max(at, timemgr.Max(m.time.Clock.Reach(), timemgr.Min(m.Node.lbts, m.Node.report.Green)))
		}
	} else if m.conditional() {
		at = timemgr.Max(at, m.time.Clock.Reach())
	}
	if m.Objects.Busy() {
		return timemgr.Max(at, m.promise())
	}
	return timemgr.Max(at, m.Objects.Latest().Plus(0))
}

// Started reports whether the start is over.
func (m *Member) Started() bool { return m.members.Phase() == membership.Running }

// Ran reports whether the start was ever over.
func (m *Member) Ran() bool { return m.members.Ran() }

// Unready returns the peers that the start is waiting to hear from.
func (m *Member) Unready() (ids []uint32) {
	for _, p := range m.members.Present() {
		if !p.Ready() {
			ids = append(ids, p.ID)
		}
	}
	return ids
}
