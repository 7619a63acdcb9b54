package search

import (
	"crypto/sha256"
	"encoding/binary"
	"math"
	"math/rand/v2"

	"github.com/warpbus/warpbus/internal/numeric/portable"
)

// A Range is the coordinates that a variable may have, both ends included.
type Range struct {
	Min, Max  float64
	Integer   bool
	Unordered bool
}

// edges give each whole number, the outer ones too, an equal stretch.
func (r Range) edges() (low, high float64) {
	if r.Integer {
		return r.Min - 0.5, r.Max + 0.5
	}
	return r.Min, r.Max
}

func (r Range) width() float64 {
	low, high := r.edges()
	return high - low
}

// snap returns the nearest allowed value.
func (r Range) snap(v float64) float64 {
	if r.Integer {
		v = math.Round(v)
	}
	return unsigned(max(r.Min, min(r.Max, v)))
}

// at returns the value a share of the way along.
func (r Range) at(share float64) float64 {
	low, _ := r.edges()
	return r.snap(low + float64(share*r.width()))
}

// reflect folds a step back at the edges. Clipping instead would pile points on
// the bounds, and flatter problems whose optimum lies there.
func (r Range) reflect(v float64) float64 {
	low, high := r.edges()
	if v < low {
		v = low + (low - v)
	} else if v > high {
		v = high - (v - high)
	}
	return r.snap(v)
}

// A key stands for a point.
type key [16]byte

// A space is the variables, the random stream that explores them, and all the
// points that have been asked for.
type space struct {
	ranges []Range
	scales []scale
	plain  bool  // all coordinates are values
	free   []int // the variables with more than one value
	rng    *rand.Rand
	seen   map[key]*entry
	bytes  []byte
	cursor []float64 // the values to which unseen has counted
}

func newSpace(variables []Variable, seed uint64) *space {
	s := &space{plain: true, rng: rand.New(rand.NewPCG(seed, 0x9e3779b97f4a7c15)), seen: map[key]*entry{}}
	for i, v := range variables {
		scale := newScale(v)
		r := scale.coordinates()
		s.scales, s.ranges, s.plain = append(s.scales, scale), append(s.ranges, r), s.plain && scale.plain()
		s.cursor = append(s.cursor, unsigned(v.Min))
		if r.Min < r.Max {
			s.free = append(s.free, i)
		}
	}
	return s
}

// values returns what the model gets for a point.
func (s *space) values(x []float64) []float64 {
	if s.plain {
		return x
	}
	values := make([]float64, len(x))
	for i, scale := range s.scales {
		values[i] = scale.value(x[i])
	}
	return values
}

func (s *space) key(x []float64) key {
	s.bytes = s.bytes[:0]
	for _, v := range s.values(x) {
		s.bytes = binary.LittleEndian.AppendUint64(s.bytes, math.Float64bits(v))
	}
	sum := sha256.Sum256(s.bytes)
	return key(sum[:])
}

// novel breeds until it has a new point, or has tried long enough.
func (s *space) novel(breed func() []float64) []float64 {
	for range 8 {
		if x := breed(); s.seen[s.key(x)] == nil {
			return x
		}
	}
	return breed()
}

func (s *space) random() []float64 {
	x := make([]float64, len(s.ranges))
	for i, r := range s.ranges {
		x[i] = r.at(s.rng.Float64())
	}
	return x
}

// latin returns a Latin hypercube: each variable meets each of count slices of
// its range once.
func (s *space) latin(count int) [][]float64 {
	points := make([][]float64, count)
	for k := range points {
		points[k] = make([]float64, len(s.ranges))
	}
	for i, r := range s.ranges {
		for k, slice := range s.rng.Perm(count) {
			points[k][i] = r.at((float64(slice) + portable.Uniform(s.rng)) / float64(count))
		}
	}
	return points
}

// unseen returns some point that has not been asked for, or nil if there is none.
func (s *space) unseen() []float64 {
	if x := s.novel(s.random); s.seen[s.key(x)] == nil {
		return x
	}
	for ; s.cursor != nil; s.count() {
		x := make([]float64, len(s.cursor))
		for i, scale := range s.scales {
			x[i] = scale.coordinate(s.cursor[i])
		}
		if s.seen[s.key(x)] == nil {
			return x
		}
	}
	return nil
}

// count moves the cursor on like an odometer, and to nil after the last point.
func (s *space) count() {
	for i, scale := range s.scales {
		if next, ok := scale.next(s.cursor[i]); ok {
			s.cursor[i] = next
			return
		}
		s.cursor[i] = unsigned(scale.Min)
	}
	s.cursor = nil
}
