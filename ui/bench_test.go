//go:build unix

package ui_test

import (
	"bytes"
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/internal/testing/testnet"
	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/sim/agent"
	"github.com/warpbus/warpbus/ui"
)

// BenchmarkWatching runs one model throughout, and in each iteration has three pages open
// for a while and then none. It reports the work done while watched as a share of that
// done while not: in a second, and in a second of this process's CPU time, which takes in
// the NATS server, the page's server and the requests.
func BenchmarkWatching(b *testing.B) {
	b.Run("million agents", func(b *testing.B) {
		watch(b, "herd", func(ctx context.Context, server string, work *atomic.Int64) error {
			_, err := agent.Run(ctx, herd(1_000_000, func(id agent.ID) {
				if id%64 == 0 {
					work.Add(1)
				}
			}), agent.Options{End: 1 << 30, Mode: agent.PerceptionRadius, Nodes: 2, Server: server})
			return err
		})
	})
	b.Run("entities with regions", func(b *testing.B) {
		watch(b, "street", func(ctx context.Context, server string, work *atomic.Int64) error {
			_, err := sim.Run(ctx, street(100_000, func() { work.Add(1) }), sim.Options{End: sim.Forever, Server: server})
			return err
		})
	})
	b.Run("publisher", func(b *testing.B) {
		watch(b, "f", func(ctx context.Context, server string, work *atomic.Int64) error {
			fed, err := warpbus.Join(ctx, warpbus.Config{Server: server, Federation: "f", Name: "p", Expect: 1})
			if err != nil {
				return err
			}
			defer fed.Close()
			for err = fed.Start(ctx); err == nil && ctx.Err() == nil; {
				err = fed.Send(ctx, "t", nil, point(float64(work.Add(1)%1000), 0))
			}
			return err
		})
	})
}

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // its arguments are right
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func watch(b *testing.B, federation string, run func(ctx context.Context, server string, work *atomic.Int64) error) {
	b.Helper()
	// A run is fastest at first, while its memory is still in order.
	const warmUp, stretch = 15 * time.Second, 2 * time.Second
	server, work := testnet.Node(b), new(atomic.Int64)
	s := serve(b, ui.Config{Server: server, Federation: federation})
	inBackground(b, func(ctx context.Context) error { return run(ctx, server, work) })
	eventually(b, func() string { return unless(work.Load() > 0, "the run has not begun") })
	time.Sleep(warmUp)

	var done, wall, cpu [2]float64 // unwatched, and watched
	var maps atomic.Int64
	for round := 0; b.Loop(); round++ {
		for turn := range 2 {
			watched := (turn + round) % 2 // so that a drift favours neither
			workBefore, began, cpuBefore := work.Load(), time.Now(), cpuTime()
			ctx, stop := context.WithTimeout(b.Context(), stretch)
			var pages sync.WaitGroup
			poll := func(period time.Duration, route string) {
				for ctx.Err() == nil {
					if body, _ := s.get(ctx, route, "x", "x", "y", "y"); bytes.Contains(body, []byte(`"keys"`)) {
						maps.Add(1)
					}
					select {
					case <-ctx.Done():
					case <-time.After(period):
					}
				}
			}
			for range 3 * watched {
				pages.Go(func() { poll(300*time.Millisecond, "status") })
				pages.Go(func() { poll(200*time.Millisecond, "map") })
			}
			<-ctx.Done()
			pages.Wait()
			stop()
			done[watched] += float64(work.Load() - workBefore)
			wall[watched] += time.Since(began).Seconds()
			cpu[watched] += (cpuTime() - cpuBefore).Seconds()
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(done[1]/wall[1]/(done[0]/wall[0]), "rate-ratio")
	b.ReportMetric(done[1]/cpu[1]/(done[0]/cpu[0]), "cpu-ratio")
	b.ReportMetric(float64(maps.Load())/wall[1], "maps/s")
}

// BenchmarkFrames pans a live map of 100,000 agents in every frame, for 120 frames in each
// iteration, and reports the time from one frame to the next.
func BenchmarkFrames(b *testing.B) {
	needBrowser(b)
	p := open(b, string(showCrowd(b, testnet.Node(b), 100_000)))
	p.await("#count", "Showing")
	var frames []float64
	for b.Loop() {
		frames = append(frames, eval[[]float64](p, `(async () => {
			const times = [];
			for (let last = await new Promise(requestAnimationFrame); times.length < 120; last += times.at(-1)) {
				canvas.dispatchEvent(new KeyboardEvent('keydown', {key: times.length & 16 ? 'ArrowLeft' : 'ArrowRight', shiftKey: true}));
				times.push(await new Promise(requestAnimationFrame) - last);
			}
			return times;
		})()`)...)
	}
	slices.Sort(frames)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(frames[len(frames)/2], "median-ms")
	b.ReportMetric(frames[len(frames)*95/100], "p95-ms")
}
