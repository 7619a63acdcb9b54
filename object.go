package warpbus

import (
	"context"

	"github.com/warpbus/warpbus/internal/federation/federate"
	"github.com/warpbus/warpbus/internal/federation/object"
)

// An ObjectID names an object for as long as it lives, whoever owns it.
type ObjectID struct {
	// Origin is the federate that registered the object, and Name its name there. A
	// federate that comes back under a name whose objects have been handed on has
	// "#2", "#3" and so on after its name here.
	Origin, Name string
}

// Attributes are an object's named values.
type Attributes map[string][]byte

// An Object is an owner's handle on something with lasting state and a place.
//
// Subscribers get Entered when it comes into their scope, Updated while it is
// there, and Left or Deleted. Its changes are stamped like messages, and must be
// made in the order of their stamps. Its methods have the errors of Publish,
// and return ErrNotOwner after Delete or Transfer.
type Object struct {
	calls  *federate.Federate
	object federate.Object
}

// handle returns the one handle of an object, so that handles can be compared.
func (f *Federate) handle(o federate.Object) *Object {
	h, ok := o.State.Handle.(*Object)
	if !ok {
		h = &Object{f.calls, o}
		o.State.Handle = h
	}
	return h
}

// Register creates an object at time at. No region means everywhere. It returns
// ErrObjectExists if this federate has registered the name before, and has not
// itself deleted that object.
func (f *Federate) Register(ctx context.Context, at Time, topic, name string, attributes Attributes, regions ...Region) (handle *Object, err error) {
	err = f.calls.Register(ctx, at, topic, name, attributes, regions, func(o federate.Object) { handle = f.handle(o) })
	return handle, err
}

// Objects returns those that the federate owns, by ID. After Start they include those
// that Config.RestoreObjects has brought back.
func (f *Federate) Objects() (objects []*Object) {
	f.calls.Owned(func(o federate.Object) { objects = append(objects, f.handle(o)) })
	return objects
}

// ID names the object.
func (o *Object) ID() ObjectID { return ObjectID(o.object.ID) }

// Update sets some attributes at time at, and moves the object if any regions
// are given.
func (o *Object) Update(ctx context.Context, at Time, attributes Attributes, regions ...Region) error {
	return o.calls.Update(ctx, o.object, at, attributes, regions)
}

// Delete ends the object at time at.
func (o *Object) Delete(ctx context.Context, at Time) error { return o.calls.Delete(ctx, o.object, at) }

// Transfer hands the object to another federate at time at, when that one gets
// Acquired. If it resigns without reaching that time, the object comes back
// with Acquired, or is deleted if this federate cannot have it either.
//
// It returns ErrUnknownMember, or ErrRole if the other does not both publish
// and receive.
func (o *Object) Transfer(ctx context.Context, at Time, to string) error {
	return o.calls.Transfer(ctx, o.object, at, to)
}

// Listening is Federate.Listening for the object's topic and latest regions.
func (o *Object) Listening() (listening bool, err error) { return o.calls.ObjectListening(o.object) }

// Request asks for an object. Whoever owns it at time at gets Requested, and may
// Transfer it. Requests arrive in event order, so rival ones are settled the same
// way on every run. It returns ErrUnknownMember or ErrRole if it is known that no owner
// can get the request.
func (f *Federate) Request(ctx context.Context, at Time, id ObjectID) error {
	return f.calls.RequestObject(ctx, at, object.ID(id))
}
