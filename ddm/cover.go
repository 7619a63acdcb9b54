package ddm

import "slices"

// CoverID names a cover of an [Aggregator]. IDs are dense from 0 and are reused after a drop.
type CoverID int32

// CoverChange says that a cover is new, has a new region, or is gone.
type CoverChange struct {
	Cover CoverID
	// Region is the cover's region from now on, unless Dropped is set.
	Region Region
	// Exact promises that whatever overlaps the cover overlaps a member.
	Exact   bool
	Dropped bool
}

// outline is what others are told of a cover.
type outline struct {
	family *family // nil for no cover
	box    []span
	exact  bool
}

type cover struct {
	outline
	id      CoverID
	members []MemberID
	told    outline // as of the last drain
	touched bool    // since the last drain
	hosting bool
	hostID  SubID

	centres    []span // around the members' centres, when merging by centres
	departures int    // since it was last fitted to its members, likewise
}

// setHosting makes a cover one that new members can find, or not.
func (c *cover) setHosting(hosting bool) {
	f := c.family
	switch {
	case hosting == c.hosting:
	case hosting:
		if f.hosts == nil {
			f.hosts = NewMatcher()
		}
		c.hostID, _ = f.hosts.AddSubscription(f.region(c.box)) // made from valid regions
		if int(c.hostID) == len(f.hostedBy) {
			f.hostedBy = append(f.hostedBy, nil)
		}
		f.hostedBy[c.hostID] = c
	default:
		_ = f.hosts.DropSubscription(c.hostID) // added above
	}
	c.hosting = hosting
}

// coverSet holds the covers and works out their net changes.
type coverSet struct {
	all     []*cover
	free    []*cover
	touched []*cover
	changes []CoverChange
	ranges  Region // backs the regions of changes
}

func (s *coverSet) open(f *family, box []span, exact bool) *cover {
	c, reused := pop(&s.free)
	if !reused {
		c = &cover{id: CoverID(len(s.all))}
		s.all = append(s.all, c)
	}
	c.family, c.departures = f, 0
	s.resize(c, box, exact)
	return c
}

func (s *coverSet) resize(c *cover, box []span, exact bool) {
	if c.hosting && !slices.Equal(c.box, box) {
		_ = c.family.hosts.MoveSubscription(c.hostID, c.family.region(box)) // a live ID and a valid region
	}
	c.box, c.exact = append(c.box[:0], box...), exact
	s.touch(c)
}

func (s *coverSet) close(c *cover) {
	c.setHosting(false)
	c.family, c.members = nil, c.members[:0]
	s.free = append(s.free, c)
	s.touch(c)
}

func (s *coverSet) touch(c *cover) {
	if !c.touched {
		c.touched = true
		s.touched = append(s.touched, c)
	}
}

// drain lists the covers that differ from what was last told, with the drops last.
func (s *coverSet) drain() []CoverChange {
	s.changes, s.ranges = s.changes[:0], s.ranges[:0]
	for _, c := range s.touched {
		if c.family == nil || c.sameAs(&c.told) {
			continue
		}
		start := len(s.ranges)
		s.ranges = c.family.appendRanges(s.ranges, c.box)
		s.changes = append(s.changes, CoverChange{Cover: c.id, Region: slices.Clip(s.ranges[start:]), Exact: c.exact})
	}
	for _, c := range s.touched {
		if c.family == nil && c.told.family != nil {
			s.changes = append(s.changes, CoverChange{Cover: c.id, Dropped: true})
		}
		c.told, c.touched = outline{c.family, append(c.told.box[:0], c.box...), c.exact}, false
	}
	s.touched = s.touched[:0]
	return s.changes
}

func (o *outline) sameAs(p *outline) bool {
	return p.family != nil && o.exact == p.exact && slices.Equal(o.box, p.box) &&
		slices.Equal(o.family.layout, p.family.layout)
}
