package warpbus

import (
	"context"

	"github.com/warpbus/warpbus/internal/checkpoint/tape"
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/timemgr"
)

// Publish sends a message, stamped for time at, to the other members whose
// subscriptions meet the topic and any of the regions at this federate's
// present time. Each gets it once. No region means everywhere.
//
// It keeps neither data nor regions. It waits while a receiver is too far
// behind, and has sent nothing if it returns an error: ErrTooEarly if at is
// below the floor, ErrBadName, ErrBadRegion or ErrTooLarge.
func (f *Federate) Publish(ctx context.Context, at Time, topic string, data []byte, regions ...Region) error {
	err := f.host.Emit(ctx, func(m *member.Member) error { return m.Publish(at, m.To(topic, regions), data, nil) })
	return f.host.note(err, tape.Item{Kind: tape.Publish, At: timemgr.At(at), Topic: topic, Regions: regions, Data: data})
}

// Send is Publish without a time stamp. Receivers get the message as soon as
// they next wait, in the order of arrival, which may differ from run to run.
func (f *Federate) Send(ctx context.Context, topic string, data []byte, regions ...Region) error {
	err := f.host.Emit(ctx, func(m *member.Member) error { return m.Send(m.To(topic, regions), data) })
	return f.host.note(err, tape.Item{Kind: tape.Send, Topic: topic, Regions: regions, Data: data})
}

// Listening reports whether anyone but an observer would get a publication made
// now. False is certain. True may come from an aggregated cover that is a little
// larger than the regions in it.
func (f *Federate) Listening(topic string, regions ...Region) (listening bool, err error) {
	err = f.host.Do(func(m *member.Member) (err error) {
		listening, err = m.Listening(m.To(topic, regions))
		return err
	})
	listening, _, err = f.host.ask(err, tape.Item{Kind: "listening", Topic: topic, Regions: regions}, listening, nil)
	return listening, err
}

// A Ticket stands for a scheduled message.
type Ticket struct {
	federate *Federate
	ticket   member.Ticket
	number   uint64 // on the tape
}

// Schedule is Publish for a message that may have to be retracted.
func (f *Federate) Schedule(ctx context.Context, at Time, topic string, data []byte, regions ...Region) (*Ticket, error) {
	t := &Ticket{federate: f, number: f.host.deck.ticket()}
	err := f.host.Emit(ctx, func(m *member.Member) error { return m.Publish(at, m.To(topic, regions), data, &t.ticket) })
	err = f.host.note(err, tape.Item{Kind: tape.Schedule, At: timemgr.At(at), Topic: topic, Regions: regions, Data: data, Number: t.number})
	if err != nil {
		return nil, err
	}
	return t, nil
}

// Retract withdraws the message, so that nobody ever sees it. It succeeds
// exactly when the message lies beyond the federate's floor, and returns
// ErrTooLate otherwise. A second retraction does nothing.
func (t *Ticket) Retract() error {
	err := t.federate.host.Do(func(m *member.Member) error { return m.Retract(&t.ticket) })
	return t.federate.host.note(err, tape.Item{Kind: tape.Retract, Number: t.number})
}

// An Area is a standing update region on a topic. Its matches are kept current
// as it and the subscriptions move, so publishing on it needs no search.
type Area struct {
	federate *Federate
	area     *member.Area
	// These are kept for the tape alone.
	topic   string
	regions []Region
}

// NewArea adds a standing update region. It returns ErrBadName or ErrBadRegion.
func (f *Federate) NewArea(topic string, regions ...Region) (*Area, error) {
	a := &Area{federate: f, topic: topic}
	err := f.host.Do(func(m *member.Member) (err error) {
		a.area, err = m.NewArea(topic, regions)
		return err
	})
	if err = a.place(err, regions); err != nil {
		return nil, err
	}
	return a, nil
}

// place tapes the call that gave the area its regions.
func (a *Area) place(err error, regions []Region) error {
	l := &a.federate.host
	if err = l.note(err, tape.Item{Kind: "area", Topic: a.topic, Regions: regions}); err == nil && l.deck != nil {
		a.regions = member.CloneRegions(regions)
	}
	return err
}

// Publish is Federate.Publish with the area's topic and regions.
func (a *Area) Publish(ctx context.Context, at Time, data []byte) error {
	err := a.federate.host.Emit(ctx, func(m *member.Member) error { return m.Publish(at, a.area.Address(), data, nil) })
	return a.federate.host.note(err, tape.Item{Kind: tape.Publish, At: timemgr.At(at), Topic: a.topic, Regions: a.regions, Data: data})
}

// Move gives the area new regions, for all that is published from now on.
func (a *Area) Move(regions ...Region) error {
	return a.place(a.federate.host.Do(func(m *member.Member) error { return m.MoveArea(a.area, regions) }), regions)
}

// Drop removes the area.
func (a *Area) Drop() error {
	err := a.federate.host.Do(func(m *member.Member) error { return m.DropArea(a.area) })
	return a.federate.host.note(err, tape.Item{Kind: "drop area", Topic: a.topic})
}
