package member

import (
	"fmt"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/observe/mapview"
	"github.com/warpbus/warpbus/timemgr"
)

const (
	// flagRefine says that only an aggregated cover matched, so the record has
	// its regions and its time of sending for the receiver to check.
	flagRefine = 1 << iota
	// flagInOrder says that the sender holds back no earlier record.
	flagInOrder
	// flagSender says that an entity sent it, whose name ends the record.
	flagSender
)

// publisher is the scratch state of matching one publication.
type publisher struct {
	pass     uint64 // a peer whose mark equals this is in targets
	targets  []*peer
	unsure   int // receivers that no exact cover has matched yet
	visit    func(*listener) bool
	full     bool // a batch has filled since the last Flush
	shapes   shapes
	trail    mapview.Trail
	lacking  *peer
	address  Address
	ranges   []ddm.Range
	received []ddm.Region
}

func (s *publisher) init() {
	s.visit = func(l *listener) bool {
		p := l.peer
		if p.mark != s.pass {
			p.mark, p.exact = s.pass, false
			s.targets = append(s.targets, p)
		}
		if l.exact && !p.exact {
			p.exact = true
			s.unsure--
		}
		return s.unsure > 0
	}
}

func (s *publisher) begin(receivers int) {
	s.pass++
	s.targets, s.unsure = s.targets[:0], receivers
}

// An Address is where a publication goes.
type Address struct {
	area    *Area
	topic   string
	regions []ddm.Region
}

// To returns the address of a topic and one-off regions, valid until the next
// call. It copies the regions, so that callers' own can stay on their stacks.
func (m *Member) To(topic string, regions []ddm.Region) *Address {
	s := &m.publisher
	s.ranges = s.ranges[:0]
	s.address = Address{topic: topic, regions: s.address.regions[:0]}
	for _, r := range regions {
		s.ranges = append(s.ranges, r...)
		s.address.regions = append(s.address.regions, s.ranges[len(s.ranges)-len(r):])
	}
	return &s.address
}

// A Ticket names a publication, for retracting it.
type Ticket struct {
	at        timemgr.Stamp
	seq       uint64
	to        []*peer
	retracted bool
}

// match leaves in targets the peers that want a publication.
func (m *Member) match(to *Address) error {
	if err := m.check(Publishes); err != nil {
		return err
	}
	m.publisher.begin(len(m.audience.held))
	if a := to.area; a != nil {
		if a.thing == nil {
			return errAreaDropped
		}
		a.thing.Matches(m.publisher.visit)
		return nil
	}
	route, err := m.audience.matcher.Route(to.topic)
	if err != nil {
		return err
	}
	if err := checkUpdateRegions(to.regions); err != nil {
		return err
	}
	m.audience.matcher.Query(route, to.regions, m.publisher.visit)
	return nil
}

func checkSize(size int) error {
	if size > MaxPayload {
		return fmt.Errorf("%w: a payload of %d bytes, and the limit is %d", ErrTooLarge, size, MaxPayload)
	}
	return nil
}

// prepare matches a publication and leaves its receivers in targets.
func (m *Member) prepare(to *Address, size int) error {
	if err := checkSize(size); err != nil {
		return err
	}
	if err := m.match(to); err != nil {
		return err
	}
	s := &m.publisher
	if err := m.admitTo(s.targets); err != nil {
		return err
	}
	m.countPublication()
	n := 0
	for _, p := range s.targets {
		if !p.gone && m.reaches(p) {
			s.targets[n] = p
			n++
		}
	}
	s.targets = s.targets[:n]
	m.stats.Copies += uint64(n)
	m.announceShape(to.topic, to.regions)
	if s.trail.Wanted() {
		m.trace(to)
	}
	return nil
}

// countPublication counts one whose receivers are in targets.
func (m *Member) countPublication() {
	wanted := len(m.publisher.targets)
	m.stats.Published++
	m.stats.CopiesSaved += uint64(max(0, m.receivers-wanted))
	if wanted == 0 {
		m.stats.Filtered++
	}
}

