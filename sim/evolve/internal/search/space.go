package search

import (
	"crypto/sha256"
	"encoding/binary"
	"math"
	"math/rand/v2"

	"github.com/warpbus/warpbus/internal/numeric/portable"
)

// A Range is the values that a variable may take, both ends included.
type Range struct {
	Min, Max float64
	Integer  bool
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
	if v = max(r.Min, min(r.Max, v)); v == 0 {
		return 0 // never -0, which would count as another point
	}
	return v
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
	free   []int // the variables with more than one value
	rng    *rand.Rand
	seen   map[key]*entry
	bytes  []byte
	cursor []float64 // how far unseen has counted
}

func newSpace(ranges []Range, seed uint64) *space {
	s := &space{ranges: ranges, rng: rand.New(rand.NewPCG(seed, 0x9e3779b97f4a7c15)), seen: map[key]*entry{}}
	for i, r := range ranges {
		s.cursor = append(s.cursor, r.snap(r.Min))
		if r.Min < r.Max {
			s.free = append(s.free, i)
		}
	}
	return s
}

func (s *space) key(x []float64) key {
	s.bytes = s.bytes[:0]
	for _, v := range x {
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
	for s.cursor != nil && s.seen[s.key(s.cursor)] != nil {
		s.count()
	}
	return append([]float64(nil), s.cursor...)
}

// count moves the cursor on like an odometer, and to nil after the last point.
func (s *space) count() {
	for i, r := range s.ranges {
		if v := s.cursor[i]; v < r.Max {
			if r.Integer {
				s.cursor[i] = r.snap(v + 1)
			} else {
				s.cursor[i] = r.snap(math.Nextafter(v, r.Max))
			}
			return
		}
		s.cursor[i] = r.snap(r.Min)
	}
	s.cursor = nil
}
