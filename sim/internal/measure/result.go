package measure

import (
	"math"
	"math/big"
	"slices"
	"strconv"
)

// Measures are a run's, by name.
type Measures map[string]Measure

// A Measure is what a counter, a tally or a level came to. A figure that its kind does
// not have, or that needs more observations or more time than there were, is NaN.
type Measure struct {
	// Count is the number of observations after the warm-up.
	Count uint64
	// Value is the sum of a counter or a tally, or where a level stood at the end.
	Value float64
	// Mean is that of a tally's observations, or of a level over time.
	Mean float64
	// Deviation is a tally's sample standard deviation, and Min and Max its extremes.
	Deviation, Min, Max float64

	kind  Kind
	spans []span
}

// A span is the observations of one bucket.
type span struct {
	count       uint64
	least, most float64
}

// Quantile is the least of a tally's observations that a share p of them do not exceed,
// to within 0.8%. It is exact where all that lie so close are equal.
func (m Measure) Quantile(p float64) float64 {
	if !(p >= 0 && p <= 1) {
		return math.NaN()
	}
	// The factor undoes the rounding of p, by which 0.07 of 100 would be more than 7.
	rank := min(m.Count, max(1, uint64(math.Ceil(float64(p*float64(m.Count))*(1-0x1p-51)))))
	for _, s := range m.spans {
		if rank == s.count {
			return s.most
		} else if rank < s.count {
			return s.least + float64((s.most-s.least)*(float64(rank-1)/float64(s.count-1)))
		}
		rank -= s.count
	}
	return math.NaN()
}

// A Figure is a number with a name.
type Figure struct {
	Name  string
	Value float64
}

// Figures lists what is reported of a measure. A counter has one figure, with no name.
func Figures(m Measure) []Figure {
	switch m.kind {
	case CounterKind:
		return []Figure{{"", m.Value}}
	case LevelKind:
		return []Figure{{"mean", m.Mean}, {"last", m.Value}}
	default:
		return []Figure{
			{"count", float64(m.Count)}, {"mean", m.Mean}, {"deviation", m.Deviation}, {"min", m.Min},
			{"p50", m.Quantile(0.5)}, {"p90", m.Quantile(0.9)}, {"p95", m.Quantile(0.95)}, {"p99", m.Quantile(0.99)}, {"max", m.Max},
		}
	}
}

// MarshalJSON writes a number for a counter, and an object for the others.
func (m Measure) MarshalJSON() ([]byte, error) {
	if m.kind == CounterKind {
		return Number(m.Value).MarshalJSON()
	}
	text := []byte{'{'}
	for _, f := range Figures(m) {
		value, _ := Number(f.Value).MarshalJSON() // it cannot fail
		text = append(append(append(strconv.AppendQuote(text, f.Name), ':'), value...), ',')
	}
	return append(text[:len(text)-1], '}'), nil
}

// A Number is written exactly. Unless it is finite, it is empty as text, and null in JSON.
type Number float64

func (n Number) finite() bool { return math.Abs(float64(n)) <= math.MaxFloat64 }

func (n Number) String() string {
	switch size := math.Abs(float64(n)); {
	case !n.finite():
		return ""
	case size != 0 && (size < 1e-6 || size >= 1e21):
		return strconv.FormatFloat(float64(n), 'e', -1, 64)
	}
	return strconv.FormatFloat(float64(n), 'f', -1, 64)
}

// Brief is for people. It has five digits, or all before the point.
func (n Number) Brief() string {
	switch size := math.Abs(float64(n)); {
	case !n.finite():
		return "none"
	case size >= 1e4 && size < 1e15:
		return strconv.FormatFloat(float64(n), 'f', 0, 64)
	}
	return strconv.FormatFloat(float64(n), 'g', 5, 64)
}

// MarshalJSON cannot fail.
func (n Number) MarshalJSON() ([]byte, error) {
	if !n.finite() {
		return []byte("null"), nil
	}
	return []byte(n.String()), nil
}

// UnmarshalJSON reads null as NaN.
func (n *Number) UnmarshalJSON(text []byte) error {
	value, err := strconv.ParseFloat(string(text), 64)
	if *n = Number(value); string(text) == "null" {
		*n, err = Number(math.NaN()), nil
	}
	return err
}

func rounded(x *big.Rat) float64 {
	f, _ := x.Float64()
	return f
}

func ratio(x *big.Rat, n uint64) float64 {
	if n == 0 {
		return math.NaN()
	}
	return rounded(new(big.Rat).Quo(x, new(big.Rat).SetUint64(n)))
}

func products(b *binade) []uint64 { return b.products[:] }

// result sums up the time from the warm-up to the end.
func (s *sums) result(warmUp, end int64) Measure {
	nan, sum := math.NaN(), s.late.sum()
	m := Measure{kind: s.kind, Count: s.late.count(), Value: rounded(sum), Mean: nan, Deviation: nan, Min: nan, Max: nan}
	switch s.kind {
	case TallyKind:
		m.Mean, m.Deviation, m.spans = ratio(sum, m.Count), deviation(m.Count, sum, s.late.total(2, products)), s.late.spans()
		m.Min, m.Max = m.Quantile(0), m.Quantile(1)
	case LevelKind:
		// Each change counts from its time, or from the warm-up, until the end.
		early, span := s.early.sum(), max(0, end-warmUp)
		m.Value = rounded(new(big.Rat).Add(early, sum))
		area := sum.Sub(sum.Mul(sum, big.NewRat(end, 1)), s.late.total(1, products))
		m.Mean = ratio(area.Add(area, early.Mul(early, big.NewRat(span, 1))), uint64(span))
	case CounterKind:
	}
	return m
}

func deviation(count uint64, sum, squares *big.Rat) float64 {
	if count < 2 {
		return math.NaN()
	}
	v := new(big.Rat).Mul(sum, sum)
	v.Quo(v.Sub(squares, v.Quo(v, new(big.Rat).SetUint64(count))), new(big.Rat).SetUint64(count-1))
	if v.Sign() <= 0 {
		return 0
	}
	// The variance itself may be beyond a float64.
	root := new(big.Float).SetPrec(128).SetRat(v)
	f, _ := root.Sqrt(root).Float64()
	return f
}

// spans returns a tally's buckets from the lowest to the highest.
func (a *accumulator) spans() []span {
	var negative, positive []span
	for key, b := range a.each {
		for _, k := range b.buckets {
			switch {
			case k.count == 0:
			case key&1 == 1:
				negative = append(negative, span{k.count, join(key, k.most), join(key, ^k.notLeast)})
			default:
				positive = append(positive, span{k.count, join(key, ^k.notLeast), join(key, k.most)})
			}
		}
	}
	if slices.Reverse(negative); a.zeros > 0 {
		negative = append(negative, span{count: a.zeros})
	}
	return append(negative, positive...)
}
