package networktest

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strconv"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/internal/testing/testnet"
)

const megabit = 125_000 // in bytes

// A flood is publishers that send one subscriber all that they can through a slow link, while
// one more member is idle.
type flood struct {
	testnet.Shape
	publishers int
	// upwards puts the publishers behind the link, and not the subscriber.
	upwards bool
	// seconds is how much is sent, in the link's time.
	seconds float64
	timeout time.Duration
}

func (f flood) String() string {
	return fmt.Sprintf("%dMbit/%v/%dpublishers/upwards=%v", f.Rate/megabit, f.Delay, f.publishers, f.upwards)
}

// run checks the delivery, and returns the share of the link that carried payloads.
func (f flood) run(tb testing.TB) float64 {
	tb.Helper()
	const size = 1000
	ctx, near := bounded(tb), testnet.Node(tb)
	proxy := testnet.NewProxy(tb, near)
	proxy.SetShape(f.Shape)
	subscribers, publishers, behind := proxy.URL(), near, 1
	if f.upwards {
		subscribers, publishers, behind = publishers, subscribers, f.publishers
	}
	cfgs := make([]warpbus.Config, f.publishers, f.publishers+2)
	for i := range cfgs {
		cfgs[i] = warpbus.Config{Server: publishers, PublishOnly: true, PeerTimeout: f.timeout}
	}
	feds := found(ctx, tb, append(cfgs,
		warpbus.Config{Server: near, PublishOnly: true, PeerTimeout: f.timeout},
		warpbus.Config{Server: subscribers, ListenOnly: true, FixedRegions: true, PeerTimeout: f.timeout})...)
	idle, subscriber := feds[f.publishers], feds[f.publishers+1]
	_, err := idle.Advance(ctx, time.Hour)
	check(tb, err)

	resent := func() (frames uint64) {
		for _, fed := range feds {
			frames += fed.Stats().FramesResent
		}
		return frames
	}
	atStart := resent() // a greeting may have come before its receiver listened
	each, began := int(f.seconds*float64(f.Rate))/size/f.publishers, time.Now()
	group, ctx := errgroup.WithContext(ctx)
	for _, fed := range feds[:f.publishers] {
		group.Go(func() (err error) {
			for i, data := 0, make([]byte, size); i < each && err == nil; i++ {
				binary.LittleEndian.PutUint64(data, uint64(i))
				if err = fed.Publish(ctx, warpbus.Time(i+1), "t", data); err == nil {
					_, err = fed.Advance(ctx, warpbus.Time(i+1))
				}
			}
			if err == nil {
				_, err = fed.Advance(ctx, time.Hour)
			}
			return err
		})
	}
	group.Go(func() error {
		n := 0
		for e, err := range subscriber.Events(ctx) {
			if err != nil {
				return err
			}
			if got := binary.LittleEndian.Uint64(e.Data); got != uint64(n/f.publishers) || e.From != strconv.Itoa(n%f.publishers) {
				return fmt.Errorf("event %d is number %d of %s", n, got, e.From)
			}
			if n++; n == each*f.publishers {
				return nil
			}
		}
		return errors.New("the events have ended early")
	})
	check(tb, group.Wait())
	share := float64(each*f.publishers*size) / time.Since(began).Seconds() / float64(f.Rate)
	for _, fed := range feds {
		if others := fed.Members(); len(others) != len(feds)-1 {
			tb.Errorf("a member knows only of %q", others)
		}
	}
	if proxy.Connections() != behind || resent() > atStart {
		tb.Errorf("%d members made %d connections, and %d frames were sent again", behind, proxy.Connections(), resent()-atStart)
	}
	return share
}

func TestASlowLinkLosesNobody(t *testing.T) {
	t.Parallel()
	for _, f := range []flood{
		{Shape: testnet.Shape{Rate: megabit, Delay: 100 * time.Millisecond}, publishers: 8},
		{Shape: testnet.Shape{Rate: megabit, Delay: time.Millisecond}, publishers: 1, upwards: true},
	} {
		t.Run(f.String(), func(t *testing.T) {
			t.Parallel()
			f.seconds, f.timeout = 6, 4*time.Second
			f.run(t)
		})
	}
}

// BenchmarkSlowLink sends ten seconds' worth. The share counts payloads alone, from the first
// publication to the last delivery.
func BenchmarkSlowLink(b *testing.B) {
	for _, rate := range []int{1, 20, 100} {
		for _, delay := range []time.Duration{time.Millisecond, 100 * time.Millisecond} {
			for _, publishers := range []int{1, 8} {
				f := flood{Shape: testnet.Shape{Rate: rate * megabit, Delay: delay}, publishers: publishers, seconds: 10}
				b.Run(f.String(), func(b *testing.B) {
					for b.Loop() {
						b.ReportMetric(100*f.run(b), "%link")
					}
				})
			}
		}
	}
}
