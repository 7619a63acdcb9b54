package plot

import (
	"strings"
	"testing"
)

func TestTicksAreRoundAndDistinct(t *testing.T) {
	for want, values := range map[string][]float64{
		"0 0.2 0.4 0.6 0.8 1.0":             {0, 1},
		"-40M -30M -20M -10M 0 10M 20M":     {-43e6, 19.8e6},
		"1000.00 1000.01 1000.02 1000.03":   {1000, 1000.035},
		"1e-09 1.5e-09 2e-09 2.5e-09 3e-09": {1e-9, 3e-9},
		"4.0 4.5 5.0 5.5 6.0":               {5},
		"-1e+307 -5e+306 0 5e+306 1e+307":   {-1.7e308, 1.7e308},
		"150000 200000 250000 300000":       {114784, 326866},
		"1.0M 1.2M 1.4M 1.6M 1.8M 2.0M":     {1e6, 2e6},
	} {
		s := scaleOf(values)
		var labels []string
		for _, tick := range s.ticks() {
			labels = append(labels, s.label(tick))
		}
		if got := strings.Join(labels, " "); got != want {
			t.Errorf("%v: got %s, want %s", values, got, want)
		}
	}
}
