package ddm

import "math"

// family is the members of an aggregator that have one set of dimensions. Only they can share a cover: a cover with
// more dimensions than its member would miss some overlaps, and so would one with fewer.
type family struct {
	layout
	signature  string
	members    []MemberID
	extent     []span // around their finite bounds; it shrinks only at a survey
	segmented  []span // the extent when it was last cut into segments
	unsurveyed int    // changes since the last survey

	hosts    *Matcher // the covers that can take more members
	hostedBy []*cover // by their ID in hosts
	ranges   Region   // scratch
	found    []SubID  // scratch
}

func newFamily(names layout, sig string) *family {
	f := &family{layout: names, signature: sig, extent: make([]span, len(names)), segmented: make([]span, len(names))}
	f.survey(nil)
	return f
}

func (f *family) include(box []span) {
	for i, b := range box {
		for _, k := range [...]key{b.lo, b.hi} {
			if at := (span{k, k}); at.isBounded() {
				f.extent[i] = f.extent[i].hull(at)
			}
		}
	}
}

func (f *family) survey(all []member) {
	for i := range f.extent {
		f.extent[i] = span{infinity, -infinity} // empty, with a negative width
	}
	for _, id := range f.members {
		f.include(all[id].box)
	}
	f.unsurveyed = 0
}

// outgrewSegments reports whether an end of the extent has moved by an eighth of it since it was cut into segments.
func (f *family) outgrewSegments() bool {
	for i, now := range f.extent {
		was := f.segmented[i]
		moved := max(math.Abs(distance(was.lo, now.lo)), math.Abs(distance(was.hi, now.hi)))
		if moved > max(0, now.width()/8) {
			return true
		}
	}
	return false
}

// hostsNear returns the IDs in hosts of the covers that overlap box. They are valid until the next call.
func (f *family) hostsNear(box []span) []SubID {
	if f.hosts == nil {
		return nil
	}
	f.found = f.hosts.Query(f.region(box), f.found[:0])
	return f.found
}

// region gives box its names. The result is valid until the next call.
func (f *family) region(box []span) Region {
	f.ranges = f.appendRanges(f.ranges[:0], box)
	return f.ranges
}
