package modeltest

import (
	"errors"
	"fmt"
	"hash/fnv"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/federation/delivery"
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/internal/federation/object"
	"github.com/warpbus/warpbus/timemgr"
)

// calls is what a program can do between two waits. Subscriptions and tickets
// are numbered in the order of their making.
type calls interface {
	now() timemgr.Time
	floor() timemgr.Time
	setLookahead(l timemgr.Time)
	setAggregation(a ddm.Aggregation)
	subscribe(topic string, regions []ddm.Region)
	move(sub int, regions []ddm.Region)
	drop(sub int)
	publish(at timemgr.Time, topic, data string, regions []ddm.Region, standing bool)
	schedule(at timemgr.Time, topic, data string, regions []ddm.Region)
	retract(ticket int) bool
	register(at timemgr.Time, topic, name string, attributes map[string][]byte, regions []ddm.Region)
	update(id object.ID, at timemgr.Time, attributes map[string][]byte, regions []ddm.Region)
	remove(id object.ID, at timemgr.Time)
	transfer(id object.ID, at timemgr.Time, to string) bool
	request(id object.ID, at timemgr.Time)
	endAt(at timemgr.Time)
	send(topic, data string, regions []ddm.Region)
	origin() string
}

type event struct {
	at          timemgr.Stamp
	kind        delivery.Kind
	from, topic string
	data        string
	id          object.ID
}

func describe(attributes map[string][]byte, regions []ddm.Region) string {
	text := fmt.Sprint(regions)
	for _, name := range slices.Sorted(maps.Keys(attributes)) {
		text += " " + name + "=" + string(attributes[name])
	}
	return text
}

type stepKind int

const (
	advance stepKind = iota
	next
	synchronise
	save
	stream
	resign
)

// An outcome is how a wait has ended.
type outcome int

const (
	granted outcome = iota
	atRest
	ended
)

func outcomeOf(err error) (outcome, error) {
	switch {
	case !errors.Is(err, member.ErrFinished):
		return granted, err
	case strings.Contains(err.Error(), "has ended"):
		return ended, nil
	}
	return atRest, nil
}

type step struct {
	kind  stepKind
	limit timemgr.Time
	label string
	// meanwhile, if set, makes calls while the wait goes on.
	meanwhile func()
}

// A program acts at random, and every event that it gets changes what it does
// next, so that one wrong delivery shows in all that follows.
type program struct {
	spec
	federation *federation
	source     *rand.PCG
	rng        *rand.Rand
	log        []string
	turns      int
	syncs      int
	// A program that is draining waits with no limit until nothing more can come.
	draining, synced bool
	retractable      int // the first ticket since the last save

	subs, tickets, names int
	live                 []int
	owned                map[object.ID]timemgr.Time // with the last change
	seen                 []object.ID
}

func (f *federation) program(i int) *program {
	source := rand.NewPCG(f.seed, uint64(100+i))
	p := &program{spec: f.specs[i], federation: f, source: source, rng: rand.New(source), owned: map[object.ID]timemgr.Time{}}
	if p.turns = 5 + p.rng.IntN(40); p.rng.IntN(6) == 0 {
		p.turns = p.rng.IntN(4)
	}
	return p
}

// clone is what a program saves of itself.
func (p *program) clone() *program {
	c := *p
	c.source = new(*p.source)
	c.rng, c.log, c.live, c.owned, c.seen = rand.New(c.source), slices.Clone(p.log), slices.Clone(p.live), maps.Clone(p.owned), slices.Clone(p.seen)
	return &c
}

func (p *program) topic() string { return []string{"v", "v.ship", "v.ship.tug", "vv"}[p.rng.IntN(4)] }

func (p *program) regions() []ddm.Region {
	regions := make([]ddm.Region, []int{0, 1, 1, 1, 1, 1, 1, 2, 3}[p.rng.IntN(9)])
	for i := range regions {
		for _, dim := range [][]string{{"x", "y"}, {"y", "x"}, {"x", "y"}, {"x"}, {"z"}}[p.rng.IntN(5)] {
			lo := float64(p.rng.IntN(8))
			regions[i] = append(regions[i], ddm.Span(dim, lo, lo+float64(p.rng.IntN(5))))
		}
	}
	return regions
}

func (p *program) attributes() map[string][]byte {
	attributes := map[string][]byte{}
	for range p.rng.IntN(3) {
		attributes[string(rune('p'+p.rng.IntN(3)))] = fmt.Append(nil, p.rng.IntN(100))
	}
	return attributes
}

func (p *program) soon(from timemgr.Time) timemgr.Time {
	return from + timemgr.Time(max(0, p.rng.IntN(6)-2))*p.federation.grain
}

func (p *program) subscribe(c calls) {
	c.subscribe(p.topic(), p.regions())
	p.live = append(p.live, p.subs)
	p.subs++
}

func (p *program) prepare(c calls) {
	if p.role.Has(roster.Receives) {
		for range 1 + p.rng.IntN(4) {
			p.subscribe(c)
		}
	}
}

func (p *program) moves() bool {
	return p.role.Has(roster.Moves) && p.federation.plot != savesWithoutObjects
}

// turn takes the outcome of a wait, acts, and says what to wait for.
func (p *program) turn(c calls, events []event, outcome outcome) step {
	finished := outcome != granted
	switch {
	case p.streams:
	case outcome == ended || (finished && !p.role.Regulates()):
	case p.role.Regulates():
		p.log = append(p.log, fmt.Sprintf("now %d floor %d", c.now(), c.floor()))
	default:
		p.log = append(p.log, fmt.Sprintf("now %d", c.now()))
	}
	for _, e := range events {
		p.take(e)
	}
	if finished {
		p.log, p.draining = append(p.log, "finished"), false
	}
	switch {
	case outcome == ended || (finished && !p.role.Regulates()):
		return step{kind: resign}
	case p.streams:
		return step{kind: stream}
	}
	if p.turns--; p.turns < 0 && !p.draining && !finished {
		return step{kind: resign}
	}
	for n := p.rng.IntN(6); n > 0 && (p.turns >= 0 || finished); n-- {
		p.act(c)
	}
	return p.nextStep(c)
}

