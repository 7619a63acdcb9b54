package rti

import (
	"slices"

	"github.com/warpbus/warpbus/hla/internal/fom"
	"github.com/warpbus/warpbus/hla/internal/rti/region"
	"github.com/warpbus/warpbus/hla/internal/rti/service"
)

func (c *call) publishAttributes() error {
	class, err := c.objectClass(c.Set)
	if err != nil || len(c.Set) == 0 {
		return err
	}
	published := entry(c.f.publishes, c.Class)
	if len(published) == 0 {
		published[fom.PrivilegeToDelete] = true
	}
	for _, h := range c.Set {
		published[h] = true
	}
	for _, o := range c.objectsOf(class) {
		if c.f.views[o.handle] != nil {
			c.transfer(o, nil, nil)
		}
	}
	c.adviseClass(c.f, class)
	return nil
}

func (c *call) unpublishClass() error {
	c.Set = keys(c.f.publishes[c.Class])
	return c.unpublishAttributes()
}

func (c *call) unpublishAttributes() error {
	class, err := c.objectClass(c.Set)
	if err != nil {
		return err
	}
	published := c.f.publishes[c.Class]
	set := slices.DeleteFunc(slices.Clone(c.Set), func(h Handle) bool { return !published[h] })
	// The privilege to delete goes with the last of the others.
	if len(set) > 0 && len(set) == len(published)-1 && published[fom.PrivilegeToDelete] && set[0] != fom.PrivilegeToDelete {
		set = append(set, fom.PrivilegeToDelete)
	}
	objects := slices.DeleteFunc(c.objectsOf(class), func(o *object) bool {
		v := c.f.views[o.handle]
		return v == nil || v.class != c.Class
	})
	for _, o := range objects {
		if err := o.refuse(set, service.OwnershipAcquisitionPending, "is being acquired", func(a *attribute) bool {
			waits, _ := a.Waits(c.f.handle)
			return waits
		}); err != nil {
			return err
		}
	}
	for _, h := range set {
		prune(c.f.publishes, c.Class, h)
	}
	for _, o := range objects {
		c.transfer(o, set, c.f.letGo)
	}
	c.adviseClass(c.f, class)
	return nil
}

func (c *call) publishInteraction() error {
	class, err := c.interactionClass()
	if err == nil && c.f.sends[class.Handle] == nil {
		c.f.sends[class.Handle] = new(class.Sending)
		c.adviseInteraction(c.f, class)
	}
	return err
}

func (c *call) unpublishInteraction() error {
	_, err := c.interactionClass()
	delete(c.f.sends, c.Interaction)
	delete(c.f.wantedInteractions, c.Interaction)
	return err
}

// editAttribute changes a subscription, which exists only while it has something in it.
func (f *federate) editAttribute(class, attribute Handle, edit func(*region.Subscription)) {
	editIn(entry(f.subscribes, class), attribute, edit)
	if len(f.subscribes[class]) == 0 {
		delete(f.subscribes, class)
	}
}

func editIn(table map[Handle]*region.Subscription, key Handle, edit func(*region.Subscription)) {
	if table[key] == nil {
		table[key] = &region.Subscription{}
	}
	if edit(table[key]); table[key].Unused() {
		delete(table, key)
	}
}

// subscribeAttributes sets the interest in the default region. Subscriptions with regions are apart from it.
func (c *call) subscribeAttributes(interest region.Interest) error {
	class, err := c.objectClass(c.Set)
	if err != nil {
		return err
	}
	rate, err := c.rate()
	if err != nil {
		return err
	}
	for _, h := range c.Set {
		c.f.editAttribute(c.Class, h, func(u *region.Subscription) {
			if u.Default = interest; interest != region.None {
				u.Rate = rate
			}
		})
	}
	c.resubscribed(class)
	return nil
}

func (c *call) unsubscribeClass() error {
	class, err := c.objectClass(nil)
	if err != nil {
		return err
	}
	for _, h := range keys(c.f.subscribes[c.Class]) {
		c.f.editAttribute(c.Class, h, c.space.Clear)
	}
	c.resubscribed(class)
	return nil
}

