package main

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/warpbus/warpbus"
)

// A sector owns the vessels in its waters, and keeps their objects up to date.
// When it hears one that it does not own, it asks the owner for it.
func (h *harbor) sector(name string, waters warpbus.Region) role {
	config := warpbus.Config{Name: name, FixedRegions: true, Lookahead: step}
	return role{config, func(ctx context.Context, fed *warpbus.Federate) (string, error) {
		if _, err := fed.Subscribe("report", h.within(waters)...); err != nil {
			return "", err
		}
		if err := h.start(ctx, fed); err != nil {
			return "", err
		}
		c := controller{fed: fed, waters: waters, owned: map[warpbus.ObjectID]*warpbus.Object{}}
		for fed.Now() < h.end() {
			events, err := fed.Advance(ctx, fed.Now()+step)
			if err != nil {
				return "", err
			}
			for _, event := range events {
				if err := c.handle(ctx, event); err != nil {
					return "", err
				}
			}
		}
		return fmt.Sprintf("handed over %d vessels, and ends with %d", c.handed, len(c.owned)), nil
	}}
}

type controller struct {
	fed    *warpbus.Federate
	waters warpbus.Region
	owned  map[warpbus.ObjectID]*warpbus.Object
	handed int
}

func (c *controller) handle(ctx context.Context, event warpbus.Event) error {
	switch event.Kind {
	case warpbus.Message:
		return c.track(ctx, event.Data)
	case warpbus.Acquired:
		c.owned[event.Object.ID] = event.Object.Owned
		return nil
	case warpbus.Requested:
		vessel := c.owned[event.Object.ID]
		if vessel == nil {
			return nil // asked for twice in one step
		}
		delete(c.owned, event.Object.ID)
		c.handed++
		return vessel.Transfer(ctx, c.fed.Floor(), event.From)
	default:
		return nil
	}
}

func (c *controller) track(ctx context.Context, data []byte) error {
	var r report
	if err := json.Unmarshal(data, &r); err != nil {
		return err
	}
	switch vessel := c.owned[r.id()]; {
	case !c.waters.Overlaps(r.point()):
		return nil // only a broadcast brings these
	case vessel == nil:
		return c.fed.Request(ctx, c.fed.Floor(), r.id())
	default:
		return vessel.Update(ctx, c.fed.Floor(), warpbus.Attributes{"report": data}, r.point())
	}
}
