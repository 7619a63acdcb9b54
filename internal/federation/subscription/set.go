// Package subscription keeps a member's own subscriptions, and advertises covers of them to
// the publishers.
//
// At every stamp, each subscribed region lies within a cover that all publishers have been sent.
// Changes are gathered, and the member has them advertised before its floor moves.
package subscription

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/ddm/topicmatch"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/internal/timemgr/promise"
	"github.com/warpbus/warpbus/internal/timemgr/stampq"
	"github.com/warpbus/warpbus/timemgr"
)

// A Subscription is a set of regions on a topic.
type Subscription struct {
	number            uint64
	interest          *interest
	index             int          // in Set.all, or -1 once dropped
	regions           []ddm.Region // as of the floor; never changed in place
	members           []ddm.MemberID
	changed, reserved bool
	versions          []version
}

// Topic is the subscription's.
func (sub *Subscription) Topic() string { return sub.interest.topic }

// Regions are those that the program last set, and none once it has dropped the subscription.
func (sub *Subscription) Regions() []ddm.Region { return sub.regions }

func (sub *Subscription) check() error {
	if sub.reserved {
		return fmt.Errorf("%w: a restored subscription can be changed only after Start", membership.ErrState)
	}
	return nil
}

// Compare orders subscriptions as they were made.
func Compare(a, b *Subscription) int { return cmp.Compare(a.number, b.number) }

// An interest is all the subscriptions on one topic.
type interest struct {
	topic      string
	aggregator *ddm.Aggregator
	count      int
	changed    bool
}

// A Set is a member's subscriptions, and what it has advertised of them.
type Set struct {
	// CoverChanges counts those advertised, and Refined the messages that only a cover wanted.
	CoverChanges, Refined uint64

	members     *membership.Table
	time        *promise.Manager
	added       uint64
	aggregation ddm.Aggregation
	topics      map[string]*interest
	all         []*Subscription
	changed     []*Subscription
	stale       []*interest
	warned      [][3]string

	// A newcomer is sent the covers that hold now, and then those to come.
	current map[CoverKey]Cover
	coming  stampq.Queue[Cover]

	history history
}

// New returns an empty set.
func New(members *membership.Table, time *promise.Manager, a ddm.Aggregation) *Set {
	return &Set{members: members, time: time, aggregation: a, topics: map[string]*interest{}, current: map[CoverKey]Cover{}}
}

// All returns the subscriptions, for reading.
func (s *Set) All() []*Subscription { return s.all }

func (s *Set) check() error {
	if s.members.Phase() == membership.Joined {
		return s.members.CheckRole(roster.Receives)
	}
	return s.members.Check(roster.Receives | roster.Moves)
}

// Add adds a subscription, which holds from the start or from the floor.
func (s *Set) Add(topic string, regions []ddm.Region) (*Subscription, error) {
	if err := cmp.Or(s.check(), names.CheckTopic(topic), topicmatch.Validate(regions)); err != nil {
		return nil, err
	}
	in := s.topics[topic]
	if in == nil {
		aggregator, err := ddm.NewAggregator(s.aggregation)
		if err != nil {
			return nil, err
		}
		in = &interest{topic: topic, aggregator: aggregator}
		s.topics[topic] = in
	}
	in.count++
	s.added++
	sub := &Subscription{number: s.added, interest: in, index: len(s.all)}
	s.all = append(s.all, sub)
	s.set(sub, topicmatch.Everywhere(topicmatch.Clone(regions)))
	return sub, nil
}

// Move gives a subscription new regions.
func (s *Set) Move(sub *Subscription, regions []ddm.Region) error {
	if err := cmp.Or(s.check(), sub.check(), topicmatch.Validate(regions)); err != nil {
		return err
	}
	if sub.index < 0 {
		return fmt.Errorf("%w: the subscription has been dropped", membership.ErrState)
	}
	s.set(sub, topicmatch.Everywhere(topicmatch.Clone(regions)))
	return nil
}

// Drop ends a subscription, unless it has ended.
func (s *Set) Drop(sub *Subscription) error {
	if err := cmp.Or(s.check(), sub.check()); err != nil || sub.index < 0 {
		return err
	}
	s.Restore(sub, nil)
	return nil
}

// Restore gives a subscription regions that have been checked, or drops it if there are none.
func (s *Set) Restore(sub *Subscription, regions []ddm.Region) {
	sub.reserved = false
	if s.set(sub, regions); len(regions) == 0 && sub.index >= 0 {
		last := s.all[len(s.all)-1]
		s.all[sub.index], last.index = last, sub.index
		s.all, sub.index = s.all[:len(s.all)-1], -1
		sub.interest.count--
	}
}

// Reserve adds a subscription that has no regions until Restore. Its topic, and the role, have been checked.
func (s *Set) Reserve(topic string) *Subscription {
	sub, _ := s.Add(topic, nil)
	sub.regions, sub.reserved = nil, true
	return sub
}