func (p *program) nextStep(c calls) step {
	f, synced := p.federation, p.synced
	p.synced = false
	takesPart := slices.Contains(f.with, p.name) || (f.with == nil && p.role.Regulates() && !p.late)
	switch {
	case synced && f.saves():
		p.retractable = p.tickets
		return step{kind: save, label: fmt.Sprint("save ", p.syncs)}
	case p.draining || (f.finishes && p.turns >= 0 && (p.rng.IntN(12) == 0 || (p.turns == 0 && p.rng.IntN(2) == 0))):
		p.draining = p.role.Regulates() || f.with == nil // nothing would tell a listener to come to a point
		if p.draining {
			return step{kind: next, limit: timemgr.Forever}
		}
	case f.syncs && takesPart && p.rng.IntN(8) == 0:
		p.syncs, p.synced = p.syncs+1, true
		return step{kind: synchronise, label: fmt.Sprint("point ", p.syncs)}
	}
	// Rounds do not help a listener, so those that await it at a point could only creep after it.
	if p.rng.IntN(2) == 0 && (p.role.Regulates() || !takesPart) {
		return step{kind: next, limit: c.now() + timemgr.Time(p.rng.IntN(12))*f.grain}
	}
	s := step{kind: advance, limit: p.soon(c.now())}
	if p.moves() && p.rng.IntN(4) == 0 && !f.ends {
		s.meanwhile = func() { p.resubscribe(c) }
	}
	return s
}

func (p *program) take(e event) {
	line := fmt.Sprintf("  %d.%d kind %d from %s on %s %v %s", e.at.Time, e.at.Depth, e.kind, e.from, e.topic, e.id, e.data)
	p.log = append(p.log, line)
	h := fnv.New64a()
	_, _ = h.Write([]byte(line))
	p.source.Seed(p.rng.Uint64(), h.Sum64())
	if e.kind == delivery.Acquired {
		p.owned[e.id] = 0
	}
	if e.kind == delivery.Entered {
		p.seen = append(p.seen, e.id)
	}
}

func (p *program) act(c calls) {
	switch choice := p.rng.IntN(20); {
	case choice == 0:
		c.setLookahead(p.federation.randomLookahead(p.rng))
	case choice < 6:
		if p.moves() {
			p.resubscribe(c)
		}
	case !p.role.Has(roster.Publishes):
	case choice < 13 && p.federation.objects:
		p.manage(c)
	case choice == 13:
		c.schedule(p.soon(c.floor()), p.topic(), fmt.Sprint(p.rng.Uint32()), p.regions())
		p.tickets++
	case choice == 15 && p.federation.untimed:
		c.send(p.topic(), fmt.Sprint(p.rng.Uint32()), p.regions())
	case choice == 16 && p.federation.ends && p.rng.IntN(10) == 0:
		c.endAt(p.soon(c.floor()) + timemgr.Time(p.rng.IntN(8))*p.federation.grain)
	case choice == 14 && p.tickets > p.retractable:
		p.log = append(p.log, fmt.Sprint("retracted ", c.retract(max(p.retractable, p.tickets-1-p.rng.IntN(2)))))
	default:
		c.publish(p.soon(c.floor()), p.topic(), fmt.Sprint(p.rng.Uint32()), p.regions(), p.rng.IntN(4) == 0)
	}
}

func (p *program) resubscribe(c calls) {
	switch choice := p.rng.IntN(10); {
	case choice == 0:
		c.setAggregation(randomAggregation(p.rng))
	case choice == 1 || len(p.live) == 0:
		p.subscribe(c)
	case choice == 2:
		i := p.rng.IntN(len(p.live))
		c.drop(p.live[i])
		p.live = slices.Delete(p.live, i, i+1)
	default:
		c.move(p.live[p.rng.IntN(len(p.live))], p.regions())
	}
}

func compareIDs(a, b object.ID) int {
	return slices.Compare([]string{a.Origin, a.Name}, []string{b.Origin, b.Name})
}

func (p *program) manage(c calls) {
	choice := p.rng.IntN(10)
	if choice == 0 && len(p.seen) > 0 {
		c.request(p.seen[p.rng.IntN(len(p.seen))], p.soon(c.floor()))
		return
	}
	if choice < 3 || len(p.owned) == 0 {
		p.names++
		id, at := object.ID{Origin: c.origin(), Name: fmt.Sprint(p.names)}, p.soon(c.floor())
		c.register(at, p.topic(), id.Name, p.attributes(), p.regions())
		p.owned[id] = at
		return
	}
	id := slices.SortedFunc(maps.Keys(p.owned), compareIDs)[p.rng.IntN(len(p.owned))]
	at := p.soon(max(c.floor(), p.owned[id]))
	to := p.federation.specs[p.rng.IntN(len(p.federation.specs))]
	switch {
	case choice == 3:
		c.remove(id, at)
		delete(p.owned, id)
	case choice < 7 && to.name != p.name && to.role.Has(roster.Publishes|roster.Receives) && (!to.late || p.federation.awaits()) && !to.returned && (!p.late || to.role.Constrains(p.role)) && at >= to.start:
		if c.transfer(id, at, to.name) {
			delete(p.owned, id)
		}
	default:
		c.update(id, at, p.attributes(), p.regions())
		p.owned[id] = at
	}
}
