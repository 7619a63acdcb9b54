package member

import (
	"fmt"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/ddm/topicmatch"
)

// An Area is a standing update region, whose matches are kept current.
type Area struct {
	thing   *topicmatch.Update[listener, struct{}]
	address Address
}

var errAreaDropped = fmt.Errorf("%w: the area has been dropped", ErrState)

// NewArea adds a standing update region.
func (m *Member) NewArea(topic string, regions []ddm.Region) (*Area, error) {
	if err := m.checkRole(Publishes); err != nil {
		return nil, err
	}
	if err := checkUpdateRegions(regions); err != nil {
		return nil, err
	}
	route, err := m.audience.matcher.Route(topic)
	if err != nil {
		return nil, err
	}
	return &Area{thing: route.Place(CloneRegions(regions), struct{}{})}, nil
}

// MoveArea gives an area new regions.
func (m *Member) MoveArea(a *Area, regions []ddm.Region) error {
	if err := m.Err(); err != nil {
		return err
	}
	if a.thing == nil {
		return errAreaDropped
	}
	if err := checkUpdateRegions(regions); err != nil {
		return err
	}
	a.thing.Move(CloneRegions(regions))
	return nil
}

// DropArea removes an area.
func (m *Member) DropArea(a *Area) error {
	if a.thing != nil {
		a.thing.Remove()
		a.thing = nil
	}
	return m.Err()
}

// Address returns the area's address, valid until the area changes.
func (a *Area) Address() *Address {
	a.address = Address{area: a}
	if a.thing != nil {
		a.address.topic, a.address.regions = a.thing.Topic(), a.thing.Regions()
	}
	return &a.address
}
