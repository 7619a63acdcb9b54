package ddm

// boxes stores a box for each slot.
//
// Its loops do not branch on what they load. The processor can then fetch many boxes at once, which is what decides the
// speed of a large matcher.
type boxes struct {
	spans  []span
	stride int // the most dimensions that a box has had
}

func (b *boxes) of(id slot, sh *shape) []span {
	at := int(id) * b.stride
	return b.spans[at : at+len(sh.dims)]
}

// makeRoom ensures that a slot can take a box of the given length.
func (b *boxes) makeRoom(id slot, dims int) {
	if dims > b.stride {
		var wider []span
		for at := 0; at < len(b.spans); at += b.stride {
			wider = append(append(wider, b.spans[at:at+b.stride]...), make([]span, dims-b.stride)...)
		}
		b.spans, b.stride = wider, dims
	}
	reach(&b.spans, int(id)*b.stride, b.stride)
}

// sift appends those of ids whose boxes overlap probe. All must have one layout. It can work in place.
func (b *boxes) sift(ids []slot, probe []span, dst []slot) []slot {
	n := len(dst)
	dst = roomFor(ids, dst)
	spans, stride := b.spans, b.stride
	if len(probe) == 2 {
		p := (*[2]span)(probe)
		for _, id := range ids {
			at := int(id) * stride
			dst[n] = id
			n += planarMeet(p, (*[2]span)(spans[at:at+2:at+2]))
		}
		return dst[:n]
	}
	for _, id := range ids {
		dst[n] = id
		n += boxesMeet(probe, spans[int(id)*stride:])
	}
	return dst[:n]
}

// siftChanged is like sift, for the boxes that overlap just one of two probes.
func (b *boxes) siftChanged(ids []slot, from, to []span, dst []slot) []slot {
	n := len(dst)
	dst = roomFor(ids, dst)
	spans, stride := b.spans, b.stride
	if len(to) == 2 {
		p, q := (*[2]span)(from), (*[2]span)(to)
		for _, id := range ids {
			at := int(id) * stride
			box := (*[2]span)(spans[at : at+2 : at+2])
			dst[n] = id
			n += planarMeet(p, box) ^ planarMeet(q, box)
		}
		return dst[:n]
	}
	for _, id := range ids {
		box := spans[int(id)*stride:]
		dst[n] = id
		n += boxesMeet(from, box) ^ boxesMeet(to, box)
	}
	return dst[:n]
}

// partition appends each of ids to met or to missed, as its box overlaps probe or not. Either can be ids[:0].
func (b *boxes) partition(ids []slot, probe []span, met, missed []slot) ([]slot, []slot) {
	i, j := len(met), len(missed)
	met, missed = roomFor(ids, met), roomFor(ids, missed)
	for _, id := range ids {
		meets := boxesMeet(probe, b.spans[int(id)*b.stride:])
		met[i], missed[j] = id, id
		i, j = i+meets, j+1-meets
	}
	return met[:i], missed[:j]
}

// roomFor lengthens dst by as many as there are ids.
func roomFor(ids, dst []slot) []slot {
	if n := len(dst) + len(ids); n <= cap(dst) {
		return dst[:n]
	}
	return append(dst, ids...)
}

func planarMeet(a, b *[2]span) int {
	return a[0].meets(b[0]) & a[1].meets(b[1])
}
