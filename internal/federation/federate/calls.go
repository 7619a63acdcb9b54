package federate

import (
	"context"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/checkpoint/tape"
	"github.com/warpbus/warpbus/internal/ddm/topicmatch"
	"github.com/warpbus/warpbus/internal/federation/host"
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/internal/federation/object"
	"github.com/warpbus/warpbus/internal/federation/publication"
	"github.com/warpbus/warpbus/internal/federation/subscription"
	"github.com/warpbus/warpbus/timemgr"
)

// SetLookahead changes the lookahead.
func (f *Federate) SetLookahead(lookahead timemgr.Time) error {
	return f.do(&tape.Item{Kind: "lookahead", At: timemgr.At(lookahead)}, func(m *member.Member) error { return m.SetLookahead(lookahead) })
}

var waitCalls = [...]string{member.WaitTime: "advance", member.WaitEvent: "next"}

// Advance waits for a time, or the next event.
func (f *Federate) Advance(ctx context.Context, kind member.WaitKind, limit timemgr.Time, take func([]member.Event)) error {
	return f.wait(ctx, &tape.Item{Kind: waitCalls[kind], At: timemgr.At(limit)}, func(m *member.Member) error { return m.Request(kind, limit) }, take)
}

// Receive waits for untimed messages.
func (f *Federate) Receive(ctx context.Context, take func([]member.Event)) error {
	return f.block(&tape.Item{Kind: "receive"}, func(h *host.Host, take func([]member.Event)) error { return h.Receive(ctx, take) }, take)
}

// Await waits for a member to join.
func (f *Federate) Await(ctx context.Context, name string) error {
	return f.block(&tape.Item{Kind: "await", Peer: name}, func(h *host.Host, _ func([]member.Event)) error { return h.Await(ctx, name) }, func([]member.Event) {})
}

// End ends the federation at a time.
func (f *Federate) End(at timemgr.Time) error {
	return f.do(&tape.Item{Kind: "end", At: timemgr.At(at)}, func(m *member.Member) error { return m.End(at) })
}

// ReadAhead waits for the events whose order is certain or, if paced, for the next.
func (f *Federate) ReadAhead(ctx context.Context, take func([]member.Event)) error {
	return f.wait(ctx, &tape.Item{Kind: "events"}, func(m *member.Member) error {
		if f.Paced() {
			return m.Request(member.WaitEvent, timemgr.Forever)
		}
		return m.Request(member.WaitStream, timemgr.Forever)
	}, take)
}

// Sync waits at a synchronisation point.
func (f *Federate) Sync(ctx context.Context, label string, with []string, take func([]member.Event)) error {
	return f.wait(ctx, &tape.Item{Kind: "sync", Topic: label}, func(m *member.Member) error { return m.Sync(label, with) }, take)
}

// Publish sends a stamped message.
func (f *Federate) Publish(ctx context.Context, at timemgr.Time, topic string, data []byte, regions []ddm.Region) error {
	item := tape.Item{Kind: tape.Publish, At: timemgr.At(at), Topic: topic, Regions: regions, Data: data}
	return f.emit(ctx, &item, func(m *member.Member) error {
		return m.Publisher.Publish(at, m.Publisher.To(topic, regions), data, nil)
	})
}

// Send sends an untimed message.
func (f *Federate) Send(ctx context.Context, topic string, data []byte, regions []ddm.Region) error {
	return f.emit(ctx, &tape.Item{Kind: tape.Send, Topic: topic, Regions: regions, Data: data}, func(m *member.Member) error { return m.Publisher.Send(m.Publisher.To(topic, regions), data) })
}

// Listening reports whether a publication would reach anyone.
func (f *Federate) Listening(topic string, regions []ddm.Region) (bool, error) {
	return f.ask(&tape.Item{Kind: "listening", Topic: topic, Regions: regions}, func(m *member.Member) (bool, error) { return m.Publisher.Listening(m.Publisher.To(topic, regions)) })
}

// A Ticket is a retraction handle.
type Ticket struct {
	ticket publication.Ticket
	number uint64 // on the tape
}

// Schedule is Publish, and fills in a ticket.
func (f *Federate) Schedule(ctx context.Context, t *Ticket, at timemgr.Time, topic string, data []byte, regions []ddm.Region) error {
	t.number = f.tickets.Add(1)
	item := tape.Item{Kind: tape.Schedule, At: timemgr.At(at), Topic: topic, Regions: regions, Data: data, Number: t.number}
	return f.emit(ctx, &item, func(m *member.Member) error {
		return m.Publisher.Publish(at, m.Publisher.To(topic, regions), data, &t.ticket)
	})
}

// Retract withdraws a scheduled message.
func (f *Federate) Retract(t *Ticket) error {
	return f.do(&tape.Item{Kind: tape.Retract, Number: t.number}, func(m *member.Member) error { return m.Publisher.Retract(&t.ticket) })
}

// An Area is a standing update region.
type Area struct {
	area *publication.Area
	// These are kept for the tape alone.
	topic   string
	regions []ddm.Region
}

// NewArea fills in an area.
func (f *Federate) NewArea(a *Area, topic string, regions []ddm.Region) error {
	a.topic = topic
	return f.placeArea(a, regions, func(m *member.Member) (err error) {
		a.area, err = m.Publisher.NewArea(topic, regions)
		return err
	})
}

