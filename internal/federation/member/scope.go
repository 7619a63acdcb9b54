package member

import (
	"cmp"
	"slices"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/ddm/topicmatch"
	"github.com/warpbus/warpbus/internal/timemgr/stampq"
	"github.com/warpbus/warpbus/timemgr"
)

// A replica is another member's object that this member's covers meet.
type replica struct {
	key   objectKey
	id    ObjectID
	state []Attribute
	thing *topicmatch.Update[struct{}, *replica]
	owner *peer
	// giver handed the object to owner at handed, which is Dawn once the owner
	// has been heard from.
	giver  *peer
	handed timemgr.Stamp
	// shared is the stamp of the last transfer record.
	shared timemgr.Stamp

	inScope   bool
	stirred   bool
	forgotten bool
}

type scopeChange struct {
	sub     *Subscription
	regions []ddm.Region
}

// scope matches replicas against the exact regions that hold at the stamp being
// delivered, so what the program sees does not depend on aggregation.
type scope struct {
	matcher  *topicmatch.Matcher[struct{}, *replica]
	changes  stampq.Queue[scopeChange]
	replicas map[objectKey]*replica
	stirred  []*replica
}

func (s *scope) init() {
	s.matcher, s.replicas = topicmatch.New[struct{}, *replica](), map[objectKey]*replica{}
	s.matcher.Rematched = s.stir
}

func (s *scope) stir(r *replica) {
	if !r.stirred {
		r.stirred = true
		s.stirred = append(s.stirred, r)
	}
}

// follow applies the member's own changes of region, up to a stamp.
func (s *scope) follow(at timemgr.Stamp) {
	for s.changes.Len() > 0 && !at.Before(s.changes.Next()) {
		c := s.changes.Pop().Value
		sub := c.sub
		for i, r := range c.regions {
			if i < len(sub.watching) {
				s.matcher.Move(sub.watching[i], r, struct{}{})
			} else {
				sub.watching = append(sub.watching, s.matcher.Subscribe(sub.interest.topic, r, struct{}{}))
			}
		}
		for _, w := range sub.watching[len(c.regions):] {
			s.matcher.Drop(w)
		}
		sub.watching = sub.watching[:len(c.regions)]
	}
}

func (s *scope) upsert(rec *objectRecord) *replica {
	r := s.replicas[rec.key]
	if r == nil {
		r = &replica{key: rec.key, id: rec.id}
		route, _ := s.matcher.Route(rec.topic) // checked on receipt
		r.thing = route.Place(rec.regions, r)
		s.replicas[rec.key] = r
	} else {
		r.thing.Move(rec.regions)
	}
	r.state, r.forgotten = slices.Clone(rec.attributes), false
	return r
}

func (s *scope) remove(r *replica) {
	r.thing.Remove()
	r.thing = nil
	delete(s.replicas, r.key)
}

func (m *Member) tell(kind Kind, at timemgr.Stamp, r *replica, attributes []Attribute) {
	detail := &Detail{ID: r.id, Attributes: slices.Clone(attributes)}
	if kind != Left && kind != Deleted {
		detail.Regions = r.thing.Regions()
	}
	m.emit(Event{At: at, Kind: kind, From: r.owner.Name, Topic: r.thing.Topic(), Detail: detail})
}

// review tells the program if a replica has entered or left its scope, and
// reports whether it was in scope and still is.
func (m *Member) review(at timemgr.Stamp, r *replica) bool {
	was := r.inScope
	r.inScope = !r.forgotten && r.thing.Matched()
	switch {
	case r.inScope && !was:
		m.tell(Entered, at, r, r.state)
	case was && !r.inScope:
		m.tell(Left, at, r, nil)
	}
	if r.forgotten {
		m.scope.remove(r)
	}
	return was && r.inScope
}

