// Package region keeps the regions of one federation execution, and which of them overlap.
//
// A federate's region is a specification. Each use of it is of a realization, which adds the
// default ranges of the available dimensions that it leaves out. Realizations are what
// ddm.Matcher matches.
package region

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/hla/internal/rti/service"
)

type (
	// Handle is the services'.
	Handle = service.Handle
	// Range is the services'.
	Range = service.Range
)

// A Region belongs to the federate that made it.
type Region struct {
	Handle, Owner Handle
	// Draft is what the next commit makes true, by dimension. A range that is not set yet is empty.
	Draft []Range

	committed    bool
	ranges       []Range
	realizations []*Realization
}

// Index is a dimension's position in Draft, or -1.
func (r *Region) Index(dimension Handle) int {
	return slices.IndexFunc(r.Draft, func(d Range) bool { return d.Dimension == dimension })
}

// Complete reports whether every range is set.
func (r *Region) Complete() bool {
	return !slices.ContainsFunc(r.Draft, func(d Range) bool { return d.Upper == 0 })
}

// Committed reports whether the region can be used.
func (r *Region) Committed() bool { return r.committed }

// InUse reports whether an object or a subscription has the region.
func (r *Region) InUse() bool {
	return slices.ContainsFunc(r.realizations, func(z *Realization) bool { return z.subscriptions > 0 || len(z.objects) > 0 })
}

// A Realization is a region as it is used. One without dimensions overlaps nothing.
type Realization struct {
	Region   *Region
	defaults []Range

	subscriptions int
	objects       map[Handle]int // how many attributes of each have it
	sub           ddm.SubID      // valid while subscribed
	update        ddm.UpdateID   // valid while sending
	sending       bool
}

// Empty reports whether it has no dimensions.
func (z *Realization) Empty() bool { return len(z.Region.Draft) == 0 }

// Ranges are the committed ones, and the defaults.
func (z *Realization) Ranges() []Range { return slices.Concat(z.Region.ranges, z.defaults) }

func (z *Realization) subscribed() bool { return z.subscriptions > 0 && !z.Empty() }

func box(ranges []Range) ddm.Region {
	b := make(ddm.Region, len(ranges))
	for i, r := range ranges {
		b[i] = ddm.Span(strconv.Itoa(int(r.Dimension)), float64(r.Lower), float64(r.Upper))
	}
	return b
}

// A Space holds regions. The matcher's errors are dropped throughout: it is given only IDs of
// its own, and ranges that are in order and few enough.
type Space struct {
	regions map[Handle]*Region
	last    Handle
	matcher *ddm.Matcher
	subs    map[ddm.SubID]*Realization
	updates map[ddm.UpdateID]*Realization
}

// MaxDimensions is the most that a realization can have.
const MaxDimensions = ddm.MaxDimensions

// NewSpace returns a space without regions.
func NewSpace() *Space {
	return &Space{
		regions: map[Handle]*Region{}, matcher: ddm.NewMatcher(),
		subs: map[ddm.SubID]*Realization{}, updates: map[ddm.UpdateID]*Realization{},
	}
}

// Len counts the regions.
func (s *Space) Len() int { return len(s.regions) }

// Get returns nil for an unknown handle.
func (s *Space) Get(h Handle) *Region { return s.regions[h] }

// Create makes a region with no range set.
func (s *Space) Create(owner Handle, dimensions []Handle) *Region {
	for s.last++; s.last == 0 || s.regions[s.last] != nil; {
		s.last++
	}
	r := &Region{Handle: s.last, Owner: owner, committed: len(dimensions) == 0}
	for _, d := range dimensions {
		r.Draft = append(r.Draft, Range{Dimension: d})
	}
	s.regions[r.Handle] = r
	return r
}

// Delete removes a region that is not in use.
func (s *Space) Delete(r *Region) {
	for _, z := range r.realizations {
		if z.sending {
			_ = s.matcher.DropUpdate(z.update)
			delete(s.updates, z.update)
		}
	}
	delete(s.regions, r.Handle)
}

// DeleteAll removes a federate's regions, none of which is in use.
func (s *Space) DeleteAll(owner Handle) {
	var all []*Region
	for _, r := range s.regions {
		if r.Owner == owner {
			all = append(all, r)
		}
	}
	slices.SortFunc(all, func(a, b *Region) int { return cmp.Compare(a.Handle, b.Handle) })
	for _, r := range all {
		s.Delete(r)
	}
}

// Commit makes a complete draft true. It calls changed for each object and subscriber whose overlap may have changed.
func (s *Space) Commit(r *Region, changed func(object, federate Handle)) {
	r.ranges, r.committed = append(r.ranges[:0], r.Draft...), true
	report := func() {
		for _, c := range s.matcher.Changes() {
			for object := range s.updates[c.Update].objects {
				changed(object, s.subs[c.Sub].Region.Owner)
			}
		}
	}
	for _, z := range r.realizations {
		if z.subscribed() {
			_ = s.matcher.MoveSubscription(z.sub, box(z.Ranges()))
			report()
		}
		if z.sending {
			_ = s.matcher.MoveUpdate(z.update, box(z.Ranges()))
			report()
		}
	}
}

// Realize returns the realization of a committed region with some default ranges.
func (r *Region) Realize(defaults []Range) *Realization {
	for _, z := range r.realizations {
		if slices.Equal(z.defaults, defaults) {
			return z
		}
	}
	z := &Realization{Region: r, defaults: defaults}
	r.realizations = append(r.realizations, z)
	return z
}

// Realizations are those of the region so far.
func (r *Region) Realizations() []*Realization { return r.realizations }

// Subscribe counts one more subscription with z.
func (s *Space) Subscribe(z *Realization) {
	if z.subscriptions++; z.subscriptions == 1 && !z.Empty() {
		z.sub, _ = s.matcher.AddSubscription(box(z.Ranges()))
		s.subs[z.sub] = z
	}
}

// Unsubscribe counts one fewer.
func (s *Space) Unsubscribe(z *Realization) {
	if z.subscriptions--; z.subscriptions == 0 && !z.Empty() {
		_ = s.matcher.DropSubscription(z.sub)
		delete(s.subs, z.sub)
	}
}

// Associate counts one more attribute of an object that is updated with z.
func (z *Realization) Associate(object Handle) {
	if z.objects == nil {
		z.objects = map[Handle]int{}
	}
	z.objects[object]++
}

// Unassociate counts one fewer.
func (z *Realization) Unassociate(object Handle) {
	if z.objects[object]--; z.objects[object] == 0 {
		delete(z.objects, object)
	}
}

// Overlapping calls visit with the subscribed realizations that z overlaps, until it returns
// false. From then on the matcher follows z, so that the answer is always at hand.
func (s *Space) Overlapping(z *Realization, visit func(*Realization) bool) {
	if z.Empty() {
		return
	}
	if !z.sending {
		z.update, _ = s.matcher.AddUpdate(box(z.Ranges()))
		z.sending, s.updates[z.update] = true, z
	}
	for _, id := range s.matcher.Matches(z.update) {
		if !visit(s.subs[id]) {
			return
		}
	}
}

// Point makes a committed region of the RTI's own, with one value in each dimension.
func (s *Space) Point(owner Handle, values ...Range) *Realization {
	r := s.Create(owner, nil)
	for _, v := range values {
		r.Draft = append(r.Draft, Range{Dimension: v.Dimension, Lower: v.Lower, Upper: v.Lower + 1})
	}
	s.Commit(r, nil)
	return r.Realize(nil)
}
