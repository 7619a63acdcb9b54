package modeltest

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/checkpoint/codec"
	"github.com/warpbus/warpbus/internal/checkpoint/tape"
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/internal/federation/object"
	"github.com/warpbus/warpbus/internal/federation/publication"
	"github.com/warpbus/warpbus/internal/federation/subscription"
	"github.com/warpbus/warpbus/internal/testing/fakenet"
	"github.com/warpbus/warpbus/timemgr"
)

// A fakeNet runs a federation's real state machines in one goroutine. Its seed picks the timing
// and the faults, and makes some programs slow, pace themselves, or cancel and repeat their waits.
type fakeNet struct {
	*fakenet.Net
	t              *testing.T
	federation     *federation
	reached        coverage
	nodes          []*fakeNode
	finishes       uint64
	registered     bool
	step, lastTurn int
	// saves has the parts of each save, by its label.
	saves map[string][]part
}

// A part is one member's of a save.
type part struct {
	program   *program
	lookahead timemgr.Time
	member.Restoration
}

type fakeNode struct {
	*program
	net    *fakeNet
	end    *fakenet.End
	member *member.Member
	from   *part

	greeted, begun, stored, done bool
	admission
	waiting   step
	failure   error
	wakeAt    int // a step of the simulation
	slow      bool
	failAfter int // so many turns, if it is the victim
	fickle    bool
	dormant   bool // it reads nothing until all on which others depend are done
	heard     []string

	subs     map[int]*subscription.Subscription
	tickets  map[int]*publication.Ticket
	inFlight map[*publication.Ticket]tape.Item
	sent     []*publication.Ticket
	objects  map[object.ID]*object.Object
	area     *publication.Area
	onTopic  string
}

func newFakeNet(t *testing.T, f *federation, timing uint64, reached coverage) *fakeNet {
	t.Helper()
	return &fakeNet{Net: fakenet.New(timing, f.tolerant), t: t, federation: f, reached: reached, saves: map[string][]part{}}
}

func (net *fakeNet) add(p *program, from *part) {
	n := &fakeNode{
		program: p, net: net, from: from, slow: net.Rand.IntN(4) == 0, fickle: net.Rand.IntN(4) == 0, failAfter: -1,
		subs: map[int]*subscription.Subscription{}, tickets: map[int]*publication.Ticket{}, inFlight: map[*publication.Ticket]tape.Item{},
		objects: map[object.ID]*object.Object{},
	}
	if p.name == net.federation.victim {
		n.failAfter = net.Rand.IntN(1 + n.turns)
	}
	if net.nodes = append(net.nodes, n); p.late {
		n.wakeAt = net.Rand.IntN([]int{30, 500, 5000}[net.Rand.IntN(3)])
	} else {
		n.join()
	}
}

func (n *fakeNode) join() {
	cfg := member.Config{
		Identity:  roster.Identity{Name: n.name, Role: n.role, Late: n.late},
		Lookahead: n.lookahead, Start: n.start, Aggregation: n.aggregation,
	}
	if n.from != nil {
		cfg.Restore, cfg.Lookahead = &n.from.Restoration, n.from.lookahead
	}
	n.end = n.net.Add(cfg)
	n.member = n.end.Member
	switch {
	case n.from == nil:
		n.prepare(n)
	case n.from.Objects:
		live := n.live
		for i, sub := range n.member.RestoredSubscriptions() {
			if moves := n.from.Subscriptions[i].Moves; len(moves[len(moves)-1].Regions) > 0 {
				n.subs[live[0]], live = sub, live[1:]
			}
		}
	default:
		i := slices.IndexFunc(n.federation.specs, func(s spec) bool { return s.name == n.name })
		n.federation.program(i).prepare(n)
	}
}

// mayJoin holds a late member back until the plot has a place for it.
func (n *fakeNode) mayJoin() bool {
	f := n.federation
	for _, o := range n.net.nodes[:slices.Index(n.net.nodes, n)] {
		if o.end == nil || (n.returns && o.name == n.name && !o.end.Left()) {
			return false
		}
	}
	// One with no stated start is kept clear of those that have left only once there are objects.
	return n.start != 0 || !f.objects || n.net.registered || !slices.ContainsFunc(n.net.nodes, func(o *fakeNode) bool { return o.end != nil && !o.done })
}

func (net *fakeNet) run() {
	const patience = 300_000 // steps in which no program has had a turn
	for ; slices.ContainsFunc(net.nodes, func(n *fakeNode) bool { return !n.done }); net.step++ {
		if net.step > net.lastTurn+patience {
			for _, n := range net.nodes {
				if !n.done && n.end != nil {
					r := n.member.Status()
					net.t.Logf("%s at %v, floor %v, in %+v: waits for %s of %v", n.name, n.member.Now(), n.member.Floor(), n.waiting, r.WaitsFor, r.Awaited)
				}
			}
			net.t.Fatalf("%+v does not end", *net.federation)
		}
		if n := net.nodes[net.Rand.IntN(len(net.nodes))]; net.Rand.IntN(3) == 0 && net.step >= n.wakeAt {
			n.run()
		} else {
			net.Step()
		}
	}
}