// admitTo returns ErrFull unless all of peers, observers aside, have room.
func (m *Member) admitTo(peers []*peer) error {
	for _, p := range peers {
		if !p.hasRoom() && p.ready && !p.Role.Has(Observes) {
			m.publisher.lacking = p
			return ErrFull
		}
	}
	return nil
}

// Room returns a test of whether the receiver behind the last ErrFull has room.
func (m *Member) Room() func() bool { return m.publisher.lacking.hasRoom }

// reaches reports whether a record can go to a peer. An observer that has no
// room misses it, and is told so later.
func (m *Member) reaches(p *peer) bool {
	if !p.Role.Has(Observes) {
		return true
	}
	if !p.hasRoom() {
		p.missed++
		return false
	}
	m.confessGap(p)
	return true
}

func (m *Member) confessGap(p *peer) {
	if p.missed > 0 {
		p.begin(recordGap, link.Control).Uint(p.missed)
		p.missed = 0
	}
}

// Publish sends a message stamped for time t, and fills in ticket unless it is
// nil. It may return ErrFull.
func (m *Member) Publish(t timemgr.Time, to *Address, data []byte, ticket *Ticket) error {
	at, err := m.stamp(t)
	if err != nil {
		return err
	}
	if err := m.prepare(to, len(data)); err != nil {
		return err
	}
	m.seq++
	flags := flag(m.estate.next() == timemgr.Never(), flagInOrder)
	for _, p := range m.publisher.targets {
		m.writeBody(p, m.stamped(p, recordMessage, at, m.seq), flags, to, data)
	}
	if ticket != nil {
		*ticket = Ticket{at: at, seq: m.seq, to: append([]*peer(nil), m.publisher.targets...)}
	}
	return nil
}

func (m *Member) stamp(t timemgr.Time) (timemgr.Stamp, error) {
	if err := m.check(Publishes); err != nil {
		return timemgr.Stamp{}, err
	}
	return m.clock.Stamp(t)
}

// Send sends an untimed message. It may return ErrFull.
func (m *Member) Send(to *Address, data []byte) error {
	if err := m.prepare(to, len(data)); err != nil {
		return err
	}
	for _, p := range m.publisher.targets {
		m.writeBody(p, p.begin(recordUntimed, link.Data), 0, to, data)
		if p.records++; p.Role.regulates() {
			m.rounds.Sent(timemgr.Dawn())
		}
	}
	return nil
}

func (m *Member) writeBody(p *peer, w *wire.Writer, flags byte, to *Address, data []byte) {
	w.Byte(flags | flag(!p.exact, flagRefine))
	w.Symbol(to.topic)
	if !p.exact {
		w.Stamp(m.present())
		w.Regions(to.regions)
	}
	w.Bytes(data)
	m.publisher.full = m.publisher.full || len(w.Buf) >= link.BatchSize
}

// BatchFull reports whether a publication has filled a batch since the last
// Flush.
func (m *Member) BatchFull() bool { return m.publisher.full }

// Retract withdraws a publication whose stamp lies beyond the floor.
func (m *Member) Retract(t *Ticket) error {
	if err := m.check(Publishes); err != nil {
		return err
	}
	if t.retracted {
		return nil
	}
	if floor := m.clock.Floor(); !floor.Before(t.at) {
		return fmt.Errorf("%w to retract the event at %v: the floor has reached %v", ErrTooLate, t.at, floor)
	}
	t.retracted = true
	for _, p := range t.to {
		if !p.gone {
			m.stamped(p, recordRetraction, t.at, t.seq)
			p.kind = link.Anti
		}
	}
	return nil
}

// Listening reports whether any advertised region would get a publication.
func (m *Member) Listening(to *Address) (bool, error) {
	if err := m.match(to); err != nil {
		return false, err
	}
	for _, p := range m.publisher.targets {
		if !p.Role.Has(Observes) {
			return true, nil
		}
	}
	return false, nil
}
