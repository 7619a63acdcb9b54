package warpbus

import (
	"context"

	"github.com/warpbus/warpbus/internal/checkpoint/tape"
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/timemgr"
)

// An ObjectID names an object for as long as it lives, whoever owns it.
type ObjectID struct {
	// Origin is the federate that registered the object, and Name its name there.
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
	federate *Federate
	object   *member.Object
	id       ObjectID
}

// handle returns the one handle of an object, so that handles can be compared.
func (f *Federate) handle(o *member.Object, id ObjectID) *Object {
	h, ok := o.Handle.(*Object)
	if !ok {
		h = &Object{f, o, id}
		o.Handle = h
	}
	return h
}

// Register creates an object at time at. No region means everywhere. It returns
// ErrObjectExists if this federate has registered the name before, and has not
// itself deleted that object.
func (f *Federate) Register(ctx context.Context, at Time, topic, name string, attributes Attributes, regions ...Region) (object *Object, err error) {
	err = f.host.Emit(ctx, func(m *member.Member) error {
		o, err := m.Register(at, topic, name, attributes, regions)
		if err == nil {
			object = f.handle(o, ObjectID(o.ID()))
		}
		return err
	})
	id := ObjectID{f.name, name}
	err = f.host.note(err, tape.Item{
		Kind: tape.Register, At: timemgr.At(at), Topic: topic, Origin: id.Origin, Object: id.Name, Attributes: attributes, Regions: regions,
	})
	if err == nil && object == nil { // in a replay
		object = f.handle(f.host.deck.standIn(id), id)
	}
	return object, err
}

// ID names the object.
func (o *Object) ID() ObjectID { return o.id }

// Update sets some attributes at time at, and moves the object if any regions
// are given.
func (o *Object) Update(ctx context.Context, at Time, attributes Attributes, regions ...Region) error {
	err := o.federate.host.Emit(ctx, func(m *member.Member) error { return m.Update(o.object, at, attributes, regions) })
	return o.federate.host.note(err, tape.Item{Kind: tape.Update, At: timemgr.At(at), Origin: o.id.Origin, Object: o.id.Name, Attributes: attributes, Regions: regions})
}

// Delete ends the object at time at.
func (o *Object) Delete(ctx context.Context, at Time) error {
	err := o.federate.host.Emit(ctx, func(m *member.Member) error { return m.Delete(o.object, at) })
	return o.federate.host.note(err, tape.Item{Kind: tape.Delete, At: timemgr.At(at), Origin: o.id.Origin, Object: o.id.Name})
}

// Transfer hands the object to another federate at time at, when that one gets
// Acquired. If it resigns without reaching that time, the object comes back
// with Acquired, or is deleted if this federate cannot have it either.
//
// It returns ErrUnknownMember, or ErrRole if the other does not both publish
// and receive.
func (o *Object) Transfer(ctx context.Context, at Time, to string) error {
	err := o.federate.host.Emit(ctx, func(m *member.Member) error { return m.Transfer(o.object, at, to) })
	return o.federate.host.note(err, tape.Item{Kind: tape.Transfer, At: timemgr.At(at), Origin: o.id.Origin, Object: o.id.Name, Peer: to})
}

// Listening is Federate.Listening for the object's topic and latest regions.
func (o *Object) Listening() (listening bool, err error) {
	err = o.federate.host.Do(func(m *member.Member) (err error) {
		listening, err = m.ObjectListening(o.object)
		return err
	})
	listening, _, err = o.federate.host.ask(err, tape.Item{Kind: "listening", Origin: o.id.Origin, Object: o.id.Name}, listening, nil)
	return listening, err
}

// Request asks for an object. Whoever owns it at time at gets Requested, and may
// Transfer it. Requests arrive in event order, so rival ones are settled the same
// way on every run.
func (f *Federate) Request(ctx context.Context, at Time, id ObjectID) error {
	err := f.host.Emit(ctx, func(m *member.Member) error { return m.RequestObject(member.ObjectID(id), at) })
	return f.host.note(err, tape.Item{Kind: tape.Request, At: timemgr.At(at), Origin: id.Origin, Object: id.Name})
}
