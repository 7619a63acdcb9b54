package member

import (
	"cmp"
	"maps"
	"slices"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/timemgr/stampq"
	"github.com/warpbus/warpbus/timemgr"
)

type changeKind uint8

const (
	changeRegister changeKind = iota
	changeUpdate
	changeDelete
	changeTransfer
	changeAdopt
)

// A change is a call on an object that waits for its stamp to be settled.
type change struct {
	kind       changeKind
	object     *Object
	attributes []Attribute
	regions    []ddm.Region
	// other is the new owner in a transfer. In an adoption it is the old one,
	// which sent out replicas at shared.
	other  *peer
	shared timemgr.Stamp
	echo   *objectRecord
}

func (c *change) size() int {
	size := 2 * itemCost
	for _, a := range c.attributes {
		size += a.size()
	}
	return size
}

// A holder is a peer that has a replica of an object.
type holder struct {
	peer *peer
	// stale is set for an observer that has missed an update.
	stale bool
}

// An estate is the objects that a member owns. It keeps a replica of each at
// every peer whose covers meet it, and the peer works out the exact scope.
//
// Who needs a change depends on the regions that hold at its stamp, so changes
// wait here until every moving subscriber's floor has passed them. The member's
// promise waits with them. Floors do not wait for promises, so this cannot
// deadlock.
type estate struct {
	covers[*Object]
	changes stampq.Queue[change]
	settled timemgr.Stamp // all before this has been sent
	latest  timemgr.Stamp // of the last change sent
	bytes   int
	placed  int
	stirred []*Object
	// flooding sends every object to every moving subscriber, for a member that
	// leaves before their regions are known.
	flooding bool

	serial uint64
	// owned has more than one object of an ID only if a federate has come back
	// under its name, and used an object's name again.
	owned map[ObjectID][]*Object
	// names has, for each name registered here, the stamp from which it is free.
	names map[string]timemgr.Stamp
}

func (e *estate) busy() bool { return e != nil && (e.placed > 0 || e.changes.Len() > 0) }

func (e *estate) next() timemgr.Stamp {
	if e == nil {
		return timemgr.Never()
	}
	return e.changes.Next()
}

func (e *estate) own(o *Object) { e.owned[o.id] = append(e.owned[o.id], o) }

func (e *estate) stir(o *Object) {
	if !o.stirred {
		o.stirred = true
		e.stirred = append(e.stirred, o)
	}
}

func (m *Member) openEstate() *estate {
	if m.estate != nil {
		return m.estate
	}
	e := &estate{owned: map[ObjectID][]*Object{}, names: map[string]timemgr.Stamp{}, settled: timemgr.Dawn()}
	e.init()
	e.matcher.Rematched = e.stir
	for p, held := range m.audience.held {
		for key, c := range held {
			e.apply(&coverChange{from: p, coverKey: key, region: c.region})
		}
	}
	for c := range m.audience.pending.All {
		e.pending.Push(c.At, c.Seq, c.Value)
	}
	m.estate = e
	return e
}

func (m *Member) enqueue(at timemgr.Stamp, c change) {
	e := m.estate
	if !e.busy() {
		e.settled = m.clock.Floor()
	}
	m.seq++
	c.object.last = at
	c.object.account(c.attributes)
	e.bytes += c.size()
	e.changes.Push(at, m.seq, c)
}

// unsettled reports whether a peer's regions can still change.
func (m *Member) unsettled(p *peer) bool { return p.Role.Has(Moves) || (!p.ready && m.awaits(p)) }

// regionsKnown is the stamp below which no subscriber's regions can change.
func (m *Member) regionsKnown() timemgr.Stamp {
	known := timemgr.Never()
	for _, p := range m.peers {
		if m.unsettled(p) {
			known = timemgr.Min(known, p.standing.floor)
		}
	}
	return known
}

func (m *Member) settleEstate() {
	if m.estate != nil {
		m.settle(timemgr.Min(m.clock.Floor(), m.regionsKnown()))
	}
}

// settle sends all that is stamped before limit.
func (m *Member) settle(limit timemgr.Stamp) {
	e := m.estate
	for {
		// An observer's covers, and a listener's farewell, may come late.
		at := timemgr.Max(e.settled, timemgr.Min(e.changes.Next(), e.pending.Next()))
		if len(e.stirred) > 0 {
			at = e.settled
		}
		if !at.Before(limit) {
			break
		}
		for e.pending.Len() > 0 && !at.Before(e.pending.Next()) {
			c := e.pending.Pop().Value
			e.apply(&c)
		}
		for e.changes.Next() == at {
			c := e.changes.Pop()
			e.bytes -= c.Value.size()
			m.applyChange(at, c.Seq, &c.Value)
		}
		m.shareStirred(at)
	}
	e.settled = timemgr.Max(e.settled, limit)
}

func (m *Member) shareStirred(at timemgr.Stamp) {
	e := m.estate
	slices.SortFunc(e.stirred, func(a, b *Object) int {
		return cmp.Or(cmp.Compare(a.key.origin, b.key.origin), cmp.Compare(a.key.serial, b.key.serial))
	})
	for _, o := range e.stirred {
		o.stirred = false
		if o.thing != nil && at.Time != timemgr.Forever {
			m.share(at, quietSeq, o, nil)
		}
	}
	clear(e.stirred)
	e.stirred = e.stirred[:0]
}

func (m *Member) applyChange(at timemgr.Stamp, seq uint64, c *change) {
	e, o := m.estate, c.object
	o.state, e.latest = overlay(o.state, c.attributes), at
	switch c.kind {
	case changeRegister, changeAdopt:
		route, _ := e.matcher.Route(o.topic) // checked at registration or on receipt
		o.thing = route.Place(c.regions, o)
		e.placed++
		if c.kind == changeRegister {
			m.share(at, seq, o, c)
		} else {
			m.inheritHolders(at, seq, c)
		}
		return
	case changeUpdate:
		if c.regions != nil {
			o.thing.Move(c.regions)
		}
		m.share(at, seq, o, c)
		return
	case changeDelete:
		m.shareDeletion(at, seq, o)
		if free := e.names[o.id.Name]; o.key.origin == m.cfg.ID && free == at {
			delete(e.names, o.id.Name)
		}
	case changeTransfer:
		m.shareTransfer(at, seq, c)
	}
	o.thing.Remove()
	o.thing, o.state, o.holders = nil, nil, nil
	e.placed--
}

// bequeath disposes of all objects, each at the floor or at its last change.
func (m *Member) bequeath(heir string) {
	e := m.estate
	if !e.busy() {
		return
	}
	objects := slices.Concat(slices.Collect(maps.Values(e.owned))...)
	slices.SortStableFunc(objects, func(a, b *Object) int { return a.id.compare(b.id) })
	for _, o := range objects {
		at := timemgr.Max(o.last, m.clock.Floor())
		if at.Time == timemgr.Forever {
			continue
		}
		if p, err := m.heir(heir, at); err == nil {
			m.transfer(o, at, p)
		} else {
			m.delete(o, at)
		}
	}
	known := m.regionsKnown()
	m.settle(known)
	e.flooding = true
	for c := range e.changes.All {
		if known.Before(c.At) {
			e.stir(c.Value.object)
		}
	}
	m.settle(timemgr.Never())
}