func (n *fakeNode) must(err error) {
	if err != nil {
		n.net.t.Helper()
		n.net.t.Fatalf("%+v\n%s: %v", *n.federation, n.name, err)
	}
}

var errPlanted = errors.New("planted \"fault\"")

func (n *fakeNode) run() {
	net, plot := n.net, n.federation.plot
	switch {
	case n.done:
	case n.end == nil:
		if n.mayJoin() {
			n.join()
		}
	case n.end.Crashed():
		_, n.done = n.end.Verdict()
		n.done = n.done || !slices.ContainsFunc(net.nodes, func(o *fakeNode) bool { return o != n && !o.done })
	case n.member.Err() != nil:
		n.failure, n.done = n.member.Err(), true
	case n.failAfter >= 0 && plot == deserts:
		if n.failAfter%2 == 0 {
			n.member.Fail(errPlanted)
		} else {
			n.must(n.member.Resign(""))
		}
	case n.failAfter >= max(0, n.turns) && n.begun && net.Rand.IntN(4) == 0 && plot == crashes:
		n.end.Crash()
	case n.failAfter >= max(0, n.turns) && n.begun && net.Rand.IntN(4) == 0 && plot != crashes:
		n.member.Fail(errPlanted)
	case !n.greeted:
		if n.greeted = n.end.CanGreet(); n.greeted {
			_ = n.end.Greet() // the next turn finds an error
		}
	case !n.begun:
		n.enter()
	case n.dormant:
		if n.dormant = slices.ContainsFunc(net.nodes, func(o *fakeNode) bool { return o.role.Regulates() && o.end != nil && !o.done }); !n.dormant {
			net.reached.note("read after all had left", true)
			n.wait(n.turn(n, nil, granted))
		}
	default:
		n.attend()
	}
}

func (n *fakeNode) enter() {
	if !n.member.Started() || (n.federation.awaits() && n.from == nil && slices.ContainsFunc(n.net.nodes, func(o *fakeNode) bool { return o.late && o.start > n.start && !n.member.Met(o.name) })) {
		return
	}
	n.begun, n.admission = true, admission{n.member.Now(), n.net.countFinishes()}
	n.member.SetPaced(n.fickle && !n.streams)
	if n.federation.untimed && n.role.Has(roster.Receives) {
		n.must(n.member.Listen())
	}
	if n.from != nil {
		for _, o := range n.member.Objects.Sorted() {
			n.objects[o.ID()] = o
		}
		for _, item := range n.from.InFlight {
			n.noteSent(new(publication.Ticket), item)
		}
	}
	n.dormant = n.slow && !n.role.Regulates() && n.federation.with == nil && !n.returned
	if !n.dormant {
		n.wait(n.turn(n, nil, granted))
	}
}

func (net *fakeNet) countFinishes() uint64 {
	for _, n := range net.nodes {
		if n.end != nil && n.role.Regulates() {
			net.finishes = max(net.finishes, n.member.Stats().Finishes)
		}
	}
	return net.finishes
}

// attend is a turn of a program that waits.
func (n *fakeNode) attend() {
	m, s := n.member, &n.waiting
	if n.federation.untimed && n.role.Has(roster.Receives) && m.Heard() {
		events, _ := m.Untimed()
		for _, e := range events {
			n.heard = append(n.heard, e.From+e.Topic+string(e.Data))
		}
		n.must(m.Listen())
	}
	switch t, held := m.Held(); {
	case s.meanwhile != nil && (m.Done() || n.net.Rand.IntN(2) == 0):
		n.net.reached.note("subscription changed during an advance", !m.Done())
		s.meanwhile()
		s.meanwhile = nil
		m.Progress()
	case held:
		n.net.reached.note("grant held back", true)
		m.Release(t)
	case m.Done():
		n.finish()
	case n.fickle && (s.kind == advance || s.kind == synchronise || s.kind == save) && !n.federation.finishes && n.net.Rand.IntN(8) == 0:
		n.net.reached.note(fmt.Sprint("cancelled wait of kind ", s.kind), true)
		m.Withdraw()
		n.stored = false
		last := n.net.lastTurn
		n.wait(*s)
		n.net.lastTurn = last
	}
}

func (n *fakeNode) finish() {
	events, err := n.member.Finish()
	how, err := outcomeOf(err)
	n.must(err)
	if n.stored = n.waiting.kind == save && !n.stored; n.stored {
		n.store()
		n.must(n.member.Saved())
		return
	}
	n.wait(n.turn(n, n.convert(events), how))
}

var snapshotCodec, _ = codec.For[tape.Snapshot]()

