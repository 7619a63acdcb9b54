package ddm

// In automatic mode a member's berth is its box with slack. A cover is the hull of its members' berths as they were
// when it was last fitted, and the members move within it unannounced.

const (
	maxCoverMembers = 16 // bounds the work of refitting or breaking up a cover
	maxTries        = 16 // covers that a member tries to share

	// A cover forms if it is no larger than its berths together, and lasts until it is this much larger.
	tolerance = 1.25
)

func (m *member) berth(dst []span) []span { return m.motion.pad(m.box, 1, dst) }

// keepCover reports whether a member that has moved can stay in its cover, which it refits if need be.
func (a *Aggregator) keepCover(m *member) bool {
	c := a.covers.all[m.cover]
	switch {
	case c.exact || m.motion.isStale(m.box):
		return false
	case boxContains(c.box, m.box):
		return true
	default:
		return len(c.members) > 1 && isBounded(m.box) && m.motion.plan(m.box, m.family) && a.refit(c, tolerance)
	}
}

func (a *Aggregator) assignWithSlack(id MemberID) {
	m := &a.members[id]
	if isBounded(m.box) && a.share(id) {
		return
	}
	var buffer [MaxDimensions]span
	c := a.covers.open(m.family, m.berth(buffer[:0]), false)
	a.join(id, c)
	c.setHosting(isBounded(m.box))
}

// share tries to assign a member to a cover nearby: first in one that need not change.
func (a *Aggregator) share(id MemberID) bool {
	m := &a.members[id]
	var buffer [MaxDimensions]span
	room := m.motion.pad(m.box, 0.5, buffer[:0])
	hosts := m.family.hostsNear(room)
	for _, hostID := range hosts {
		if c := m.family.hostedBy[hostID]; boxContains(c.box, room) {
			a.join(id, c)
			c.setHosting(len(c.members) < maxCoverMembers)
			return true
		}
	}
	for _, hostID := range hosts[:min(len(hosts), maxTries)] {
		c := m.family.hostedBy[hostID]
		if a.join(id, c); a.refit(c, 1) {
			c.setHosting(len(c.members) < maxCoverMembers)
			return true
		}
		pop(&c.members)
	}
	return false
}

// shrinkWithSlack looks after a cover that a member has left.
func (a *Aggregator) shrinkWithSlack(c *cover) {
	if a.isSnug(c.box, c.members, tolerance) || a.refit(c, tolerance) {
		c.setHosting(true)
		return
	}
	var buffer [maxCoverMembers]MemberID
	evicted := append(buffer[:0], c.members...)
	a.covers.close(c)
	for _, id := range evicted {
		a.assign(id)
	}
}

// refit makes a cover the hull of its members' berths, if that is snug.
func (a *Aggregator) refit(c *cover, allowance float64) bool {
	var hullBuffer, buffer [MaxDimensions]span
	hull := a.members[c.members[0]].berth(hullBuffer[:0])
	for _, id := range c.members[1:] {
		widen(hull, a.members[id].berth(buffer[:0]))
	}
	if !a.isSnug(hull, c.members, allowance) {
		return false
	}
	a.covers.resize(c, hull, false)
	return true
}

// isSnug reports whether box has no more volume than the members' berths together, and is nowhere much wider than the
// widest, to within an allowance. The second test is lambda, scaled to the regions; it stops covers from snowballing.
func (a *Aggregator) isSnug(box []span, members []MemberID, allowance float64) bool {
	const stretch = 1.25
	var widest [MaxDimensions]float64
	filled := 0.0
	for _, id := range members {
		share := 1.0
		for i, ax := range a.members[id].motion.axes {
			widest[i] = max(widest[i], ax.planned)
			if width := box[i].width(); width > ax.planned {
				share *= ax.planned / width
			}
		}
		filled += share
	}
	for i, b := range box {
		if b.width() > stretch*allowance*widest[i] {
			return false
		}
	}
	return filled*allowance >= 1
}
