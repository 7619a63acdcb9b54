// Package membership is a member's own phase of life, and its table of the others.
//
// A peer is present from Add to Remove, and can be found by ID and name afterwards too, until it
// is forgotten.
// Phases and a peer's flags only ever move forwards.
package membership

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"

	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/timemgr"
)

// The root package documents these errors.
var (
	ErrState         = errors.New("call out of turn")
	ErrRole          = errors.New("not allowed in this federate's role")
	ErrResigned      = errors.New("the federate has resigned")
	ErrPeerLost      = errors.New("a federate was lost")
	ErrTooLate       = errors.New("too late")
	ErrUnknownMember = errors.New("no such federate")
)

// remembered is how many late members that are gone can still be found.
const remembered = 1024

// A Phase is how far a member has come.
type Phase uint8

// The phases, in order.
const (
	Joined   Phase = iota // may subscribe
	Greeting              // has said hello, and does not know its starting time
	Placed                // has a clock, and waits for the others
	Running
	Ended
)

// A Table is one member's view of its federation.
type Table struct {
	// Self is the member, where a peer is called for.
	Self *Peer
	// Targets is scratch space for matching.
	Targets Set

	phase Phase
	ran   bool
	err   error

	present   []*Peer
	byID      map[uint32]*Peer
	byName    map[string]*Peer
	receivers int
	// lapsed has the late members that are gone, oldest first, and former those that had left
	// before a save, which have no IDs.
	lapsed, former []*Peer
	forgotten      bool
	departed       []uint32
	fenced         map[uint32]bool // dropped before they were met
}

// New returns the table of a member that has joined, and met nobody.
func New(self roster.Identity) *Table {
	p := &Peer{Identity: self, start: timemgr.Dawn()}
	return &Table{Self: p, byID: map[uint32]*Peer{self.ID: p}, byName: map[string]*Peer{}, fenced: map[uint32]bool{}}
}

// Phase is the member's.
func (t *Table) Phase() Phase { return t.phase }

// Enter moves the member on to a phase.
func (t *Table) Enter(phase Phase) { t.phase, t.ran = phase, t.ran || phase == Running }

// Ran reports whether the member was ever running.
func (t *Table) Ran() bool { return t.ran }

// End ends the member's part, with an error if it has failed.
func (t *Table) End(failure error) { t.phase, t.err = Ended, cmp.Or(failure, ErrResigned) }

// Err is why the member can do nothing more, or nil.
func (t *Table) Err() error { return t.err }

// Check returns an error unless the member is running and has a role's parts.
func (t *Table) Check(parts roster.Role) error {
	if t.phase == Running && t.Self.Role.Has(parts) {
		return nil
	}
	return cmp.Or(t.CheckRole(parts), fmt.Errorf("%w: call Start first", ErrState))
}

// CheckRole is Check for what may come before the start.
func (t *Table) CheckRole(parts roster.Role) error {
	switch missing := parts &^ t.Self.Role; {
	case t.err != nil:
		return t.err
	case missing.Has(roster.Publishes):
		return fmt.Errorf("%w: %q joined only to listen", ErrRole, t.Self.Name)
	case missing.Has(roster.Receives):
		return fmt.Errorf("%w: %q joined only to publish", ErrRole, t.Self.Name)
	case missing.Has(roster.Moves):
		return fmt.Errorf("%w: %q joined with fixed regions, which are set before Start", ErrRole, t.Self.Name)
	}
	return nil
}

// Present returns the peers that are not gone, for reading.
func (t *Table) Present() []*Peer { return t.present }

// All yields every member that has been met, and the member itself, in no order.
func (t *Table) All() iter.Seq[*Peer] {
	return slices.Values(slices.AppendSeq(slices.Clone(t.former), maps.Values(t.byID)))
}

// ByID finds a member, or returns nil.
func (t *Table) ByID(id uint32) *Peer { return t.byID[id] }

// ByName finds the latest peer of a name, or returns nil.
func (t *Table) ByName(name string) *Peer { return t.byName[name] }

