package roster

import (
	"maps"
	"slices"
)

// counts reports whether others may depend on a member, or hold what it has sent.
func (e *Entry) counts() bool { return !e.Expendable && (!e.Late || e.Entered) }

// Strike takes off a member that is dead, and opens its case if it may have mattered.
func (r *Roster) Strike(id uint32) {
	if i := r.index(id); i >= 0 && r.Started && r.Members[i].counts() {
		r.Accuse(id)
	} else {
		r.remove(id)
		delete(r.Evidence, id)
	}
}

// A Standing is what a member says of a run from which one was struck off.
type Standing uint8

// The standings.
const (
	// Indifferent is a member that has not started, or has stopped and holds nobody up.
	Indifferent Standing = iota
	GoingOn
	Stopped
)

// vouch is Testify for a federation that stops when it loses a member. An entry can outlast
// a member that resigned, so the run is over only if the others, having heard, do not go on.
func (r *Roster) vouch(self Entry, standing Standing) (changed bool) {
	for i := range r.Drops {
		d := &r.Drops[i]
		if d.Final {
			continue
		}
		if self.counts() && !slices.Contains(d.Heard, self.ID) {
			d.Heard, d.Harmless, changed = append(d.Heard, self.ID), d.Harmless || standing == GoingOn, true
		}
		if heard := r.allHeard(d); (self.counts() && standing == Stopped) || (heard && !d.Harmless) {
			r.fail(d.Name)
			return true
		} else if heard {
			r.closeCase(d)
			changed = true
		}
	}
	return changed
}

// fail ends a run that cannot go on without a member.
func (r *Roster) fail(name string) {
	if r.Failed == "" {
		r.Failed = name
	}
	for i := range r.Drops {
		if d := &r.Drops[i]; !d.Final {
			r.closeCase(d)
		}
	}
}

func (r *Roster) allHeard(d *Drop) bool {
	return !slices.ContainsFunc(r.Members, func(e Entry) bool { return e.counts() && !slices.Contains(d.Heard, e.ID) })
}

// closeCase is part of a change, which will have the next serial number.
func (r *Roster) closeCase(d *Drop) { d.Heard, d.Final, d.Closed = nil, true, r.Serial+1 }

// prune forgets the cases whose verdicts every member has seen, and reports whether there were any.
func (r *Roster) prune() bool {
	cases := len(r.Drops)
	r.Drops = slices.DeleteFunc(r.Drops, func(d Drop) bool {
		if !d.Final || slices.ContainsFunc(r.Members, func(e Entry) bool { return e.Seen < d.Closed }) {
			return false
		}
		delete(r.Evidence, d.ID)
		return true
	})
	return len(r.Drops) < cases
}

// An outline is all of a roster for whose change others wait.
type outline struct {
	members, open   int
	started, failed bool
}

func (r *Roster) outline() outline {
	o := outline{members: len(r.Members), started: r.Started, failed: r.Failed != ""}
	for _, d := range r.Drops {
		if !d.Final {
			o.open++
		}
	}
	return o
}

// Clone returns a copy that can be changed.
func (r *Roster) Clone() Roster {
	c := *r
	c.Members, c.Drops, c.Evidence = slices.Clone(r.Members), slices.Clone(r.Drops), maps.Clone(r.Evidence)
	for i := range c.Drops {
		c.Drops[i].Heard = slices.Clone(c.Drops[i].Heard)
	}
	c.History.Passed, c.History.Origins = maps.Clone(r.History.Passed), slices.Clone(r.History.Origins)
	if r.Restoring != nil {
		c.Restoring = &Restoring{slices.Clone(r.Restoring.Heard)}
	}
	return c
}
