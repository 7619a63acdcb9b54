package object

import (
	"cmp"
	"slices"
	"strings"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/ddm/topicmatch"
	"github.com/warpbus/warpbus/internal/federation/delivery"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/internal/federation/subscription"
	"github.com/warpbus/warpbus/internal/timemgr/stampq"
	"github.com/warpbus/warpbus/timemgr"
)

// A replica is another member's object that this member's covers meet.
type replica struct {
	key   key
	id    ID
	state []Attribute
	place *topicmatch.Update[struct{}, *replica]
	owner *membership.Peer
	// giver handed the object to owner at handed, which is Dawn once the owner
	// has been heard from.
	giver  *membership.Peer
	handed timemgr.Stamp
	// shared is the stamp of the last transfer record.
	shared timemgr.Stamp

	inScope, dirty, forgotten bool
}

func compareReplicas(a, b *replica) int {
	return cmp.Or(a.id.compare(b.id), cmp.Compare(a.key.serial, b.key.serial))
}

type move struct {
	sub     *subscription.Subscription
	regions []ddm.Region
}

// holding is the regions of a subscription that hold.
type holding struct {
	regions []ddm.Region
	subs    []topicmatch.Sub[struct{}, *replica]
}

// A Scope matches replicas against the exact regions that hold at the stamp being
// delivered, so what the program sees does not depend on aggregation.
type Scope struct {
	members *membership.Table
	queue   *delivery.Queue[Info]
	owner   *Owner

	matcher  *topicmatch.Matcher[struct{}, *replica]
	regions  map[*subscription.Subscription]holding
	moves    stampq.Queue[move]
	moved    uint64
	replicas map[key]*replica
	inScope  map[ID]*replica // those in scope whose owners only publish
	dirty    []*replica
}

func newScope(members *membership.Table, queue *delivery.Queue[Info], owner *Owner) *Scope {
	s := &Scope{
		members: members, queue: queue, owner: owner, matcher: topicmatch.New[struct{}, *replica](),
		regions: map[*subscription.Subscription]holding{}, replicas: map[key]*replica{}, inScope: map[ID]*replica{},
	}
	s.matcher.Rematched = s.touch
	return s
}

func (s *Scope) touch(r *replica) {
	if !r.dirty {
		r.dirty = true
		s.dirty = append(s.dirty, r)
	}
}

// Follow has the scope take a subscription's present regions from a stamp on.
func (s *Scope) Follow(at timemgr.Stamp, sub *subscription.Subscription) {
	s.moved++
	s.moves.Push(at, s.moved, move{sub, sub.Regions()})
}

// Next is the stamp at which the member's regions next move.
func (s *Scope) Next() timemgr.Stamp { return s.moves.Next() }

// Begin opens a stamp with the member's own moves.
func (s *Scope) Begin(at timemgr.Stamp) {
	for s.moves.Len() > 0 && !at.Before(s.moves.Next()) {
		m := s.moves.Pop().Value
		held := s.regions[m.sub].subs
		for i, r := range m.regions {
			if i < len(held) {
				s.matcher.Move(held[i], r, struct{}{})
			} else {
				held = append(held, s.matcher.Subscribe(m.sub.Topic(), r, struct{}{}))
			}
		}
		for _, h := range held[len(m.regions):] {
			s.matcher.Drop(h)
		}
		if s.regions[m.sub] = (holding{m.regions, held[:len(m.regions)]}); len(m.regions) == 0 {
			delete(s.regions, m.sub)
		}
	}
}

// End closes a stamp with the objects that moving regions have met or left, by name.
func (s *Scope) End(at timemgr.Stamp) {
	if len(s.dirty) == 0 {
		return
	}
	changed := slices.DeleteFunc(s.dirty, func(r *replica) bool {
		r.dirty = false
		return r.place == nil || (!r.forgotten && r.inScope == r.place.Matched())
	})
	slices.SortFunc(changed, compareReplicas)
	for _, r := range changed {
		s.review(at, r)
	}
	clear(changed)
	s.dirty = changed[:0]
}

