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
	if len(order) <= shortRun || !s.distribute(order, slots) {
		insertionSort(order, slots, math.MaxInt32)
	}
}

// insertionSort reports whether it finished. It gives up once it has made more
// moves than its credit, to which every event adds one.
func insertionSort(order []uint16, slots []Event, credit int) bool {
	for i := 1; i < len(order); i++ {
		slot := order[i]
		k, j := &slots[slot].Key, i
		for ; j > 0 && k.Less(&slots[order[j-1]].Key); j-- {
			order[j] = order[j-1]
		}
		if j != i {
			order[j] = slot
			if credit -= i - j; credit+i < 0 {
				return false
			}
		}
	}
	return true
}

// distribute leaves every event within shortRun of its place, and reports
// whether it is sure that all are in place. Unless they were nearly so already,
// it makes a stable counting sort on the first field that differs, into more
// cells than there are events, and repeats itself within each crowded cell.
func (s *sorter) distribute(order []uint16, slots []Event) (sorted bool) {
	if insertionSort(order, slots, 0) {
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
