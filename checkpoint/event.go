package checkpoint

import (
	"fmt"
	"strconv"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/checkpoint/saved"
	"github.com/warpbus/warpbus/timemgr"
)

// A Kind says what an event is. What a federate received has the name of its
// warpbus.Kind, and what it sent has the name of the call, such as "update".
type Kind string

// The kinds of a model's events.
const (
	// Message is one that was delivered, whether it was sent or published.
	Message Kind = "message"
	// Timer is an entity's own timer.
	Timer Kind = "timer"
	// Publish is a publication, whoever got it.
	Publish Kind = "publish"
)

// An Event is one that was committed. Its bytes and regions are for reading only.
type Event struct {
	// Time is when the event happens, and Depth orders causes before their
	// effects within one Time.
	Time  Time
	Depth uint32
	Kind  Kind
	// Sent is set for a publication, and for all else that a federate sent. Such
	// an event has no receiver, and SentAt is when it was made.
	Sent   bool
	SentAt Time

	// Sender and Receiver number a model's entities, and From and To name them.
	// In a federate's recording there are only the names.
	Sender, Receiver uint32
	From, To         string
	// Seq counts the sender's sends.
	Seq uint64
	// Timer is the number of a timer, or of the port that a message went to.
	Timer uint32

	// Topic is set for a publication and its deliveries, and Regions for the
	// publication alone.
	Topic   string
	Regions []ddm.Region
	// Data is the payload. [Recording.Payload] renders a model's.
	Data []byte
	// Object and Attributes are set for a federate's events about an object.
	Object     string
	Attributes map[string][]byte

	// Sends is the number of messages, timers, publications and changes of
	// subscription that a model's event gave rise to.
	Sends uint64
}

func (e *Event) stamp() timemgr.Stamp { return timemgr.Stamp{Time: e.Time, Depth: e.Depth} }

// ID names a model's event, the same in every mode: its time in nanoseconds, its
// sender, Seq, and its receiver unless it is a publication.
func (e *Event) ID() string {
	id := strconv.AppendInt(make([]byte, 0, 48), int64(e.Time), 10)
	id = strconv.AppendUint(append(id, ':'), uint64(e.Sender), 10)
	id = strconv.AppendUint(append(id, ':'), e.Seq, 10)
	if !e.Sent {
		id = strconv.AppendUint(append(id, ':'), uint64(e.Receiver), 10)
	}
	return string(id)
}

// Payload returns the message of a model's event as JSON. One that is not of the
// model's type of message, such as a value on a DEVS port, is given as
// {"bytes": HEX}. For a federate's event it returns Data.
func (r *Run) Payload(e *Event) []byte {
	if r.Federate != "" {
		return e.Data
	}
	if toPort := e.Kind == Message && e.Timer != 0 && e.Topic == ""; !toPort {
		if payload, err := r.stored.Message.AppendJSON(nil, e.Data); err == nil {
			return payload
		}
	}
	return fmt.Appendf(nil, `{"bytes":"%x"}`, e.Data)
}

func (r *Run) named(s *saved.Event) Event {
	e := bare(s)
	e.From, e.To = r.EntityName(e.Sender), r.EntityName(e.Receiver)
	return e
}

func bare(s *saved.Event) Event {
	e := Event{
		Time: s.At.Time, Depth: s.At.Depth, Kind: Message, Sender: s.Sender, Receiver: s.Receiver,
		Seq: s.Seq, Timer: s.Timer, Data: s.Data, Sends: s.After - s.Before,
	}
	if s.Kind == saved.Timer {
		e.Kind = Timer
	}
	return e
}

// Describe puts an event into one line for people. The line may hold any text of
// the model's.
func (r *Run) Describe(e *Event) string {
	line := fmt.Sprintf("%v  %s  %s", e.stamp(), e.Kind, e.From)
	if e.To != "" {
		line += " -> " + e.To
	}
	if e.Topic != "" {
		line += "  on " + e.Topic
	}
	if e.Object != "" {
		line += fmt.Sprintf("  object %s %q", e.Object, e.Attributes)
	}
	if payload := r.Payload(e); len(payload) > 0 {
		line += "  " + string(payload)
	}
	if r.Federate == "" {
		line += "  [" + e.ID() + "]"
	}
	return line
}
