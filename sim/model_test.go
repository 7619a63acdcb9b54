package sim_test

import (
	"errors"
	"testing"
	"time"

	"github.com/warpbus/warpbus/sim"
)

func TestModelsThatCannotBeRun(t *testing.T) {
	withTotal := func(name string, value func(*int) int64) sim.Runnable {
		m := sim.NewModel[int]("totals", 1)
		sim.Add(m, "entity", 1, nil, func(*sim.Context[int], *int, int) {}).Total(name, value)
		return m
	}
	for name, model := range map[string]sim.Runnable{
		"no model":                 nil,
		"a zero model":             new(sim.Model[int]),
		"a total with no name":     withTotal("", func(*int) int64 { return 0 }),
		"a total with no function": withTotal("sum", nil),
	} {
		if _, err := sim.Run(t.Context(), model, sim.Options{End: 1}); !errors.Is(err, sim.ErrBadModel) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

// With so many entities the engine reads ahead of its events.
func TestALargeModelHasOneDigest(t *testing.T) {
	model := phold(5000, true)
	want := mustRun(t, model, sim.Options{End: 300 * time.Millisecond})
	for _, mode := range []sim.Mode{sim.Conservative, sim.Optimistic} {
		got := mustRun(t, model, sim.Options{End: 300 * time.Millisecond, Mode: mode, Nodes: 2})
		if got.Digest != want.Digest || got.Events == 0 {
			t.Errorf("%v: got %+v, want %+v", mode, got, want)
		}
	}
}
