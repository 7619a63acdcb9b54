package devs

const longestSlab = 1024

// A slab puts values next to each other for good, as the atomics of a round run in
// the order in which they were added.
type slab[T any] []T

func (s *slab[T]) place(v T) *T {
	if len(*s) == cap(*s) {
		*s = make([]T, 0, min(2*cap(*s)+1, longestSlab))
	}
	*s = append(*s, v)
	return &(*s)[len(*s)-1]
}
