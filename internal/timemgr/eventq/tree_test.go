package eventq

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// walk appends the keys under n in order, checks the links, balance and values,
// and returns the height.
func walk(t *testing.T, n, parent *node[int64], keys *[]Key) int {
	t.Helper()
	if n == nil {
		return 0
	}
	l := walk(t, n.child[left], n, keys)
	*keys = append(*keys, n.key)
	r := walk(t, n.child[right], n, keys)
	if n.parent != parent || int(n.tilt) != r-l || r-l < -1 || r-l > 1 || n.value != ^n.key.Time {
		t.Fatalf("node %+v has subtrees of height %d and %d", *n, l, r)
	}
	return 1 + max(l, r)
}

func TestTreeAgreesWithASortedSlice(t *testing.T) {
	for seed := range uint64(20) {
		r := rand.New(rand.NewPCG(seed, 0))
		var tree Tree[int64]
		var want []Key
		for i := range int64(600) {
			k := Key{Time: r.Int64N(2<<(seed%7)) + i/4*int64(seed%3-1), Seq: r.Uint64N(2)}
			if len(want) > 0 && r.IntN(3) == 0 {
				k = want[[]int{0, len(want) - 1, r.IntN(len(want))}[r.IntN(3)]]
			}
			at, present := slices.BinarySearchFunc(want, k, compareKeys)
			if tree.Delete(k) != present {
				t.Fatalf("Delete(%v) is %v", k, !present)
			}
			if present {
				want = slices.Delete(want, at, at+1)
			} else {
				tree.Insert(k, ^k.Time)
				want = slices.Insert(want, at, k)
			}
			var got []Key
			walk(t, tree.root, nil, &got)
			least, value, ok := tree.Min()
			if !slices.Equal(got, want) || tree.Len() != len(want) || ok != (len(want) > 0) {
				t.Fatalf("the tree holds %v (Len %d, Min %v), want %v", got, tree.Len(), ok, want)
			}
			if ok && (least != want[0] || value != ^least.Time || tree.greatest.key != want[len(want)-1]) {
				t.Fatalf("the ends are %v and %v, of %v", least, tree.greatest.key, want)
			}
		}
	}
}

func TestTreeReusesNodesButDoesNotHoardThem(t *testing.T) {
	const keys = 20000
	var tree Tree[int]
	for i := range int64(keys) {
		tree.Insert(Key{Time: i}, 0)
	}
	deleteMin := func() Key { k, _, _ := tree.Min(); tree.Delete(k); return k }
	if n := testing.AllocsPerRun(100, func() { tree.Insert(Key{Time: deleteMin().Time + keys}, 0) }); n != 0 {
		t.Errorf("%v allocations an insertion", n)
	}
	for tree.Len() > 0 {
		deleteMin()
	}
	spares := 0
	for n := tree.spare; n != nil; n = n.parent {
		spares++
	}
	if spares > keys/10 {
		t.Errorf("the empty tree keeps %d nodes", spares)
	}
}
