package rti

import (
	"cmp"

	"github.com/warpbus/warpbus/hla/internal/rti/ownership"
	"github.com/warpbus/warpbus/hla/internal/rti/service"
)

// transfer applies a step to some attributes of an object, and then all that follows from it:
// a new owner starts afresh, what is on offer is offered, and scopes change.
func (e *Execution) transfer(o *object, set []Handle, step func(*attribute, ownership.Notify)) {
	var n notices
	changed := false
	for _, h := range set {
		a := o.attribute(h)
		old := a.Owner
		if step(a, n.about(h)); a.Owner == old {
			continue
		}
		o.unassociate(h, nil)
		changed, a.wanted, a.rate = true, false, ""
		if owner := e.federate(a.Owner); owner != nil {
			a.Sending = owner.sending(e.model.Objects.Get(owner.views[o.handle].class), h)
		}
	}
	for _, v := range o.views {
		e.offer(v, &n)
	}
	if e.send(o, n); changed {
		e.review(o)
	}
}

// offer tells a federate of the attributes on offer that it publishes.
func (e *Execution) offer(v *view, n *notices) {
	o := v.object
	for i := range o.attributes {
		if h := o.class.Members[i].Handle; o.attributes[i].Offered() && !o.deleted && v.federate.publishes[v.class][h] {
			o.attributes[i].Offer(v.federate.handle, n.about(h))
		}
	}
}

// letGo is the step by which a federate gives up any claim to an attribute.
func (f *federate) letGo(a *attribute, notify ownership.Notify) {
	if a.Withdraw(f.handle); a.Owner == f.handle {
		a.Divest(nil, notify)
	}
}

// A rule refuses a call for which some attribute is wrong.
type rule struct {
	exception service.Exception
	why       string
	wrong     func(*attribute) bool
}

// negotiation performs a step on the call's attributes, unless the lookup failed or a rule refuses.
func (c *call) negotiation(lookUp func(...Handle) (*view, error), step func(*attribute, ownership.Notify), rules ...rule) error {
	v, err := lookUp(c.Set...)
	for _, r := range rules {
		if err == nil {
			err = v.object.refuse(c.Set, r.exception, r.why, r.wrong)
		}
	}
	if err == nil {
		c.transfer(v.object, c.Set, step)
	}
	return err
}

func (c *call) divestStep(a *attribute, notify ownership.Notify) { a.Divest(c.Tag, notify) }

func (c *call) divest() error { return c.negotiation(c.owned, c.divestStep) }

func (c *call) negotiate() error {
	return c.negotiation(c.owned, func(a *attribute, notify ownership.Notify) { a.Negotiate(c.Tag, notify) },
		rule{service.AttributeAlreadyBeingDivested, "is being divested", (*attribute).Offered})
}

func (c *call) confirmDivestiture() error {
	return c.negotiation(c.owned, c.divestStep,
		rule{service.AttributeDivestitureWasNotRequested, "has had no requestDivestitureConfirmation", func(a *attribute) bool { return !a.Confirmable() }},
		rule{service.NoAcquisitionPending, "is no longer wanted", func(a *attribute) bool { return !a.Wanted() }})
}

func (c *call) cancelDivestiture() error {
	return c.negotiation(c.owned, (*attribute).Keep,
		rule{service.AttributeDivestitureWasNotRequested, "is not being divested", func(a *attribute) bool { return !a.Offered() }})
}

func (c *call) denyRelease() error {
	return c.negotiation(c.owned, func(a *attribute, notify ownership.Notify) { a.Deny(c.Tag, notify) })
}

func (c *call) divestIfWanted() error {
	v, err := c.owned(c.Set...)
	if err != nil {
		return err
	}
	for _, h := range c.Set {
		if v.object.attribute(h).Wanted() {
			c.result.Set = append(c.result.Set, h)
		}
	}
	c.transfer(v.object, c.result.Set, c.divestStep)
	return nil
}

// publishedAt is known, for attributes that the caller must publish at the known class.
func (c *call) publishedAt(attributes ...Handle) (*view, error) {
	v, err := c.known(attributes...)
	if err != nil {
		return nil, err
	}
	return v, c.needPublished(v, attributes)
}

func (e *Execution) needPublished(v *view, attributes []Handle) error {
	class, published := e.model.Objects.Get(v.class), v.federate.publishes[v.class]
	if published == nil {
		return service.ObjectClassNotPublished.Because("publish %s first", class.Path)
	}
	for _, h := range attributes {
		if !published[h] {
			return service.AttributeNotPublished.Because("publish %s of %s first", class.Members[class.Index(h)].Name, class.Path)
		}
	}
	return nil
}

func (c *call) ownsAlready(a *attribute) bool { return a.Owner == c.f.handle }

func (c *call) acquiring(a *attribute) bool {
	_, firmly := a.Waits(c.f.handle)
	return firmly
}

func (c *call) acquire(ifAvailable bool) error {
	return c.negotiation(c.publishedAt,
		func(a *attribute, notify ownership.Notify) {
			// The RTI never lets go, and an object that is being deleted is nobody's to take.
			if a.Owner == rtiOwner || c.objects[c.Object].deleted {
				notify(c.f.handle, service.Unavailable, c.Tag)
			} else {
				a.Acquire(c.f.handle, ifAvailable, c.Tag, notify)
			}
		},
		rule{service.FederateOwnsAttributes, "is this federate's already", c.ownsAlready},
		rule{service.AttributeAlreadyBeingAcquired, "is being acquired", func(a *attribute) bool { return ifAvailable && c.acquiring(a) }})
}

func (c *call) cancelAcquisition() error {
	return c.negotiation(c.known,
		func(a *attribute, notify ownership.Notify) {
			a.Withdraw(c.f.handle)
			notify(c.f.handle, service.ConfirmCancellation, nil)
		},
		rule{service.AttributeAlreadyOwned, "is this federate's already", c.ownsAlready},
		rule{service.AttributeAcquisitionWasNotRequested, "is not being acquired", func(a *attribute) bool { return !c.acquiring(a) }})
}

func (c *call) queryOwnership() error {
	v, err := c.known(c.Set...)
	if err != nil {
		return err
	}
	var n notices
	for _, h := range c.Set {
		owner := v.object.attribute(h).Owner
		kind := cmp.Or(map[Handle]service.Kind{0: service.NotOwned, rtiOwner: service.OwnedByRTI}[owner], service.InformOwnership)
		n.add(notice{to: c.f.handle, kind: kind, owner: owner}, h)
	}
	c.send(v.object, n)
	return nil
}

func (c *call) isOwned() error {
	v, err := c.known(c.Member)
	c.result.Flag = err == nil && c.ownsAlready(v.object.attribute(c.Member))
	return err
}
