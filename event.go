package warpbus

import (
	"github.com/warpbus/warpbus/internal/federation/delivery"
	"github.com/warpbus/warpbus/internal/federation/federate"
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/internal/federation/object"
)

// A Kind says what an event is.
type Kind uint8

// The kinds of event.
const (
	// Message is a time-stamped publication.
	Message = Kind(delivery.Message)
	// Untimed is a message sent with Send. It has the receiver's own time.
	Untimed = Kind(delivery.Untimed)
	// Entered says that an object has come into scope, with all its attributes.
	Entered = Kind(delivery.Entered)
	// Updated is a change to an object in scope, with the attributes that were set.
	Updated = Kind(delivery.Updated)
	// Left says that an object is no longer in scope.
	Left = Kind(delivery.Left)
	// Deleted says that an object in scope has been deleted.
	Deleted = Kind(delivery.Deleted)
	// Acquired says that this federate now owns an object, with all its
	// attributes. An owner gets no other events about its own objects' scope.
	Acquired = Kind(delivery.Acquired)
	// Requested says that From asks for one of this federate's objects.
	Requested = Kind(delivery.Requested)
	// Gap tells an observer that it has missed some of From's events.
	Gap = Kind(delivery.Gap)
)

// String is the kind's name in lower case.
func (k Kind) String() string { return federate.KindName(delivery.Kind(k)) }

// An Event is something that has reached a federate. It is the program's to
// keep, but the bytes and regions in it are for reading only.
type Event struct {
	// Time is the event's stamp. Depth orders causes before their effects within
	// one Time: it counts the steps that were sent with no delay.
	Time  Time
	Depth uint32
	Kind  Kind
	// From is the sender, or the object's owner.
	From  string
	Topic string
	// Data is a message's payload.
	Data []byte
	// Object is set for the kinds that concern an object.
	Object *ObjectInfo
	// Missed is the number of events in a Gap.
	Missed uint64
}

// ObjectInfo is what an event says about an object.
type ObjectInfo struct {
	ID         ObjectID
	Attributes Attributes
	// Regions is where the object is, unless it has left or been deleted.
	Regions []Region
	// Owned is the owner's handle, in Acquired and Requested.
	Owned *Object
}

// eventChunk spreads the cost of an allocation over many short advances.
const eventChunk = 128

// export returns events in storage that is never used again.
func (f *Federate) export(events []member.Event) []Event {
	if len(events) == 0 {
		return nil
	}
	if len(f.spare) < len(events) {
		f.spare = make([]Event, max(len(events), eventChunk))
	}
	out := f.spare[:len(events):len(events)]
	f.spare = f.spare[len(events):]
	return f.exportTo(out, events)
}

// exportTo fills zeroed storage of the right length.
func (f *Federate) exportTo(out []Event, events []member.Event) []Event {
	for i := range events {
		e, o := &events[i], &out[i]
		o.Time, o.Depth, o.Kind, o.From, o.Topic, o.Data = e.At.Time, e.At.Depth, Kind(e.Kind), e.From, e.Topic, e.Data
		if e.Kind == delivery.Gap {
			o.Missed = e.Missed
		} else if e.Object != nil {
			o.Object = f.exportObject(e.Object)
		}
	}
	return out
}

func (f *Federate) exportObject(d *object.Info) *ObjectInfo {
	info := &ObjectInfo{ID: ObjectID(d.ID), Regions: d.Regions}
	if len(d.Attributes) > 0 {
		info.Attributes = make(Attributes, len(d.Attributes))
		for _, a := range d.Attributes {
			info.Attributes[a.Name] = a.Value
		}
	}
	if d.Owned != nil {
		info.Owned = f.handle(federate.Object{State: d.Owned, ID: d.ID})
	}
	return info
}