// resubscribed follows a change in the caller's subscriptions to a class.
func (c *call) resubscribed(class *fom.Class) {
	for _, o := range c.objectsOf(class) {
		c.rescope(o, c.f)
		c.adviseOwners(o)
	}
	c.adviseClasses(class.Handle)
}

func (c *call) subscribeInteraction(interest region.Interest) error {
	return c.editInteraction(interest, func(u *region.Subscription) { u.Default = interest })
}

func (c *call) editInteraction(interest region.Interest, edit func(*region.Subscription)) error {
	class, err := c.interactionClass()
	if err != nil {
		return err
	}
	if interest != region.None && c.f.reportsServices && class == c.serviceReports() {
		return service.FederateServiceInvocationsAreBeingReportedViaMOM.Because("switch this federate's service reporting off first")
	}
	editIn(c.f.receives, class.Handle, edit)
	c.adviseInteractions(class.Handle)
	return nil
}

// An audience says for which objects a federate wants a directed interaction.
type audience uint8

const (
	never audience = iota
	byOwnership
	universally
)

func (c *call) declareDirected(table map[Handle]map[Handle]audience, a audience) error {
	class, err := c.objectClass(nil)
	if err != nil {
		return err
	}
	for _, h := range c.Set {
		i := c.model.Interactions.Get(h)
		if !slices.ContainsFunc(class.Directed, i.Is) {
			return service.InteractionClassNotDefined.Because("the FOM directs no interaction class with the handle %d at %s", h, class.Path)
		}
	}
	if a == never && !c.Has(service.WithSet) {
		delete(table, c.Class)
	}
	for _, h := range c.Set {
		if entry(table, c.Class)[h] = a; a == never {
			prune(table, c.Class, h)
		}
	}
	return nil
}

// adviseClasses tells the publishers of a class, and of those below it, whether they are wanted.
func (e *Execution) adviseClasses(under Handle) {
	for _, f := range e.federates {
		if !f.classRelevance {
			continue
		}
		for _, h := range keys(f.publishes) {
			if class := e.model.Objects.Get(h); class.Is(under) {
				e.adviseClass(f, class)
			}
		}
	}
}

func (e *Execution) adviseClass(f *federate, class *fom.Class) {
	published := f.publishes[class.Handle]
	if published == nil {
		delete(f.wantedClasses, class.Handle)
	}
	if published == nil || !f.classRelevance {
		return
	}
	wanted := e.anyOther(f, class, func(other *federate, at Handle) bool {
		for h, u := range other.subscribes[at] {
			if published[h] && u.Anywhere() == region.Active {
				return true
			}
		}
		return false
	})
	if wanted != f.wantedClasses[class.Handle] {
		f.wantedClasses[class.Handle] = wanted
		e.tell(f, either(wanted, service.StartRegistration, service.StopRegistration), args{Class: class.Handle})
	}
}

func (e *Execution) adviseInteractions(under Handle) {
	for _, f := range e.federates {
		if !f.interactionRelevance {
			continue
		}
		for _, h := range keys(f.sends) {
			if class := e.model.Interactions.Get(h); class.Is(under) {
				e.adviseInteraction(f, class)
			}
		}
	}
}

func (e *Execution) adviseInteraction(f *federate, class *fom.Class) {
	if !f.interactionRelevance {
		return
	}
	wanted := momHandles(class) || e.anyOther(f, class, func(other *federate, at Handle) bool {
		return other.receives[at].Anywhere() == region.Active
	})
	if wanted != f.wantedInteractions[class.Handle] {
		f.wantedInteractions[class.Handle] = wanted
		e.tell(f, either(wanted, service.TurnInteractionsOn, service.TurnInteractionsOff), args{Interaction: class.Handle})
	}
}

// anyOther reports whether another federate wants a class, or one above it.
func (e *Execution) anyOther(f *federate, class *fom.Class, wants func(other *federate, at Handle) bool) bool {
	for ; class != nil; class = class.Parent {
		for _, other := range e.federates {
			if other != f && wants(other, class.Handle) {
				return true
			}
		}
	}
	return false
}

func either[T any](condition bool, yes, no T) T {
	if condition {
		return yes
	}
	return no
}
