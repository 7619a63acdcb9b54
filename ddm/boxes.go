package ddm

import "math/bits"

// boxes stores a box for each slot.
//
// Its loops neither branch on what they load nor store it. The processor can then fetch many boxes at once, which
// decides the speed of a large matcher.
type boxes struct {
	spans  []span
	stride int // the most dimensions that a box on either side has had
}

func (b *boxes) of(id slot, sh *shape) []span {
	at := int(id) * b.stride
	return b.spans[at : at+len(sh.dims)]
}

// put stores a box, and leaves the rest of its stride open.
func (b *boxes) put(id slot, box []span) {
	room := reach(&b.spans, int(id)*b.stride, b.stride)
	for i := copy(room, box); i < len(room); i++ {
		room[i] = span{-infinity, infinity}
	}
}

func (b *boxes) restride(slots, stride int) {
	old := *b
	*b = boxes{stride: stride}
	for id := range slots {
		b.put(slot(id), old.spans[id*old.stride:][:old.stride])
	}
}

const maskLen = 64

// overlapping returns a mask with bit i set if the box of ids[i] overlaps probe. All must have one layout.
func (b *boxes) overlapping(ids []slot, probe []span) (mask uint64) {
	spans, stride := b.spans, b.stride
	if len(probe) == 2 {
		p := (*[2]span)(probe)
		for i := len(ids) - 1; i >= 0; i-- {
			at := int(ids[i]) * stride
			mask = mask<<1 | uint64(planarMeet(p, (*[2]span)(spans[at:at+2:at+2])))
		}
		return mask
	}
	for i := len(ids) - 1; i >= 0; i-- {
		mask = mask<<1 | uint64(boxesMeet(probe, spans[int(ids[i])*stride:]))
	}
	return mask
}

func appendMasked(dst, ids []slot, mask uint64) []slot {
	for ; mask != 0; mask &= mask - 1 {
		dst = append(dst, ids[bits.TrailingZeros64(mask)])
	}
	return dst
}

// sift appends those of ids whose boxes overlap probe. It can work in place.
func (b *boxes) sift(ids []slot, probe []span, dst []slot) []slot {
	for ; len(ids) > 0; ids = ids[min(len(ids), maskLen):] {
		dst = appendMasked(dst, ids, b.overlapping(ids[:min(len(ids), maskLen)], probe))
	}
	return dst
}

// siftChanged is like sift, for the boxes that overlap just one of two probes.
func (b *boxes) siftChanged(ids []slot, from, to []span, dst []slot) []slot {
	for ; len(ids) > 0; ids = ids[min(len(ids), maskLen):] {
		some := ids[:min(len(ids), maskLen)]
		dst = appendMasked(dst, ids, b.overlapping(some, from)^b.overlapping(some, to))
	}
	return dst
}

// partition appends each of ids to met or to missed, as its box overlaps probe or not. Met can be ids[:0].
func (b *boxes) partition(ids []slot, probe []span, met, missed []slot) ([]slot, []slot) {
	for ; len(ids) > 0; ids = ids[min(len(ids), maskLen):] {
		some := ids[:min(len(ids), maskLen)]
		mask := b.overlapping(some, probe)
		missed = appendMasked(missed, ids, mask^(1<<len(some)-1))
		met = appendMasked(met, ids, mask)
	}
	return met, missed
}

func planarMeet(a, b *[2]span) int {
	return a[0].meets(b[0]) & a[1].meets(b[1])
}
