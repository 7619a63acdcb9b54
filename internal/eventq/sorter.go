package eventq

import (
	"math"
	"math/bits"
	"slices"
)

// shortRun is the most events that are left to insertion sort.
const shortRun = 12

// A sorter orders slot numbers by their events. It keeps its scratch space.
type sorter struct {
	words  []uint64
	starts []uint16
	source []uint16
}

func (s *sorter) sort(order []uint16, slots []Event) {
	if len(order) > shortRun && s.distribute(order, slots) {
		return
	}
	for i := 1; i < len(order); i++ {
		slot := order[i]
		k, j := &slots[slot].Key, i
		for ; j > 0 && k.Less(&slots[order[j-1]].Key); j-- {
			order[j] = order[j-1]
		}
		order[j] = slot
	}
}

// distribute is a stable counting sort on the first field that differs, into
// more cells than there are events, repeated within each crowded cell. That
// leaves every event within shortRun of its place. It reports whether they were
// all in place to begin with.
func (s *sorter) distribute(order []uint16, slots []Event) (sorted bool) {
	if inOrder(order, slots) {
		return true
	}
	f, lo, hi := s.gather(order, slots)
	shift := uint(max(bits.Len64(hi-lo)-bits.Len(uint(len(order)))-1, 0)) & 63
	cells := int((hi-lo)>>shift) + 1
	s.starts = slices.Grow(s.starts[:0], cells)
	s.source = append(s.source[:0], order...)
	words, starts, source := s.words, s.starts[:cells], s.source
	clear(starts)
	for _, w := range words {
		starts[(w-lo)>>shift]++
	}
	var sum, fullest uint16
	for cell, n := range starts {
		starts[cell] = sum
		sum += n
		fullest = max(fullest, n)
	}
	for i, w := range words {
		at := &starts[(w-lo)>>shift]
		order[*at] = source[i]
		*at++
	}
	for fullest > shortRun && len(order) > shortRun {
		cell, n := (slots[order[0]].word(f)-lo)>>shift, 1
		for n < len(order) && (slots[order[n]].word(f)-lo)>>shift == cell {
			n++
		}
		if n > shortRun {
			s.distribute(order[:n], slots)
		}
		order = order[n:]
	}
	return false
}

// gather fills s.words with the first field that differs, and returns its range.
func (s *sorter) gather(order []uint16, slots []Event) (f field, lo, hi uint64) {
	s.words = slices.Grow(s.words[:0], len(order))[:len(order)]
	words := s.words
	for f = timeField; ; f++ {
		lo, hi = math.MaxUint64, 0
		for i, slot := range order {
			w := slots[slot].word(f)
			words[i], lo, hi = w, min(lo, w), max(hi, w)
		}
		if lo != hi || f == tieField {
			return f, lo, hi
		}
	}
}

func inOrder(order []uint16, slots []Event) bool {
	for i := 1; i < len(order); i++ {
		if slots[order[i]].Less(&slots[order[i-1]].Key) {
			return false
		}
	}
	return true
}
