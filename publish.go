package warpbus

import (
	"context"

	"github.com/warpbus/warpbus/internal/federation/federate"
)

// Publish sends a message, stamped for time at, to the other members whose
// subscriptions meet the topic and any of the regions at this federate's
// present time. Each gets it once. No region means everywhere.
//
// It keeps neither data nor regions. It waits while a receiver is too far
// behind, and has sent nothing if it returns an error: ErrTooEarly if at is
// below the floor, ErrBadName, ErrBadRegion or ErrTooLarge.
func (f *Federate) Publish(ctx context.Context, at Time, topic string, data []byte, regions ...Region) error {
	return f.calls.Publish(ctx, at, topic, data, regions)
}

// Send is Publish without a time stamp. Receivers get the message as soon as
// they next wait, in the order of arrival, which may differ from run to run.
func (f *Federate) Send(ctx context.Context, topic string, data []byte, regions ...Region) error {
	return f.calls.Send(ctx, topic, data, regions)
}

// Listening reports whether anyone but an observer would get a publication made
// now. False is certain. True may come from an aggregated cover that is a little
// larger than the regions in it.
func (f *Federate) Listening(topic string, regions ...Region) (listening bool, err error) {
	return f.calls.Listening(topic, regions)
}

// A Ticket stands for a scheduled message.
type Ticket struct {
	calls  *federate.Federate
	ticket federate.Ticket
}

// Schedule is Publish for a message that may have to be retracted.
func (f *Federate) Schedule(ctx context.Context, at Time, topic string, data []byte, regions ...Region) (*Ticket, error) {
	t := &Ticket{calls: f.calls}
	if err := f.calls.Schedule(ctx, &t.ticket, at, topic, data, regions); err != nil {
		return nil, err
	}
	return t, nil
}

// Retract withdraws the message, so that nobody ever sees it. It succeeds
// exactly when the message lies beyond the federate's floor, and returns
// ErrTooLate otherwise. A second retraction does nothing.
func (t *Ticket) Retract() error { return t.calls.Retract(&t.ticket) }

// An Area is a standing update region on a topic. Its matches are kept current
// as it and the subscriptions move, so publishing on it needs no search.
type Area struct {
	calls *federate.Federate
	area  federate.Area
}

// NewArea adds a standing update region. It returns ErrBadName or ErrBadRegion.
func (f *Federate) NewArea(topic string, regions ...Region) (*Area, error) {
	a := &Area{calls: f.calls}
	if err := f.calls.NewArea(&a.area, topic, regions); err != nil {
		return nil, err
	}
	return a, nil
}

// Publish is Federate.Publish with the area's topic and regions.
func (a *Area) Publish(ctx context.Context, at Time, data []byte) error {
	return a.calls.PublishOn(ctx, &a.area, at, data)
}

// Move gives the area new regions, for all that is published from now on.
func (a *Area) Move(regions ...Region) error { return a.calls.MoveArea(&a.area, regions) }

// Drop removes the area.
func (a *Area) Drop() error { return a.calls.DropArea(&a.area) }
