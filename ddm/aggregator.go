package ddm

import (
	"errors"
	"fmt"
	"slices"
)

// ErrBadAggregation is wrapped by the error for an invalid [Aggregation].
var ErrBadAggregation = errors.New("bad aggregation")

// Aggregation says how an [Aggregator] forms covers.
//
// The zero value is automatic: a few dozen regions, or regions that never move, are their own covers. Beyond that,
// moving regions get slack to suit their motion, and share a cover where that wastes little space.
//
// Setting Segments or Lambda selects the method of Wang, Feng and Liu, which has no slack.
type Aggregation struct {
	// Off makes every region its own cover, whatever the other fields say.
	Off bool
	// Segments cuts the extent of the regions into this many equal parts in each dimension. Regions merge only if
	// their centres are in the same part. Zero, with Lambda set, means one part.
	Segments int
	// Lambda is the distance that merged regions' centres stay below, in each dimension. It may be infinite.
	// Zero, with Segments set, means a tenth of a segment.
	Lambda float64
}

// Validate returns an error that wraps [ErrBadAggregation] if a field is negative or NaN.
func (a Aggregation) Validate() error {
	if a.Segments < 0 {
		return fmt.Errorf("%w: Segments is %d; use a positive count, or 0 for automatic", ErrBadAggregation, a.Segments)
	}
	if usable := a.Lambda >= 0; !usable {
		return fmt.Errorf("%w: Lambda is %v; use a positive distance, or 0 for automatic", ErrBadAggregation, a.Lambda)
	}
	return nil
}

func (a Aggregation) byCentres() bool { return !a.Off && a != Aggregation{} }

// MemberID names a region in an [Aggregator]. IDs are dense from 0 and are reused after a drop.
type MemberID int32

// Automatic slack starts above manyMembers and ends at fewMembers. The gap keeps it from flapping.
const (
	manyMembers = 64
	fewMembers  = 48
)

// Aggregator keeps covers over a changing set of regions, its members: whatever overlaps a member overlaps a cover.
//
// It copies the regions that it is given. A call that fails changes nothing, and its error wraps [ErrBadRegion],
// [ErrUnknownID] or [ErrBadAggregation]. An Aggregator is not safe for concurrent use.
type Aggregator struct {
	settings Aggregation
	members  []member
	free     []MemberID
	crowded  bool // whether there are enough members for slack to pay
	families map[string]*family
	latest   *family // the last to gain a member, and the likeliest to gain the next
	covers   coverSet
}

type member struct {
	family *family // nil while the ID is free
	row    int     // its place in the family
	box    []span
	cover  CoverID
	index  int // its place in the cover
	motion motion
}

// NewAggregator returns an aggregator with no members.
func NewAggregator(a Aggregation) (*Aggregator, error) {
	if err := a.Validate(); err != nil {
		return nil, err
	}
	return &Aggregator{settings: a, families: map[string]*family{}}, nil
}

// Add adds a member.
func (a *Aggregator) Add(r Region) (MemberID, error) {
	if err := r.Validate(); err != nil {
		return -1, err
	}
	id, reused := pop(&a.free)
	if !reused {
		id = MemberID(len(a.members))
		a.members = append(a.members, member{})
	}
	a.crowded = a.crowded || len(a.members)-len(a.free) > manyMembers
	a.enrol(id, r)
	return id, nil
}

// Move gives a member a new region, which may have other dimensions.
func (a *Aggregator) Move(id MemberID, r Region) error {
	if err := a.check(id); err != nil {
		return err
	}
	m := &a.members[id]
	var buffer [MaxDimensions]span
	to := buffer[:len(m.box)]
	if !m.family.read(r, to) {
		if err := r.Validate(); err != nil {
			return err
		}
		a.expel(id)
		a.enrol(id, r)
		return nil
	}
	if slices.Equal(m.box, to) {
		return nil
	}
	m.motion.observe(m.box, to)
	copy(m.box, to)
	m.family.include(to)
	if !a.usesSlack() || !a.keepCover(m) {
		a.unassign(id)
		a.assign(id)
	}
	a.review(m.family)
	return nil
}

// Drop removes a member.
func (a *Aggregator) Drop(id MemberID) error {
	if err := a.check(id); err != nil {
		return err
	}
	a.expel(id)
	a.free = append(a.free, id)
	if a.crowded && len(a.members)-len(a.free) <= fewMembers {
		a.crowded = false
		if !a.settings.byCentres() {
			a.regroupAll()
		}
	}
	return nil
}

