package warpbus

import (
	"context"

	"github.com/warpbus/warpbus/internal/member"
)

// Publish sends a message, stamped for time at, to the other members whose
// subscriptions meet the topic and any of the regions at this federate's
// present time. Each gets it once. No region means everywhere.
//
// It keeps neither data nor regions. It waits while a receiver is too far
// behind, and has sent nothing if it returns an error: ErrTooEarly if at is
// below the floor, ErrBadName, ErrBadRegion or ErrTooLarge.
func (f *Federate) Publish(ctx context.Context, at Time, topic string, data []byte, regions ...Region) error {
	return f.host.Emit(ctx, func(m *member.Member) error { return m.Publish(at, m.To(topic, regions), data, nil) })
}

// Send is Publish without a time stamp. Receivers get the message as soon as
// they next wait, in the order of arrival, which may differ from run to run.
func (f *Federate) Send(ctx context.Context, topic string, data []byte, regions ...Region) error {
	return f.host.Emit(ctx, func(m *member.Member) error { return m.Send(m.To(topic, regions), data) })
}

// Listening reports whether anyone but an observer would get a publication made
// now. False is certain. True may come from an aggregated cover that is a little
// larger than the regions in it.
func (f *Federate) Listening(topic string, regions ...Region) (listening bool, err error) {
	err = f.host.Do(func(m *member.Member) (err error) {
		listening, err = m.Listening(m.To(topic, regions))
		return err
	})
	return listening, err
}

// A Ticket stands for a scheduled message.
type Ticket struct {
	federate *Federate
	ticket   member.Ticket
}

// Schedule is Publish for a message that may have to be retracted.
func (f *Federate) Schedule(ctx context.Context, at Time, topic string, data []byte, regions ...Region) (*Ticket, error) {
	t := &Ticket{federate: f}
	err := f.host.Emit(ctx, func(m *member.Member) error { return m.Publish(at, m.To(topic, regions), data, &t.ticket) })
	if err != nil {
		return nil, err
	}
	return t, nil
}

// Retract withdraws the message, so that nobody ever sees it. It succeeds
// exactly when the message lies beyond the federate's floor, and returns
// ErrTooLate otherwise. A second retraction does nothing.
func (t *Ticket) Retract() error {
	return t.federate.host.Do(func(m *member.Member) error { return m.Retract(&t.ticket) })
}

// An Area is a standing update region on a topic. Its matches are kept current
// as it and the subscriptions move, so publishing on it needs no search.
type Area struct {
	federate *Federate
	area     *member.Area
}

// NewArea adds a standing update region. It returns ErrBadName or ErrBadRegion.
func (f *Federate) NewArea(topic string, regions ...Region) (*Area, error) {
	a := &Area{federate: f}
	err := f.host.Do(func(m *member.Member) (err error) {
		a.area, err = m.NewArea(topic, regions)
		return err
	})
	if err != nil {
		return nil, err
	}
	return a, nil
}

// Publish is Federate.Publish with the area's topic and regions.
func (a *Area) Publish(ctx context.Context, at Time, data []byte) error {
	return a.federate.host.Emit(ctx, func(m *member.Member) error { return m.Publish(at, a.area.Address(), data, nil) })
}

// Move gives the area new regions, for all that is published from now on.
func (a *Area) Move(regions ...Region) error {
	return a.federate.host.Do(func(m *member.Member) error { return m.MoveArea(a.area, regions) })
}

// Drop removes the area.
func (a *Area) Drop() error {
	return a.federate.host.Do(func(m *member.Member) error { return m.DropArea(a.area) })
}
