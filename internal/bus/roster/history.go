package roster

import (
	"maps"
	"slices"

	"github.com/warpbus/warpbus/timemgr"
)

// maxOrigins bounds the origins that a history lists.
const maxOrigins = 1024

// A Departure is what a member leaves behind.
type Departure struct {
	// Clean says that the others have all that it sent.
	Clean bool
	// Seen is what it has had from the others, in a tolerant federation.
	Seen map[uint32]Testimony
	// Desertion is set for a founder that has left before it was started.
	Desertion *Desertion
	// Trace is nil unless it has run.
	Trace *Trace
}

// A Trace is what a member that has run means to those who join after it has left.
type Trace struct {
	Name string
	Role Role
	Passed
	// Finished says that it has been told that nothing more can arrive, and Objects that it has had any.
	Finished, Objects bool
	// End is when the federation ends, or Never.
	End timemgr.Stamp
	// Origin is that of its objects, if it has handed any on.
	Origin string
}

// Passed is how far members have come.
type Passed struct {
	// A newcomer enters no earlier than Now. Objects that were handed to them go back at Floor.
	// Only one that enters from then on sees the same whether or not it meets them.
	Now   timemgr.Stamp `json:"now"`
	Floor timemgr.Stamp `json:"floor"`
	// Horizon is the latest stamp that they knew anyone to have used.
	Horizon timemgr.Stamp `json:"horizon"`
	// Finishes is how often they knew the federation to have come to rest.
	Finishes uint64 `json:"finishes,omitempty"`
}

// A History sums up the traces of all that have left, in a bounded size.
type History struct {
	Passed   map[Role]Passed `json:"passed,omitempty"`
	Finished bool            `json:"finished,omitempty"`
	Objects  bool            `json:"objects,omitempty"`
	End      *timemgr.Stamp  `json:"end,omitempty"`
	// Origins are those whose objects may be alive. If there are too many to list, any may be.
	Origins     []string `json:"origins,omitempty"`
	ManyOrigins bool     `json:"many_origins,omitempty"`
	// Feeds has how far the latest had come of those that only published, and had objects. They hold
	// back no others like them, but one of the same name must not enter before.
	Feeds map[string]timemgr.Stamp `json:"feeds,omitempty"`
}

// Add takes in one trace.
func (h *History) Add(t *Trace) {
	h.Merge(&History{Passed: map[Role]Passed{t.Role: t.Passed}, Finished: t.Finished, Objects: t.Objects, End: &t.End, Origins: []string{t.Origin}})
	if t.Objects && !t.Role.Has(Receives) {
		h.noteFeed(t.Name, t.Now)
	}
}

func (h *History) noteFeed(name string, at timemgr.Stamp) {
	if old, known := h.Feeds[name]; known {
		at = timemgr.Max(at, old)
	} else if h.Feeds == nil {
		h.Feeds = map[string]timemgr.Stamp{}
	}
	if h.Feeds[name] = at; len(h.Feeds) > maxOrigins {
		delete(h.Feeds, slices.MinFunc(slices.Sorted(maps.Keys(h.Feeds)), func(a, b string) int { return h.Feeds[a].Compare(h.Feeds[b]) }))
	}
}

// Merge takes in another history.
func (h *History) Merge(o *History) {
	for role, p := range o.Passed {
		if old, known := h.Passed[role]; known {
			p = Passed{timemgr.Max(old.Now, p.Now), timemgr.Max(old.Floor, p.Floor), timemgr.Max(old.Horizon, p.Horizon), max(old.Finishes, p.Finishes)}
		} else if h.Passed == nil {
			h.Passed = map[Role]Passed{}
		}
		h.Passed[role] = p
	}
	for name, at := range o.Feeds {
		h.noteFeed(name, at)
	}
	if o.Ends().Before(h.Ends()) {
		h.End = new(o.Ends())
	}
	h.Finished, h.Objects, h.ManyOrigins = h.Finished || o.Finished, h.Objects || o.Objects, h.ManyOrigins || o.ManyOrigins
	for _, origin := range o.Origins {
		switch {
		case origin == "" || h.ManyOrigins || slices.Contains(h.Origins, origin):
		case len(h.Origins) < maxOrigins:
			h.Origins = append(h.Origins, origin)
		default:
			h.ManyOrigins = true
		}
	}
	if h.ManyOrigins {
		h.Origins = nil
	}
}

// Ends is the last stamp that is delivered, or Never.
func (h *History) Ends() timemgr.Stamp {
	if h.End == nil {
		return timemgr.Never()
	}
	return *h.End
}

// Earliest is the first stamp at which those who have left admit a newcomer. objects says that
// some that are present have had objects.
func (h *History) Earliest(name string, newcomer Role, stated, objects bool) timemgr.Stamp {
	at, known := h.Feeds[name]
	if !known || at.Time == timemgr.Forever {
		at = timemgr.Dawn()
	}
	for role, p := range h.Passed {
		switch {
		case !role.Constrains(newcomer) && !newcomer.Constrains(role), role.Has(Observes):
		case stated:
			at = timemgr.Max(at, p.Floor)
		case (objects || h.Objects) && p.Floor.Time != timemgr.Forever:
			at = timemgr.Max(at, p.Floor)
		case p.Now.Time != timemgr.Forever:
			at = timemgr.Max(at, p.Now)
		}
	}
	return at
}

// Latest is the horizon, and the count of finishes, of those on which others depended.
func (h *History) Latest() (horizon timemgr.Stamp, finishes uint64) {
	horizon = timemgr.Dawn()
	for role, p := range h.Passed {
		if role.Regulates() {
			horizon, finishes = timemgr.Max(horizon, p.Horizon), max(finishes, p.Finishes)
		}
	}
	return horizon, finishes
}

// Regulated reports whether any that have left were members on which others depend.
func (h *History) Regulated() bool {
	for role := range h.Passed {
		if role.Regulates() {
			return true
		}
	}
	return false
}

// A Desertion is a founder that was counted, and went before it had started. The run cannot begin.
type Desertion struct {
	Name  string `json:"name"`
	Cause string `json:"cause"`
	// Mismatch says that the cause is the members' saves.
	Mismatch bool `json:"mismatch,omitempty"`
}

// Settled reports whether no lost member's case is open.
func (r *Roster) Settled() bool {
	return !slices.ContainsFunc(r.Drops, func(d Drop) bool { return !d.Final })
}