// SetAggregation changes how the regions are merged into covers.
func (s *Set) SetAggregation(a ddm.Aggregation) error {
	if err := cmp.Or(s.check(), a.Validate()); err != nil {
		return err
	}
	s.aggregation = a
	for _, topic := range slices.Sorted(maps.Keys(s.topics)) {
		if err := s.topics[topic].aggregator.Configure(a); err != nil {
			return err
		}
		s.touch(s.topics[topic])
	}
	return nil
}

func (s *Set) set(sub *Subscription, regions []ddm.Region) {
	sub.regions = regions
	if !sub.changed {
		sub.changed = true
		s.changed = append(s.changed, sub)
	}
	s.touch(sub.interest)
}

func (s *Set) touch(in *interest) {
	if !in.changed {
		in.changed = true
		s.stale = append(s.stale, in)
	}
}

// Changed reports whether there is anything to advertise.
func (s *Set) Changed() bool { return len(s.stale) > 0 }

// Advertise makes the gathered changes hold from at, and tells the publishers, and follow.
func (s *Set) Advertise(at timemgr.Stamp, follow func(timemgr.Stamp, *Subscription)) {
	for _, sub := range s.changed {
		sub.changed = false
		sub.aggregate()
		s.history.record(sub, at)
		follow(at, sub)
	}
	clear(s.changed)
	s.changed = s.changed[:0]

	for s.coming.Len() > 0 && !s.time.Clock.Now().Before(s.coming.Next()) {
		if c := s.coming.Pop().Value; c.Dropped {
			delete(s.current, c.CoverKey)
		} else {
			s.current[c.CoverKey] = c
		}
	}
	for _, in := range s.stale {
		in.changed = false
		for _, c := range in.aggregator.Changes() {
			s.advertiseCover(at, Cover{CoverKey{in.topic, uint32(c.Cover)}, slices.Clone(c.Region), c.Exact, c.Dropped})
		}
		if in.count == 0 {
			delete(s.topics, in.topic)
		}
	}
	s.stale = s.stale[:0]
}

// aggregate brings the aggregator up to date. The regions are valid, so it has
// no cause for errors.
func (sub *Subscription) aggregate() {
	aggregator := sub.interest.aggregator
	for i, r := range sub.regions {
		if i < len(sub.members) {
			_ = aggregator.Move(sub.members[i], r)
		} else {
			id, _ := aggregator.Add(r)
			sub.members = append(sub.members, id)
		}
	}
	for _, id := range sub.members[len(sub.regions):] {
		_ = aggregator.Drop(id)
	}
	sub.members = sub.members[:len(sub.regions)]
}

func (s *Set) advertiseCover(at timemgr.Stamp, c Cover) {
	if !c.Exact && !c.Dropped {
		s.history.begin(s.all, at)
	}
	s.CoverChanges++
	s.coming.Push(at, 0, c)
	for _, p := range s.members.Present() {
		if p.Welcomed() && p.Role.Has(roster.Publishes) {
			c.write(p, at)
		}
	}
}

// WriteAll tells a publisher that has just been met of all the covers.
func (s *Set) WriteAll(p *membership.Peer) {
	for _, key := range slices.SortedFunc(maps.Keys(s.current), func(a, b CoverKey) int {
		return cmp.Or(cmp.Compare(a.Topic, b.Topic), cmp.Compare(a.ID, b.ID))
	}) {
		c := s.current[key]
		c.write(p, timemgr.Dawn())
	}
	for e := range s.coming.All {
		e.Value.write(p, e.At)
	}
}

const (
	flagExact = 1 << iota
	flagDropped
)

// A CoverKey names one of a member's covers.
type CoverKey struct {
	Topic string
	ID    uint32
}

// A Cover sets or drops one advertised region, which holds one or more subscribed ones.
type Cover struct {
	CoverKey
	Region         ddm.Region
	Exact, Dropped bool
}

func (c *Cover) write(p *membership.Peer, at timemgr.Stamp) {
	w := p.Stream.Begin(record.Cover, link.Control)
	w.Stamp(at)
	w.Symbol(c.Topic)
	w.Uint(uint64(c.ID))
	w.Byte(record.Flag(c.Exact, flagExact) | record.Flag(c.Dropped, flagDropped))
	w.Region(c.Region)
}

// ReadCover reads a cover, and the stamp from which it holds.
func ReadCover(r *wire.Reader) (timemgr.Stamp, Cover) {
	at, c := r.Stamp(), Cover{CoverKey: CoverKey{r.Symbol(), r.Uint32()}}
	flags := r.Byte()
	c.Exact, c.Dropped, c.Region = flags&flagExact != 0, flags&flagDropped != 0, r.Region(nil)
	if names.CheckTopic(c.Topic) != nil {
		r.Fail()
	}
	return at, c
}
