package sim_test

import (
	"errors"
	"testing"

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
