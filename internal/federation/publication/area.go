package publication

import (
	"fmt"
	"iter"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/ddm/topicmatch"
	"github.com/warpbus/warpbus/internal/federation/membership"
)

// An Area is a lasting update region, whose matches are kept current.
type Area struct {
	update  *topicmatch.Update[Listener, struct{}]
	address Address
}

var errAreaDropped = fmt.Errorf("%w: the area has been dropped", membership.ErrState)

// NewArea adds a lasting update region.
func (b *Publisher) NewArea(topic string, regions []ddm.Region) (*Area, error) {
	if err := b.members.CheckRole(roster.Publishes); err != nil {
		return nil, err
	}
	if err := record.CheckRegions(regions); err != nil {
		return nil, err
	}
	route, err := b.covers.Matcher.Route(topic)
	if err != nil {
		return nil, err
	}
	return &Area{update: route.Place(topicmatch.Clone(regions), struct{}{})}, nil
}

// MoveArea gives an area new regions.
func (b *Publisher) MoveArea(a *Area, regions []ddm.Region) error {
	if err := b.members.Err(); err != nil {
		return err
	}
	if a.update == nil {
		return errAreaDropped
	}
	if err := record.CheckRegions(regions); err != nil {
		return err
	}
	a.update.Move(topicmatch.Clone(regions))
	return nil
}

// DropArea removes an area.
func (b *Publisher) DropArea(a *Area) error {
	if a.update != nil {
		a.update.Remove()
		a.update = nil
	}
	return b.members.Err()
}

// Address returns the area's address, valid until the area changes.
func (a *Area) Address() *Address {
	a.address = Address{area: a}
	if a.update != nil {
		a.address.topic, a.address.regions = a.update.Topic(), a.update.Regions()
	}
	return &a.address
}

// Areas yields every area, in no order.
func (b *Publisher) Areas() iter.Seq[*topicmatch.Update[Listener, struct{}]] {
	return b.covers.Matcher.Updates
}
