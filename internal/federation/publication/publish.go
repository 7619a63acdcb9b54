package publication

import (
	"fmt"
	"slices"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/internal/observe/mapview"
	"github.com/warpbus/warpbus/timemgr"
)

// An Address is where a publication goes.
type Address struct {
	area    *Area
	topic   string
	regions []ddm.Region
}

// To returns the address of a topic and one-off regions, valid until the next
// call. It copies the regions, so that callers' own can stay on their stacks.
func (b *Publisher) To(topic string, regions []ddm.Region) *Address {
	b.ranges = b.ranges[:0]
	b.address = Address{topic: topic, regions: b.address.regions[:0]}
	for _, r := range regions {
		b.ranges = append(b.ranges, r...)
		b.address.regions = append(b.address.regions, b.ranges[len(b.ranges)-len(r):])
	}
	return &b.address
}

// A Ticket names a publication, for retracting it.
type Ticket struct {
	at        timemgr.Stamp
	seq       uint64
	to        []*membership.Peer
	retracted bool
}

// match returns the peers that want a publication.
func (b *Publisher) match(to *Address) ([]*membership.Peer, error) {
	if err := b.members.Check(roster.Publishes); err != nil {
		return nil, err
	}
	return b.query(to)
}

func (b *Publisher) query(to *Address) ([]*membership.Peer, error) {
	b.members.Targets.Reset()
	b.unsure = len(b.covers.held)
	if a := to.area; a != nil {
		if a.update == nil {
			return nil, errAreaDropped
		}
		a.update.Matches(b.visit)
		return b.members.Targets.List, nil
	}
	route, err := b.covers.Matcher.Route(to.topic)
	if err != nil {
		return nil, err
	}
	if err := record.CheckRegions(to.regions); err != nil {
		return nil, err
	}
	b.covers.Matcher.Query(route, to.regions, b.visit)
	return b.members.Targets.List, nil
}

// prepare matches and counts a publication, and returns the peers to write it to.
func (b *Publisher) prepare(to *Address, size int) ([]*membership.Peer, error) {
	if err := record.CheckSize(size); err != nil {
		return nil, err
	}
	wanting, err := b.match(to)
	if err != nil {
		return nil, err
	}
	if err := b.CheckRoom(wanting); err != nil {
		return nil, err
	}
	b.Count(len(wanting))
	targets := wanting[:0]
	for _, p := range wanting {
		if !p.Gone() && p.Reaches() {
			targets = append(targets, p)
		}
	}
	b.Stats.Copies += uint64(len(targets))
	b.AnnounceShape(to.topic, to.regions)
	if b.Trail.Wanted() && to.area == nil { // an area is on the map already
		t := b.Trail.Note(b.time.Present().Time, to.topic, to.regions)
		t.SentCount = len(targets)
		for _, p := range targets[:min(len(targets), mapview.MostNamed)] {
			t.SentTo = append(t.SentTo, p.Name)
		}
	}
	return targets, nil
}

// Stamp checks that the member can publish for time t, and returns the stamp.
func (b *Publisher) Stamp(t timemgr.Time) (timemgr.Stamp, error) {
	if err := b.members.Check(roster.Publishes); err != nil {
		return timemgr.Stamp{}, err
	}
	at, err := b.time.Clock.Stamp(t)
	if err == nil {
		b.time.Extend(at)
	}
	return at, err
}

// Publish sends a message stamped for time t, and fills in ticket unless it is
// nil. It may return ErrFull.
func (b *Publisher) Publish(t timemgr.Time, to *Address, data []byte, ticket *Ticket) error {
	at, err := b.Stamp(t)
	if err != nil {
		return err
	}
	targets, err := b.prepare(to, len(data))
	if err != nil {
		return err
	}
	seq, flags := b.NextSeq(), record.Flag(b.deferred == 0, record.InOrder)
	for _, p := range targets {
		b.writeBody(p, b.time.Stamped(&p.Time, record.Message, at, seq), flags, to, data)
	}
	if ticket != nil {
		*ticket = Ticket{at: at, seq: seq, to: slices.Clone(targets)}
	}
	return nil
}

// Resend sends a message from before a save again, to those that want it now and do not have it.
func (b *Publisher) Resend(at timemgr.Stamp, to *Address, data []byte, has func(*membership.Peer) bool) error {
	wanting, err := b.query(to)
	seq := b.NextSeq()
	for _, p := range wanting {
		if !p.Gone() && !has(p) {
			b.writeBody(p, b.time.Stamped(&p.Time, record.Message, at, seq), 0, to, data)
		}
	}
	return err
}

// Export sends an entity's committed publication. render is called only if anyone wants it.
// It may return ErrFull.
func (b *Publisher) Export(at timemgr.Stamp, to *Address, render func() (entity string, data []byte)) error {
	targets, err := b.prepare(to, 0)
	if len(targets) == 0 {
		return err
	}
	entity, data := render()
	if err := record.CheckSize(len(data)); err != nil {
		return err
	}
	seq := b.NextSeq()
	for _, p := range targets {
		w := b.time.Stamped(&p.Time, record.Message, at, seq)
		b.writeBody(p, w, record.FromEntity, to, data)
		w.Symbol(entity)
	}
	return nil
}

// Send sends an untimed message. It may return ErrFull.
func (b *Publisher) Send(to *Address, data []byte) error {
	targets, err := b.prepare(to, len(data))
	for _, p := range targets {
		if b.writeBody(p, p.Stream.Event(record.Untimed), 0, to, data); p.Role.Regulates() {
			b.time.Rounds.Sent(timemgr.Dawn())
		}
	}
	return err
}

func (b *Publisher) writeBody(p *membership.Peer, w *wire.Writer, flags byte, to *Address, data []byte) {
	exact := b.members.Targets.Exact(p)
	w.Byte(flags | record.Flag(!exact, record.Refine))
	w.Symbol(to.topic)
	if !exact {
		w.Stamp(b.time.Present())
		w.Regions(to.regions)
	}
	w.Bytes(data)
	b.full = b.full || len(w.Buf) >= link.BatchSize
}

// Retract withdraws a publication whose stamp lies beyond the floor.
func (b *Publisher) Retract(t *Ticket) error {
	if err := b.members.Check(roster.Publishes); err != nil || t.retracted {
		return err
	}
	if floor := b.time.Clock.Floor(); !floor.Before(t.at) {
		return fmt.Errorf("%w to retract the event at %v: the floor has reached %v", membership.ErrTooLate, t.at, floor)
	}
	t.retracted = true
	for _, p := range t.to {
		if !p.Gone() {
			b.time.Stamped(&p.Time, record.Retraction, t.at, t.seq)
		}
	}
	return nil
}

// Listening reports whether any advertised region would get a publication.
func (b *Publisher) Listening(to *Address) (bool, error) {
	wanting, err := b.match(to)
	return slices.ContainsFunc(wanting, func(p *membership.Peer) bool { return !p.Role.Has(roster.Observes) }), err
}
