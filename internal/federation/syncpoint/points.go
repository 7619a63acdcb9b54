// Package syncpoint is a member's part in synchronisation points.
//
// Members pass the points that they share in one order, so the first arrival in hand from a
// peer always belongs to the member's present point, or its next.
package syncpoint

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/internal/timemgr/promise"
	"github.com/warpbus/warpbus/timemgr"
)

// maxArrivals is how far a peer can be ahead: it cannot pass a point without
// this member, so it is at the same one or at the next.
const maxArrivals = 2

// ErrMismatch means that members have reached points with different labels.
var ErrMismatch = errors.New("synchronisation points differ")

type arrival struct {
	label string
	at    timemgr.Stamp
}

// Points is the peers' arrivals, and the point that the member has reached and not yet passed.
type Points struct {
	members  *membership.Table
	time     *promise.Manager
	arrivals map[*membership.Peer][]arrival

	own     arrival // with no label if there is none
	with    []*membership.Peer
	waiting bool
}

// New returns the points of a member that has reached none.
func New(members *membership.Table, time *promise.Manager) *Points {
	return &Points{members: members, time: time, arrivals: map[*membership.Peer][]arrival{}}
}

// Label is that of the member's point.
func (s *Points) Label() string { return s.own.label }

// Awaits reports whether the member is waiting for a peer to arrive.
func (s *Points) Awaits(p *membership.Peer) bool {
	return s.waiting && len(s.arrivals[p]) == 0 && slices.Contains(s.with, p)
}

// AwaitsListener reports whether it is waiting for one on which nobody depends.
func (s *Points) AwaitsListener() bool {
	return slices.ContainsFunc(s.with, func(p *membership.Peer) bool { return !p.Role.Regulates() && !p.Gone() && s.Awaits(p) })
}

// Withdraw ends the wait. The member stays at its point.
func (s *Points) Withdraw() { s.waiting = false }

// Arrive begins a wait for the named members, or else all founders on which others depend,
// or takes up one that was withdrawn.
func (s *Points) Arrive(label string, with []string, at timemgr.Stamp) (err error) {
	if s.own.label == "" {
		if s.with, err = s.participants(with); err != nil {
			return err
		}
		s.own = arrival{label, at}
		for _, p := range s.with {
			if !p.Gone() {
				w := p.Stream.Control(record.Arrival)
				w.Text(label)
				w.Stamp(s.own.at)
			}
		}
		s.time.Rounds.Sent(timemgr.Dawn())
	} else if s.own.label != label {
		return fmt.Errorf("%w: %q has yet to pass %q", ErrMismatch, s.members.Self.Name, s.own.label)
	}
	s.waiting = true
	return nil
}

func (s *Points) participants(with []string) (peers []*membership.Peer, err error) {
	self := s.members.Self
	for _, name := range with {
		if name == self.Name {
			continue
		}
		p := s.members.ByName(name)
		if p == nil || (!p.Ready() && !p.Gone()) {
			return nil, fmt.Errorf("%w: %q has not joined", membership.ErrUnknownMember, name)
		}
		if !slices.Contains(peers, p) {
			peers = append(peers, p)
		}
	}
	if len(with) > 0 {
		return peers, nil
	}
	if self.Late || !self.Role.Regulates() {
		return nil, fmt.Errorf("%w: a late or fixed listening federate takes part only in points that name their members", membership.ErrRole)
	}
	for p := range s.members.All() {
		if p != self && !p.Late && p.Role.Regulates() && !p.Role.Has(roster.Simulates) {
			peers = append(peers, p)
		}
	}
	slices.SortFunc(peers, func(a, b *membership.Peer) int { return cmp.Compare(a.Name, b.Name) })
	return peers, nil
}

// Receive reads a peer's arrival.
func (s *Points) Receive(p *membership.Peer, r *wire.Reader) {
	a := arrival{r.Text(), r.Stamp()}
	if len(s.arrivals[p]) == maxArrivals || len(a.label) > names.MaxLength {
		r.Fail()
	}
	if r.Err() == nil {
		s.arrivals[p] = append(s.arrivals[p], a)
		s.time.PeerWaits()
	}
}

// Called reports whether a peer is waiting at a point for this member.
func (s *Points) Called() bool {
	for p := range s.arrivals {
		if !p.Gone() {
			return true
		}
	}
	return false
}

// Step returns the earliest stamp at which the point can be passed, which is final once all
// have arrived, and whether their labels differ. With dependants, only those count that have to
// wait for the member.
func (s *Points) Step(dependants bool) (at timemgr.Stamp, complete bool, mismatch error) {
	at, complete = timemgr.Max(s.own.at, s.time.Clock.Now()), true
	for _, p := range s.with {
		var theirs timemgr.Stamp
		switch last, _ := p.Time.Last(); {
		case len(s.arrivals[p]) > 0:
			a := s.arrivals[p][0]
			if theirs = a.at; a.label != s.own.label && mismatch == nil {
				mismatch = fmt.Errorf("%w: %q is at %q, and %q at %q", ErrMismatch, s.members.Self.Name, s.own.label, p.Name, a.label)
			}
		case p.Gone():
			theirs = last.Now
		default:
			theirs, complete = last.Reach, false
		}
		if dependants && !s.members.Self.Role.Constrains(p.Role) {
			continue
		}
		if at = timemgr.Max(at, theirs); !p.Role.Regulates() { // the others' times are in the horizon already
			s.time.Extend(theirs)
		}
	}
	return at, complete, mismatch
}

// Arrived returns the peers that have reached the member's point.
func (s *Points) Arrived() []*membership.Peer {
	return slices.DeleteFunc(slices.Clone(s.with), func(p *membership.Peer) bool { return len(s.arrivals[p]) == 0 })
}

// Forget drops what is known of a peer that is long gone.
func (s *Points) Forget(p *membership.Peer) { delete(s.arrivals, p) }

// Pass leaves the point behind.
func (s *Points) Pass() {
	for _, p := range s.with {
		if held := s.arrivals[p]; len(held) > 1 {
			s.arrivals[p] = held[1:]
		} else {
			delete(s.arrivals, p)
		}
	}
	s.own, s.with, s.waiting = arrival{}, nil, false
}
