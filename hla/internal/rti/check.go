package rti

import (
	"github.com/warpbus/warpbus/hla/internal/fom"
	"github.com/warpbus/warpbus/hla/internal/rti/service"
)

// root is the handle of HLAobjectRoot, and of HLAinteractionRoot.
const root Handle = 1

func lookUp[T any](table *fom.Table[T], h Handle, what string, otherwise service.Exception) (*T, error) {
	if found := table.Get(h); found != nil {
		return found, nil
	}
	return nil, otherwise.Because("the FOM has no %s with the handle %d", what, h)
}

func checkMembers(class *fom.Class, set []Handle, otherwise service.Exception) error {
	for _, h := range set {
		if class.Index(h) < 0 {
			return otherwise.Because("%s has no attribute or parameter with the handle %d", class.Path, h)
		}
	}
	return nil
}

// objectClass is the call's, which must have the attributes.
func (c *call) objectClass(attributes []Handle) (*fom.Class, error) {
	class, err := lookUp(&c.model.Objects.Table, c.Class, "object class", service.ObjectClassNotDefined)
	if err != nil {
		return nil, err
	}
	return class, checkMembers(class, attributes, service.AttributeNotDefined)
}

func (c *call) interactionClass() (*fom.Class, error) {
	return lookUp(&c.model.Interactions.Table, c.Interaction, "interaction class", service.InteractionClassNotDefined)
}

// known is the caller's view of the call's object, whose known class must have the attributes.
func (c *call) known(attributes ...Handle) (*view, error) {
	v := c.f.views[c.Object]
	if v == nil {
		return nil, service.ObjectInstanceNotKnown.Because("the federate knows no object with the handle %d", c.Object)
	}
	return v, checkMembers(c.model.Objects.Get(v.class), attributes, service.AttributeNotDefined)
}

// owned is known, for attributes that the caller must own.
func (c *call) owned(attributes ...Handle) (*view, error) {
	v, err := c.known(attributes...)
	if err != nil {
		return nil, err
	}
	return v, v.object.refuse(attributes, service.AttributeNotOwned, "is not this federate's",
		func(a *attribute) bool { return a.Owner != c.f.handle })
}

// refuse returns an exception for the first of some attributes that is wrong.
func (o *object) refuse(attributes []Handle, exception service.Exception, why string, wrong func(*attribute) bool) error {
	for _, h := range attributes {
		if i := o.class.Index(h); wrong(&o.attributes[i]) {
			return exception.Because("%s of %q %s", o.class.Members[i].Name, o.name, why)
		}
	}
	return nil
}

// rate is the name of the call's update rate, which is empty for the default.
func (c *call) rate() (string, error) {
	switch {
	case c.model.Rates.Named(c.Text) != nil:
		return c.Text, nil
	case c.Text == "" || c.Text == "default" || c.Text == defaultRate:
		return "", nil
	}
	return "", service.InvalidUpdateRateDesignator.Because("the FOM has no update rate %q", c.Text)
}

const defaultRate = "HLAdefault"

// hertz is 0 for no limit.
func (e *Execution) hertz(rate string) float64 {
	if r := e.model.Rates.Named(rate); r != nil {
		return r.Hertz
	}
	return 0
}
