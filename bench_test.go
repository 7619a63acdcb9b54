package warpbus_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/warpbus/warpbus"
)

// bareNATS returns how many single 64-byte messages a second go from one
// connection to another. A window keeps the server from dropping any.
func bareNATS(r *rig, n int) float64 {
	from, err := nats.Connect(r.url)
	r.ok(err)
	defer from.Close()
	to, err := nats.Connect(r.url)
	r.ok(err)
	defer to.Close()
	const burst, bursts = 10_000, 8
	n = max(n, 100*burst) / burst * burst
	room, received := make(chan struct{}, bursts), 0
	r.ok(errors.Join(errorOf(to.Subscribe("bare", func(*nats.Msg) {
		if received++; received%burst == 0 {
			<-room
		}
	})), to.Flush()))
	began, data := time.Now(), make([]byte, 64)
	for i := range n {
		if i%burst == 0 {
			room <- struct{}{}
		}
		if err := from.Publish("bare", data); err != nil {
			r.Fatal(err)
		}
	}
	for range bursts {
		room <- struct{}{}
	}
	return float64(n) / time.Since(began).Seconds()
}

// BenchmarkUpdates sends time-stamped 64-byte updates at random points to
// subscribers with 1,000 regions each. The regions are a chequerboard in a world of
// which they cover a half, or a block that covers nine tenths. One operation is one
// update, delivered or not.
func BenchmarkUpdates(b *testing.B) {
	for _, c := range []struct{ subscribers, wanted int }{{1, 90}, {1, 50}, {4, 50}} {
		b.Run(fmt.Sprintf("1-to-%d/%d%%-wanted", c.subscribers, c.wanted), func(b *testing.B) {
			subscribers, stride := c.subscribers, 100/c.wanted
			r := newRig(b, 1+subscribers)
			pub := r.join("pub", warpbus.Config{PublishOnly: true, Lookahead: 1})
			for i := range subscribers {
				sub := r.join(fmt.Sprint(i), listener)
				for cell := range 1000 {
					r.subscribe(sub, "t", square(float64(cell%25*stride+cell/25%stride), float64(cell/25), 1))
				}
			}
			r.start()
			b.ResetTimer()
			r.each(func(i int, fed *warpbus.Federate) error {
				if i == 0 {
					return scatter(r, fed, b.N, 2500/float64(c.wanted))
				}
				for _, err := range fed.Events(r.ctx) {
					if err != nil {
						return err
					}
				}
				return nil
			})
			b.StopTimer()
			wanted, delivered := pub.Stats().Published-pub.Stats().Filtered, r.feds[1].Stats().Delivered
			if delivered != wanted {
				b.Fatalf("delivered %d of %d", delivered, wanted)
			}
			rate := float64(delivered) * float64(subscribers) / b.Elapsed().Seconds()
			bare := bareNATS(r, b.N/2)
			b.ReportMetric(rate, "deliveries/s")
			b.ReportMetric(bare, "nats-msgs/s")
			b.ReportMetric(rate/bare, "x-nats")
		})
	}
}

func scatter(r *rig, pub *warpbus.Federate, n int, width float64) error {
	const perStep = 100
	rng, data := rand.New(rand.NewPCG(1, 2)), make([]byte, 64)
	for i := range n {
		now := warpbus.Time(i / perStep)
		if i%perStep == 0 {
			if _, err := pub.Advance(r.ctx, now); err != nil {
				return err
			}
		}
		if err := pub.Publish(r.ctx, now+1, "t", data, point(width*rng.Float64(), 40*rng.Float64())); err != nil {
			return err
		}
	}
	return pub.Resign(r.ctx)
}

// BenchmarkSteps has all federates advance in step. One operation is one step.
func BenchmarkSteps(b *testing.B) {
	for _, members := range []int{2, 4, 8} {
		b.Run(fmt.Sprint(members), func(b *testing.B) {
			r := newRig(b, members)
			for i := range members {
				r.join(fmt.Sprint(i), ahead(1))
			}
			r.start()
			b.ResetTimer()
			r.each(func(_ int, fed *warpbus.Federate) (err error) {
				for now := 1; now <= b.N && err == nil; now++ {
					_, err = fed.Advance(r.ctx, warpbus.Time(now))
				}
				return err
			})
			b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "steps/s")
		})
	}
}

// BenchmarkRoundTrip sends an untimed message and waits for its echo.
func BenchmarkRoundTrip(b *testing.B) {
	r := newRig(b, 2)
	r.join("ping", ahead(1), "t")
	r.join("pong", ahead(1), "t")
	r.start()
	data := make([]byte, 64)
	b.ResetTimer()
	r.each(func(i int, fed *warpbus.Federate) (err error) {
		for turn := i; turn < 2*b.N+i && err == nil; turn++ {
			if turn%2 == 0 {
				err = fed.Send(r.ctx, "t", data)
			} else {
				_, err = fed.Receive(r.ctx)
			}
		}
		return err
	})
}
