package rti

import (
	"cmp"
	"slices"

	"github.com/warpbus/warpbus/hla/internal/fom"
	"github.com/warpbus/warpbus/hla/internal/rti/region"
	"github.com/warpbus/warpbus/hla/internal/rti/service"
)

// maxUses is the most pairs of an attribute and a region in one call.
const maxUses = 1 << 22

func (c *call) dimension(h Handle) (*fom.Dimension, error) {
	return lookUp(&c.model.Dimensions, h, "dimension", service.InvalidDimensionHandle)
}

func (c *call) createRegion() error {
	for _, h := range c.Set {
		if _, err := c.dimension(h); err != nil {
			return err
		}
	}
	switch {
	case len(c.Set) > region.MaxDimensions:
		return service.RTIinternalError.Because("a region has at most %d dimensions", region.MaxDimensions)
	case c.space.Len() >= maxEach:
		return full("regions")
	}
	c.result.Region = c.space.Create(c.f.handle, c.Set).Handle
	return nil
}

// ownRegion returns a region of the caller's. Another's is refused with foreign.
func (c *call) ownRegion(h Handle, foreign service.Exception) (*region.Region, error) {
	switch r := c.space.Get(h); {
	case r == nil:
		return nil, service.InvalidRegion.Because("there is no region with the handle %d", h)
	case r.Owner != c.f.handle:
		return nil, foreign.Because("the region %d is another federate's", h)
	default:
		return r, nil
	}
}

func (c *call) ownRegions(set []Handle) (regions []*region.Region, err error) {
	regions = make([]*region.Region, len(set))
	for i, h := range set {
		if regions[i], err = c.ownRegion(h, service.RegionNotCreatedByThisFederate); err != nil {
			return nil, err
		}
	}
	return regions, nil
}

// draftRange is the call's dimension of its region.
func (c *call) draftRange(foreign service.Exception) (*service.Range, error) {
	r, err := c.ownRegion(c.Region, foreign)
	if err != nil {
		return nil, err
	}
	i := r.Index(c.Dimension)
	if i < 0 {
		return nil, service.RegionDoesNotContainSpecifiedDimension.Because("the region %d has no dimension with the handle %d", c.Region, c.Dimension)
	}
	return &r.Draft[i], nil
}

func (c *call) setRange() error {
	r, err := c.draftRange(service.RegionNotCreatedByThisFederate)
	if err != nil {
		return err
	}
	if d := c.model.Dimensions.Get(c.Dimension); c.Range.Lower >= c.Range.Upper || c.Range.Upper > d.UpperBound() {
		return service.InvalidRangeBound.Because("[%d, %d) of %s: the lower bound must be below the upper, and that at most %d",
			c.Range.Lower, c.Range.Upper, d.Name, d.UpperBound())
	}
	r.Lower, r.Upper = c.Range.Lower, c.Range.Upper
	return nil
}

// commitRegions moves all the regions before it looks at any scope, so that none flickers.
func (c *call) commitRegions() error {
	regions, err := c.ownRegions(c.Set)
	if err != nil {
		return err
	}
	for _, r := range regions {
		if !r.Complete() {
			return service.InvalidRegion.Because("set the range of every dimension of the region %d first", r.Handle)
		}
	}
	type pair struct{ object, federate Handle }
	var pairs []pair
	for _, r := range regions {
		c.space.Commit(r, func(object, federate Handle) { pairs = append(pairs, pair{object, federate}) })
	}
	slices.SortFunc(pairs, func(a, b pair) int {
		return cmp.Or(cmp.Compare(a.object, b.object), cmp.Compare(a.federate, b.federate))
	})
	pairs = slices.Compact(pairs)
	for i, p := range pairs {
		c.rescope(c.objects[p.object], c.federate(p.federate))
		if i+1 == len(pairs) || pairs[i+1].object != p.object {
			c.adviseOwners(c.objects[p.object])
		}
	}
	return nil
}

func (c *call) deleteRegion() error {
	r, err := c.ownRegion(c.Region, service.RegionNotCreatedByThisFederate)
	if err != nil {
		return err
	}
	if r.InUse() {
		return service.RegionInUseForUpdateOrSubscription.Because("unassociate or unsubscribe the region %d first", c.Region)
	}
	c.space.Delete(r)
	return nil
}

// realize returns regions of the caller's as they are where some dimensions are available.
func (c *call) realize(set, available []Handle) (realized []*region.Realization, err error) {
	regions, err := c.ownRegions(set)
	if err != nil {
		return nil, err
	}
	for _, r := range regions {
		for _, d := range r.Draft {
			if !slices.Contains(available, d.Dimension) {
				return nil, service.InvalidRegionContext.Because("the FOM does not give that attribute or class the dimension %s", c.model.Dimensions.Get(d.Dimension).Name)
			}
		}
		if !r.Committed() {
			return nil, service.InvalidRegion.Because("set the ranges of the region %d, and commit it, first", r.Handle)
		}
		var defaults []service.Range
		for _, h := range available {
			if d := c.model.Dimensions.Get(h); d.DefaultUpper != 0 && r.Index(h) < 0 && len(r.Draft) > 0 {
				defaults = append(defaults, service.Range{Dimension: h, Lower: d.DefaultLower, Upper: d.DefaultUpper})
			}
		}
		if len(r.Draft)+len(defaults) > region.MaxDimensions {
			return nil, service.InvalidRegionContext.Because("with the default ranges, the region has more than %d dimensions", region.MaxDimensions)
		}
		realized = append(realized, r.Realize(defaults))
	}
	return realized, nil
}

// A use is an attribute with regions.
type use struct {
	attribute Handle
	regions   []*region.Realization
}