// MoveArea gives an area new regions.
func (f *Federate) MoveArea(a *Area, regions []ddm.Region) error {
	return f.placeArea(a, regions, func(m *member.Member) error { return m.Publisher.MoveArea(a.area, regions) })
}

func (f *Federate) placeArea(a *Area, regions []ddm.Region, call func(*member.Member) error) error {
	err := f.do(&tape.Item{Kind: "area", Topic: a.topic, Regions: regions}, call)
	if err == nil && f.Taped() {
		a.regions = topicmatch.Clone(regions)
	}
	return err
}

// PublishOn is Publish with an area's topic and regions.
func (f *Federate) PublishOn(ctx context.Context, a *Area, at timemgr.Time, data []byte) error {
	item := tape.Item{Kind: tape.Publish, At: timemgr.At(at), Topic: a.topic, Regions: a.regions, Data: data}
	return f.emit(ctx, &item, func(m *member.Member) error { return m.Publisher.Publish(at, a.area.Address(), data, nil) })
}

// DropArea removes an area.
func (f *Federate) DropArea(a *Area) error {
	return f.do(&tape.Item{Kind: "drop area", Topic: a.topic}, func(m *member.Member) error { return m.Publisher.DropArea(a.area) })
}

// Subscribe adds a subscription. In a replay that is nil, and is never looked at.
func (f *Federate) Subscribe(topic string, regions []ddm.Region) (s *subscription.Subscription, err error) {
	err = f.do(&tape.Item{Kind: "subscribe", Topic: topic, Regions: regions}, func(m *member.Member) (err error) {
		s, err = m.Subscriptions.Add(topic, regions)
		return err
	})
	return s, err
}

// MoveSubscription replaces a subscription's regions.
func (f *Federate) MoveSubscription(s *subscription.Subscription, regions []ddm.Region) error {
	return f.do(&tape.Item{Kind: "move", Regions: regions}, func(m *member.Member) error { return m.Subscriptions.Move(s, regions) })
}

// Unsubscribe ends a subscription.
func (f *Federate) Unsubscribe(s *subscription.Subscription) error {
	return f.do(&tape.Item{Kind: "unsubscribe"}, func(m *member.Member) error { return m.Subscriptions.Drop(s) })
}

// SetAggregation changes how subscriptions are advertised.
func (f *Federate) SetAggregation(a ddm.Aggregation) error {
	return f.Do(func(m *member.Member) error { return m.Subscriptions.SetAggregation(a) })
}

// An Object is one that the federate owns, or did. In a replay State is a placeholder.
type Object struct {
	State *object.Object
	ID    object.ID
}

// Register creates an object, and hands it to take before any event can refer to it.
func (f *Federate) Register(ctx context.Context, at timemgr.Time, topic, name string, attributes map[string][]byte, regions []ddm.Region, take func(Object)) error {
	id := object.ID{Origin: *f.origin.Load(), Name: name}
	item := tape.Item{Kind: tape.Register, At: timemgr.At(at), Topic: topic, Origin: id.Origin, Object: name, Attributes: attributes, Regions: regions}
	err := f.emit(ctx, &item, func(m *member.Member) error {
		o, err := m.Objects.Register(at, topic, name, attributes, regions)
		if err == nil {
			take(Object{o, id})
		}
		return err
	})
	if r, ok := f.backend.(*replayer); ok && err == nil {
		take(Object{r.object(id), id})
	}
	return err
}

// Update changes an object.
func (f *Federate) Update(ctx context.Context, o Object, at timemgr.Time, attributes map[string][]byte, regions []ddm.Region) error {
	item := tape.Item{Kind: tape.Update, At: timemgr.At(at), Origin: o.ID.Origin, Object: o.ID.Name, Attributes: attributes, Regions: regions}
	return f.emit(ctx, &item, func(m *member.Member) error { return m.Objects.Update(o.State, at, attributes, regions) })
}

// Delete ends an object.
func (f *Federate) Delete(ctx context.Context, o Object, at timemgr.Time) error {
	return f.emit(ctx, &tape.Item{Kind: tape.Delete, At: timemgr.At(at), Origin: o.ID.Origin, Object: o.ID.Name}, func(m *member.Member) error { return m.Objects.Delete(o.State, at) })
}

// Transfer hands an object to another federate.
func (f *Federate) Transfer(ctx context.Context, o Object, at timemgr.Time, to string) error {
	return f.emit(ctx, &tape.Item{Kind: tape.Transfer, At: timemgr.At(at), Origin: o.ID.Origin, Object: o.ID.Name, Peer: to}, func(m *member.Member) error { return m.Objects.Transfer(o.State, at, to) })
}

// ObjectListening is Listening for an object's topic and regions.
func (f *Federate) ObjectListening(o Object) (bool, error) {
	return f.ask(&tape.Item{Kind: "listening", Origin: o.ID.Origin, Object: o.ID.Name}, func(m *member.Member) (bool, error) { return m.Objects.Listening(o.State) })
}

// RequestObject asks an object's owner for it.
func (f *Federate) RequestObject(ctx context.Context, at timemgr.Time, id object.ID) error {
	return f.emit(ctx, &tape.Item{Kind: tape.Request, At: timemgr.At(at), Origin: id.Origin, Object: id.Name}, func(m *member.Member) error { return m.Objects.Request(id, at) })
}