func (n *fakeNode) store() {
	p := part{program: n.clone(), lookahead: n.member.Lookahead()}
	p.Snapshot, p.At = new(tape.Snapshot), n.member.Now()
	n.must(snapshotCodec.Decode(snapshotCodec.Append(nil, n.member.Snapshot()), p.Snapshot))
	n.must(p.Check(n.role))
	for _, ticket := range n.sent {
		if item, ok := n.inFlight[ticket]; ok && p.At.Before(item.At) {
			p.InFlight = append(p.InFlight, item)
		}
	}
	others := slices.DeleteFunc(n.net.saves[n.waiting.label], func(o part) bool { return o.program.name == n.name })
	n.net.saves[n.waiting.label] = append(others, p)
}

func (n *fakeNode) wait(s step) {
	if n.net.lastTurn = n.net.step; n.slow && n.net.Rand.IntN(4) == 0 {
		n.wakeAt = n.net.step + n.net.Rand.IntN(400)
	}
	switch n.waiting = s; s.kind {
	case advance:
		n.must(n.member.Request(member.WaitTime, s.limit))
	case next:
		n.must(n.member.Request(member.WaitEvent, s.limit))
	case stream:
		n.must(n.member.Request(member.WaitStream, timemgr.Forever))
	case synchronise:
		n.must(n.member.Sync(s.label, n.federation.with))
	case save:
		n.must(n.member.Save(s.label, n.federation.with, n.federation.plot == savesWithObjects))
	case resign:
		n.must(n.member.Resign(n.heir))
		n.net.reached.note("heir cannot own", n.member.Mistake() != nil)
		n.done = true
	}
}

func (n *fakeNode) origin() string { return n.member.Objects.Origin() }

func (n *fakeNode) endAt(at timemgr.Time) { n.must(n.member.End(at)) }

func (n *fakeNode) send(topic, data string, regions []ddm.Region) {
	b := n.member.Publisher
	_, err := b.Listening(b.To(topic, regions))
	n.must(errors.Join(err, b.Send(b.To(topic, regions), []byte(data))))
}

func (n *fakeNode) noteSent(ticket *publication.Ticket, item tape.Item) {
	if n.federation.saves() {
		n.sent, n.inFlight[ticket] = append(n.sent, ticket), item
	}
}

func (n *fakeNode) item(at timemgr.Time, topic, data string, regions []ddm.Region) tape.Item {
	return tape.Item{At: timemgr.Max(timemgr.At(at), n.member.Floor()), Topic: topic, Data: []byte(data), Regions: regions}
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
	n.subs[n.program.subs] = sub
}

func (n *fakeNode) publish(at timemgr.Time, topic, data string, regions []ddm.Region, standing bool) {
	n.noteSent(new(publication.Ticket), n.item(at, topic, data, regions))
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
	n.tickets[n.program.tickets] = ticket
	n.noteSent(ticket, n.item(at, topic, data, regions))
}

func (n *fakeNode) retract(ticket int) bool {
	err := n.member.Publisher.Retract(n.tickets[ticket])
	if !errors.Is(err, membership.ErrTooLate) {
		n.must(err)
		delete(n.inFlight, n.tickets[ticket])
	}
	return err == nil
}

func (n *fakeNode) register(at timemgr.Time, topic, name string, attributes map[string][]byte, regions []ddm.Region) {
	o, err := n.member.Objects.Register(at, topic, name, attributes, regions)
	n.must(err)
	n.objects[o.ID()], n.net.registered = o, true
}

func (n *fakeNode) update(id object.ID, at timemgr.Time, attributes map[string][]byte, regions []ddm.Region) {
	n.must(n.member.Objects.Update(n.objects[id], at, attributes, regions))
}

func (n *fakeNode) remove(id object.ID, at timemgr.Time) {
	n.must(n.member.Objects.Delete(n.objects[id], at))
}

func (n *fakeNode) transfer(id object.ID, at timemgr.Time, to string) bool {
	n.net.reached.note("transfer at the floor", at == n.floor())
	err := n.member.Objects.Transfer(n.objects[id], at, to)
	if n.net.reached.note("transfer to one that had left before", err != nil); !errors.Is(err, membership.ErrUnknownMember) {
		n.must(err)
	}
	return err == nil
}

func (n *fakeNode) request(id object.ID, at timemgr.Time) {
	err := n.member.Objects.Request(id, at)
	if n.net.reached.note("request refused", err != nil); !errors.Is(err, membership.ErrRole) {
		n.must(err)
	}
}

// cut is where the survivors have agreed that the victim's events end.
func (net *fakeNet) cut() roster.Testimony {
	for _, n := range net.nodes {
		if n.name != net.federation.victim || !net.federation.tolerant {
			continue
		}
		if verdict, final := n.end.Verdict(); final && !verdict.Resigned {
			return verdict
		}
	}
	return noCut
}
