package modeltest

import (
	"errors"
	"slices"
	"testing"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/internal/federation/object"
	"github.com/warpbus/warpbus/internal/federation/publication"
	"github.com/warpbus/warpbus/internal/federation/subscription"
	"github.com/warpbus/warpbus/internal/testing/fakenet"
	"github.com/warpbus/warpbus/timemgr"
)

// A fakeNet runs a federation's real state machines in one goroutine.
type fakeNet struct {
	*fakenet.Net
	t     *testing.T
	nodes []*fakeNode
}

type fakeNode struct {
	*program
	net        *fakeNet
	end        *fakenet.End
	member     *member.Member
	greeted    bool
	begun      bool
	leaving    bool
	done       bool
	begin      timemgr.Stamp
	joinAt     int
	crashAfter int // so many turns, if it is the victim
	subs       []*subscription.Subscription
	tickets    []*publication.Ticket
	objects    map[object.ID]*object.Object
	area       *publication.Area
	onTopic    string
}

func newFakeNet(t *testing.T, f *federation) *fakeNet {
	t.Helper()
	net := &fakeNet{Net: fakenet.New(f.seed, f.tolerant), t: t}
	for i, s := range f.specs {
		n := &fakeNode{program: f.program(i), net: net, objects: map[object.ID]*object.Object{}}
		n.end = net.Add(member.Config{
			Identity:  roster.Identity{Name: s.name, Role: s.role, Late: s.late},
			Lookahead: s.lookahead, Start: s.start, Aggregation: s.aggregation,
		})
		if n.member = n.end.Member; s.late {
			n.joinAt = net.Rand.IntN(3000)
		}
		if s.name == f.victim {
			n.crashAfter = 1 + net.Rand.IntN(n.turns)
		}
		n.prepare(n)
		net.nodes = append(net.nodes, n)
	}
	return net
}

func (net *fakeNet) run() {
	const patience = 3_000_000
	for step := 0; slices.ContainsFunc(net.nodes, func(n *fakeNode) bool { return !n.done }); step++ {
		if step > patience {
			net.t.Fatal("the federation does not end")
		}
		if n := net.nodes[net.Rand.IntN(len(net.nodes))]; net.Rand.IntN(5) == 0 && step >= n.joinAt {
			n.run()
		} else {
			net.Step()
		}
	}
}

func (n *fakeNode) must(err error) {
	if err != nil {
		n.net.t.Fatalf("%s: %v", n.name, err)
	}
}

func (n *fakeNode) run() {
	switch {
	case n.end.Crashed():
		_, n.done = n.end.Verdict()
		n.done = n.done || !slices.ContainsFunc(n.net.nodes, func(o *fakeNode) bool { return o != n && !o.done })
	case n.crashAfter > 0 && n.turns < n.crashAfter && n.net.Rand.IntN(4) == 0:
		n.end.Crash()
	case n.done:
	case n.leaving:
		if n.done = n.metAll(); n.done {
			n.must(n.member.Resign(n.heir))
		}
	case !n.greeted:
		n.greeted = true
		n.must(n.end.Greet())
	case !n.begun && n.member.Started():
		n.begun, n.begin = true, n.member.Now()
		n.wait(n.turn(n, nil))
	case n.member.Done():
		events, err := n.member.Finish()
		n.must(err)
		n.wait(n.turn(n, n.convert(events)))
	default:
		n.must(n.member.Err())
	}
}

func (n *fakeNode) wait(s step) {
	switch s.kind {
	case advance:
		n.must(n.member.Request(member.WaitTime, s.limit))
	case next:
		n.must(n.member.Request(member.WaitEvent, s.limit))
	case synchronise:
		n.must(n.member.Sync(s.label, nil))
	case resign:
		n.leaving = true
	}
}

// metAll reports whether every late member has been heard of. Whether one meets
// a member that is leaving is a race that the model cannot know the end of.
func (n *fakeNode) metAll() bool {
	return !slices.ContainsFunc(n.net.nodes, func(o *fakeNode) bool {
		return o != n && o.late && !o.begun && !slices.Contains(n.member.Peers(), o.end.Identity)
	})
}

