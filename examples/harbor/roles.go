package main

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"math/bits"
	"time"

	"github.com/warpbus/warpbus"
)

const (
	southSector = "sector south"
	northSector = "sector north"
	// A patrol boat sees so many degrees each way, and takes so long for a leg.
	sight = 0.01
	leg   = 20 * time.Minute
)

func feedName(n int) string { return fmt.Sprint("feed ", n+1) }

// feed splits the vessels evenly in two, though most MMSIs end in 0.
func (r report) feed() int { return bits.OnesCount32(r.MMSI) % 2 }

// id names a vessel's object.
func (r report) id() warpbus.ObjectID {
	return warpbus.ObjectID{Origin: feedName(r.feed()), Name: fmt.Sprint(r.MMSI)}
}

// A feed publishes its vessels' reports, each at its position. On a vessel's
// first report it makes the object, and gives it to the sector that it is in.
func (h *harbor) feed(n int) role {
	config := warpbus.Config{Name: feedName(n), PublishOnly: true}
	return role{config, func(ctx context.Context, fed *warpbus.Federate) (string, error) {
		if err := h.start(ctx, fed); err != nil {
			return "", err
		}
		sent, known := 0, map[uint32]bool{}
		for _, r := range h.traffic {
			if r.feed() != n {
				continue
			}
			if _, err := fed.Advance(ctx, r.at.Truncate(step)); err != nil {
				return "", err
			}
			if err := announce(ctx, fed, r, !known[r.MMSI]); err != nil {
				return "", err
			}
			sent, known[r.MMSI] = sent+1, true
		}
		return fmt.Sprintf("sent %d reports of %d vessels", sent, len(known)), nil
	}}
}

func announce(ctx context.Context, fed *warpbus.Federate, r report, first bool) error {
	data, err := json.Marshal(r)
	if err != nil {
		return err
	}
	if first {
		vessel, err := fed.Register(ctx, r.at, "vessel", r.id().Name, warpbus.Attributes{"report": data}, r.point())
		if err != nil {
			return err
		}
		owner := southSector
		if r.Lat >= sectorLine {
			owner = northSector
		}
		if err := vessel.Transfer(ctx, r.at, owner); err != nil {
			return err
		}
	}
	return fed.Publish(ctx, r.at, "report", data, r.point())
}

// A zone listens to the reports from one place. Nobody waits for its clock.
func (h *harbor) zone(name string, region warpbus.Region) role {
	config := warpbus.Config{Name: name, ListenOnly: true, FixedRegions: true}
	return role{config, func(ctx context.Context, fed *warpbus.Federate) (string, error) {
		if _, err := fed.Subscribe("report", h.within(region)...); err != nil {
			return "", err
		}
		if err := h.start(ctx, fed); err != nil {
			return "", err
		}
		reports, vessels := 0, map[uint32]bool{}
		for event, err := range fed.Events(ctx) {
			var r report
			if err == nil {
				err = json.Unmarshal(event.Data, &r)
			}
			if err != nil {
				return "", err
			}
			reports, vessels[r.MMSI] = reports+1, true
		}
		return fmt.Sprintf("heard %d reports of %d vessels", reports, len(vessels)), nil
	}}
}

// A patrol boat shuttles between two places. Its region moves with it, and
// vessels enter and leave its scope, even those that lie still.
func (h *harbor) patrol(name string, from, to position) role {
	view := func(t warpbus.Time) warpbus.Region {
		p := from.towards(to, 1-math.Abs(1-float64(t%(2*leg))/float64(leg)))
		return box(p.Lon-sight, p.Lon+sight, p.Lat-sight, p.Lat+sight)
	}
	config := warpbus.Config{Name: name, ListenOnly: true, FixedRegions: h.broadcast, Lookahead: step}
	return role{config, func(ctx context.Context, fed *warpbus.Federate) (string, error) {
		lookout, err := fed.Subscribe("vessel", h.within(view(0))...)
		if err != nil {
			return "", err
		}
		if err := h.start(ctx, fed); err != nil {
			return "", err
		}
		seen := map[warpbus.Kind]int{}
		for fed.Now() < h.end() {
			if !h.broadcast {
				// A move holds from the floor, which is one step ahead.
				if err := lookout.Move(view(fed.Floor())); err != nil {
					return "", err
				}
			}
			events, err := fed.Advance(ctx, fed.Now()+step)
			if err != nil {
				return "", err
			}
			for _, event := range events {
				seen[event.Kind]++
			}
		}
		return fmt.Sprintf("saw %d come into view, %d move and %d go",
			seen[warpbus.Entered], seen[warpbus.Updated], seen[warpbus.Left]), nil
	}}
}
