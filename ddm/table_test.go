package ddm

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestTableAgreesWithASortedSlice(t *testing.T) {
	for _, keys := range []int64{1, 10, 10000} {
		rng := rand.New(rand.NewPCG(*seed, 4))
		var tab table
		var want []bound
		hint := func() *cursor { return new(cursor(rng.IntN(40 * blockLen))) }
		for step := range 9000 {
			k, i := key(rng.Int64N(keys)), rng.IntN(max(1, len(want)))
			switch growing := step%4500 < 2000; {
			case len(want) > 0 && rng.IntN(3) == 0:
				to := want[i].key + k>>rng.IntN(12)*key(1-2*rng.IntN(2))
				tab.shift(hint(), want[i], to)
				want[i].key = to
			case growing || len(want) == 0:
				want = append(want, bound{k, slot(step)})
				tab.insert(hint(), want[len(want)-1])
			default:
				tab.remove(*hint(), want[i])
				want = slices.Delete(want, i, i+1)
			}
			if step%50 == 0 {
				verifyTable(t, &tab, want, hint(), k, key(rng.Int64N(keys+1)))
			}
		}
		if len(tab.blocks) < 10 || len(tab.order) > 2 {
			t.Errorf("it grew to %d blocks and shrank to %d", len(tab.blocks), len(tab.order))
		}
	}
}

func verifyTable(t *testing.T, tab *table, want []bound, at *cursor, from, to key) {
	t.Helper()
	slices.SortFunc(want, func(a, b bound) int { return cmp.Or(cmp.Compare(a.key, b.key), cmp.Compare(a.id, b.id)) })
	var got []bound
	for _, b := range tab.order {
		got = append(got, tab.entries[b][:tab.blocks[b].len]...)
	}
	if !slices.Equal(got, want) || tab.len != len(want) {
		t.Fatalf("the table holds %v, want %v", got, want)
	}
	var crossed []slot
	for _, e := range want {
		if min(from, to) <= e.key && e.key < max(from, to) {
			crossed = append(crossed, e.id)
		}
	}
	if passed := tab.walk(at, from, to, nil, len(want)); !slices.Equal(sorted(passed), sorted(crossed)) {
		t.Fatalf("a walk from %d to %d passes %v, want %v", from, to, passed, crossed)
	}
}
