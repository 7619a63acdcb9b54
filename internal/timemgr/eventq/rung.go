package eventq

import "math/bits"

const (
	minBuckets = 64
	maxBuckets = 1024 // more would outgrow the cache while they are filled

	// Events to a bucket, on average. A slice from the middle of a rung is
	// usually even; an open-ended set thins out, and needs narrower buckets.
	evenShare = 256
	openShare = 32
)

// A rung sorts events into equally wide buckets by one field. The fields before
// that one are the same as floor's, except in the last bucket, which takes all
// that is too late for the others.
type rung struct {
	floor   Key // the start of the first bucket
	base    uint64
	buckets []bucket
	next    int // earlier buckets are spent: their keys belong further down
	field   field
	shift   uint8  // buckets are 1<<shift wide
	paidAt  uint64 // the push count at which rebuilding is O(1) a push
}

// index returns the bucket for a value of the rung's field, from base on.
func (r *rung) index(word uint64) int {
	return int(min((word-r.base)>>(r.shift&63), uint64(len(r.buckets)-1)))
}

// indexAmongTies returns the bucket for a key at floor's time in a rung on Seq
// or Tie, or -1 if it comes before them all.
func (r *rung) indexAmongTies(k *Key) int {
	switch {
	case k.Less(&r.floor):
		return -1
	case k.Order != r.floor.Order, r.field == tieField && k.Seq != r.floor.Seq:
		return len(r.buckets) - 1
	default:
		return r.index(k.word(r.field))
	}
}

// earliest skips to the first bucket with events, or else to the last.
func (r *rung) earliest() *bucket {
	for r.next < len(r.buckets)-1 && r.buckets[r.next].count == 0 {
		r.next++
	}
	return &r.buckets[r.next]
}

func (r *rung) nextHoldsOneKey() bool {
	return r.field == tieField && r.shift == 0 && r.next < len(r.buckets)-1
}

// fit shapes an empty rung to span b's events, about share to a bucket.
func (r *rung) fit(b *bucket, share int) {
	f, lo, hi := b.extent()
	logBuckets := bits.Len(uint(min(max(b.count/share, minBuckets), maxBuckets) - 1))
	shift := 0
	if f == orderField && lo>>senderBits != hi>>senderBits {
		// Whole depths to a bucket leave room for the waves still to come.
		lo, shift = lo>>senderBits<<senderBits, senderBits
	}
	shift = max(shift, bits.Len64(hi-lo)-logBuckets)
	r.field, r.base, r.shift, r.next = f, lo, uint8(shift), 0

	k := b.first.events[0].Key
	switch f {
	case timeField:
		r.floor = Key{Time: int64(lo ^ signBit)}
	case orderField:
		r.floor = Key{k.Time, lo, 0, 0}
	case seqField:
		r.floor = Key{k.Time, k.Order, lo, 0}
	default:
		r.floor = Key{k.Time, k.Order, k.Seq, lo}
	}

	n := 1<<logBuckets + 1
	if cap(r.buckets) < n {
		r.buckets = make([]bucket, n)
	}
	r.buckets = r.buckets[:n]
}

// spread moves b's events into the rung. Each chunk is free for reuse as soon
// as it has been read, so the events are never held twice.
func (r *rung) spread(b *bucket, p *pool) {
	for ; b.count > 0; b.dropFront(p) {
		events := b.front()
		for i := range events {
			e := &events[i]
			*r.buckets[r.index(e.word(r.field))].extend(p) = *e
		}
	}
}

// unload moves all the rung's events to one bucket.
func (r *rung) unload(to *bucket, p *pool) {
	for i := r.next; i < len(r.buckets); i++ {
		for b := &r.buckets[i]; b.count > 0; b.dropFront(p) {
			for _, e := range b.front() {
				*to.extend(p) = e
			}
		}
	}
}
