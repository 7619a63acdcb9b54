package modeltest

import (
	"fmt"
	"hash/fnv"
	"maps"
	"math/rand/v2"
	"slices"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/federation/delivery"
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
	transfer(id object.ID, at timemgr.Time, to string)
	request(id object.ID, at timemgr.Time)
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
	resign
)

type step struct {
	kind  stepKind
	limit timemgr.Time
	label string
}

// A spec is one federate of a random federation.
type spec struct {
	name        string
	role        roster.Role
	lookahead   timemgr.Time
	start       timemgr.Time
	aggregation ddm.Aggregation
	heir        string
	late        bool
}

type federation struct {
	seed  uint64
	specs []spec
	// grain stretches time, so that some federations are mostly idle.
	grain   timemgr.Time
	objects bool
	syncs   bool
	// In a tolerant federation, the members go on if the victim crashes.
	tolerant bool
	victim   string
}

const everything = roster.Publishes | roster.Receives | roster.Moves

func randomAggregation(rng *rand.Rand) ddm.Aggregation {
	return []ddm.Aggregation{{}, {Off: true}, {Segments: 2, Lambda: 4}, {Segments: 1, Lambda: 100}}[rng.IntN(4)]
}

func randomFederation(seed uint64) federation {
	rng := rand.New(rand.NewPCG(seed, 1))
	f := federation{seed: seed, grain: []timemgr.Time{1, 1, 1e12}[rng.IntN(3)], objects: rng.IntN(3) > 0, syncs: rng.IntN(4) == 0}
	roles := []roster.Role{
		everything, everything, everything, roster.Publishes | roster.Receives,
		roster.Publishes, roster.Receives | roster.Moves, roster.Receives,
	}
	letters := rng.Perm(26)
	size := 2 + rng.IntN(5)
	if seed%16 == 4 { // enough for a hub after some have left
		size += 6
	}
	for i := range size {
		s := spec{
			name: string(rune('a' + letters[i])), role: roles[rng.IntN(len(roles))],
			lookahead: f.randomLookahead(rng), aggregation: randomAggregation(rng),
		}
		if i > 0 && rng.IntN(8) == 0 {
			s.start = timemgr.Time(1+rng.IntN(10)) * f.grain
		}
		if i > 0 && rng.IntN(2) == 0 {
			s.heir = f.specs[0].name
		}
		f.specs = append(f.specs, s)
	}
	return f
}

func (f *federation) randomLookahead(rng *rand.Rand) timemgr.Time {
	return []timemgr.Time{0, 0, 1, f.grain, 3 * f.grain}[rng.IntN(5)]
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

	subs, tickets, names int
	live                 []int
	owned                map[object.ID]timemgr.Time // with the last change
	seen                 []object.ID
}

func (f *federation) program(i int) *program {
	source := rand.NewPCG(f.seed, uint64(100+i))
	p := &program{spec: f.specs[i], federation: f, source: source, rng: rand.New(source), owned: map[object.ID]timemgr.Time{}}
	p.turns = 5 + p.rng.IntN(40)
	return p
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

// turn takes the events of a grant, acts, and says what to wait for.
func (p *program) turn(c calls, events []event) step {
	p.log = append(p.log, fmt.Sprintf("now %d floor %d", c.now(), c.floor()))
	for _, e := range events {
		p.take(e)
	}
	if p.turns--; p.turns < 0 {
		return step{kind: resign}
	}
	for range p.rng.IntN(6) {
		p.act(c)
	}
	regulates := p.role&(roster.Publishes|roster.Moves) != 0
	if p.federation.syncs && regulates && !p.late && p.rng.IntN(8) == 0 {
		p.syncs++
		return step{kind: synchronise, label: fmt.Sprint("point ", p.syncs)}
	}
	if p.rng.IntN(2) == 0 {
		return step{kind: advance, limit: p.soon(c.now())}
	}
	return step{kind: next, limit: c.now() + timemgr.Time(p.rng.IntN(12))*p.federation.grain}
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
		if p.role.Has(roster.Moves) {
			p.resubscribe(c)
		}
	case !p.role.Has(roster.Publishes):
	case choice < 13 && p.federation.objects:
		p.manage(c)
	case choice == 13:
		c.schedule(p.soon(c.floor()), p.topic(), fmt.Sprint(p.rng.Uint32()), p.regions())
		p.tickets++
	case choice == 14 && p.tickets > 0:
		p.log = append(p.log, fmt.Sprint("retracted ", c.retract(max(0, p.tickets-1-p.rng.IntN(2)))))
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
		id, at := object.ID{Origin: p.name, Name: fmt.Sprint(p.names)}, p.soon(c.floor())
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
	case choice < 7 && to.name != p.name && to.role.Has(roster.Publishes|roster.Receives) && !to.late && at > to.start:
		c.transfer(id, at, to.name)
		delete(p.owned, id)
	default:
		c.update(id, at, p.attributes(), p.regions())
		p.owned[id] = at
	}
}
