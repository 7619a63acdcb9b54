package roster

import (
	"cmp"
	"slices"

	"github.com/warpbus/warpbus/timemgr"
)

// A Drop is the case of a lost member.
//
// In a tolerant federation a member promises only what all its receivers have
// acknowledged. So whatever is stamped before the highest promise that anyone
// holds has reached everyone, and nobody has delivered anything later. That
// promise is where the lost member's events end.
type Drop struct {
	ID   uint32 `json:"id"`
	Name string `json:"name,omitempty"`
	// Left says that it took itself off, and Harmless that the run can go on although it is not tolerant.
	Left     bool `json:"left,omitempty"`
	Harmless bool `json:"harmless,omitempty"`
	// Founder is its name, if it was one.
	Founder string `json:"founder,omitempty"`
	// Heard lists the witnesses so far. They take nothing more from the member.
	Heard []uint32 `json:"heard,omitempty"`
	// Final is set once all have been heard. The evidence is then the verdict.
	Final bool `json:"final,omitempty"`
	// Closed is the serial number of the roster in which it was set.
	Closed uint64 `json:"closed,omitempty"`
}

// A Testimony is what one member has had from another.
type Testimony struct {
	// Promise is its last promise or, if it Resigned, its floor, with its time in
	// Now.
	Promise timemgr.Stamp `json:"promise"`
	// End is no earlier. The witness has promised not to be woken before it, so
	// that is where the member's objects can be deleted.
	End      timemgr.Stamp `json:"end"`
	Resigned bool          `json:"resigned,omitempty"`
	Now      timemgr.Stamp `json:"now,omitzero"`
	// Origin is that of its objects, if it has handed any on.
	Origin string `json:"origin,omitempty"`
}

// A Witness is a member that gives and hears evidence.
type Witness interface {
	// Freeze stops taking anything from a member, and says what has come.
	Freeze(id uint32) Testimony
	// Expel ends a member's part, by the verdict.
	Expel(id uint32, verdict Testimony)
	// Deserted says that the run cannot begin.
	Deserted(Desertion)
}

func (r *Roster) drop(id uint32) *Drop {
	if i := slices.IndexFunc(r.Drops, func(d Drop) bool { return d.ID == id }); i >= 0 {
		return &r.Drops[i]
	}
	return nil
}

// Dropped reports whether a member has been given up on. It can never act again.
func (r *Roster) Dropped(id uint32) bool { return r.drop(id) != nil }

// Accuse opens a member's case, and reports whether that is news.
func (r *Roster) Accuse(id uint32) bool {
	if r.Dropped(id) {
		return false
	}
	d := Drop{ID: id}
	if e, present := r.Find(id); present {
		if d.Name, d.Harmless = e.Name, !e.Role.Regulates(); !e.Late {
			d.Founder = e.Name
		}
	}
	r.remove(id)
	r.Drops = append(r.Drops, d)
	return true
}

func (r *Roster) note(id uint32, t Testimony) {
	if r.Evidence == nil {
		r.Evidence = map[uint32]Testimony{}
	}
	r.History.Merge(&History{Origins: []string{t.Origin}})
	switch old, known := r.Evidence[id]; {
	case !known || t.Resigned:
		r.Evidence[id] = t
	case !old.Resigned:
		r.Evidence[id] = Testimony{Promise: timemgr.Max(old.Promise, t.Promise), End: timemgr.Max(old.End, t.End)}
	}
}

// Testify has a member give its evidence in every open case, closes those in which
// all have been heard, and reports whether the roster has changed.
func (r *Roster) Testify(self Entry, w Witness) (changed bool) {
	for i := range r.Drops {
		d := &r.Drops[i]
		if d.Final {
			continue
		}
		if t := w.Freeze(d.ID); self.counts() && !slices.Contains(d.Heard, self.ID) {
			r.note(d.ID, t)
			d.Heard, changed = append(d.Heard, self.ID), true
		}
		if r.allHeard(d) {
			r.closeCase(d)
			changed = true
			r.checkSurvival(d)
		}
	}
	return changed
}

// checkSurvival ends a run that cannot go on past a verdict.
func (r *Roster) checkSurvival(d *Drop) {
	t, known := r.Evidence[d.ID]
	unmet := d.Founder != "" && (!known || t.Promise == timemgr.Dawn())
	switch {
	case unmet && known && slices.ContainsFunc(r.Members, func(e Entry) bool { return !e.Late }):
		r.Desertion = cmp.Or(r.Desertion, &Desertion{Name: d.Founder, Cause: "it was lost before the start"})
	case !d.Harmless && (unmet || !slices.ContainsFunc(r.Members, func(e Entry) bool { return e.counts() })):
		r.Failed = cmp.Or(r.Failed, d.Name) // nobody is left who knows how far the run had come
	}
}

// Pronounce tells a member the verdicts of a roster that has been stored.
func (r *Roster) Pronounce(w Witness) {
	if r.Desertion != nil {
		w.Deserted(*r.Desertion)
	}
	for _, d := range r.Drops {
		if verdict, known := r.Evidence[d.ID]; d.Final && known {
			w.Expel(d.ID, verdict)
		} else if d.Final {
			w.Expel(d.ID, w.Freeze(d.ID))
		}
	}
}
