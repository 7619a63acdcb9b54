// Package roster is what the members of a federation must agree on, and the rules
// for changing it by compare-and-set. A Joiner enters a member, and a Keeper keeps its place. They are
// state machines, which package client runs against JetStream.
package roster

import (
	"cmp"
	"slices"
	"time"

	"github.com/warpbus/warpbus/timemgr"
)

// Version is the format of a stored roster.
const Version = 2

// An Entry is one member.
type Entry struct {
	ID   uint32 `json:"id"`
	Name string `json:"name"`
	Role Role   `json:"role"`
	// Start is the logical time at which the member enters, if it states one.
	Start timemgr.Time `json:"start,omitempty"`
	Site  string       `json:"site,omitempty"`
	// Late is set for a member that joined after time had started.
	Late bool `json:"late,omitempty"`
	// Expendable says that nobody depends on the member, so that after a crash
	// its name can be taken again while the others run on.
	Expendable bool `json:"expendable,omitempty"`
	// FounderOnly has an applicant wait for a new run. It is not stored.
	FounderOnly bool `json:"-"`
	// Entered is set before a late member greets anyone. Until then its death means nothing.
	Entered bool `json:"entered,omitempty"`
	// Timeout is how long the member may be out of reach: 0 for the default, and negative for ever.
	Timeout time.Duration `json:"timeout,omitempty"`
	// Seen is the serial number of a roster that the member has acted on.
	Seen uint64 `json:"seen,omitempty"`
	// Nonce tells this member from earlier ones of the same name.
	Nonce uint64 `json:"nonce"`
}

// Terms are what all founders must say alike.
type Terms struct {
	// Expect is the number of founders. A newcomer with 0 accepts any terms.
	Expect int `json:"expect"`
	// Tolerant says that the members go on without one that is lost.
	Tolerant bool `json:"tolerant,omitempty"`
}

// A Roster is one federation's.
type Roster struct {
	Version int `json:"version"`
	// Wire is the members' version of the wire format.
	Wire int `json:"wire"`
	// Serial counts the changes.
	Serial uint64 `json:"serial"`
	// Run tells this use of the federation's name from earlier ones.
	Run uint64 `json:"run"`
	Terms
	// Started is set once Expect members have joined, and Origin is then the
	// federation's first logical time.
	Started bool         `json:"started,omitempty"`
	Origin  timemgr.Time `json:"origin,omitempty"`
	LastID  uint32       `json:"last_id"`
	Members []Entry      `json:"members"`
	// Drops lists those that were lost, or left before all that they sent had
	// arrived, until all have seen the verdict.
	Drops []Drop `json:"drops,omitempty"`
	// Evidence is, by ID, the most that any witness has had from a member.
	Evidence map[uint32]Testimony `json:"evidence,omitempty"`
	// History is what those that have left mean to newcomers.
	History History `json:"history,omitzero"`
	// Desertion is the first, if there has been one.
	Desertion *Desertion `json:"desertion,omitempty"`
	// Failed names the member without which the run has stopped.
	Failed string `json:"failed,omitempty"`
	// Restoring is set while the members put back a roster that the store had lost.
	Restoring *Restoring `json:"restoring,omitempty"`
	// Pace ties logical time to the federation's clock, once a member paces.
	Pace *Pace `json:"pace,omitempty"`
}

// A Pace says that logical time Time falls at Wall, in Unix nanoseconds on the
// clock of the member with the ID Reference.
type Pace struct {
	Reference uint32       `json:"reference"`
	Time      timemgr.Time `json:"time"`
	Wall      int64        `json:"wall"`
}

// Has reports whether a member is present.
func (r *Roster) Has(id uint32) bool { return r.index(id) >= 0 }

// Find returns a member's entry, if it is present.
func (r *Roster) Find(id uint32) (Entry, bool) {
	if i := r.index(id); i >= 0 {
		return r.Members[i], true
	}
	return Entry{}, false
}

// index relies on the members' being in the order of their IDs.
func (r *Roster) index(id uint32) int {
	if i, found := slices.BinarySearchFunc(r.Members, id, func(e Entry, id uint32) int { return cmp.Compare(e.ID, id) }); found {
		return i
	}
	return -1
}

func (r *Roster) remove(id uint32) {
	r.Members = slices.DeleteFunc(r.Members, func(e Entry) bool { return e.ID == id })
}

// Leave takes a member off.
func (r *Roster) Leave(id uint32, d Departure) {
	if d.Trace != nil && d.Clean {
		r.History.Add(d.Trace)
	} else if d.Trace != nil {
		r.History.Merge(&History{Origins: []string{d.Trace.Origin}})
	}
	if r.Started {
		r.Desertion = cmp.Or(r.Desertion, d.Desertion)
	}
	for other, t := range d.Seen {
		if drop := r.drop(other); r.Has(other) || (drop != nil && !drop.Final) {
			r.note(other, t)
		}
	}
	if d.Clean {
		r.remove(id)
		delete(r.Evidence, id)
		return
	}
	r.Accuse(id)
	drop := r.drop(id)
	if drop.Left = true; !r.Tolerant {
		r.fail(drop.Name)
	}
}
