package bench

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/warpbus/warpbus"
)

// rightDeliveries goes by the colour of each point's square, and so is independent of brute force.
func rightDeliveries(published uint64) (events []warpbus.Event) {
	points := randomPoints()
	for serial := range published {
		if p := points[serial%pointCount]; (int(p.x)+int(p.y))%2 == 0 {
			events = append(events, warpbus.Event{Time: warpbus.Time(1 + serial/100), Data: new(payload).fill(serial)})
		}
	}
	return events
}

func receive(events []warpbus.Event, took time.Duration) outcome {
	o := outcome{took: took}
	for _, e := range events {
		o.Received.add(e.Time, e.Data)
	}
	return o
}

func TestHalfTheUpdatesAreWantedAndAllDeliveriesCount(t *testing.T) {
	const published = pointCount + 1000
	events := rightDeliveries(published)
	if share := float64(len(events)) / published; share < 0.49 || share > 0.51 || len(blackSquares()) != 1000 {
		t.Errorf("%d regions want a share of %v", len(blackSquares()), share)
	}
	rate, err := deliveryRate([]outcome{{Count: published}, receive(events, time.Second), receive(events, 4*time.Second)})
	if want := float64(2*len(events)) / 4; err != nil || rate != want {
		t.Errorf("got %v and %v, want %v", rate, err, want)
	}
}

func TestCheckerCatchesEveryFault(t *testing.T) {
	const published = 1000
	type events = []warpbus.Event
	for name, c := range map[string]struct {
		spoil     func(events) events
		complaint string
	}{
		"lost":             {func(e events) events { return slices.Delete(e, 7, 8) }, "should have got"},
		"last lost":        {func(e events) events { return e[:len(e)-1] }, "should have got"},
		"doubled":          {func(e events) events { return slices.Insert(e, 7, e[7]) }, "should have got"},
		"lost and doubled": {func(e events) events { e[8] = e[7]; return e }, "out of order"},
		"reordered":        {func(e events) events { e[7], e[8] = e[8], e[7]; return e }, "out of order"},
		"late":             {func(e events) events { e[7].Time++; return e }, "wrong stamp"},
		"corrupted":        {func(e events) events { e[7].Data[payloadSize-1] ^= 1; return e }, "checksum"},
		"cut short":        {func(e events) events { e[7].Data = e[7].Data[:3]; return e }, "checksum"},
		"unwanted in place of wanted": {func(e events) events {
			serial := uint64(slices.Index(wantedPoints(), false))
			e[serial].Data = new(payload).fill(serial)
			return e
		}, "checksum"},
	} {
		right, wrong := rightDeliveries(published), c.spoil(rightDeliveries(published))
		_, err := deliveryRate([]outcome{{Count: published}, receive(right, time.Second), receive(wrong, time.Second)})
		if err == nil || !strings.Contains(err.Error(), "subscriber 2") || !strings.Contains(err.Error(), c.complaint) {
			t.Errorf("%s: got %v, want a complaint about subscriber 2 with %q", name, err, c.complaint)
		}
	}
}

func TestCountsMustAgree(t *testing.T) {
	if _, err := agreedRate([]outcome{{Count: 9}, {Count: 9}, {Count: 10}}); err == nil {
		t.Error("a federate that took a step too many passed")
	}
}
