package stampq

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/warpbus/warpbus/timemgr"
)

func compareEntries(a, b Entry[int]) int {
	return cmp.Or(a.At.Compare(b.At), cmp.Compare(a.Seq, b.Seq))
}

func TestQueueAgreesWithSorting(t *testing.T) {
	mixed := false
	for seed := range uint64(50) {
		random := rand.New(rand.NewPCG(seed, 0))
		var q Queue[int]
		var want []Entry[int]
		for i, seq := range random.Perm(500) {
			if len(want) > 0 && random.IntN(10) < 3+4*(i/100%2) {
				peeked, next := *q.Peek(), q.Next()
				if got := q.Pop(); got != want[0] || peeked != got || next != got.At {
					t.Fatalf("seed %d: peeked %v and popped %v, want %v", seed, peeked, got, want[0])
				}
				want = want[1:]
			} else {
				at := timemgr.Stamp{Time: timemgr.Time(i - random.IntN(1+int(seed))), Depth: random.Uint32N(2)}
				q.Push(at, uint64(seq), i)
				want = append(want, Entry[int]{at, uint64(seq), i})
				slices.SortFunc(want, compareEntries)
			}
			var all []Entry[int]
			for e := range q.All {
				all = append(all, *e)
			}
			if slices.SortFunc(all, compareEntries); q.Len() != len(want) || !slices.Equal(all, want) {
				t.Fatalf("seed %d: the queue holds %v, want %v", seed, all, want)
			}
			mixed = mixed || (len(q.heap) > 8 && q.count > 8 && q.first > 0)
		}
	}
	if !mixed {
		t.Error("the ring and the heap were never both well filled")
	}
}

// Untimed messages and changes of region count on this.
func TestEqualEntriesSentInOrderKeepIt(t *testing.T) {
	var q Queue[int]
	if q.Peek() != nil || q.Next() != timemgr.Never() {
		t.Error("the zero queue is not empty")
	}
	for i := range 100 {
		q.Push(timemgr.Stamp{}, 0, 2*i)
		q.Push(timemgr.Stamp{}, 0, 2*i+1)
		if got := q.Pop().Value; got != i {
			t.Fatalf("got entry %d, want %d", got, i)
		}
	}
}
