// Package roster is what the members of a federation must agree on, and the rules
// for changing it. Package client stores it, and changes it by compare-and-set.
package roster

import (
	"cmp"
	"slices"

	"github.com/warpbus/warpbus/timemgr"
)

// Version is the format of a stored roster.
const Version = 1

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
	// arrived.
	Drops []Drop `json:"drops,omitempty"`
	// Evidence is, by ID, the most that any witness has had from a member.
	Evidence map[uint32]Testimony `json:"evidence,omitempty"`
	// History is what those that have left mean to newcomers.
	History History `json:"history,omitzero"`
	// Desertion is the first, if there has been one.
	Desertion *Desertion `json:"desertion,omitempty"`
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
func (r *Roster) Has(id uint32) bool {
	return slices.ContainsFunc(r.Members, func(e Entry) bool { return e.ID == id })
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
	} else {
		r.Accuse(id)
	}
}