// Find is ByName for a peer that a call hands something to, which must have started. A late member
// cannot find one that had left before it entered, since whether it has met that one depends on the wall clock.
func (t *Table) Find(name string) (*Peer, error) {
	p := t.byName[name]
	switch {
	case p != nil && (p.ready || (p.gone && !t.Self.Late)) && !t.leftBefore(p):
		return p, nil
	case t.Self.Late:
		return nil, fmt.Errorf("%w: %q has not joined, or had left before %q entered", ErrUnknownMember, name, t.Self.Name)
	}
	return nil, fmt.Errorf("%w: %q has not joined", ErrUnknownMember, name)
}

func (t *Table) leftBefore(p *Peer) bool {
	last, _ := p.Time.Last()
	return p.gone && t.Self.Late && p.Role.Constrains(t.Self.Role) && !t.Self.start.Before(last.Floor)
}

// Receivers counts the present peers that the member feeds.
func (t *Table) Receivers() int { return t.receivers }

// Follows reports whether p joined before the member, or with it.
func (t *Table) Follows(p *Peer) bool { return !p.Late || (t.Self.Late && p.ID < t.Self.ID) }

// Add adds a peer that has not been met.
func (t *Table) Add(id roster.Identity) *Peer {
	p := &Peer{Identity: id, start: timemgr.Dawn()}
	t.byID[id.ID], t.present = p, append(t.present, p)
	if old := t.byName[id.Name]; old == nil || old.ID < id.ID {
		t.byName[id.Name] = p
	}
	if t.Self.Role.Feeds(id.Role) {
		t.receivers++
	}
	return p
}

// AddFormer adds a peer that had left before a save. The latest of a name comes first.
func (t *Table) AddFormer(id roster.Identity, start timemgr.Stamp, how Exit) *Peer {
	p := &Peer{Identity: id, start: start, ready: true, gone: true, exit: how}
	p.Stream.Close()
	p.Inbox.Close()
	if t.former = slices.Insert(t.former, 0, p); t.byName[id.Name] == nil && id.Name != t.Self.Name {
		t.byName[id.Name] = p
	}
	return p
}

// Former finds the latest of those by name, or returns nil.
func (t *Table) Former(name string) *Peer {
	for _, p := range slices.Backward(t.former) {
		if p.Name == name {
			return p
		}
	}
	return nil
}

// Forget drops the late members that have been gone longest, once their ends have had their turn.
func (t *Table) Forget(forget func(*Peer)) {
	for len(t.lapsed) > remembered {
		i := slices.IndexFunc(t.lapsed[:len(t.lapsed)-remembered], (*Peer).Left)
		if i < 0 {
			return
		}
		p := t.lapsed[i]
		t.lapsed, t.forgotten = slices.Delete(t.lapsed, i, i+1), true
		if delete(t.byID, p.ID); t.byName[p.Name] == p {
			delete(t.byName, p.Name)
		}
		forget(p)
	}
}

// Complete reports whether the table has every member that has ever joined, as far as news has come.
func (t *Table) Complete() bool { return !t.Self.Late && !t.forgotten }

// Freeze stops all traffic with a peer, which stays present.
func (t *Table) Freeze(p *Peer) {
	p.frozen = true
	p.Stream.Close()
	t.Disconnect(p.ID)
}

// Remove makes a peer gone.
func (t *Table) Remove(p *Peer, how Exit) {
	p.gone, p.exit = true, how
	p.Stream.Close()
	p.Inbox.Close()
	t.present = slices.DeleteFunc(t.present, func(q *Peer) bool { return q == p })
	if t.Disconnect(p.ID); p.Late {
		t.lapsed = append(t.lapsed, p)
	}
	if t.Self.Role.Feeds(p.Role) {
		t.receivers--
	}
}

// Fence keeps out a member that has not been met.
func (t *Table) Fence(id uint32) {
	t.fenced[id] = true
	t.Disconnect(id)
}

// Fenced reports whether it has been kept out.
func (t *Table) Fenced(id uint32) bool { return t.fenced[id] }

// Disconnect asks for a link to be closed.
func (t *Table) Disconnect(id uint32) { t.departed = append(t.departed, id) }

// Departed returns the links to close since the last call.
func (t *Table) Departed() (ids []uint32) {
	ids, t.departed = t.departed, nil
	return ids
}
