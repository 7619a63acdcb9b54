package membership

import (
	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/federation/delivery"
	"github.com/warpbus/warpbus/internal/timemgr/promise"
	"github.com/warpbus/warpbus/timemgr"
)

// A Peer is what a member knows of another. Its parts belong to their packages.
type Peer struct {
	roster.Identity
	Stream record.Stream
	Time   promise.Peer
	Inbox  delivery.Inbox
	// HandedOn is the origin of its objects, once it has been seen to hand one on.
	HandedOn string

	start           timemgr.Stamp
	welcomed, ready bool
	frozen, gone    bool
	exit            Exit
	left            bool
	mark            uint64 // see Set
	exact           bool
}

// An Exit is how a peer came to be gone.
type Exit uint8

// The ways out.
const (
	// Dismissed is on the word of the roster, or for a silence.
	Dismissed Exit = iota
	// Resigned is by its own word, which came after all that it sent.
	Resigned
	// Dropped is by the survivors' agreement on its last event.
	Dropped
)

// Welcome reports whether the peer has yet to be sent the member's covers and start, and
// notes that it will be now.
func (p *Peer) Welcome() (first bool) {
	first, p.welcomed = !p.welcomed, true
	return first
}

// Welcomed reports whether the peer has been sent them.
func (p *Peer) Welcomed() bool { return p.welcomed }

// SetReady notes that the peer has sent its own.
func (p *Peer) SetReady(start timemgr.Stamp) { p.start, p.ready = start, true }

// Ready reports whether it has.
func (p *Peer) Ready() bool { return p.ready }

// Start is when the peer enters or, if it is older, the earliest that it can admit the member.
func (p *Peer) Start() timemgr.Stamp { return p.start }

// Entered reports whether the peer is a member at a stamp of this member's.
func (p *Peer) Entered(at timemgr.Stamp) bool { return (p.ready || p.gone) && !at.Before(p.start) }

// Frozen reports whether the peer has been lost, and the others' evidence was called for.
func (p *Peer) Frozen() bool { return p.frozen }

// Gone reports whether the news of its end has come.
func (p *Peer) Gone() bool { return p.gone }

// Exit says how a peer that is gone went.
func (p *Peer) Exit() Exit { return p.exit }

// SetLeft notes that its end has had its turn in the event order.
func (p *Peer) SetLeft() { p.left = true }

// Left reports whether it has.
func (p *Peer) Left() bool { return p.left }

// Reaches reports whether an event can go to the peer. An observer that has no room misses it.
func (p *Peer) Reaches() bool { return !p.Role.Has(roster.Observes) || p.Stream.TryLossy() }

// A Set is the receivers of one publication. It marks the peers, so a table has only one.
type Set struct {
	// List is in the order of adding. Its user may filter it.
	List []*Peer
	pass uint64
}

// Reset empties the set.
func (s *Set) Reset() { s.pass, s.List = s.pass+1, s.List[:0] }

// Add adds a peer, and reports whether this is its first exact match.
func (s *Set) Add(p *Peer, exact bool) bool {
	if p.mark != s.pass {
		p.mark, p.exact = s.pass, false
		s.List = append(s.List, p)
	}
	first := exact && !p.exact
	p.exact = p.exact || exact
	return first
}

// Has reports whether a peer has been added, and not crossed off.
func (s *Set) Has(p *Peer) bool { return p.mark == s.pass }

// Exact reports whether an exact cover of the peer's has matched.
func (s *Set) Exact(p *Peer) bool { return p.exact }

// CrossOff marks a peer as dealt with. It stays in List.
func (s *Set) CrossOff(p *Peer) { p.mark = 0 }
