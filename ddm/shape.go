package ddm

import "slices"

// dimension is one named axis of a matcher.
type dimension struct {
	folded string
	shapes int                  // how many shapes have it
	tables [2][boundKinds]table // by role
}

// shape is a set of dimensions, and the regions that have exactly those.
type shape struct {
	layout
	dims      []*dimension
	signature string
	groups    [2]group // by role
	census    census
}

// align returns a box of another shape in this one's layout, open in the dimensions that it lacks, using buffer if
// need be. It reports whether regions of the two shapes can overlap at all.
func (sh *shape) align(other *shape, box, buffer []span) ([]span, bool) {
	if sh == other {
		return box, true
	}
	shared := len(sh.dims) == 0 || len(box) == 0
	for i, d := range sh.dims {
		buffer[i] = span{-infinity, infinity}
		if j := slices.Index(other.dims, d); j >= 0 {
			buffer[i], shared = box[j], true
		}
	}
	return buffer[:len(sh.dims)], shared
}

// meets is 1 if a box of this shape overlaps a box of another, and 0 if not. Only shared dimensions count.
func (sh *shape) meets(box []span, other *shape, theirs []span) int {
	if sh == other {
		return boxesMeet(box, theirs)
	}
	met := 1
	for i, d := range sh.dims {
		if j := slices.Index(other.dims, d); j >= 0 {
			met &= box[i].meets(theirs[j])
		}
	}
	return met
}

// catalog holds the shapes and dimensions in use.
type catalog struct {
	shapes      []*shape // oldest first
	bySignature map[string]*shape
	dims        map[string]*dimension
}

// isUniform reports whether all regions have one layout, so that their boxes can be compared as they are.
// Regions that are everywhere do not count: they are stored as open boxes, which suit any layout.
func (c *catalog) isUniform() bool {
	return len(c.shapes) == 1 || (len(c.shapes) == 2 && (len(c.shapes[0].dims) == 0 || len(c.shapes[1].dims) == 0))
}

// intern reads r into box and returns its shape, which the caller must give a region or release.
func (c *catalog) intern(r Region, box []span) (*shape, error) {
	// Nearly every matcher has one or two shapes, and trying them allocates nothing.
	for _, sh := range c.shapes[:min(len(c.shapes), 4)] {
		if sh.read(r, box) {
			return sh, nil
		}
	}
	if err := r.Validate(); err != nil {
		return nil, err
	}
	sig := signature(r)
	sh := c.bySignature[sig]
	if sh == nil {
		sh = c.add(layoutOf(r), sig)
	}
	sh.read(r, box)
	return sh, nil
}

func (c *catalog) add(names layout, sig string) *shape {
	if c.dims == nil {
		c.bySignature, c.dims = map[string]*shape{}, map[string]*dimension{}
	}
	sh := &shape{layout: names, signature: sig}
	for _, name := range names {
		folded := foldCase(name)
		d := c.dims[folded]
		if d == nil {
			d = &dimension{folded: folded}
			c.dims[folded] = d
		}
		d.shapes++
		sh.dims = append(sh.dims, d)
	}
	c.bySignature[sig] = sh
	c.shapes = append(c.shapes, sh)
	return sh
}

// release forgets sh if no region has it.
func (c *catalog) release(sh *shape) {
	if len(sh.groups[subscriptions].members)+len(sh.groups[updates].members) > 0 {
		return
	}
	i := slices.Index(c.shapes, sh)
	c.shapes = slices.Delete(c.shapes, i, i+1)
	delete(c.bySignature, sh.signature)
	for _, d := range sh.dims {
		if d.shapes--; d.shapes == 0 {
			delete(c.dims, d.folded)
		}
	}
}
