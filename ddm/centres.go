package ddm

import "math"

// assignByCentre is the paper's aggregation. A bounded member joins a cover if, in every dimension, its centre is in the
// same segment as the centres already there and less than lambda from each.
func (a *Aggregator) assignByCentre(id MemberID) {
	m := &a.members[id]
	f := m.family
	var centreBuffer, buffer [MaxDimensions]span
	centre, reach := centreOf(m.box, centreBuffer[:0]), buffer[:0]
	for i, c := range centre {
		segment, lambda := a.settings.scales(f, i)
		d := min(lambda, segment)
		reach = append(reach, span{keyOf(c.lo.value() - d), min(infinity-1, keyOf(c.hi.value()+d))})
	}
	for _, hostID := range f.hostsNear(reach) {
		if c := f.hostedBy[hostID]; a.settings.admits(c, centre) {
			hull := append(buffer[:0], c.box...)
			widen(hull, m.box)
			widen(c.centres, centre)
			a.covers.resize(c, hull, false)
			a.join(id, c)
			return
		}
	}
	c := a.assignAlone(id)
	c.centres = append(c.centres[:0], centre...)
	c.setHosting(true)
}

func centreOf(box, dst []span) []span {
	for _, b := range box {
		k := min(b.hi, max(b.lo, keyOf(b.centre()))) // rounding must not take it outside
		dst = append(dst, span{k, k})
	}
	return dst
}

// scales returns the width of a segment, and lambda, in one of a family's dimensions.
func (a Aggregation) scales(f *family, dim int) (segment, lambda float64) {
	segment, lambda = math.Inf(1), a.Lambda
	width := max(0, f.segmented[dim].width()) / float64(max(1, a.Segments))
	if a.Segments > 1 && width > 0 {
		segment = width
	}
	if lambda == 0 {
		lambda = max(width/10, math.SmallestNonzeroFloat64) // about the ratio in each of the paper's settings
	}
	return segment, lambda
}

func (a Aggregation) admits(c *cover, centre []span) bool {
	for i, at := range centre {
		all := c.centres[i].hull(at)
		segment, lambda := a.scales(c.family, i)
		segmentOf := func(k key) float64 {
			return max(0, min(float64(a.Segments-1), math.Floor(distance(c.family.segmented[i].lo, k)/segment)))
		}
		if all.width() >= lambda || segmentOf(all.lo) != segmentOf(all.hi) {
			return false
		}
	}
	return true
}

// shrinkByCentres fits a cover to the members that remain. A large cover waits for several to leave, which keeps the
// cost of one departure constant.
func (a *Aggregator) shrinkByCentres(c *cover) {
	const membersPerDeparture = 32
	if c.departures++; c.departures*membersPerDeparture < len(c.members) {
		return
	}
	var hullBuffer, buffer [MaxDimensions]span
	first := a.members[c.members[0]].box
	hull := append(hullBuffer[:0], first...)
	c.centres, c.departures = centreOf(first, c.centres[:0]), 0
	for _, id := range c.members[1:] {
		widen(hull, a.members[id].box)
		widen(c.centres, centreOf(a.members[id].box, buffer[:0]))
	}
	a.covers.resize(c, hull, len(c.members) == 1)
}
