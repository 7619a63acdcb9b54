package tape

import (
	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/timemgr"
)

// A Snapshot is the state of a member at a save, as package codec encodes it: a change to
// the fields in this file is a new version of the save.
//
// It names members by their index in Members, in which the member itself is the first.
type Snapshot struct {
	// Token is the same in all the parts of one save, and in no others.
	Token string
	// Expect is the number of founders that the member was told of.
	Expect int
	// Horizon is the latest stamp that anyone had used, and Finished that of the last finish.
	Floor, Horizon, Finished, End timemgr.Stamp
	Finishes, Seq                 uint64
	Members                       []Member
	// Objects is set if the fields below it are.
	Objects bool

	Subscriptions   []Subscription
	Replicas        []Replica
	Owned           []Object
	Changes         []Change
	Settled, Latest timemgr.Stamp
	// Names has, for each name registered by the member, the stamp from which it is free.
	Names    map[string]timemgr.Stamp
	Origin   string
	HandedOn bool
	// Origins are those of members that had left, and whose objects may be alive.
	Origins     []string
	ManyOrigins bool
}

// A Member is one that takes part in the save, or had left before it.
type Member struct {
	Name                      string
	Role                      uint8
	Late, Gone, Left, Dropped bool
	// Now and Floor are those at which it had gone.
	Start, Now, Floor timemgr.Stamp
	// Inbox is what had come from it, and had yet to be delivered.
	Inbox []Held
}

// A HeldKind says what a record in an inbox is.
type HeldKind uint8

// The kinds of record in an inbox.
const (
	HeldMessage HeldKind = iota
	HeldRetraction
	HeldUpdate
	HeldRequest
)

// Held is a record in an inbox.
type Held struct {
	Kind HeldKind
	At   timemgr.Stamp
	Seq  uint64
	// Entity is the sender of a message, unless that is the member.
	Entity, Topic string
	Data          []byte
	// An update has these, and a request the object's origin and name.
	Operation uint8
	Object    State
	To        int
}

// An Attribute is one of an object's.
type Attribute struct {
	Name  string
	Value []byte
}

// State is an object at one stamp.
type State struct {
	Member              uint32 // the key that it has on the wire
	Serial              uint64
	Origin, Name, Topic string
	Regions             []ddm.Region
	Attributes          []Attribute
}

// A Subscription is the regions that hold at the save, if any, and their changes to come.
type Subscription struct {
	Topic string
	Moves []Move
}

// A Move with no regions drops a subscription.
type Move struct {
	At      timemgr.Stamp
	Regions []ddm.Region
}

// A Replica is of another member's object. Giver is -1 if there is none.
type Replica struct {
	State
	Owner, Giver   int
	Handed, Shared timemgr.Stamp
	InScope        bool
}

// An Object is one that the member owns, or has yet to send changes of.
type Object struct {
	// State is as of Snapshot.Settled, if it had been Placed by then.
	State
	Placed  bool
	Holders []int
	// The rest are as the program sees it.
	Owned bool
	Last  timemgr.Stamp
	Where []ddm.Region
	Sizes map[string]int
}

// A Change to an object is one that had yet to be sent.
type Change struct {
	Kind          uint8
	At, Shared    timemgr.Stamp
	Seq           uint64
	Object, Other int
	Regions       []ddm.Region
	Attributes    []Attribute
}