func (s *Scope) upsert(u *update) *replica {
	r := s.replicas[u.key]
	if r == nil {
		r = &replica{key: u.key, id: u.id}
		route, _ := s.matcher.Route(u.topic) // checked on receipt
		r.place = route.Place(u.regions, r)
		s.replicas[u.key] = r
	} else {
		r.place.Move(u.regions)
	}
	r.state, r.forgotten = slices.Clone(u.attributes), false
	return r
}

func (s *Scope) remove(r *replica) {
	r.place.Remove()
	r.place = nil
	delete(s.replicas, r.key)
	if s.inScope[r.id] == r {
		delete(s.inScope, r.id)
	}
}

func (s *Scope) tell(kind delivery.Kind, at timemgr.Stamp, r *replica, attributes []Attribute) *Info {
	info := &Info{ID: r.id, Attributes: slices.Clone(attributes)}
	if kind != delivery.Left && kind != delivery.Deleted {
		info.Regions = r.place.Regions()
	}
	s.queue.Emit(Event{At: at, Kind: kind, From: r.owner.Name, Topic: r.place.Topic(), Object: info})
	return info
}

// review tells the program if a replica has entered or left its scope, and
// reports whether it was in scope and still is.
func (s *Scope) review(at timemgr.Stamp, r *replica) bool {
	was := r.inScope
	r.inScope = !r.forgotten && r.place.Matched()
	if last, _ := r.owner.Time.Last(); r.owner.Exit() == membership.Dropped && !at.Before(last.Now) {
		// Only those that happen to hold a replica could discover a lost member's object.
		r.inScope = r.inScope && was
	}
	switch {
	case r.inScope && !was:
		if !r.owner.Role.Owns() {
			s.inScope[r.id] = r
		}
		s.tell(delivery.Entered, at, r, r.state)
	case was && !r.inScope:
		delete(s.inScope, r.id)
		s.tell(delivery.Left, at, r, nil)
	}
	if r.forgotten {
		s.remove(r)
	}
	return was && r.inScope
}

// received is an update that waits for its turn.
type received struct {
	update
	scope *Scope
	from  *membership.Peer
	heir  *membership.Peer // in a transfer, once it is known
}

func (u *received) newOwner() *membership.Peer {
	switch {
	case u.heir != nil || u.op != opTransfer:
		return u.heir
	case u.to == 0:
		return u.scope.members.Former(u.former)
	}
	return u.scope.members.ByID(u.to)
}

// ReadUpdate reads what a peer says about an object.
func (s *Scope) ReadUpdate(from *membership.Peer, r *wire.Reader) delivery.Action {
	u := &received{scope: s, from: from}
	if u.read(r); u.op == opTransfer && strings.HasPrefix(u.id.Origin, from.Name) {
		from.HandedOn = u.id.Origin
	}
	return u
}

func (u *received) Deliver(at timemgr.Stamp) {
	s := u.scope
	r := s.replicas[u.key]
	if u.op.whole() {
		r = s.upsert(&u.update)
	} else if r == nil {
		return
	}
	r.owner, r.giver, r.handed = u.from, nil, timemgr.Dawn()
	switch u.op {
	case opReplica, opForget:
		r.forgotten = u.op == opForget
		s.touch(r)
	case opUpdate:
		r.state = overlay(r.state, u.attributes)
		if len(u.regions) > 0 {
			r.place.Move(u.regions)
		}
		fallthrough
	case opWhole, opGone:
		r.forgotten = u.op == opGone
		if s.review(at, r) {
			s.tell(delivery.Updated, at, r, u.attributes)
		}
	case opDelete:
		s.delete(at, r)
	case opTransfer:
		if at.Before(s.members.Self.Start()) {
			// The new owner counts on no replica here, and will send one.
			s.remove(r)
			return
		}
		r.shared = at
		s.hand(at, r, u.from, u.newOwner())
	case numOperations:
	}
}

func (s *Scope) delete(at timemgr.Stamp, r *replica) {
	if r.inScope {
		s.tell(delivery.Deleted, at, r, nil)
	}
	s.remove(r)
}