// uses checks the call's pairs against a class, and has resolve turn their regions into realizations.
func (c *call) uses(class *fom.Class, resolve func(regions []Handle, m *fom.Member) ([]*region.Realization, error)) (uses []use, err error) {
	total := 0
	for _, p := range c.Pairs {
		attributes, regions := distinct(p.Attributes), distinct(p.Regions)
		if err := checkMembers(class, attributes, service.AttributeNotDefined); err != nil {
			return nil, err
		}
		if total += len(attributes) * len(regions); total > maxUses {
			return nil, service.RTIinternalError.Because("a call pairs at most %d attributes and regions", maxUses)
		}
		for _, h := range attributes {
			realized, err := resolve(regions, class.Members[class.Index(h)])
			if err != nil {
				return nil, err
			}
			uses = append(uses, use{h, realized})
		}
	}
	return uses, nil
}

func (c *call) realizePairs(class *fom.Class) ([]use, error) {
	return c.uses(class, func(regions []Handle, m *fom.Member) ([]*region.Realization, error) {
		return c.realize(regions, class.Available(m))
	})
}

// realizations are all that the caller's regions have, which is what ending a use needs.
func (c *call) realizations(set []Handle, _ *fom.Member) (all []*region.Realization, err error) {
	regions, err := c.ownRegions(set)
	for _, r := range regions {
		all = append(all, r.Realizations()...)
	}
	return all, err
}

func (o *object) associate(attribute Handle, regions ...*region.Realization) {
	a := o.attribute(attribute)
	for _, z := range regions {
		if !slices.Contains(a.regions, z) {
			a.regions = append(a.regions, z)
			z.Associate(o.handle)
		}
	}
}

// unassociate takes the regions that it is asked about from an attribute, or with nil all.
func (o *object) unassociate(attribute Handle, which func(*region.Realization) bool) {
	a := o.attribute(attribute)
	a.regions = slices.DeleteFunc(slices.Clone(a.regions), func(z *region.Realization) bool {
		drop := which == nil || which(z)
		if drop {
			z.Unassociate(o.handle)
		}
		return drop
	})
}

// associate passes over attributes that the caller does not own: regions go with the ownership.
func (c *call) associate() error {
	v, err := c.known()
	if err != nil {
		return err
	}
	uses, err := c.realizePairs(c.model.Objects.Get(v.class))
	if err != nil {
		return err
	}
	for _, u := range uses {
		if c.ownsAlready(v.object.attribute(u.attribute)) {
			v.object.associate(u.attribute, u.regions...)
		}
	}
	c.review(v.object)
	return nil
}

func (c *call) unassociate() error {
	v, err := c.known()
	if err != nil {
		return err
	}
	uses, err := c.uses(c.model.Objects.Get(v.class), c.realizations)
	if err != nil {
		return err
	}
	for _, u := range uses {
		v.object.unassociate(u.attribute, func(z *region.Realization) bool { return slices.Contains(u.regions, z) })
	}
	c.review(v.object)
	return nil
}

func (c *call) wanted() region.Interest { return either(c.Flag, region.Active, region.Passive) }

func (c *call) setRegions(regions []*region.Realization, interest region.Interest) func(*region.Subscription) {
	return func(u *region.Subscription) {
		for _, z := range regions {
			c.space.Set(u, z, interest)
		}
	}
}

func (c *call) subscribeAttributesWithRegions() error {
	class, err := c.objectClass(nil)
	if err != nil {
		return err
	}
	uses, err := c.realizePairs(class)
	rate, badRate := c.rate()
	if err := cmp.Or(err, badRate); err != nil {
		return err
	}
	for _, use := range uses {
		c.f.editAttribute(c.Class, use.attribute, func(u *region.Subscription) {
			c.setRegions(use.regions, c.wanted())(u)
			u.Rate = rate
		})
	}
	c.resubscribed(class)
	return nil
}

func (c *call) unsubscribeAttributesWithRegions() error {
	class, err := c.objectClass(nil)
	if err != nil {
		return err
	}
	uses, err := c.uses(class, c.realizations)
	if err != nil {
		return err
	}
	for _, use := range uses {
		c.f.editAttribute(c.Class, use.attribute, c.setRegions(use.regions, region.None))
	}
	c.resubscribed(class)
	return nil
}

func (c *call) subscribeInteractionWithRegions() error {
	class, err := c.interactionClass()
	if err != nil {
		return err
	}
	regions, err := c.realize(c.Set, class.Dimensions)
	if err != nil {
		return err
	}
	return c.editInteraction(c.wanted(), c.setRegions(regions, c.wanted()))
}

func (c *call) unsubscribeInteractionWithRegions() error {
	_, err := c.interactionClass()
	regions, badRegion := c.realizations(c.Set, nil)
	if err := cmp.Or(err, badRegion); err != nil {
		return err
	}
	return c.editInteraction(region.None, c.setRegions(regions, region.None))
}

// requestUpdateWithRegions matches the request as a subscription that lasts for the call.
func (c *call) requestUpdateWithRegions() error {
	class, err := c.objectClass(nil)
	if err != nil {
		return err
	}
	uses, err := c.realizePairs(class)
	if err != nil {
		return err
	}
	asked := map[Handle]*region.Subscription{}
	for _, use := range uses {
		editIn(asked, use.attribute, c.setRegions(use.regions, region.Active))
	}
	attributes := keys(asked)
	for _, o := range c.objectsOf(class) {
		c.requestUpdate(o, c.f, slices.DeleteFunc(slices.Clone(attributes), func(h Handle) bool {
			return c.space.Interest(asked[h], o.attribute(h).regions) == region.None
		}), c.Tag)
	}
	for _, h := range attributes {
		c.space.Clear(asked[h])
	}
	return nil
}
