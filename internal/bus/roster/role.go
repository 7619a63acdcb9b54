package roster

// A Role is what a member says about itself at joining.
type Role uint8

// The parts of a role.
const (
	Publishes Role = 1 << iota
	Receives
	Moves
	Observes
	// Simulates marks a node, whose clock follows a simulation engine.
	Simulates
	// Scheduled marks a node that a central scheduler keeps in step with the rest.
	Scheduled
)

// Has reports whether r has all of parts.
func (r Role) Has(parts Role) bool { return r&parts == parts }

// Regulates reports whether others may have to wait for such a member.
func (r Role) Regulates() bool { return r&(Publishes|Moves) != 0 }

// Feeds reports whether r sends events to o.
func (r Role) Feeds(o Role) bool {
	return r.Has(Publishes) && o.Has(Receives) && !(r & o).Has(Simulates)
}

// Constrains reports whether o's clock must wait for r, for its events or for
// its moving regions.
func (r Role) Constrains(o Role) bool {
	return r.Feeds(o) || (r.Has(Moves) && o.Has(Publishes)) || ((r & o).Has(Simulates) && !r.Has(Scheduled))
}

// Owns reports whether such a member can be handed objects.
func (r Role) Owns() bool { return r.Has(Publishes|Receives) && !r.Has(Simulates) }

// String is the role's name in a status.
func (r Role) String() string {
	switch {
	case r.Has(Simulates):
		return "node"
	case r.Has(Observes):
		return "observer"
	case !r.Has(Publishes):
		return "listener"
	case !r.Has(Receives):
		return "publisher"
	}
	return "federate"
}

// An Identity is what members need to know of each other's entries.
type Identity struct {
	ID   uint32
	Name string
	Role Role
	// Late is set for a member that was not counted before time started.
	Late bool
}

// Identity is that of an entry.
func (e Entry) Identity() Identity { return Identity{e.ID, e.Name, e.Role, e.Late} }
