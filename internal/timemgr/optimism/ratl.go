package optimism

// A RATL (receiver time-stamp list) stands in for an output queue on a node
// that runs and rolls back in strict order. For each destination it keeps only
// the latest event that sent something there, so a rollback needs one
// anti-message a destination.
//
// That anti-message means "cancel all that I sent from this event on". It is
// safe only on an ordered link, where it cannot meet what is sent again after
// the rollback, and K must be a whole event key, since times can tie.
type RATL[K any] struct {
	less    func(a, b *K) bool
	entries []ratlEntry[K]
}

type ratlEntry[K any] struct {
	cause K
	state ratlState
}

type ratlState uint8

const (
	sentNothing ratlState = iota
	sentAtCause
	sentBeforeCause
)

// NewRATL returns an empty list for destinations numbered from 0.
func NewRATL[K any](destinations int, less func(a, b *K) bool) *RATL[K] {
	return &RATL[K]{less, make([]ratlEntry[K], destinations)}
}

// Sent notes that the event cause has sent something to a destination, and
// reports whether it is that event's first there.
func (r *RATL[K]) Sent(destination int, cause *K) bool {
	e := &r.entries[destination]
	first := e.state != sentAtCause || r.less(&e.cause, cause)
	e.cause, e.state = *cause, sentAtCause
	return first
}

// Rollback calls cancel for each destination that may hold something sent by
// the event from, or by a later one.
func (r *RATL[K]) Rollback(from *K, cancel func(destination int)) {
	for destination := range r.entries {
		e := &r.entries[destination]
		if (e.state == sentAtCause && !r.less(&e.cause, from)) || (e.state == sentBeforeCause && r.less(from, &e.cause)) {
			e.cause, e.state = *from, sentBeforeCause
			cancel(destination)
		}
	}
}
