package devs_test

import (
	"testing"

	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/sim/devs"
)

func TestMeasuresAndATimeOutThatNeverComes(t *testing.T) {
	for _, never := range []sim.Time{devs.Passive - 1, -devs.Passive} { // the second is a sum that has wrapped
		m := devs.NewModel("lamp")
		lit, gaps, switches := m.Level("lit"), m.Tally("gaps"), m.Counter("switches")
		m.SetWarmUp(15)
		devs.Add(m, "lamp", scripted{do: func(c *devs.Context, _ *scripted, call string) sim.Time {
			if call != "internal" {
				return 10
			}
			c.Change(lit, float64(c.Now()/10%2*2-1))
			c.Observe(gaps, float64(c.Elapsed()))
			if c.Count(switches, 1); c.Now() == 40 {
				return never
			}
			return 10
		}})
		r, err := sim.Run(t.Context(), m, sim.Options{End: 115})
		if err != nil {
			t.Fatal(err)
		}
		// It is lit from 10 to 20, and from 30 to 40.
		if got := r.Measures; got["lit"].Mean != 0.15 || got["gaps"].Mean != 10 || got["switches"].Value != 3 {
			t.Errorf("got %+v", got)
		}
	}
}
