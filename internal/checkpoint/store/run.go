package store

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"sort"
	"strconv"
	"strings"

	"github.com/warpbus/warpbus/internal/checkpoint/codec"
	"github.com/warpbus/warpbus/internal/checkpoint/saved"
	"github.com/warpbus/warpbus/timemgr"
)

// Time is logical time in nanoseconds.
type Time = timemgr.Time

// A Run says what was recorded: a model, or one hand-driven federate.
type Run struct {
	// Model is the model's name, and empty for a federate.
	Model     string `json:"model,omitempty"`
	Seed      uint64 `json:"seed"`
	Lookahead Time   `json:"lookahead"`
	// Flags has the value of each of the model's own flags, and Given those that
	// were on the command line, as names and texts.
	Flags map[string]string `json:"flags,omitempty"`
	Given [][2]string       `json:"given,omitempty"`
	// Mode, Nodes and End are those of the latest attempt.
	Mode  string `json:"mode,omitempty"`
	Nodes int    `json:"nodes"`
	End   Time   `json:"end"`

	Federation string `json:"federation"`
	// Federate is the federate's name, and empty for a model.
	Federate string `json:"federate,omitempty"`

	// Message describes a model's messages, or a federate's calls.
	Message *codec.Schema `json:"message"`
	Groups  []Group       `json:"groups,omitempty"`
}

// A Group is entities with one type of state, numbered from First.
type Group struct {
	Name  string `json:"name"`
	First int    `json:"first"`
	Count int    `json:"count"`
	// Names is nil if the entities are named Name/0, Name/1 and so on.
	Names []string      `json:"names,omitempty"`
	State *codec.Schema `json:"state"`
}

// Entities is the number of the model's entities, which are numbered from 0.
func (r *Run) Entities() int {
	if len(r.Groups) == 0 {
		return 0
	}
	last := &r.Groups[len(r.Groups)-1]
	return last.First + last.Count
}

// Has reports whether a number is that of an entity.
func (r *Run) Has(id uint32) bool { return int64(id) < int64(r.Entities()) }

// GroupOf returns the group of an entity that the run has.
func (r *Run) GroupOf(id uint32) *Group {
	return &r.Groups[sort.Search(len(r.Groups), func(i int) bool { return r.Groups[i].First+r.Groups[i].Count > int(id) })]
}

// EntityName names an entity. It is "outside" for any other number.
func (r *Run) EntityName(id uint32) string {
	if !r.Has(id) {
		return "outside"
	}
	g := r.GroupOf(id)
	if g.Names != nil {
		return g.Names[int(id)-g.First]
	}
	return g.Name + "/" + strconv.Itoa(int(id)-g.First)
}

// Entity finds an entity by its name, or else by its number. It returns
// ErrNotRecorded if there is none.
func (r *Run) Entity(name string) (uint32, error) {
	for _, g := range r.Groups {
		i := slices.Index(g.Names, name)
		if suffix, ok := strings.CutPrefix(name, g.Name+"/"); ok && g.Names == nil {
			if n, err := strconv.Atoi(suffix); err == nil && strconv.Itoa(n) == suffix {
				i = n
			}
		}
		if i >= 0 && i < g.Count {
			return uint32(g.First + i), nil
		}
	}
	if id, err := strconv.ParseUint(name, 10, 32); err == nil && r.Has(uint32(id)) {
		return uint32(id), nil
	}
	if r.Entities() == 0 {
		return 0, fmt.Errorf("%w: there is no entity %q", ErrNotRecorded, name)
	}
	return 0, fmt.Errorf("%w: there is no entity %q; they go from %q to %q",
		ErrNotRecorded, name, r.EntityName(0), r.EntityName(uint32(r.Entities()-1)))
}

func (r *Run) validate() error {
	next := 0
	for _, g := range r.Groups {
		if g.First != next || g.Count < 0 || g.Count >= saved.Outside/2 || (g.Names != nil && len(g.Names) != g.Count) {
			return fmt.Errorf("the group %q is misnumbered", g.Name)
		}
		if err := g.State.Validate(); err != nil {
			return err
		}
		next += g.Count
	}
	return r.Message.Validate()
}

// Admits returns ErrOtherRun, with the reason, unless a run has the recorded
// model, seed and flags. A flag that only one of them has makes no difference.
func (r *Run) Admits(o *Run) error {
	for _, name := range slices.Sorted(maps.Keys(r.Flags)) {
		if value, both := o.Flags[name]; both && value != r.Flags[name] && r.Model == o.Model {
			return fmt.Errorf("%w: --%s was %q, and is %q", ErrOtherRun, name, r.Flags[name], value)
		}
	}
	err := r.SameShape(o)
	switch {
	case err != nil:
	case r.Seed != o.Seed:
		err = fmt.Errorf("the seed was %d, and is %d", r.Seed, o.Seed)
	case r.Lookahead != o.Lookahead && r.Federate == "":
		err = fmt.Errorf("the lookahead was %v, and is %v", r.Lookahead, o.Lookahead)
	default:
		return nil
	}
	return fmt.Errorf("%w: %w", ErrOtherRun, err)
}

// Title names the model or the federate, for people.
func (r *Run) Title() string {
	if r.Federate != "" {
		return fmt.Sprintf("the federate %q", r.Federate)
	}
	return fmt.Sprintf("the model %q", r.Model)
}

// SameShape says why the entities and messages of two runs cannot be compared.
func (r *Run) SameShape(o *Run) error {
	switch {
	case r.Title() != o.Title():
		return fmt.Errorf("it was %s, and is %s", r.Title(), o.Title())
	case !r.Message.Equal(o.Message):
		return errors.New("the type of the messages has changed")
	case len(r.Groups) != len(o.Groups):
		return fmt.Errorf("there were %d groups of entities, and are %d", len(r.Groups), len(o.Groups))
	}
	for i, was := range r.Groups {
		switch is := o.Groups[i]; {
		case was.Name != is.Name || was.Count != is.Count:
			return fmt.Errorf("there were %d of %q, and are %d of %q", was.Count, was.Name, is.Count, is.Name)
		case !slices.Equal(was.Names, is.Names):
			return fmt.Errorf("the entities of %q have other names", was.Name)
		case !was.State.Equal(is.State):
			return fmt.Errorf("the type of the state of %q has changed", was.Name)
		}
	}
	return nil
}
