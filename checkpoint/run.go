package checkpoint

import (
	"github.com/warpbus/warpbus/internal/checkpoint/saved"
	"github.com/warpbus/warpbus/internal/checkpoint/store"
	"github.com/warpbus/warpbus/timemgr"
)

// Time is logical time in nanoseconds.
type Time = timemgr.Time

// Outside is the sender of what a model imports from other federates.
const Outside uint32 = saved.Outside

// A Run says what was recorded: a model, or one hand-driven federate.
type Run struct {
	// Model is the model's name, and empty for a federate.
	Model     string `json:"model,omitempty"`
	Seed      uint64 `json:"seed"`
	Lookahead Time   `json:"lookahead"`
	// Flags has the value of each of the model's own flags.
	Flags map[string]string `json:"flags,omitempty"`
	// Mode, Nodes and End are those of the latest attempt.
	Mode  string `json:"mode,omitempty"`
	Nodes int    `json:"nodes"`
	End   Time   `json:"end"`

	Federation string `json:"federation"`
	// Federate is the federate's name, and empty for a model.
	Federate string `json:"federate,omitempty"`

	Groups []Group `json:"groups,omitempty"`

	stored store.Run
}

// A Group is entities with one type of state, numbered from First.
type Group struct {
	Name  string `json:"name"`
	First int    `json:"first"`
	Count int    `json:"count"`
	// Names is nil if the entities are named Name/0, Name/1 and so on.
	Names []string `json:"names,omitempty"`
}

func newRun(s store.Run) Run {
	r := Run{
		Model: s.Model, Seed: s.Seed, Lookahead: s.Lookahead, Flags: s.Flags, Mode: s.Mode, Nodes: s.Nodes, End: s.End,
		Federation: s.Federation, Federate: s.Federate, stored: s,
	}
	for _, g := range s.Groups {
		r.Groups = append(r.Groups, Group{g.Name, g.First, g.Count, g.Names})
	}
	return r
}

// Entities is the number of the model's entities, which are numbered from 0.
func (r *Run) Entities() int { return r.stored.Entities() }

// EntityName names an entity. It is "outside" for any other number.
func (r *Run) EntityName(id uint32) string { return r.stored.EntityName(id) }

// Entity finds an entity by its name, or else by its number. It returns
// ErrNotRecorded if there is none.
func (r *Run) Entity(name string) (uint32, error) { return r.stored.Entity(name) }
