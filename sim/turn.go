package sim

import "time"

const (
	// A node runs for about this long between two exchanges with the others. Less
	// spends more on frames, and more keeps the others waiting or guessing.
	turnTime = 300 * time.Microsecond
	mostTurn = 1 << 14
)

// A turn is the number of events that a node runs between two exchanges.
type turn int

// retune fits the turn to the model's cost per event.
func (t *turn) retune(steps int, took time.Duration) {
	switch {
	case took > turnTime*3/2:
		*t = max(1, *t*3/4)
	case steps >= int(*t) && took < turnTime*2/3:
		*t = min(mostTurn, *t*3/2+1)
	}
}
