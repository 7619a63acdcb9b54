package measure

import (
	"math"
	"math/big"
	"math/bits"

	"github.com/warpbus/warpbus/internal/bus/wire"
)

const (
	fractionBits = 52
	fractionMask = 1<<fractionBits - 1
	// A float64 is its significand times 2 to the power of its exponent's field, less scale.
	scale = 1075
	// keys counts the binades of finite numbers. A key is the exponent's field, then the sign.
	keys = 2047 * 2

	// A binade has so many buckets, so none is wider than 1/128 of its values.
	bucketBits = 7
	buckets    = 1 << bucketBits
)

// A binade sums the values of one sign and exponent, whose significands are integers
// of one scale. No sum can overflow before the count does.
type binade struct {
	count uint64
	sum   [2]uint64
	// products sums each significand times itself for a tally, and times its time for a level.
	products [3]uint64
	buckets  *[buckets]bucket // a tally's
}

// A bucket holds fractions. The least is inverted, so that the zero value is empty.
type bucket struct{ count, notLeast, most uint64 }

// An accumulator has the binades from the least key that it has met to the greatest.
type accumulator struct {
	zeros   uint64
	first   int
	binades []*binade
}

// split returns the key and the significand of a finite number.
func split(x float64) (key int, significand uint64) {
	raw := math.Float64bits(x)
	key, significand = int(raw>>fractionBits&0x7ff<<1|raw>>63), raw&fractionMask
	if key > 1 {
		significand |= 1 << fractionBits
	}
	return key, significand
}

func join(key int, fraction uint64) float64 {
	return math.Float64frombits(uint64(key&1)<<63 | uint64(key>>1)<<fractionBits | fraction)
}

func (a *accumulator) find(key int) *binade {
	if i := key - a.first; uint(i) < uint(len(a.binades)) {
		return a.binades[i]
	}
	return nil
}

// open returns a key's binade, which it makes if need be.
func (a *accumulator) open(key int, kind Kind) *binade {
	if b := a.find(key); b != nil {
		return b
	}
	if len(a.binades) == 0 {
		a.first = key
	} else if key < a.first {
		a.binades, a.first = append(make([]*binade, a.first-key), a.binades...), key
	}
	a.binades = append(a.binades, make([]*binade, max(0, key-a.first+1-len(a.binades)))...)
	b := new(binade)
	if a.binades[key-a.first] = b; kind == TallyKind {
		b.buckets = new([buckets]bucket)
	}
	return b
}

// each yields the binades that hold something, by key.
func (a *accumulator) each(yield func(key int, b *binade) bool) {
	for i, b := range a.binades {
		if b != nil && b.count > 0 && !yield(a.first+i, b) {
			return
		}
	}
}

func (a *accumulator) count() uint64 {
	count := a.zeros
	for _, b := range a.each {
		count += b.count
	}
	return count
}

// sum is exact.
func (a *accumulator) sum() *big.Rat {
	return a.total(1, func(b *binade) []uint64 { return b.sum[:] })
}

// total adds up words of each binade, which have so many significands as factors.
func (a *accumulator) total(factors int, words func(*binade) []uint64) *big.Rat {
	var total, term, word big.Int
	least := max(1, a.first>>1)
	for key, b := range a.each {
		term.SetInt64(0)
		for i, w := range words(b) {
			term.Add(&term, word.Lsh(word.SetUint64(w), uint(64*i)))
		}
		if term.Lsh(&term, uint(factors*(max(1, key>>1)-least))); key&1 == 1 && factors == 1 {
			term.Neg(&term)
		}
		total.Add(&total, &term)
	}
	shift := factors * (least - scale)
	return new(big.Rat).SetFrac(total.Lsh(&total, uint(max(0, shift))), word.Lsh(big.NewInt(1), uint(max(0, -shift))))
}

func (a *accumulator) write(w *wire.Writer) {
	w.Uint(a.zeros)
	for key, b := range a.each {
		for _, word := range [...]uint64{b.count, uint64(key), b.sum[0], b.sum[1], b.products[0], b.products[1], b.products[2]} {
			w.Uint(word)
		}
		if b.buckets == nil {
			continue
		}
		for _, k := range b.buckets {
			if k.count > 0 {
				w.Uint(k.count)
				w.Uint(^k.notLeast)
				w.Uint(k.most - ^k.notLeast)
			}
		}
	}
	w.Uint(0)
}

// absorb adds what write wrote.
func (a *accumulator) absorb(r *wire.Reader, kind Kind) {
	a.zeros += r.Uint()
	for count := r.Uint(); count > 0; count = r.Uint() {
		key := r.Uint()
		if key >= keys {
			r.Fail()
			return
		}
		b := a.open(int(key), kind)
		b.count += count
		for _, words := range [...][]uint64{b.sum[:], b.products[:]} {
			var carry uint64
			for i := range words {
				words[i], carry = bits.Add64(words[i], r.Uint(), carry)
			}
		}
		for left := count; kind == TallyKind && left > 0; {
			n, least := r.Uint(), r.Uint()
			most := least + r.Uint()
			if n == 0 || n > left || most < least || most > fractionMask {
				r.Fail()
				return
			}
			k := &b.buckets[least>>(fractionBits-bucketBits)]
			k.count, k.notLeast, k.most, left = k.count+n, max(k.notLeast, ^least), max(k.most, most), left-n
		}
	}
}

// reset empties the accumulator, and keeps its memory.
func (a *accumulator) reset() {
	a.zeros = 0
	for _, b := range a.each {
		if *b = (binade{buckets: b.buckets}); b.buckets != nil {
			clear(b.buckets[:])
		}
	}
}
