package status

import (
	"cmp"
	"slices"
	"time"

	"github.com/warpbus/warpbus/timemgr"
)

// Question is the kind of question that a member answers with a Report, in JSON.
const Question = "status"

// inFlight is the longest that a promise is taken to be on its way.
const inFlight = time.Second

// A Report is a member's answer. Its BlockedBy is empty, since a member knows only
// the promises that have reached it: Assemble settles that from all the reports.
type Report struct {
	Member `json:"member"`
	// Promise is what the member holds others below.
	Promise Promise `json:"promise"`
	// Target is the stamp that promises have to pass, if it waits for them.
	Target *timemgr.Stamp `json:"target,omitempty"`
	// Awaited has the IDs of the members that it waits for, as far as it knows.
	Awaited []uint32 `json:"awaited,omitempty"`
	// Heard has the times of the first few of them.
	Heard map[uint32]timemgr.Time `json:"heard,omitempty"`
	// Hub is the member that merges promises for this one, if any. A hub's Laggards
	// are the members with the least.
	Hub      uint32   `json:"hub,omitempty"`
	Laggards []uint32 `json:"laggards,omitempty"`
}

// A Promise is a bound on all that a member will still send.
type Promise struct {
	At timemgr.Stamp `json:"at"`
	// Conditional says that it only follows others' promises.
	Conditional bool `json:"conditional,omitempty"`
}

// An Answer is the outcome of asking one member of the roster.
type Answer struct {
	ID         uint32
	Name, Role string
	// Report is nil if none came, and Absent then says that nothing listens.
	Report *Report
	Absent bool
}

// Assemble completes a federation, whose roster has given its name and its counts.
func Assemble(f Federation, answers []Answer) Federation {
	byID, heard := make(map[uint32]*Answer, len(answers)), map[uint32]timemgr.Time{}
	for i, a := range answers {
		if byID[a.ID] = &answers[i]; a.Report != nil {
			for id, t := range a.Report.Heard {
				heard[id] = max(heard[id], t)
			}
		}
	}
	f.Members = make([]Member, len(answers))
	for i, a := range answers {
		m := Member{State: Silent, Time: heard[a.ID], BlockedBy: []string{}}
		if a.Report != nil {
			m = a.Report.Member
			m.BlockedBy = a.Report.blockers(byID)
		} else if a.Absent {
			m.State = Gone
		}
		m.Federation, m.Name, m.Role = f.Name, a.Name, cmp.Or(m.Role, a.Role)
		f.Members[i] = m
	}
	slices.SortStableFunc(f.Members, func(a, b Member) int { return cmp.Compare(a.Name, b.Name) })
	f.Summary, f.Blockers = summarise(&f)
	return f
}

// promise takes the worst of a member that has not answered.
func (a *Answer) promise() Promise {
	if a.Report == nil {
		return Promise{At: timemgr.Dawn()}
	}
	return a.Report.Promise
}

func (r *Report) blockers(byID map[uint32]*Answer) []string {
	var suspects []*Answer
	for _, id := range r.Awaited {
		if a := byID[id]; a != nil {
			suspects = append(suspects, a)
		}
	}
	slices.SortFunc(suspects, func(a, b *Answer) int {
		return cmp.Or(a.promise().At.Compare(b.promise().At), cmp.Compare(a.Name, b.Name))
	})
	switch {
	case r.Target != nil:
		// A promise that has been made, and does not arrive, blocks all the same.
		if behind := holdingBack(suspects, *r.Target); len(behind) > 0 || r.StillSeconds < inFlight.Seconds() {
			suspects = behind
		}
	case r.WaitsFor == ForNodes:
		// Without promises between them, nodes wait for those that have work.
		suspects = slices.DeleteFunc(suspects, func(a *Answer) bool { return a.Report != nil && a.Report.State == Waiting })
	}
	names := make([]string, len(suspects))
	for i, a := range suspects {
		names[i] = a.Name
	}
	return names
}

// holdingBack picks, from members in the order of their promises, those that keep a
// stamp from being granted. Past the least promise it leaves out those that only
// follow it, and for a wait without an end it leaves out all.
func holdingBack(members []*Answer, target timemgr.Stamp) (behind []*Answer) {
	for _, a := range members {
		promise := a.promise()
		least := promise.At == members[0].promise().At
		if !target.Before(promise.At) && (least || !promise.Conditional && target.Time != timemgr.Forever) {
			behind = append(behind, a)
		}
	}
	return behind
}
