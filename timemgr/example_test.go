package timemgr_test

import (
	"fmt"
	"time"

	"github.com/warpbus/warpbus/timemgr"
)

// An event that is sent with no delay comes after its cause, at the same time.
func ExampleStamp_Plus() {
	cause := timemgr.At(time.Second)
	effect := cause.Plus(0)
	fmt.Println(effect, cause.Before(effect), effect.Plus(time.Second))
	// Output: 1s (depth 1) true 2s
}

// A clock is granted a time once the least promise of the others has passed it.
func ExampleConservative() {
	clock := timemgr.NewConservative(timemgr.At(0), time.Second)
	if err := clock.Request(timemgr.At(5*time.Second), false); err != nil {
		return
	}
	fmt.Println("it promises", clock.Floor())
	for _, promise := range []time.Duration{5 * time.Second, 6 * time.Second} {
		if target, safe := clock.Step(timemgr.Never(), timemgr.At(promise), timemgr.Dawn()); safe {
			clock.Grant(target)
		}
		fmt.Println("with a promise of", promise, "it is at", clock.Now())
	}
	// Output:
	// it promises 6s
	// with a promise of 5s it is at 0s
	// with a promise of 6s it is at 5s
}
