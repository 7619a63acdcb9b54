package timemgr_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/warpbus/warpbus/timemgr"
)

func ExampleSafe() {
	bee, flower := timemgr.Perception{Speed: 2, Radius: 1}, timemgr.Perception{Radius: 0.5}
	for cycles := range int64(3) {
		fmt.Println(bee.Reach(2*time.Second, cycles), timemgr.Safe(bee, flower, 9.5, 2*time.Second, cycles))
	}
	// Output:
	// 1 true
	// 5 true
	// 9 false
}

func TestSafeAtTheExtremes(t *testing.T) {
	endless, still := timemgr.Perception{Speed: math.Inf(1)}, timemgr.Perception{}
	if !timemgr.Safe(endless, still, 1, time.Second, 0) || timemgr.Safe(endless, still, 1e300, time.Second, 1) {
		t.Error("an endless speed must reach nowhere in no time, and everywhere in a cycle")
	}
	if timemgr.Safe(still, still, math.NaN(), time.Second, 1) || timemgr.Safe(still, still, 0, time.Second, 1) {
		t.Error("a NaN, or no distance, is safe")
	}
}

// A rumour leaps a radius and is carried in every cycle. It outruns the plain
// reach, and never the relayed one.
func TestRelayedBoundsARumour(t *testing.T) {
	r, outrun := rand.New(rand.NewPCG(1, 1)), 0
	for range 200 {
		p, duration := timemgr.Perception{Speed: 3 * r.Float64(), Radius: 3 * r.Float64()}, time.Duration(1+r.IntN(4))*time.Second/2
		at := 0.0
		for cycles := range int64(10) {
			if timemgr.Safe(p.Relayed(duration), timemgr.Perception{}, at+0.999*p.Radius, duration, cycles) {
				t.Fatalf("%+v has passed its bound in %d cycles", p, cycles)
			}
			if at > p.Reach(duration, cycles) {
				outrun++
			}
			at += p.Radius + p.Speed*duration.Seconds()
		}
	}
	if outrun == 0 {
		t.Error("the plain reach would have done")
	}
}
