package modeltest

import (
	"maps"
	"math"
	"slices"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/federation/delivery"
	"github.com/warpbus/warpbus/internal/federation/object"
	"github.com/warpbus/warpbus/timemgr"
)

type modelObject struct {
	id           object.ID
	topic        string
	regions      []ddm.Region
	attributes   map[string][]byte
	last         timemgr.Stamp
	owner, giver *modelMember
	// From handed until the new owner's floor, nobody can answer for the object,
	// so a member that enters in between discovers it only then.
	handed, answered timemgr.Stamp
}

func (m *modelMember) tell(at timemgr.Stamp, kind delivery.Kind, o *modelObject, attributes map[string][]byte) {
	var regions []ddm.Region
	if kind != delivery.Left && kind != delivery.Deleted {
		if regions = o.regions; len(regions) == 0 {
			regions = []ddm.Region{nil}
		}
	}
	m.events = append(m.events, event{at, kind, o.owner.name, o.topic, describe(attributes, regions), o.id})
}

// review reports whether the object was in the member's scope and still is.
func (m *modelMember) review(at timemgr.Stamp, o *modelObject) bool {
	was := m.inScope[o]
	is := o.owner != m && m.wants(o.topic, o.regions) && (!o.handed.Before(m.begin) || !at.Before(o.answered))
	is = is && (was || o.owner.name != m.model.victim || at.Before(m.model.cut))
	m.inScope[o] = is
	if is && !was {
		m.tell(at, delivery.Entered, o, o.attributes)
	} else if was && !is {
		m.tell(at, delivery.Left, o, nil)
	}
	return was && is
}

func (w *model) reviewAll(at timemgr.Stamp) {
	slices.SortFunc(w.objects, func(a, b *modelObject) int { return compareIDs(a.id, b.id) })
	for _, m := range w.members {
		for _, o := range w.objects {
			m.review(at, o)
		}
	}
}

func (m *modelMember) planChange(o *modelObject, t timemgr.Time, run func(timemgr.Stamp)) {
	o.last = timemgr.Max(o.last, m.stamp(t))
	m.plan(o.last, run)
}

func (m *modelMember) register(t timemgr.Time, topic, name string, attributes map[string][]byte, regions []ddm.Region) {
	o := &modelObject{id: object.ID{Origin: m.from, Name: name}, topic: topic, attributes: map[string][]byte{}, owner: m}
	m.holds[o.id] = o
	m.planChange(o, t, func(timemgr.Stamp) { m.model.objects = append(m.model.objects, o) })
	m.update(o.id, t, attributes, regions)
}

func (m *modelMember) update(id object.ID, t timemgr.Time, attributes map[string][]byte, regions []ddm.Region) {
	o := m.holds[id]
	m.planChange(o, t, func(at timemgr.Stamp) {
		maps.Copy(o.attributes, attributes)
		if len(regions) > 0 {
			o.regions = regions
		}
		for _, r := range m.model.members {
			if r.review(at, o) {
				r.tell(at, delivery.Updated, o, attributes)
			}
		}
	})
}

func (m *modelMember) remove(id object.ID, t timemgr.Time) {
	o := m.holds[id]
	delete(m.holds, id)
	m.planChange(o, t, func(at timemgr.Stamp) { m.model.end(at, o) })
}

func (w *model) end(at timemgr.Stamp, o *modelObject) {
	w.objects = slices.DeleteFunc(w.objects, func(p *modelObject) bool { return p == o })
	for _, r := range w.members {
		if r.inScope[o] {
			r.tell(at, delivery.Deleted, o, nil)
		}
	}
}

func (w *model) member(name string) *modelMember {
	if i := slices.IndexFunc(w.members, func(m *modelMember) bool { return m.name == name }); i >= 0 {
		return w.members[i]
	}
	return nil
}

func (m *modelMember) transfer(id object.ID, t timemgr.Time, to string) bool {
	if heir := m.model.member(to); m.late && heir.resigned && heir.role.Constrains(m.role) && !m.begin.Before(heir.low) {
		m.stamp(t)
		return false
	}
	o := m.holds[id]
	delete(m.holds, id)
	m.handedOn = m.handedOn || id.Origin == m.from
	m.planChange(o, t, func(at timemgr.Stamp) {
		o.handed = at
		m.model.hand(at, o, m, m.model.member(to))
	})
	return true
}

func (m *modelMember) canOwn() bool {
	return m != nil && !m.hasLeft && m.role.Has(roster.Publishes|roster.Receives)
}

func (w *model) hand(at timemgr.Stamp, o *modelObject, giver, to *modelMember) {
	if !to.canOwn() {
		giver, to = nil, giver
	}
	if !to.canOwn() {
		w.end(at, o)
		return
	}
	o.giver, o.answered = giver, timemgr.Never()
	if !to.resigned {
		to.tell(at, delivery.Acquired, o, o.attributes)
		to.holds[o.id], to.inScope[o] = o, false
	}
	o.owner = to
}

// adopt answers, from the floor, for the objects that came with a grant.
func (m *modelMember) adopt(events []event) {
	for _, e := range events {
		if e.kind == delivery.Acquired {
			m.holds[e.id].answered = m.low
			m.plan(m.low, func(timemgr.Stamp) {})
		}
	}
}

func (m *modelMember) request(id object.ID, t timemgr.Time) {
	at := m.stamp(t)
	if slices.ContainsFunc(m.model.objects, func(o *modelObject) bool { return o.id == id && m.inScope[o] && !o.owner.role.Owns() }) {
		return // it is refused
	}
	m.plan(at, func(at timemgr.Stamp) {
		for _, r := range m.model.members {
			if o := r.holds[id]; o != nil && r != m && r.role.Has(roster.Receives) {
				r.events = append(r.events, event{at, delivery.Requested, m.name, o.topic, describe(nil, nil), id})
			}
		}
	})
}

func (m *modelMember) resign() {
	m.resigned = true
	heir := m.model.member(m.heir)
	for _, id := range slices.SortedFunc(maps.Keys(m.holds), compareIDs) {
		if heir == nil || !heir.role.Owns() || !m.transfer(id, 0, m.heir) {
			m.remove(id, 0)
		}
	}
	m.plan(m.low, func(at timemgr.Stamp) {
		m.hasLeft = true
		slices.SortFunc(m.model.objects, func(a, b *modelObject) int { return compareIDs(a.id, b.id) })
		for _, o := range slices.Clone(m.model.objects) {
			if o.owner == m && o.answered == timemgr.Never() {
				m.model.hand(at, o, nil, o.giver)
			}
		}
	}).Seq = math.MaxUint64
}

// expel deletes the objects of a member that the others have gone on without.
func (m *modelMember) expel(at timemgr.Stamp) {
	m.hasLeft, m.resigned = true, true
	slices.SortFunc(m.model.objects, func(a, b *modelObject) int { return compareIDs(a.id, b.id) })
	for _, o := range slices.Clone(m.model.objects) {
		if o.owner == m {
			m.model.end(at, o)
		}
	}
}
