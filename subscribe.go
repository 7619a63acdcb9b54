package warpbus

import (
	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/federation/federate"
	"github.com/warpbus/warpbus/internal/federation/subscription"
)

// A Subscription is a federate's interest in a topic within a set of regions.
//
// Subscriptions live in logical time. Those made before Start hold from the
// start, and a later change holds from the federate's floor. A message reaches
// the subscriptions that hold at its sender's time of sending; an object is in
// scope while its regions meet those that hold.
type Subscription struct {
	calls *federate.Federate
	sub   *subscription.Subscription
}

// Subscribe asks for the messages and objects of other members on a topic, and
// on the topics under it: "vehicle" also gets "vehicle.ship". No region means
// everywhere. It returns ErrBadName, ErrBadRegion or ErrRole.
func (f *Federate) Subscribe(topic string, regions ...Region) (*Subscription, error) {
	sub, err := f.calls.Subscribe(topic, regions)
	if err != nil {
		return nil, err
	}
	return &Subscription{f.calls, sub}, nil
}

// Move replaces the subscription's regions. No region means everywhere.
func (s *Subscription) Move(regions ...Region) error { return s.calls.MoveSubscription(s.sub, regions) }

// Drop ends the subscription.
func (s *Subscription) Drop() error { return s.calls.Unsubscribe(s.sub) }

// SetAggregation changes Config.Aggregation from the floor on.
func (f *Federate) SetAggregation(a ddm.Aggregation) error { return f.calls.SetAggregation(a) }
