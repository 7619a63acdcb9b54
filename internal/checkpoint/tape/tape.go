// Package tape is what a hand-driven federate and its recording say to each other,
// so that the client need not link the store.
//
// Call and Save are stored as package codec encodes them: a change to their
// fields is a new format.
package tape

import (
	"errors"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/timemgr"
)

// The calls that send something.
const (
	Publish  = "publish"
	Send     = "send"
	Schedule = "schedule"
	Retract  = "retract"
	Register = "register"
	Update   = "update"
	Delete   = "delete"
	Transfer = "transfer"
	Request  = "request"
)

// An Item is something that was sent or received, or the arguments of a call.
type Item struct {
	// Kind is the call, or the kind of event.
	Kind string
	At   timemgr.Stamp
	// Peer is the sender of an event, or the federate that a call names.
	Peer    string
	Topic   string
	Regions []ddm.Region
	Data    []byte

	Origin, Object string
	Attributes     map[string][]byte
	Owned          bool
	// Number is a message's ticket, or the size of a gap.
	Number uint64
}

// A Call is one of the federate's, with its outcome.
type Call struct {
	Item
	// Sent is set if the call sent its item.
	Sent bool
	// Now and Floor are the federate's afterwards.
	Now, Floor timemgr.Stamp
	Events     []Item
	Yes        bool
	Names      []string
	// Error is the text of the error, and Cause that of the one that it wraps.
	Error, Cause string
}

// A Save is a federate's part of a federation-wide save.
type Save struct {
	Label     string
	With      []string
	At        timemgr.Stamp
	Lookahead timemgr.Time
	State     []byte
	// Tickets is the number that the federate had used.
	Tickets uint64
	// InFlight is the messages that the federate had sent for later.
	InFlight []Item
	// Snapshot is nil in a save of version 1. It is encoded apart from the rest.
	Snapshot *Snapshot `sim:"-"`
}

// A Federate is who a tape is for.
type Federate struct {
	Federation, Name string
	Lookahead        timemgr.Time
}

// An Opener opens a recording. Exactly one of the two results is set.
type Opener func(Federate) (Recorder, Player, error)

func (o Opener) unwrap() Opener { return o }

// A Tape embeds an Opener, and so shows users no method.
type Tape interface{ unwrap() Opener }

// Open calls a tape's Opener.
func Open(t Tape, who Federate) (Recorder, Player, error) {
	open := t.unwrap()
	if open == nil {
		return nil, nil, errors.New("the tape is empty; make it with Record, Restore or Replay of package checkpoint")
	}
	return open(who)
}

// A Recorder keeps a federate's calls. Its first failure is final.
type Recorder interface {
	// Restored is the save to go on from, or nil.
	Restored() *Save
	// Begin is called once the federate has joined, and before any of the rest.
	Begin() error
	Add(*Call) error
	// Save makes a save durable, and Confirm notes that all members have theirs,
	// or have restored the same.
	Save(*Save) error
	Confirm() error
	Close(resigned bool) error
}

// A Player gives the calls back.
type Player interface {
	// Restored is the save that the federate went on from, or nil.
	Restored() *Save
	// Next returns nil at the end.
	Next() (*Call, error)
	Close()
}
