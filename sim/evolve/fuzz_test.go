package evolve

import "testing"

func FuzzAnswer(f *testing.F) {
	for _, answer := range []string{`{"cost": 1, "sales": -2e3}`, `{"cost": NaN, "sales": -Infinity}`, `{"error": "no"}`, `[1]`, ``} {
		f.Add([]byte(answer))
	}
	f.Fuzz(func(t *testing.T, answer []byte) {
		p := lineCodec{variables: []Variable{{Name: "x", Max: 3}}, outputs: []string{"cost", "sales"}, latest: []float64{1}, before: []float64{2}}
		if outputs, err := p.decode(answer); err == nil && len(outputs) != 2 {
			t.Errorf("%q gave %v", answer, outputs)
		}
	})
}