// Configure changes the settings, and forms the covers anew if they differ.
func (a *Aggregator) Configure(s Aggregation) error {
	if err := s.Validate(); err != nil || s == a.settings {
		return err
	}
	a.settings = s
	a.regroupAll()
	return nil
}

// Changes returns how the covers differ from those at the previous call of Changes, naming each at most once.
// Apply the whole batch, in order. It is valid, regions included, until the next call of Changes.
func (a *Aggregator) Changes() []CoverChange { return a.covers.drain() }

func (a *Aggregator) check(id MemberID) error {
	if uint(id) >= uint(len(a.members)) || a.members[id].family == nil {
		return fmt.Errorf("%w: there is no member %d", ErrUnknownID, id)
	}
	return nil
}

func (a *Aggregator) usesSlack() bool { return a.crowded && a.settings == Aggregation{} }

// enrol makes id a member with the valid region r and no history.
func (a *Aggregator) enrol(id MemberID, r Region) {
	box := make([]span, len(r))
	f := a.latest
	if f == nil || len(f.members) == 0 || !f.read(r, box) {
		sig := signature(r)
		if f = a.families[sig]; f == nil {
			f = newFamily(layoutOf(r), sig)
			a.families[sig] = f
		}
		f.read(r, box)
		a.latest = f
	}
	m := &a.members[id]
	*m = member{family: f, row: len(f.members), box: box}
	f.members = append(f.members, id)
	f.include(m.box)
	a.assign(id)
	a.review(f)
}

func (a *Aggregator) expel(id MemberID) {
	a.unassign(id)
	m := &a.members[id]
	f := m.family
	if last, _ := pop(&f.members); last != id {
		f.members[m.row], a.members[last].row = last, m.row
	}
	*m = member{}
	if len(f.members) == 0 {
		delete(a.families, f.signature)
	} else {
		a.review(f)
	}
}

// assign puts a member in a cover.
func (a *Aggregator) assign(id MemberID) {
	m := &a.members[id]
	switch {
	case a.settings.byCentres() && isBounded(m.box):
		a.assignByCentre(id)
	case a.usesSlack() && m.motion.plan(m.box, m.family):
		a.assignWithSlack(id)
	default:
		a.assignAlone(id)
	}
}

func (a *Aggregator) assignAlone(id MemberID) *cover {
	m := &a.members[id]
	c := a.covers.open(m.family, m.box, true)
	a.join(id, c)
	return c
}

func (a *Aggregator) join(id MemberID, c *cover) {
	m := &a.members[id]
	m.cover, m.index = c.id, len(c.members)
	c.members = append(c.members, id)
}

// unassign takes a member out of its cover. The ID of a cover left empty is the next to be used, so a lone member that
// is assigned again keeps it.
func (a *Aggregator) unassign(id MemberID) {
	m := &a.members[id]
	c := a.covers.all[m.cover]
	if last, _ := pop(&c.members); last != id {
		c.members[m.index], a.members[last].index = last, m.index
	}
	switch {
	case len(c.members) == 0:
		a.covers.close(c)
	case a.settings.byCentres():
		a.shrinkByCentres(c)
	default:
		a.shrinkWithSlack(c)
	}
}

func (a *Aggregator) regroupAll() {
	for id := range a.members {
		if m := &a.members[id]; m.family != nil && m.row == 0 {
			a.regroup(m.family)
		}
	}
}

// regroup forms a family's covers anew.
func (a *Aggregator) regroup(f *family) {
	f.survey(a.members)
	copy(f.segmented, f.extent)
	for _, id := range f.members {
		c := a.covers.all[a.members[id].cover]
		if len(c.members) > 1 {
			for _, evicted := range c.members[1:] {
				a.assignAlone(evicted)
			}
			c.members = c.members[:1]
		}
		c.setHosting(false)
	}
	for _, id := range f.members {
		a.unassign(id)
		a.assign(id)
	}
}

// review keeps a family's extent and segments near the truth, at a constant cost a call on average.
func (a *Aggregator) review(f *family) {
	if f.unsurveyed++; f.unsurveyed >= len(f.members) {
		f.survey(a.members)
	}
	if a.settings.byCentres() && a.settings.Segments > 0 && f.outgrewSegments() {
		a.regroup(f)
	}
}
