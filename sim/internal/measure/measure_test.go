package measure

import (
	"encoding/json"
	"math"
	"math/big"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
)

// draw has both signs, zeros, ties, subnormals and sizes that a plain sum would lose.
func draw(r *rand.Rand, wild bool) float64 {
	x := [...]float64{r.NormFloat64(), r.ExpFloat64() * 1e3, float64(r.IntN(5)), 0}[r.IntN(4)]
	if wild {
		x *= [...]float64{1, 1e-320, 1e150, -1e-40}[r.IntN(4)]
	}
	return x
}

func TestResultsAreExactInAnyOrderAndOnAnyNodes(t *testing.T) {
	const warmUp, end = 200, 1000
	for seed := range uint64(20) {
		r, p := rand.New(rand.NewPCG(seed, 0)), &Plan{warmUp: warmUp}
		var handles []Handle
		for kind, name := range []string{"counter", "tally", "level"} {
			h, _ := p.Declare(name, Kind(kind))
			handles = append(handles, h)
		}
		var values, late []float64
		var times []int64
		sum, area, last := new(big.Rat), new(big.Rat), new(big.Rat)
		for range 300 {
			x, at := draw(r, seed%2 == 0), r.Int64N(end)
			exact := new(big.Rat).SetFloat64(x)
			if values, times = append(values, x), append(times, at); at >= warmUp {
				late = append(late, x)
				sum.Add(sum, exact)
			}
			last.Add(last, exact)
			area.Add(area, exact.Mul(exact, big.NewRat(end-max(at, warmUp), end-warmUp)))
		}
		run := func(nodes int) Measures {
			m, sets := NewMonitor(p, nil), make([]*Set, nodes)
			for i := range sets {
				sets[i] = NewSet(p)
			}
			for _, i := range r.Perm(len(values)) {
				s := sets[r.IntN(nodes)]
				for _, h := range handles {
					s.Add(Observation{h, values[i]}, times[i])
				}
				if r.IntN(50) == 0 {
					saved := m.Save()
					if m = NewMonitor(p, nil); m.Restore(saved) != nil || m.Reach(Moment{Drained: [][]byte{s.Drain()}}) != nil {
						t.Fatal("the monitor refuses its own bytes")
					}
				}
			}
			for _, s := range sets {
				_ = m.Reach(Moment{Drained: [][]byte{s.Drain()}})
			}
			return m.Measures(end)
		}
		got := run(1)
		a, _ := json.Marshal(got)
		if b, _ := json.Marshal(run(5)); string(a) != string(b) {
			t.Fatalf("one node gives %s, and five %s", a, b)
		}
		tally, mean, squares := got["tally"], new(big.Rat).Quo(sum, big.NewRat(int64(len(late)), 1)), new(big.Rat)
		for _, x := range late {
			d := new(big.Rat).Sub(new(big.Rat).SetFloat64(x), mean)
			squares.Add(squares, d.Mul(d, d))
		}
		slices.Sort(late)
		have := []float64{got["counter"].Value, tally.Mean, tally.Min, tally.Max, got["level"].Mean, got["level"].Value, float64(tally.Count)}
		if want := []float64{rounded(sum), rounded(mean), late[0], late[len(late)-1], rounded(area), rounded(last), float64(len(late))}; !reflect.DeepEqual(have, want) {
			t.Errorf("seed %d: got %v, want %v", seed, have, want)
		}
		if want := math.Sqrt(ratio(squares, tally.Count-1)); math.Abs(tally.Deviation/want-1) > 1e-15 {
			t.Errorf("seed %d: the deviation is %v, want %v", seed, tally.Deviation, want)
		}
		for i, want := range late {
			if q := tally.Quantile(float64(i+1) / float64(len(late))); math.Abs(q-want) > max(math.Abs(want), 0x1p-1022)/128 {
				t.Fatalf("seed %d: observation %d of %d is %v, and its quantile %v", seed, i+1, len(late), want, q)
			}
		}
	}
}

func TestWhatIsNotDefinedIsNull(t *testing.T) {
	p := new(Plan)
	for kind, name := range []string{"c", "t", "l"} {
		_, _ = p.Declare(name, Kind(kind))
	}
	const want = `{"c":0,"l":{"mean":null,"last":0},` +
		`"t":{"count":0,"mean":null,"deviation":null,"min":null,"p50":null,"p90":null,"p95":null,"p99":null,"max":null}}`
	if got, err := json.Marshal(NewMonitor(p, nil).Measures(0)); string(got) != want {
		t.Errorf("got %s, %v", got, err)
	}
}

func FuzzRestore(f *testing.F) {
	p := new(Plan)
	h, _ := p.Declare("t", TallyKind)
	m, s := NewMonitor(p, nil), NewSet(p)
	s.Add(Observation{h, -1.5}, 0)
	_ = m.Reach(Moment{Drained: [][]byte{s.Drain()}})
	f.Add(m.Save())
	f.Fuzz(func(t *testing.T, saved []byte) {
		if m := NewMonitor(p, nil); m.Restore(saved) == nil {
			if _, err := json.Marshal(m.Measures(1)); err != nil {
				t.Error(err)
			}
		}
	})
}
