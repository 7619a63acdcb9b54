package object

import (
	"math"
	"slices"

	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/federation/delivery"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/timemgr"
)

// hand passes an object from its owner to another. If that one has left, it
// stays with the giver; if nobody can have it, it is deleted.
func (s *Scope) hand(at timemgr.Stamp, r *replica, giver, to *membership.Peer) {
	canOwn := func(p *membership.Peer) bool { return p != nil && !p.Left() && p.Role.Owns() }
	if !canOwn(to) {
		giver, to = nil, giver
	}
	switch {
	case !canOwn(to):
		s.delete(at, r)
	case to == s.members.Self:
		s.adopt(at, r)
	default:
		r.owner, r.giver, r.handed = to, giver, at
		s.touch(r)
	}
}

func (s *Scope) adopt(at timemgr.Stamp, r *replica) {
	o := &Object{key: r.key, id: r.id, topic: r.place.Topic(), owned: true, regions: r.place.Regions()}
	s.tell(delivery.Acquired, at, r, r.state).Owned = o
	s.remove(r)
	s.owner.own(o)
	s.owner.enqueue(s.owner.time.Clock.Floor(), change{
		kind: changeAdopt, object: o, attributes: r.state, regions: o.regions, other: r.owner, shared: r.shared,
	})
}

type departure struct {
	scope *Scope
	peer  *membership.Peer
}

// Depart gives the end of a peer that is gone its place in the event order, at its floor.
func (s *Scope) Depart(p *membership.Peer) {
	last, _ := p.Time.Last()
	switch {
	case !p.Role.Owns() && p.Exit() != membership.Dropped, !p.Role.Feeds(s.members.Self.Role), !p.Ready() && !p.Frozen(), last.Floor == timemgr.Dawn():
		p.SetLeft()
	case last.Floor.Time != timemgr.Forever: // which is after all events, however early the news comes
		p.Inbox.Schedule(last.Floor, math.MaxUint64, departure{s, p})
	}
}

// Deliver returns the objects that were handed to the peer for a stamp that it never reached.
// Every member that holds a replica comes to the same answer by itself.
func (d departure) Deliver(at timemgr.Stamp) {
	p := d.peer
	p.SetLeft()
	last, _ := p.Time.Last()
	dropped := p.Exit() == membership.Dropped
	var unseen []*replica
	for _, r := range d.scope.replicas {
		if r.owner == p && (dropped || last.Now.Before(r.handed)) {
			unseen = append(unseen, r)
		}
	}
	slices.SortFunc(unseen, compareReplicas)
	for _, r := range unseen {
		if dropped {
			r.giver = nil // the peer may have changed it, or handed it on
		}
		d.scope.hand(at, r, nil, r.giver)
	}
}

type request struct {
	scope *Scope
	from  string
	id    ID
}

// ReadRequest reads a peer's request for an object.
func (s *Scope) ReadRequest(from *membership.Peer, r *wire.Reader) delivery.Action {
	return &request{s, from.Name, ID{r.Symbol(), r.Text()}}
}

func (q *request) Deliver(at timemgr.Stamp) {
	if o := q.scope.owner.owned[q.id]; o != nil && !at.Before(q.scope.members.Self.Start()) {
		q.scope.queue.Emit(Event{At: at, Kind: delivery.Requested, From: q.from, Topic: o.topic, Object: &Info{ID: q.id, Owned: o}})
	}
}
