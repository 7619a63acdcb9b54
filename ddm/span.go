package ddm

import (
	"math"
	"slices"
)

// key is a float64 as an integer in the same order. Neighbouring floats have neighbouring keys, and -0 is 0.
type key int64

const infinity key = 0x7FF << 52

func keyOf(v float64) key {
	bits := key(math.Float64bits(v))
	sign := bits >> 63
	return (bits&math.MaxInt64 ^ sign) - sign
}

func (k key) value() float64 {
	sign := k >> 63
	return math.Float64frombits(uint64((k ^ sign) - sign | sign<<63))
}

// span is the closed interval of keys that a Range holds. In this form the overlap rule is plain intersection, with no
// special case for points. A slice of spans, in the order of some layout, is called a box.
type span struct{ lo, hi key }

func spanOf(g *Range) span {
	lo := keyOf(g.Lo)
	return span{lo, max(lo, keyOf(g.Hi)-1)}
}

func (s span) toRange(dim string) Range {
	if s.isPoint() {
		return At(dim, s.lo.value())
	}
	return Span(dim, s.lo.value(), (s.hi + 1).value())
}

func (s span) isPoint() bool { return s.lo == s.hi }

func (s span) isBounded() bool { return s.lo > -infinity && s.hi < infinity-1 }

// width is finite, however wide s is.
func (s span) width() float64 { return distance(s.lo, s.hi) }

func distance(from, to key) float64 { return clamp(to.value()) - clamp(from.value()) }

func (s span) centre() float64 { return s.lo.value()/2 + s.toRange("").Hi/2 }

func (s span) hull(o span) span { return span{min(s.lo, o.lo), max(s.hi, o.hi)} }

// meets is 1 if the spans overlap and 0 if not. The outcome is too irregular to branch on.
func (s span) meets(o span) int { return oneIf(s.lo <= o.hi) & oneIf(o.lo <= s.hi) }

func oneIf(b bool) int {
	if b {
		return 1
	}
	return 0
}

// clamp keeps order, and keeps differences and their products in pairs finite.
func clamp(v float64) float64 {
	const far = 1e150
	if math.Abs(v) > far {
		return math.Copysign(far, v)
	}
	return v
}

func boxesMeet(a, b []span) int {
	met := 1
	for i, s := range a {
		met &= s.meets(b[i])
	}
	return met
}

func isBounded(box []span) bool {
	return !slices.ContainsFunc(box, func(s span) bool { return !s.isBounded() })
}

func boxContains(outer, inner []span) bool {
	for i, s := range inner {
		if s.lo < outer[i].lo || s.hi > outer[i].hi {
			return false
		}
	}
	return true
}

// copyBox is quicker than copy for so few spans.
func copyBox(dst, src []span) {
	for i, s := range src {
		dst[i].lo, dst[i].hi = s.lo, s.hi
	}
}

// widen makes box the hull of itself and o.
func widen(box, o []span) {
	for i, s := range o {
		box[i] = box[i].hull(s)
	}
}
