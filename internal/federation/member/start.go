package member

import (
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
	m.writeClaim(p)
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
		m.writeResign(p)
	}
	return p
}

// admit takes the steps of the start that have become possible.
func (m *Member) admit() {
	if phase := m.members.Phase(); len(m.claims) > 0 && (phase == membership.Greeting || phase == membership.Placed) {
		if err := m.checkClaims(); err != nil {
			m.Fail(err)
		}
	}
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
	if m.members.Phase() != membership.Placed || !m.greeted() {
		return
	}
	if m.restoring() {
		if err := m.stepRestore(); err != nil {
			m.Fail(err)
			return
		}
	}
	switch ended := m.history.Ends().Before(m.Now()); {
	case m.restoring():
	case ended && m.cfg.Late:
		m.Fail(m.errOver())
	case ended || m.Now().Before(m.time.LBTS()) || m.cfg.Role.Has(roster.Observes):
		m.members.Enter(membership.Running)
		m.Publisher.Advance()
		m.dropBeforeSave()
		m.claims = nil
	}
}

// greeted reports whether all that this member has to hear from are ready.
func (m *Member) greeted() bool {
	return !slices.ContainsFunc(m.members.Present(), func(p *membership.Peer) bool {
		return !p.Ready() && m.members.Follows(p) && (!m.cfg.Late || !p.Role.Has(roster.Observes))
	})
}

// welcome sends a peer this member's covers and a time: to an elder the time
// at which this member enters, to a newcomer the earliest at which it may.
func (m *Member) welcome(p *membership.Peer) {
	at := m.members.Self.Start()
	if !m.members.Follows(p) {
		at = m.earliestFor(p)
		m.time.Admit(&p.Time, at)
		m.writeClaim(p)
	}
	if p.Role.Has(roster.Publishes) {
		m.Subscriptions.WriteAll(p)
	}
	w, origins := p.Stream.Control(record.Ready), []string{m.Objects.Origin()}
	w.Stamp(at)
	w.Stamp(m.history.Ends())
	w.Uint(m.finished.count)
	if m.cfg.Restore != nil { // the new roster knows nothing of the old run
		origins = append(origins, m.history.Origins...)
	}
	w.Byte(record.Flag(m.history.ManyOrigins, 1) | record.Flag(m.Objects.Used(), 2))
	w.Count(len(origins))
	for _, origin := range origins {
		w.Text(origin)
	}
	m.extendHorizon()
	own := m.position()
	m.writeNull(p, &own, m.creditFor(p, &own, m.window()))
}

func (m *Member) receiveReady(p *membership.Peer, r *wire.Reader) {
	start, end, finishes, flags := r.Stamp(), r.Stamp(), r.Uint(), r.Byte()
	var origins []string
	if record.ReadEach(r, func() { origins = append(origins, r.Text()) }); r.Err() != nil {
		return
	}
	p.SetReady(start)
	m.time.Ready(&p.Time)
	m.endAt(end)
	if a := &m.arrival; m.cfg.Late && m.members.Phase() < membership.Placed {
		a.origins, a.many, a.objects = append(a.origins, origins...), a.many || flags&1 != 0, a.objects || flags&2 != 0
		a.finished, a.listened = a.finished || finishes > 0, a.listened || (finishes == 0 && !p.Role.Has(roster.Observes))
		if p.Role.Regulates() && m.cfg.Role.Regulates() {
			m.finished.count = max(m.finished.count, finishes)
		}
	}
}

// earliestFor is the first stamp at which a newcomer would be in nobody's past
// here, and would break no promise that this member has made.
func (m *Member) earliestFor(p *membership.Peer) timemgr.Stamp {
	if !p.Role.Constrains(m.cfg.Role) && !m.cfg.Role.Constrains(p.Role) || m.sharesSave(p) {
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
		at = timemgr.Max(at, m.promise())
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
