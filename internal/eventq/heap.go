package eventq

// heap is a binary min-heap of events.
type heap []Event

func (h *heap) push(e *Event) {
	*h = append(*h, *e)
	s := *h
	i := len(s) - 1
	for i > 0 && e.Less(&s[(i-1)/2].Key) {
		s[i] = s[(i-1)/2]
		i = (i - 1) / 2
	}
	s[i] = *e
}

func (h *heap) drop() {
	s := *h
	n := len(s) - 1
	i := 0
	for c := 1; c < n; c = 2*i + 1 {
		if c+1 < n && s[c+1].Less(&s[c].Key) {
			c++
		}
		if !s[c].Less(&s[n].Key) {
			break
		}
		s[i] = s[c]
		i = c
	}
	s[i] = s[n]
	s[n].Blob = nil
	*h = s[:n]
}
