package sim_test

import (
	"errors"
	"fmt"
	"math"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/warpbus/warpbus/sim"
)

func liveHeap() int64 {
	var m runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&m)
	return int64(m.HeapAlloc)
}

func TestADelayPastTheEndOfTimeNeverComes(t *testing.T) {
	huge := 1e30
	inEveryMode(t, func(t *testing.T, o sim.Options) { //nolint:thelper // it is the test
		model := sim.NewModel[int]("never", time.Second)
		sim.Add(model, "e", 3, func(c *sim.Context[int], _ *int) {
			c.Subscribe("all")
			c.SetTimer(0, time.Hour, 1)
			c.Send(c.Self(), time.Second, 0)
		}, func(c *sim.Context[int], _ *int, m int) {
			if m != 0 {
				c.Fail(fmt.Errorf("message %d came", m))
			}
			next := (c.Self() + 1) % 3
			c.SetTimer(0, sim.Forever, 2)
			c.Send(next, sim.Forever-1, 3)
			c.Send(next, sim.Time(huge), 4)
			c.Send(next, time.Second+sim.Time(huge), 5)
			c.Send(next, c.Rand().Exponential(sim.Forever)/2+sim.Forever, 6)
			c.Publish("all", sim.Forever, 7)
			if c.SetTimer(1, sim.Forever, 8); !c.CancelTimer(1) {
				c.Fail(errors.New("the timer was not pending"))
			}
		})
		if r, err := sim.Run(t.Context(), model, o); err != nil || r.Events != 3 {
			t.Errorf("got %+v, %v", r, err)
		}
	})
}

func TestReplacedTimersTakeNoLastingMemory(t *testing.T) {
	const packets = 200_000 // 12 MiB of events
	for _, o := range []sim.Options{{}, {Mode: sim.Optimistic, Nodes: 2}, {Mode: sim.Hybrid, Nodes: 2}} {
		var early, late int64
		model := sim.NewModel[int]("watchdog", time.Millisecond)
		sim.Add(model, "link", 2, func(c *sim.Context[int], _ *int) { c.Send(c.Self(), 0, 0) }, func(c *sim.Context[int], n *int, barked int) {
			if barked != 0 {
				return
			}
			if *n++; *n < packets {
				c.Send(c.Self(), time.Microsecond, 0)
			}
			if c.SetTimer(c.Index(), time.Minute, 1); c.Index() == 0 && *n == packets/10 {
				c.OnCommit(func() { early = liveHeap() })
			} else if c.Index() == 0 && *n == packets {
				c.OnCommit(func() { late = liveHeap() })
			}
		})
		o.End, o.Memory = sim.Forever, 2<<20
		if r, err := sim.Run(t.Context(), model, o); err != nil || r.Events != 2*packets+2 || late-early > 10<<20 {
			t.Errorf("%v: the heap grew by %d MiB; %+v, %v", o.Mode, (late-early)>>20, r, err)
		}
	}
}

// The other node stands still until the camera's has stopped getting anywhere.
func TestSpeculationStaysWithinItsMemory(t *testing.T) {
	const budget, size = 4 << 20, 256 << 10
	frame := strings.Repeat("x", size)
	for name, flood := range map[string]func(*sim.Context[string]){
		"messages": func(c *sim.Context[string]) { c.Send(0, time.Hour, frame) },
		"outputs":  func(c *sim.Context[string]) { c.Printf("%s", frame) },
	} {
		var ahead, frames atomic.Int64
		model := sim.NewModel[string]("flood", 1)
		start := func(c *sim.Context[string], _ *int) { c.Send(c.Self(), 1, "") }
		sim.Add(model, "camera", 1, start, func(c *sim.Context[string], _ *int, _ string) {
			frames.Add(1)
			flood(c)
			c.Send(0, 1, "")
		})
		sim.Add(model, "busy", 1, start, func(*sim.Context[string], *int, string) {
			for frames.Load() == 0 || ahead.Swap(frames.Load()) != frames.Load() {
				time.Sleep(100 * time.Millisecond)
			}
		})
		if _, err := sim.Run(t.Context(), model, sim.Options{End: 100, Mode: sim.Optimistic, Nodes: 2, Memory: budget}); err != nil || ahead.Load()*size > budget {
			t.Errorf("%s: it ran %d frames ahead; %v", name, ahead.Load(), err)
		}
	}
}

func TestCheckNeverChangesTheDigest(t *testing.T) {
	type shop struct{ Stock []int }
	run := func(inHandler, check bool) (*sim.Result, error) {
		defaults := []int{100}
		model := sim.NewModel[int]("shops", time.Second)
		sim.Add(model, "shop", 3, func(c *sim.Context[int], s *shop) {
			s.Stock = defaults
			c.Send(c.Self(), time.Second, 0)
		}, func(c *sim.Context[int], s *shop, day int) {
			if inHandler && day == 0 {
				s.Stock = defaults
			} else {
				s.Stock[0]--
			}
			c.Send(c.Self(), time.Second, day+1)
		}).Total("stock", func(s *shop) int64 { return int64(s.Stock[0]) })
		return sim.Run(t.Context(), model, sim.Options{End: 10 * time.Second, Check: check})
	}
	plain, err := run(false, false)
	if checked, again := run(false, true); err != nil || again != nil || plain.Digest != checked.Digest || plain.Totals["stock"] != 3*91 {
		t.Errorf("shared at the start: %+v, %v; checked: %+v, %v", plain, err, checked, again)
	}
	if _, err := run(true, true); !errors.Is(err, sim.ErrNotRepeatable) || !strings.Contains(err.Error(), "Stock[0]") {
		t.Errorf("shared by a handler: %v", err)
	}
}

func TestBadObservationsAreNamed(t *testing.T) {
	foreign, calls := sim.NewModel[int]("other", 0).Tally("wait"), 0.0
	for _, c := range []struct {
		observe func(*sim.Context[int], sim.Tally)
		cause   error
		text    string
	}{
		{func(c *sim.Context[int], own sim.Tally) { c.Observe(own, math.NaN()) }, sim.ErrBadMeasure, `NaN to the measure "wait"`},
		{func(c *sim.Context[int], _ sim.Tally) { c.Observe(foreign, 1) }, sim.ErrBadMeasure, "not one of this model's"},
		{func(c *sim.Context[int], _ sim.Tally) { c.Count(sim.Counter{}, 1) }, sim.ErrBadMeasure, "not one of this model's"},
		{func(c *sim.Context[int], own sim.Tally) { calls++; c.Observe(own, calls) }, sim.ErrNotRepeatable, `"wait"`},
	} {
		model := sim.NewModel[int]("bad", 0)
		wait := model.Tally("wait")
		sim.Add(model, "e", 1, func(c *sim.Context[int], _ *int) { c.Send(0, 1, 0) }, func(ctx *sim.Context[int], _ *int, _ int) { c.observe(ctx, wait) })
		if _, err := sim.Run(t.Context(), model, sim.Options{End: 2, Check: true}); !errors.Is(err, c.cause) || !strings.Contains(err.Error(), c.text) {
			t.Errorf("got %v, want %q", err, c.text)
		}
	}
}