func (m *Member) deliverObject(from *peer, at timemgr.Stamp, rec *objectRecord) {
	s := &m.scope
	r := s.replicas[rec.key]
	if rec.op.whole() {
		r = s.upsert(rec)
	} else if r == nil {
		return
	}
	r.owner, r.giver, r.handed = from, nil, timemgr.Dawn()
	switch rec.op {
	case opReplica, opForget:
		r.forgotten = rec.op == opForget
		s.stir(r)
	case opUpdate:
		r.state = overlay(r.state, rec.attributes)
		if len(rec.regions) > 0 {
			r.thing.Move(rec.regions)
		}
		fallthrough
	case opWhole, opGone:
		r.forgotten = rec.op == opGone
		if m.review(at, r) {
			m.tell(Updated, at, r, rec.attributes)
		}
	case opDelete:
		m.deleteReplica(at, r)
	case opTransfer:
		if at.Before(m.self.start) {
			// The new owner counts on no replica here, and will send one.
			s.remove(r)
			return
		}
		r.shared = at
		m.hand(at, r, from, m.byID[rec.to])
	case numObjectOps:
	}
}

func (m *Member) deleteReplica(at timemgr.Stamp, r *replica) {
	if r.inScope {
		m.tell(Deleted, at, r, nil)
	}
	m.scope.remove(r)
}

// hand passes an object from its owner to another. If that one has left, it
// stays with the giver; if nobody can have it, it is deleted.
func (m *Member) hand(at timemgr.Stamp, r *replica, giver, to *peer) {
	canOwn := func(p *peer) bool { return p != nil && !p.left && p.Role.owns() }
	if !canOwn(to) {
		giver, to = nil, giver
	}
	switch {
	case !canOwn(to):
		m.deleteReplica(at, r)
	case to == m.self:
		m.adopt(at, r)
	default:
		r.owner, r.giver, r.handed = to, giver, at
		m.scope.stir(r)
	}
}

func (m *Member) adopt(at timemgr.Stamp, r *replica) {
	o := &Object{key: r.key, id: r.id, topic: r.thing.Topic(), owned: true, regions: r.thing.Regions()}
	m.tell(Acquired, at, r, r.state)
	m.ready[len(m.ready)-1].Detail.Owned = o
	m.scope.remove(r)
	m.openEstate().own(o)
	m.enqueue(m.clock.Floor(), change{
		kind: changeAdopt, object: o, attributes: r.state, regions: o.regions, other: r.owner, shared: r.shared,
	})
}

// deliverFarewell returns the objects that were handed to a peer for a stamp
// that it never reached. Every member that holds a replica comes to the same
// answer by itself.
func (m *Member) deliverFarewell(p *peer, at timemgr.Stamp) {
	p.left = true
	var unseen []*replica
	for _, r := range m.scope.replicas {
		if r.owner == p && (p.dropped || p.standing.now.Before(r.handed)) {
			unseen = append(unseen, r)
		}
	}
	slices.SortFunc(unseen, compareReplicas)
	for _, r := range unseen {
		if p.dropped {
			r.giver = nil // the peer may have changed it, or handed it on
		}
		m.hand(at, r, nil, r.giver)
	}
}

func compareReplicas(a, b *replica) int {
	return cmp.Or(a.id.compare(b.id), cmp.Compare(a.key.serial, b.key.serial))
}

func (m *Member) deliverRequest(from *peer, at timemgr.Stamp, id ObjectID) {
	if m.estate == nil {
		return
	}
	for _, o := range m.estate.owned[id] {
		m.emit(Event{At: at, Kind: Requested, From: from.Name, Topic: o.topic, Detail: &Detail{ID: id, Owned: o}})
	}
}

// settleScope ends a stamp with the objects that moving regions have met or
// left, by name.
func (m *Member) settleScope(at timemgr.Stamp) {
	s := &m.scope
	if len(s.stirred) == 0 {
		return
	}
	changed := slices.DeleteFunc(s.stirred, func(r *replica) bool {
		r.stirred = false
		return r.thing == nil || (!r.forgotten && r.inScope == r.thing.Matched())
	})
	slices.SortFunc(changed, compareReplicas)
	for _, r := range changed {
		m.review(at, r)
	}
	clear(changed)
	s.stirred = changed[:0]
}
