// Package ownership has the rules by which one attribute of one object changes hands.
//
// An attribute has at most one owner. While it has none, nobody waits for it. Those who
// wait get it in the order in which they asked.
package ownership

import (
	"slices"

	"github.com/warpbus/warpbus/hla/internal/rti/service"
)

// Handle names a federate.
type Handle = service.Handle

// Notify makes a callback about the attribute.
type Notify func(to Handle, kind service.Kind, tag []byte)

// An Attribute is unowned at first.
type Attribute struct {
	// Owner is 0 while there is none.
	Owner Handle
	deal  *deal // nil in the usual case, that nothing is under way
}

type deal struct {
	offered bool // it was let go, or its owner wants to
	asked   bool // the owner was asked to confirm
	tag     []byte
	told    []Handle // of the offer
	waiting []request
}

type request struct {
	federate    Handle
	ifAvailable bool
	tag         []byte
}

func (a *Attribute) open() *deal {
	if a.deal == nil {
		a.deal = &deal{}
	}
	return a.deal
}

// Offered reports whether a new owner is sought.
func (a *Attribute) Offered() bool { return a.deal != nil && a.deal.offered }

// Confirmable reports whether the owner has been asked to confirm its divestiture.
func (a *Attribute) Confirmable() bool { return a.deal != nil && a.deal.asked }

// Wanted reports whether anybody waits for it.
func (a *Attribute) Wanted() bool { return a.deal != nil && len(a.deal.waiting) > 0 }

// Waits reports whether a federate has asked for it, and whether that was more than "if available".
func (a *Attribute) Waits(f Handle) (waits, firmly bool) {
	if a.deal != nil {
		for _, r := range a.deal.waiting {
			if r.federate == f {
				return true, !r.ifAvailable
			}
		}
	}
	return false, false
}

// Offer tells a federate that could own the attribute that it is on offer, if it is, and only once.
func (a *Attribute) Offer(f Handle, notify Notify) {
	if a.Offered() && !a.Wanted() && f != a.Owner && !slices.Contains(a.deal.told, f) {
		a.deal.told = append(a.deal.told, f)
		notify(f, service.RequestAssumption, a.deal.tag)
	}
}

// Divest ends the ownership. The first who waits becomes the owner; else the attribute is on offer.
func (a *Attribute) Divest(tag []byte, notify Notify) {
	d, old := a.open(), a.Owner
	if len(d.waiting) == 0 {
		if !d.offered {
			d.told = nil
		}
		a.Owner, d.offered, d.asked, d.tag, d.told = 0, true, false, tag, append(d.told, old)
		return
	}
	a.Owner, d.waiting = d.waiting[0].federate, d.waiting[1:]
	notify(a.Owner, service.Acquired, tag)
	a.Keep(notify)
}

// Negotiate puts the attribute on offer while it stays its owner's.
func (a *Attribute) Negotiate(tag []byte, notify Notify) {
	d := a.open()
	d.offered, d.tag, d.told = true, tag, nil
	a.ask(notify)
}

func (a *Attribute) ask(notify Notify) {
	if d := a.deal; len(d.waiting) > 0 {
		d.asked = true
		notify(a.Owner, service.RequestConfirmation, d.waiting[0].tag)
	}
}

// Keep ends an offer. Those who wanted the attribute only if it was available are turned
// down, and the owner is asked to release it to the rest.
func (a *Attribute) Keep(notify Notify) {
	waiting := a.open().waiting
	a.deal = nil
	for _, r := range waiting {
		a.Acquire(r.federate, r.ifAvailable, r.tag, notify)
	}
}

// Acquire asks for the attribute for a federate that does not own it.
func (a *Attribute) Acquire(f Handle, ifAvailable bool, tag []byte, notify Notify) {
	switch {
	case a.Owner == 0:
		a.Owner, a.deal = f, nil
		notify(f, service.Acquired, tag)
		return
	case ifAvailable && !a.Offered():
		notify(f, service.Unavailable, tag)
		return
	}
	d, r := a.open(), request{f, ifAvailable, tag}
	if i := slices.IndexFunc(d.waiting, func(old request) bool { return old.federate == f }); i >= 0 {
		d.waiting[i] = r
		return
	}
	d.waiting = append(d.waiting, r)
	if !d.offered {
		notify(a.Owner, service.RequestRelease, tag)
	} else if len(d.waiting) == 1 {
		a.ask(notify)
	}
}

// Deny turns down all who wait.
func (a *Attribute) Deny(tag []byte, notify Notify) {
	if a.deal != nil {
		for _, r := range a.deal.waiting {
			notify(r.federate, service.Unavailable, tag)
		}
		a.deal.waiting, a.deal.asked = nil, false
	}
}

// Withdraw takes back a federate's request, if it has one.
func (a *Attribute) Withdraw(f Handle) {
	if a.deal != nil {
		a.deal.waiting = slices.DeleteFunc(a.deal.waiting, func(r request) bool { return r.federate == f })
	}
}

// Assign makes a federate the owner, or with 0 nobody, and tells neither it nor the old one.
func (a *Attribute) Assign(f Handle, notify Notify) {
	a.Withdraw(f)
	a.Owner = f
	a.Keep(notify)
}
