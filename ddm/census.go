package ddm

import (
	"math"
	"slices"
)

// census is a rough picture of where a shape's regions are, from a sample. It steers choices and never affects results.
type census struct {
	dims []dimensionCensus
	life int // the uses that are left in it
}

type dimensionCensus struct {
	extent  float64    // the length that the regions would fill if all were as crowded as a typical one
	spacing float64    // between neighbours, in all dimensions together
	widths  [2]float64 // the median, by role
}

// refreshCensus counts a use of the census, and takes it again when due.
func (s *side) refreshCensus(sh *shape) {
	if sh.census.life--; sh.census.life < 0 {
		s.takeCensus(sh)
	}
}

func (s *side) takeCensus(sh *shape) {
	c := &sh.census
	most := float64(max(s.count, s.other.count))
	c.life = min(1<<14, 64+4*int(most))
	fuller := s
	if len(sh.groups[s.other.role].members) > len(sh.groups[s.role].members) {
		fuller = s.other
	}
	for i := range reach(&c.dims, 0, len(sh.dims)) {
		d := &c.dims[i]
		d.widths[fuller.other.role], _ = fuller.other.measure(sh, i)
		d.widths[fuller.role], d.extent = fuller.measure(sh, i)
		d.spacing = d.extent / math.Pow(most, 1/float64(len(sh.dims)))
	}
}

// measure estimates the typical width of a group's regions in one dimension, and their extent. It uses medians, so that
// neither outliers nor the emptiness between clusters count.
func (s *side) measure(sh *shape, dim int) (width, extent float64) {
	const samples = 64
	var widthBuffer, lowBuffer [samples]float64
	widths, lows, members := widthBuffer[:0], lowBuffer[:0], sh.groups[s.role].members
	for row := 0; row < len(members); row += 1 + len(members)/samples {
		if b := s.exact.of(members[row], sh)[dim]; b.isBounded() {
			widths, lows = append(widths, b.width()), append(lows, clamp(b.lo.value()))
		}
	}
	if len(lows) < 2 {
		return median(widths), 0
	}
	slices.Sort(lows)
	run := 1 + len(lows)/8
	lengths := lows[:len(lows)-run]
	for i := range lengths {
		lengths[i] = lows[i+run] - lows[i]
	}
	return median(widths), median(lengths) * float64(len(lows)) / float64(run)
}

// median sorts values, and returns 0 if there are none.
func median(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return values[len(values)/2]
}

// marginLimit is the widest margin that leaves a region watching not many more peers than it matches.
func (c *census) marginLimit(dim int, b span, peers role) float64 {
	d := &c.dims[dim]
	if !b.isBounded() {
		return max(d.widths[peers]/4, d.spacing)
	}
	return max((b.width()+d.widths[peers])/4, d.spacing)
}

// crossings estimates how many of n regions have a bound that a box passes as it grows into another.
func (c *census) crossings(from, to []span, n int) float64 {
	share := 0.0
	for i := range from {
		if grown := max(0, distance(to[i].lo, from[i].lo)) + max(0, distance(from[i].hi, to[i].hi)); grown > 0 {
			share += grown / c.dims[i].extent
		}
	}
	return min(1, share) * float64(n)
}
