package object

import (
	"cmp"
	"iter"
	"maps"
	"slices"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/federation/delivery"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/internal/federation/publication"
	"github.com/warpbus/warpbus/internal/timemgr/promise"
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
	other  *membership.Peer
	shared timemgr.Stamp
	echo   *received
}

func (c *change) size() int {
	size := 2 * record.Overhead
	for _, a := range c.attributes {
		size += a.size()
	}
	return size
}

// An Owner is the objects that a member owns.
//
// Who needs a change depends on the regions that hold at its stamp, so changes
// wait here until every moving subscriber's floor has passed them. The member's
// promise waits with them. Floors do not wait for promises, so this cannot
// deadlock.
type Owner struct {
	members     *membership.Table
	time        *promise.Manager
	publisher   *publication.Publisher
	scope       *Scope
	memoryLimit int

	covers  *publication.Covers[*Object] // as of settled; nil until the first object
	changes stampq.Queue[change]
	settled timemgr.Stamp // all before this has been sent
	latest  timemgr.Stamp // of the changes and requests that have been sent
	bytes   int
	placed  int
	dirty   []*Object // those whose matches have changed
	// flooding sends every object to every moving subscriber, for a member that
	// leaves before their regions are known.
	flooding bool

	serial                        uint64
	origin                        string // of the objects that are registered here
	owned                         map[ID]*Object
	handedOn, suspended, restored bool
	// names has, for each name registered here, the stamp from which it is free.
	names map[string]timemgr.Stamp
}

// New returns the two sides of a member's objects.
func New(members *membership.Table, time *promise.Manager, publisher *publication.Publisher, queue *delivery.Queue[Info], memoryLimit int) (*Owner, *Scope) {
	w := &Owner{
		members: members, time: time, publisher: publisher, memoryLimit: memoryLimit,
		settled: timemgr.Dawn(), latest: timemgr.Dawn(), owned: map[ID]*Object{}, origin: members.Self.Name, names: map[string]timemgr.Stamp{},
	}
	w.scope = newScope(members, queue, w)
	return w, w.scope
}

// Busy reports whether there are objects, or changes to send.
func (w *Owner) Busy() bool { return w.placed > 0 || w.changes.Len() > 0 }

// Used reports whether the member has ever owned an object.
func (w *Owner) Used() bool { return w.covers != nil }

// Settled is the stamp before which a busy owner has sent all.
func (w *Owner) Settled() timemgr.Stamp { return w.settled }

// Latest is the latest stamp of a change or a request that has been sent.
func (w *Owner) Latest() timemgr.Stamp { return w.latest }

// Next is the stamp of the first change that waits.
func (w *Owner) Next() timemgr.Stamp { return w.changes.Next() }

// All yields the objects that the program owns, in no order.
func (w *Owner) All() iter.Seq[*Object] { return maps.Values(w.owned) }

// Sorted returns them by ID.
func (w *Owner) Sorted() []*Object {
	return slices.SortedFunc(w.All(), func(a, b *Object) int { return a.id.compare(b.id) })
}

// Origin is that of the objects that the member registers.
func (w *Owner) Origin() string { return w.origin }

// SetOrigin gives it another than its name, before the start.
func (w *Owner) SetOrigin(origin string) { w.origin = origin }

// HandedOn is the origin if an object of it has changed hands, and so may outlive the member.
func (w *Owner) HandedOn() string {
	if !w.handedOn {
		return ""
	}
	return w.origin
}

// Suspend holds all changes back, or no longer.
func (w *Owner) Suspend(suspended bool) { w.suspended = suspended }

// ScheduleCover takes a change to a peer's covers.
func (w *Owner) ScheduleCover(at timemgr.Stamp, c publication.Change) {
	if w.covers != nil {
		w.covers.Schedule(at, c)
	}
}

func (w *Owner) open() {
	if w.covers == nil {
		w.covers = publication.Fork[*Object](w.publisher)
		w.covers.Matcher.Rematched = w.touch
	}
}

func (w *Owner) own(o *Object) {
	w.open()
	w.owned[o.id] = o
}

func (w *Owner) disown(o *Object) {
	o.owned = false
	delete(w.owned, o.id)
}

