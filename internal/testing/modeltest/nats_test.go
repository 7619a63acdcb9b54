package modeltest

import (
	"context"
	"errors"
	"fmt"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/federation/delivery"
	"github.com/warpbus/warpbus/internal/federation/object"
	"github.com/warpbus/warpbus/timemgr"
)

// A liveNode runs a program through the public API, against a real server.
type liveNode struct {
	*program
	ctx     context.Context
	fed     *warpbus.Federate
	err     error
	subs    []*warpbus.Subscription
	tickets []*warpbus.Ticket
	objects map[object.ID]*warpbus.Object
}

func runLive(ctx context.Context, url string, p *program) error {
	fed, err := warpbus.Join(ctx, warpbus.Config{
		Server: url, Federation: fmt.Sprint("seed ", p.federation.seed), Name: p.name, Expect: len(p.federation.specs),
		Lookahead: p.lookahead, Start: p.start, Heir: p.heir, Aggregation: p.aggregation,
		ListenOnly: !p.role.Has(roster.Publishes), PublishOnly: !p.role.Has(roster.Receives), FixedRegions: !p.role.Has(roster.Moves),
	})
	if err != nil {
		return err
	}
	defer fed.Close()
	n := &liveNode{program: p, ctx: ctx, fed: fed, objects: map[object.ID]*warpbus.Object{}}
	p.prepare(n)
	n.note(fed.Start(ctx))
	for events, how := []warpbus.Event(nil), granted; n.err == nil; n.note(err) {
		switch s := p.turn(n, n.convert(events), how); s.kind {
		case advance:
			if events, err = fed.Advance(ctx, s.limit); s.meanwhile != nil {
				s.meanwhile()
			}
		case stream:
			events, err = nil, warpbus.ErrFinished
			for e, err := range fed.Events(ctx) {
				n.note(err)
				events = append(events, e)
			}
		case save:
		case next:
			events, err = fed.Next(ctx, s.limit)
		case synchronise:
			events, err = fed.Sync(ctx, s.label)
		case resign:
			if err := fed.Resign(ctx); !errors.Is(err, warpbus.ErrRole) { // which says that the heir cannot own objects
				n.note(err)
			}
			return n.err
		}
		how, err = outcomeOf(err)
	}
	return n.err
}

func (n *liveNode) note(err error) { n.err = errors.Join(n.err, err) }

func (n *liveNode) convert(events []warpbus.Event) []event {
	var out []event
	for _, e := range events {
		o := event{at: timemgr.Stamp{Time: e.Time, Depth: e.Depth}, kind: delivery.Kind(e.Kind), from: e.From, topic: e.Topic, data: string(e.Data)}
		if d := e.Object; d != nil {
			o.id, o.data = object.ID(d.ID), describe(d.Attributes, d.Regions)
			if d.Owned != nil {
				n.objects[o.id] = d.Owned
			}
		}
		out = append(out, o)
	}
	return out
}

func (n *liveNode) now() timemgr.Time                  { return n.fed.Now() }
func (n *liveNode) floor() timemgr.Time                { return n.fed.Floor() }
func (n *liveNode) setLookahead(l timemgr.Time)        { n.note(n.fed.SetLookahead(l)) }
func (n *liveNode) setAggregation(a ddm.Aggregation)   { n.note(n.fed.SetAggregation(a)) }
func (n *liveNode) move(sub int, regions []ddm.Region) { n.note(n.subs[sub].Move(regions...)) }
func (n *liveNode) drop(sub int)                       { n.note(n.subs[sub].Drop()) }

func (n *liveNode) subscribe(topic string, regions []ddm.Region) {
	sub, err := n.fed.Subscribe(topic, regions...)
	n.note(err)
	n.subs = append(n.subs, sub)
}

func (n *liveNode) publish(at timemgr.Time, topic, data string, regions []ddm.Region, standing bool) {
	if !standing {
		n.note(n.fed.Publish(n.ctx, at, topic, []byte(data), regions...))
		return
	}
	area, err := n.fed.NewArea(topic)
	if n.note(err); err == nil {
		n.note(errors.Join(area.Move(regions...), area.Publish(n.ctx, at, []byte(data)), area.Drop()))
	}
}

func (n *liveNode) schedule(at timemgr.Time, topic, data string, regions []ddm.Region) {
	ticket, err := n.fed.Schedule(n.ctx, at, topic, []byte(data), regions...)
	n.note(err)
	n.tickets = append(n.tickets, ticket)
}

func (n *liveNode) retract(ticket int) bool {
	err := n.tickets[ticket].Retract()
	if !errors.Is(err, warpbus.ErrTooLate) {
		n.note(err)
	}
	return err == nil
}

func (n *liveNode) register(at timemgr.Time, topic, name string, attributes map[string][]byte, regions []ddm.Region) {
	o, err := n.fed.Register(n.ctx, at, topic, name, attributes, regions...)
	n.note(err)
	n.objects[object.ID{Origin: n.name, Name: name}] = o
}

func (n *liveNode) update(id object.ID, at timemgr.Time, attributes map[string][]byte, regions []ddm.Region) {
	n.note(n.objects[id].Update(n.ctx, at, attributes, regions...))
}

func (n *liveNode) remove(id object.ID, at timemgr.Time) {
	n.note(n.objects[id].Delete(n.ctx, at))
}

func (n *liveNode) transfer(id object.ID, at timemgr.Time, to string) bool {
	n.note(n.objects[id].Transfer(n.ctx, at, to))
	return true
}

func (n *liveNode) request(id object.ID, at timemgr.Time) {
	if err := n.fed.Request(n.ctx, at, warpbus.ObjectID(id)); !errors.Is(err, warpbus.ErrRole) {
		n.note(err)
	}
}

func (n *liveNode) origin() string        { return n.name }
func (n *liveNode) endAt(at timemgr.Time) { n.note(n.fed.End(at)) }

// send is left to the fake network, where untimed messages are taken beside the other waits.
func (n *liveNode) send(string, string, []ddm.Region) {}
