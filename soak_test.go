package warpbus_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/internal/testing/testnet"
)

var soak = flag.Duration("soak", 0, "how long TestSoak runs; it is skipped by default")

// TestSoak has four federates move regions, publish, and register, update and
// delete objects, while their connections are cut every second.
func TestSoak(t *testing.T) {
	if *soak == 0 {
		t.Skip("run it with -soak 10m -timeout 15m")
	}
	const members, samples, stepsPerSecond = 4, 20, 200
	r := newRig(t, members)
	ctx, cancel := context.WithTimeout(t.Context(), *soak+3*time.Minute)
	defer cancel()
	r.ctx = ctx
	proxy := testnet.NewProxy(t, r.url)
	for i := range members {
		r.join(fmt.Sprint(i), warpbus.Config{Server: proxy.URL(), Lookahead: time.Second / stepsPerSecond}, "count")
	}
	r.start()
	steps := int(soak.Seconds() * stepsPerSecond)
	var heap []uint64
	r.each(func(i int, fed *warpbus.Federate) error {
		radar, err := fed.Subscribe("ship", square(0, 0, 5))
		err = errors.Join(err, fed.Pace(ctx, 1))
		var ships []*warpbus.Object
		for step := 1; step <= steps && err == nil; step++ {
			at, place := fed.Floor(), float64(step%10)
			ship, failure := fed.Register(ctx, at, "ship", fmt.Sprint(step), value("new"), point(place, place))
			if err = errors.Join(failure, radar.Move(square(place, 0, 5)), fed.Publish(ctx, at, "count", fmt.Append(nil, step))); err != nil {
				break
			}
			if ships = append(ships, ship); len(ships) > 20 {
				err = errors.Join(ships[0].Delete(ctx, at), ships[9].Update(ctx, at, value("moved"), point(place, 1)))
				ships = ships[1:]
			}
			events, failure := fed.Advance(ctx, at)
			events = slices.DeleteFunc(events, func(e warpbus.Event) bool { return string(e.Data) != fmt.Sprint(step) })
			if err = errors.Join(err, failure); err == nil && len(events) != members-1 {
				err = fmt.Errorf("step %d brought %d of the others' counts", step, len(events))
			}
			if i == 0 && step%stepsPerSecond == 0 {
				proxy.Cut()
			}
			if i == 0 && step%(steps/samples) == 0 {
				var stats runtime.MemStats
				runtime.GC()
				runtime.ReadMemStats(&stats)
				heap = append(heap, stats.HeapAlloc>>10)
			}
		}
		return err
	})
	t.Logf("%d steps, %d frames resent; live heap in KiB: %v", steps, r.feds[0].Stats().FramesResent, heap)
	if early, late := slices.Max(heap[:samples/4]), slices.Min(heap[samples*3/4:]); late > early+early/10 {
		t.Errorf("the live heap grew from %d KiB to %d KiB", early, late)
	}
}
