package measure

import (
	"math/bits"

	"github.com/warpbus/warpbus/internal/bus/wire"
)

// A Set holds observations of a plan's measures.
type Set struct {
	warmUp   int64
	measures []sums
	filled   bool
}

type sums struct {
	declared
	// early is what came during the warm-up.
	early, late accumulator
}

// NewSet returns an empty set.
func NewSet(p *Plan) *Set {
	s := &Set{warmUp: p.warmUp, measures: make([]sums, len(p.declared))}
	for i, d := range p.declared {
		s.measures[i].declared = d
	}
	return s
}

// Add takes an observation that was made at a time.
func (s *Set) Add(o Observation, at int64) {
	m := &s.measures[o.number]
	a := &m.late
	if s.filled = true; at < s.warmUp {
		a = &m.early
	}
	key, significand := split(o.Value)
	if significand == 0 {
		a.zeros++
		return
	}
	b := a.find(key)
	if b == nil {
		b = a.open(key, m.kind)
	}
	factor := uint64(at)
	if b.buckets != nil {
		fraction := significand & fractionMask
		k := &b.buckets[fraction>>(fractionBits-bucketBits)]
		k.count, k.notLeast, k.most, factor = k.count+1, max(k.notLeast, ^fraction), max(k.most, fraction), significand
	}
	var carry uint64
	b.count++
	b.sum[0], carry = bits.Add64(b.sum[0], significand, 0)
	b.sum[1] += carry
	high, low := bits.Mul64(significand, factor)
	b.products[0], carry = bits.Add64(b.products[0], low, 0)
	b.products[1], carry = bits.Add64(b.products[1], high, carry)
	b.products[2] += carry
}

// Drain empties the set, and returns what it held, for a Monitor.
func (s *Set) Drain() []byte {
	if !s.filled {
		return nil
	}
	held := s.encode()
	for i := range s.measures {
		s.measures[i].early.reset()
		s.measures[i].late.reset()
	}
	s.filled = false
	return held
}

func (s *Set) encode() []byte {
	var w wire.Writer
	for i := range s.measures {
		s.measures[i].early.write(&w)
		s.measures[i].late.write(&w)
	}
	return w.Buf
}

func (s *Set) absorb(encoded []byte) error {
	if len(encoded) == 0 {
		return nil
	}
	var r wire.Reader
	r.Reset(encoded)
	for i := range s.measures {
		m := &s.measures[i]
		m.early.absorb(&r, m.kind)
		m.late.absorb(&r, m.kind)
	}
	if r.Len() > 0 {
		r.Fail()
	}
	return r.Err()
}