func (n *fakeNode) convert(events []member.Event) []event {
	var out []event
	for _, e := range events {
		o := event{at: e.At, kind: e.Kind, from: e.From, topic: e.Topic, data: string(e.Data)}
		if d := e.Object; d != nil {
			attributes := map[string][]byte{}
			for _, a := range d.Attributes {
				attributes[a.Name] = a.Value
			}
			o.id, o.data = d.ID, describe(attributes, d.Regions)
			if d.Owned != nil {
				n.objects[d.ID] = d.Owned
			}
		}
		out = append(out, o)
	}
	return out
}

func (n *fakeNode) now() timemgr.Time           { return n.member.Now().Time }
func (n *fakeNode) floor() timemgr.Time         { return n.member.Floor().Time }
func (n *fakeNode) setLookahead(l timemgr.Time) { n.must(n.member.SetLookahead(l)) }
func (n *fakeNode) setAggregation(a ddm.Aggregation) {
	n.must(n.member.Subscriptions.SetAggregation(a))
}
func (n *fakeNode) move(sub int, regions []ddm.Region) {
	n.must(n.member.Subscriptions.Move(n.subs[sub], regions))
}
func (n *fakeNode) drop(sub int) { n.must(n.member.Subscriptions.Drop(n.subs[sub])) }

func (n *fakeNode) subscribe(topic string, regions []ddm.Region) {
	sub, err := n.member.Subscriptions.Add(topic, regions)
	n.must(err)
	n.subs = append(n.subs, sub)
}

func (n *fakeNode) publish(at timemgr.Time, topic, data string, regions []ddm.Region, standing bool) {
	if !standing {
		n.must(n.member.Publisher.Publish(at, n.member.Publisher.To(topic, regions), []byte(data), nil))
		return
	}
	if topic != n.onTopic {
		if n.area != nil {
			n.must(n.member.Publisher.DropArea(n.area))
		}
		area, err := n.member.Publisher.NewArea(topic, nil)
		n.must(err)
		n.area, n.onTopic = area, topic
	}
	n.must(n.member.Publisher.MoveArea(n.area, regions))
	n.must(n.member.Publisher.Publish(at, n.area.Address(), []byte(data), nil))
}

func (n *fakeNode) schedule(at timemgr.Time, topic, data string, regions []ddm.Region) {
	ticket := &publication.Ticket{}
	n.must(n.member.Publisher.Publish(at, n.member.Publisher.To(topic, regions), []byte(data), ticket))
	n.tickets = append(n.tickets, ticket)
}

func (n *fakeNode) retract(ticket int) bool {
	err := n.member.Publisher.Retract(n.tickets[ticket])
	if !errors.Is(err, membership.ErrTooLate) {
		n.must(err)
	}
	return err == nil
}

func (n *fakeNode) register(at timemgr.Time, topic, name string, attributes map[string][]byte, regions []ddm.Region) {
	o, err := n.member.Objects.Register(at, topic, name, attributes, regions)
	n.must(err)
	n.objects[o.ID()] = o
}

func (n *fakeNode) update(id object.ID, at timemgr.Time, attributes map[string][]byte, regions []ddm.Region) {
	n.must(n.member.Objects.Update(n.objects[id], at, attributes, regions))
}

func (n *fakeNode) remove(id object.ID, at timemgr.Time) {
	n.must(n.member.Objects.Delete(n.objects[id], at))
}

func (n *fakeNode) transfer(id object.ID, at timemgr.Time, to string) {
	n.must(n.member.Objects.Transfer(n.objects[id], at, to))
}

func (n *fakeNode) request(id object.ID, at timemgr.Time) {
	n.must(n.member.Objects.Request(id, at))
}

// cut is where the survivors have agreed that the victim's events end.
func (net *fakeNet) cut() roster.Testimony {
	for _, n := range net.nodes {
		if !n.end.Crashed() {
			continue
		}
		if verdict, final := n.end.Verdict(); final && !verdict.Resigned {
			return verdict
		}
	}
	return noCut
}
