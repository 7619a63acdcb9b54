package member

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/ddm/topicmatch"
	"github.com/warpbus/warpbus/internal/timemgr/stampq"
	"github.com/warpbus/warpbus/timemgr"
)

// A Subscription is a set of regions on a topic.
type Subscription struct {
	interest *interest
	index    int          // in interests.all, or -1 once dropped
	regions  []ddm.Region // as of the floor; never changed in place
	members  []ddm.MemberID
	changed  bool
	versions []version
	watching []topicmatch.Sub[struct{}, *replica]
}

// An interest is all the subscriptions on one topic.
type interest struct {
	topic      string
	aggregator *ddm.Aggregator
	count      int
	changed    bool
}

// interests is this member's subscriptions, and what it has advertised of them.
// Changes are gathered, and advertised just before the floor moves.
type interests struct {
	aggregation ddm.Aggregation
	topics      map[string]*interest
	all         []*Subscription
	changed     []*Subscription
	stale       []*interest
	warned      [][3]string

	// A newcomer is sent the covers that hold now, and then those to come.
	current map[coverKey]coverChange
	coming  stampq.Queue[coverChange]

	history history
}

func (s *interests) init(a ddm.Aggregation) {
	s.aggregation, s.topics, s.current = a, map[string]*interest{}, map[coverKey]coverChange{}
}

func (m *Member) checkSubscribing() error {
	if m.phase == joined {
		return m.checkRole(Receives)
	}
	if err := m.check(Receives | Moves); err != nil {
		return err
	}
	return m.checkIdle()
}

// Subscribe adds a subscription, which holds from the start or from the floor.
func (m *Member) Subscribe(topic string, regions []ddm.Region) (*Subscription, error) {
	if err := cmp.Or(m.checkSubscribing(), names.CheckTopic(topic), checkRegions(regions)); err != nil {
		return nil, err
	}
	s := &m.interests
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
	sub := &Subscription{interest: in, index: len(s.all)}
	s.all = append(s.all, sub)
	s.set(sub, topicmatch.Everywhere(CloneRegions(regions)))
	return sub, nil
}

// Move gives a subscription new regions.
func (m *Member) Move(sub *Subscription, regions []ddm.Region) error {
	if err := cmp.Or(m.checkSubscribing(), checkRegions(regions)); err != nil {
		return err
	}
	if sub.index < 0 {
		return fmt.Errorf("%w: the subscription has been dropped", ErrState)
	}
	m.interests.set(sub, topicmatch.Everywhere(CloneRegions(regions)))
	return nil
}

// Drop ends a subscription.
func (m *Member) Drop(sub *Subscription) error {
	if err := m.checkSubscribing(); err != nil || sub.index < 0 {
		return err
	}
	s := &m.interests
	last := s.all[len(s.all)-1]
	s.all[sub.index], last.index = last, sub.index
	s.all, sub.index = s.all[:len(s.all)-1], -1
	sub.interest.count--
	s.set(sub, nil)
	return nil
}

// SetAggregation changes how the member's regions are merged into covers.
func (m *Member) SetAggregation(a ddm.Aggregation) error {
	if err := cmp.Or(m.checkSubscribing(), a.Validate()); err != nil {
		return err
	}
	s := &m.interests
	s.aggregation = a
	for _, topic := range slices.Sorted(maps.Keys(s.topics)) {
		if err := s.topics[topic].aggregator.Configure(a); err != nil {
			return err
		}
		s.touch(s.topics[topic])
	}
	return nil
}

func (s *interests) set(sub *Subscription, regions []ddm.Region) {
	sub.regions = regions
	if !sub.changed {
		sub.changed = true
		s.changed = append(s.changed, sub)
	}
	s.touch(sub.interest)
}

func (s *interests) touch(in *interest) {
	if !in.changed {
		in.changed = true
		s.stale = append(s.stale, in)
	}
}

// advertise makes the gathered changes hold from the floor.
func (m *Member) advertise() {
	if len(m.interests.stale) > 0 && m.phase == running {
		m.enter(m.clock.Floor())
	}
}

// enter makes the gathered changes hold from at, and tells the publishers.
func (m *Member) enter(at timemgr.Stamp) {
	s := &m.interests
	for _, sub := range s.changed {
		sub.changed = false
		sub.aggregate()
		s.history.record(sub, at)
		m.scope.changes.Push(at, 0, scopeChange{sub, sub.regions})
	}
	clear(s.changed)
	s.changed = s.changed[:0]

	for s.coming.Len() > 0 && !m.clock.Now().Before(s.coming.Next()) {
		if c := s.coming.Pop().Value; c.dropped {
			delete(s.current, c.coverKey)
		} else {
			s.current[c.coverKey] = c
		}
	}
	for _, in := range s.stale {
		in.changed = false
		for _, c := range in.aggregator.Changes() {
			m.advertiseCover(at, coverChange{
				coverKey: coverKey{in.topic, uint32(c.Cover)},
				region:   slices.Clone(c.Region), exact: c.Exact, dropped: c.Dropped,
			})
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

func (m *Member) advertiseCover(at timemgr.Stamp, c coverChange) {
	s := &m.interests
	if !c.exact && !c.dropped {
		s.history.begin(s.all, at)
	}
	m.stats.CoverChanges++
	s.coming.Push(at, 0, c)
	for _, p := range m.peers {
		if p.welcomed && p.Role.Has(Publishes) {
			c.write(p, at)
		}
	}
}

// replay tells a publisher that has just been met of all the covers.
func (s *interests) replay(p *peer) {
	for _, key := range slices.SortedFunc(maps.Keys(s.current), func(a, b coverKey) int {
		return cmp.Or(cmp.Compare(a.topic, b.topic), cmp.Compare(a.id, b.id))
	}) {
		c := s.current[key]
		c.write(p, timemgr.Dawn())
	}
	for e := range s.coming.All {
		e.Value.write(p, e.At)
	}
}
