package warpbus_test

import (
	"testing"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/ddm"
)

// The arguments are made inside each call, so that one that escapes counts.
func TestCallsWithoutATapeDoNotAllocate(t *testing.T) {
	r := newRig(t, 1)
	fed := r.join("alone", warpbus.Config{})
	r.start()
	area, err := fed.NewArea("t", warpbus.Region{ddm.Span("x", 0, 1)})
	r.ok(err)
	for name, call := range map[string]func(x float64) error{
		"Publish": func(x float64) error {
			return fed.Publish(r.ctx, fed.Floor(), "t", []byte{byte(x)}, warpbus.Region{ddm.Span("x", x, x+1)})
		},
		"Send": func(x float64) error {
			return fed.Send(r.ctx, "t", []byte{byte(x)}, warpbus.Region{ddm.Span("x", x, x+1)})
		},
		"Area.Publish": func(x float64) error { return area.Publish(r.ctx, fed.Floor(), []byte{byte(x)}) },
		"Listening": func(x float64) error {
			_, err := fed.Listening("t", warpbus.Region{ddm.Span("x", x, x+1)})
			return err
		},
		"Advance": func(float64) error {
			_, err := fed.Advance(r.ctx, fed.Now()+1)
			return err
		},
	} {
		if allocs := testing.AllocsPerRun(1000, func() { r.ok(call(1)) }); allocs > 0 {
			t.Errorf("%s allocates %v times", name, allocs)
		}
	}
}
