package ddm

import "math"

const (
	horizon      = 32  // the moves that slack should last for
	memory       = 16  // the moves that an average mostly reflects
	lease        = 256 // the moves after which slack is planned again, in case the member has slowed
	oddRatio     = 8   // a move this much longer or shorter than usual is ignored...
	oddsToForget = 3   // ...unless this many come in a row
)

// motion is what is known of how a member moves, and the slack planned from that.
type motion struct {
	axes    []axisMotion // nil until it first moves
	samples int
	odd     int
	square  float64 // the mean squared length of a move
	age     int     // moves since the plan
}

type axisMotion struct {
	lo, hi       boundMotion
	below, above float64 // the slack
	planned      float64 // the width with slack, when planned
}

// boundMotion averages the steps of one bound, counting outwards as positive.
type boundMotion struct{ mean, square float64 }

func (b *boundMotion) observe(step, weight float64) {
	b.mean += weight * (step - b.mean)
	b.square += weight * (step*step - b.square)
}

// reach is how far outwards the bound is likely to get in some moves: steady drift adds up, and the rest spreads like
// a random walk.
func (b *boundMotion) reach(moves, trust float64) float64 {
	const spread = 1.3 // a walk in the plane takes about n steps to leave a square of ±1.3·σ·√n
	drift := 0.0
	if 4*b.mean*b.mean > b.square { // a weaker drift cannot be told from chance
		drift = trust * b.mean
	}
	return moves*max(0, drift) + spread*math.Sqrt(moves)*math.Sqrt(max(0, b.square-drift*drift))
}

func (m *motion) observe(from, to []span) {
	m.age++
	square := 0.0
	for i := range from {
		lo, hi := distance(to[i].lo, from[i].lo), distance(from[i].hi, to[i].hi)
		square += lo*lo + hi*hi
	}
	if m.axes == nil {
		m.axes = make([]axisMotion, len(from))
	} else if square/(oddRatio*oddRatio) > m.square || square < m.square/(oddRatio*oddRatio) {
		if m.odd++; m.odd < oddsToForget {
			return
		}
		m.samples = 0
	}
	m.samples, m.odd = min(m.samples+1, memory), 0
	weight := 1 / float64(m.samples)
	m.square += weight * (square - m.square)
	for i := range m.axes {
		m.axes[i].lo.observe(distance(to[i].lo, from[i].lo), weight)
		m.axes[i].hi.observe(distance(from[i].hi, to[i].hi), weight)
	}
}

// plan chooses the slack that lasts longest at a bearable cost in space, and reports whether there is any.
func (m *motion) plan(box []span, f *family) bool {
	if m.axes == nil {
		return false
	}
	m.age = 0
	trust := min(1, float64(m.samples)/4)
	for moves := float64(horizon); moves >= 2; moves /= 2 {
		// The box's share of the family's extent without and with slack, and the ratio of those volumes.
		bare, padded, growth := 1.0, 1.0, 1.0
		for i := range m.axes {
			ax, width := &m.axes[i], box[i].width()
			ax.below, ax.above = ax.lo.reach(moves, trust), ax.hi.reach(moves, trust)
			ax.planned = width + ax.below + ax.above
			if ax.planned > width {
				growth *= ax.planned / width
			}
			if extent := f.extent[i].width(); extent > width {
				bare, padded = bare*width/extent, padded*ax.planned/extent
			}
		}
		// Slack may always double a volume. Beyond that, if every member took as much, the share of all space that
		// they would claim in vain must not exceed the share of moves that would still change a cover.
		if growth <= 2 || (padded > bare && float64(len(f.members))*(padded-bare) <= 1/moves) {
			return growth > 1
		}
	}
	return false
}

// isStale reports whether the plan is old, or was made for a much larger box.
func (m *motion) isStale(box []span) bool {
	for i := range m.axes {
		if ax := &m.axes[i]; box[i].width()+ax.below+ax.above < 0.75*ax.planned {
			return true
		}
	}
	return m.age >= lease
}

// pad appends box with a fraction of the planned slack around it.
func (m *motion) pad(box []span, fraction float64, dst []span) []span {
	for i, b := range box {
		ax := &m.axes[i]
		dst = append(dst, span{keyOf(b.lo.value() - fraction*ax.below), keyOf(b.hi.value() + fraction*ax.above)})
	}
	return dst
}
