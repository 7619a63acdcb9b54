package link

import (
	"slices"
	"sort"
)

type idRange struct{ first, last uint32 }

// An idSet is sorted ranges that do not touch. IDs only rise, so those of the members that
// have left make about as many ranges as there are members left.
type idSet []idRange

func (s idSet) has(id uint32) bool {
	i := sort.Search(len(s), func(i int) bool { return s[i].last >= id })
	return i < len(s) && s[i].first <= id
}

func (s *idSet) add(first, last uint32) {
	set := *s
	i := sort.Search(len(set), func(i int) bool { return uint64(set[i].last)+1 >= uint64(first) })
	j := sort.Search(len(set), func(j int) bool { return uint64(set[j].first) > uint64(last)+1 })
	if i < j {
		first, last = min(first, set[i].first), max(last, set[j-1].last)
	}
	*s = slices.Replace(set, i, j, idRange{first, last})
}
