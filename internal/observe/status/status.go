// Package status is what members say of themselves to whoever asks, and what follows
// from all their answers: who holds up whom. docs/watching.md describes the JSON.
package status

import "github.com/warpbus/warpbus/timemgr"

// A State is what a member is doing.
type State string

// The states.
const (
	// Joining is a member that has yet to call Start.
	Joining State = "joining"
	// Running is one whose program has control.
	Running State = "running"
	// Waiting is one that is inside a call that waits.
	Waiting State = "waiting"
	// Stopped is one that has resigned or failed.
	Stopped State = "stopped"
	// Silent is one that is connected, and has not answered in time.
	Silent State = "silent"
	// Gone is one that is in the roster, and not connected.
	Gone State = "gone"
)

// A Wait is what a member waits for.
type Wait string

// The waits.
const (
	ForFounders Wait = "founders"   // to join
	ForStart    Wait = "start"      // the others' calls of Start
	ForTime     Wait = "time"       // a grant of Until
	ForEvent    Wait = "event"      // the next, or Until
	ForMessage  Wait = "message"    // an untimed one
	ForSync     Wait = "sync"       // the others' arrival at Label
	ForRoom     Wait = "room"       // at a receiver
	ForNodes    Wait = "nodes"      // news from a model's other nodes
	ForClock    Wait = "wall clock" // which it is paced by
)

// A Federation is all members at one moment.
type Federation struct {
	Name    string `json:"name"`
	Started bool   `json:"started"`
	// Expected is the number of founders, of which Missing have yet to join.
	Expected int `json:"expected"`
	Missing  int `json:"missing"`
	// Summary says in a sentence who holds up whom.
	Summary string `json:"summary"`
	// Blockers names those that hold up others, and wait for no member themselves.
	Blockers []string `json:"blockers"`
	// Members are in the order of their names.
	Members []Member `json:"members"`
}

// A Member is one member at one moment. Of one that has not answered, only the name,
// the role and the last time that others have heard of are known.
type Member struct {
	Federation string `json:"-"`
	Name       string `json:"name"`
	// Role is "federate", "publisher", "listener", "observer" or "node".
	Role  string `json:"role"`
	State State  `json:"state"`

	Time      timemgr.Time `json:"time"`
	Lookahead timemgr.Time `json:"lookahead"`
	// LBTS is the least promise that the member has had, or nil if nobody bounds it.
	LBTS *timemgr.Time `json:"lbts"`
	// StillSeconds is how long ago, to a quarter of a second, it last got anywhere.
	StillSeconds float64 `json:"still_seconds"`

	WaitsFor Wait          `json:"waits_for,omitempty"`
	Until    *timemgr.Time `json:"until,omitempty"`
	Label    string        `json:"label,omitempty"`
	// BlockedBy names those that hold up its next grant, the furthest behind first.
	BlockedBy []string `json:"blocked_by"`

	Queues Queues `json:"queues"`
	Counts Counts `json:"counts"`
	// Rates cover the last second or two.
	Rates Rates `json:"rates"`
	// FilteredShare is the part of its publications that nobody wanted, from 0 to 1.
	FilteredShare float64 `json:"filtered_share"`
	// Links lists at most MaxLinks receivers, the busiest first.
	Links []Link `json:"links,omitempty"`
	// Engine is set for a node of a model.
	Engine *Engine `json:"engine,omitempty"`
}

// Queues is what a member holds.
type Queues struct {
	// Events have arrived and not been delivered, and take Bytes.
	Events int `json:"events"`
	Bytes  int `json:"bytes"`
	// UnacknowledgedBytes have been sent and may not have arrived.
	UnacknowledgedBytes int `json:"unacknowledged_bytes"`
}

// Counts are totals since the member joined.
type Counts struct {
	Published uint64 `json:"published"`
	Filtered  uint64 `json:"filtered"`
	// Copies were sent, one to each receiver that wanted a publication, and
	// CopiesSaved is how many more a broadcast would have taken.
	Copies       uint64 `json:"copies"`
	CopiesSaved  uint64 `json:"copies_saved"`
	Delivered    uint64 `json:"delivered"`
	NullMessages uint64 `json:"null_messages"`
	FramesSent   uint64 `json:"frames_sent"`
	FramesResent uint64 `json:"frames_resent"`
	BytesSent    uint64 `json:"bytes_sent"`
}

// Rates are per second of wall time.
type Rates struct {
	Published float64 `json:"published"`
	Delivered float64 `json:"delivered"`
	BytesSent float64 `json:"bytes_sent"`
	// Events and Rollbacks are an engine's.
	Events    float64 `json:"events"`
	Rollbacks float64 `json:"rollbacks"`
	// Speed is in seconds of logical time.
	Speed float64 `json:"speed"`
}

// MaxLinks keeps the answers of a large federation small.
const MaxLinks = 64

// A Link counts what a member has sent to one other.
type Link struct {
	To string `json:"to"`
	// Records counts messages and changes to objects, and Bytes all but framing.
	Records uint64 `json:"records"`
	Bytes   uint64 `json:"bytes"`
}

// An Engine is a node's share of a model.
type Engine struct {
	Mode string `json:"mode"`
	// Time is how far the node has run, and GVT how far it has for good.
	Time timemgr.Time `json:"time"`
	GVT  timemgr.Time `json:"gvt"`
	// Events have been run and not undone, and Pending are yet to be.
	Events       uint64 `json:"events"`
	Pending      int    `json:"pending"`
	Rollbacks    uint64 `json:"rollbacks"`
	EventsUndone uint64 `json:"events_undone"`
	AntiMessages uint64 `json:"anti_messages"`
}
