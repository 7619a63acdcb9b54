package warpbus

import (
	"maps"
	"slices"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/federation/subscription"
)

// A Subscription is a federate's interest in a topic within a set of regions.
//
// Subscriptions live in logical time. Those made before Start hold from the
// start, and a later change holds from the federate's floor. A message reaches
// the subscriptions that hold at its sender's time of sending; an object is in
// scope while its regions meet those that hold.
type Subscription struct {
	federate *Federate
	topic    string
	sub      *subscription.Subscription
}

// Subscribe asks for the messages and objects of other members on a topic, and
// on the topics under it: "vehicle" also gets "vehicle.ship". No region means
// everywhere. It returns ErrBadName, ErrBadRegion or ErrRole.
func (f *Federate) Subscribe(topic string, regions ...Region) (*Subscription, error) {
	sub, err := f.calls.Subscribe(topic, regions)
	if err != nil {
		return nil, err
	}
	return f.keep(topic, sub), nil
}

func (f *Federate) keep(topic string, sub *subscription.Subscription) *Subscription {
	f.mu.Lock()
	defer f.mu.Unlock()
	s := &Subscription{f, topic, sub}
	f.subscribed++
	f.subscriptions[s] = f.subscribed
	return s
}

// Subscriptions returns those that have not been dropped, in the order in which they were
// made. After Join they are those that Config.RestoreObjects has brought back, which can
// be moved and dropped once the federate has started.
func (f *Federate) Subscriptions() []*Subscription {
	f.mu.Lock()
	defer f.mu.Unlock()
	return slices.SortedFunc(maps.Keys(f.subscriptions), func(a, b *Subscription) int { return f.subscriptions[a] - f.subscriptions[b] })
}

// Topic is the subscription's.
func (s *Subscription) Topic() string { return s.topic }

// Move replaces the subscription's regions. No region means everywhere.
func (s *Subscription) Move(regions ...Region) error {
	return s.federate.calls.MoveSubscription(s.sub, regions)
}

// Drop ends the subscription.
func (s *Subscription) Drop() error {
	f := s.federate
	err := f.calls.Unsubscribe(s.sub)
	if err == nil {
		f.mu.Lock()
		defer f.mu.Unlock()
		delete(f.subscriptions, s)
	}
	return err
}

// SetAggregation changes Config.Aggregation from the floor on.
func (f *Federate) SetAggregation(a ddm.Aggregation) error { return f.calls.SetAggregation(a) }
