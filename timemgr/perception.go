package timemgr

// Perception is how fast an agent can move, in lengths a second, and how far from
// itself it can see and act.
//
// The test on it is that of Qu, Yao and Li, "Parallel Computing of Multi-Agent
// System in Spatially-Explicit Modeling and Simulation".
type Perception struct{ Speed, Radius float64 }

// Reach is how far from where it stands the agent itself can act within some
// cycles of a given duration: speed × duration × cycles + radius.
func (p Perception) Reach(duration Time, cycles int64) float64 {
	if cycles <= 0 || duration <= 0 {
		return p.Radius // an endless speed must not make a NaN
	}
	return float64(p.Speed*duration.Seconds()*float64(cycles)) + p.Radius
}

// Relayed bounds how influence spreads among agents that are no faster and see no
// farther than p. In each cycle it can leap a radius, to a third agent or to one
// just born, and then be carried. A lead of more than one cycle needs this bound.
func (p Perception) Relayed(duration Time) Perception {
	if p.Radius > 0 {
		p.Speed += p.Radius / duration.Seconds()
	}
	return p
}

// Safe reports whether two agents that are a distance apart cannot meet within
// some cycles, so that either may run those cycles without waiting for the other.
// A NaN is never safe.
func Safe(a, b Perception, distance float64, duration Time, cycles int64) bool {
	return a.Reach(duration, cycles)+b.Reach(duration, cycles) < distance
}