func (w *Owner) touch(o *Object) {
	if !o.dirty {
		o.dirty = true
		w.dirty = append(w.dirty, o)
	}
}

func (w *Owner) enqueue(at timemgr.Stamp, c change) {
	if !w.Busy() {
		w.settled = w.time.Clock.Floor()
	}
	c.object.last = at
	c.object.account(c.attributes)
	w.push(at, w.publisher.Defer(), c)
}

func (w *Owner) push(at timemgr.Stamp, seq uint64, c change) {
	if self := w.members.Self; c.kind == changeTransfer && self.Role.Has(roster.Receives) {
		// From that stamp on, this member sees the object as others do.
		c.echo = &received{scope: w.scope, from: self, heir: c.other}
		self.Inbox.Schedule(at, seq, c.echo)
	}
	w.bytes += c.size()
	w.changes.Push(at, seq, c)
}

func (w *Owner) place(o *Object, regions []ddm.Region) {
	route, _ := w.covers.Matcher.Route(o.topic) // checked at registration or on receipt
	o.place = route.Place(regions, o)
	w.placed++
}

// unsettled reports whether a peer's regions can still change.
func (w *Owner) unsettled(p *membership.Peer) bool {
	return p.Role.Has(roster.Moves) || w.time.AwaitsRegions(&p.Time)
}

// regionsKnown is the stamp below which no subscriber's regions can change.
func (w *Owner) regionsKnown() timemgr.Stamp {
	known := timemgr.Never()
	for _, p := range w.members.Present() {
		if last, _ := p.Time.Last(); w.unsettled(p) {
			known = timemgr.Min(known, last.Floor)
		}
	}
	return known
}

// Settle sends the changes whose receivers have become certain.
func (w *Owner) Settle() {
	if w.covers != nil && !w.suspended {
		w.settle(timemgr.Min(w.time.Clock.Floor(), w.regionsKnown()))
	}
}

// settle sends all that is stamped before limit.
func (w *Owner) settle(limit timemgr.Stamp) {
	for {
		// An observer's covers, and a listener's departure, may come late.
		at := timemgr.Max(w.settled, timemgr.Min(w.changes.Next(), w.covers.Next()))
		if len(w.dirty) > 0 {
			at = w.settled
		}
		if !at.Before(limit) {
			break
		}
		w.covers.Advance(at)
		for w.changes.Next() == at {
			c := w.changes.Pop()
			w.bytes -= c.Value.size()
			w.publisher.Release()
			w.apply(at, c.Seq, &c.Value)
		}
		w.shareDirty(at)
	}
	w.settled = timemgr.Max(w.settled, limit)
}

func (w *Owner) shareDirty(at timemgr.Stamp) {
	slices.SortFunc(w.dirty, func(a, b *Object) int {
		return cmp.Or(cmp.Compare(a.key.origin, b.key.origin), cmp.Compare(a.key.serial, b.key.serial))
	})
	for _, o := range w.dirty {
		o.dirty = false
		if o.place != nil && at.Time != timemgr.Forever {
			w.share(at, upkeepSeq, o, nil)
		}
	}
	clear(w.dirty)
	w.dirty = w.dirty[:0]
}

func (w *Owner) apply(at timemgr.Stamp, seq uint64, c *change) {
	o := c.object
	o.state, w.latest = overlay(o.state, c.attributes), timemgr.Max(w.latest, at)
	switch c.kind {
	case changeRegister, changeAdopt:
		w.place(o, c.regions)
		if c.kind == changeRegister {
			w.share(at, seq, o, c)
		} else {
			w.inheritHolders(at, seq, c)
		}
		return
	case changeUpdate:
		if c.regions != nil {
			o.place.Move(c.regions)
		}
		w.share(at, seq, o, c)
		return
	case changeDelete:
		for _, h := range o.holders {
			w.send(h.peer, at, seq, update{op: opDelete, key: o.key})
		}
		if free := w.names[o.id.Name]; o.id.Origin == w.origin && free == at {
			delete(w.names, o.id.Name)
		}
	case changeTransfer:
		w.shareTransfer(at, seq, c)
	}
	o.place.Remove()
	o.place, o.state, o.holders = nil, nil, nil
	w.placed--
}
