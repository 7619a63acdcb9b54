package object

import (
	"slices"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/internal/federation/publication"
	"github.com/warpbus/warpbus/timemgr"
)

// upkeepSeq puts records that only keep replicas after all of a stamp's events.
const upkeepSeq = 1 << 62

// A holder is a peer that has a replica of an object.
type holder struct {
	peer *membership.Peer
	// stale is set for an observer that has missed an update.
	stale bool
}

func (w *Owner) send(p *membership.Peer, at timemgr.Stamp, seq uint64, u update) {
	if !p.Gone() {
		w.publisher.Stats.Copies++
		u.write(w.time.Stamped(&p.Time, record.Object, at, seq))
	}
}

// wanting returns the peers that need a replica.
func (w *Owner) wanting(o *Object) *membership.Set {
	s := &w.members.Targets
	s.Reset()
	o.place.Matches(func(l *publication.Listener) bool {
		s.Add(l.Peer, false)
		return true
	})
	if w.flooding {
		for _, p := range w.members.Present() {
			if w.unsettled(p) {
				s.Add(p, false)
			}
		}
	}
	return s
}

// share brings the replicas of an object up to date, after a change to it or,
// if c is nil, to the covers.
func (w *Owner) share(at timemgr.Stamp, seq uint64, o *Object, c *change) {
	s := w.wanting(o)
	add, drop := opReplica, opForget
	if c != nil {
		add, drop = opWhole, opGone
		w.publisher.Count(len(s.List))
	}
	kept := o.holders[:0]
	for _, h := range o.holders {
		p := h.peer
		if !s.Has(p) {
			w.send(p, at, seq, update{op: drop, key: o.key})
			continue
		}
		s.CrossOff(p)
		switch {
		case c == nil:
		case !p.Reaches():
			h.stale = true
		case h.stale:
			h.stale = false
			w.send(p, at, seq, o.whole(opWhole))
		default:
			w.send(p, at, seq, update{op: opUpdate, key: o.key, regions: c.regions, attributes: c.attributes})
		}
		kept = append(kept, h)
	}
	for _, p := range s.List {
		// An observer's first view is as large as its scope, and no larger.
		if s.Has(p) && !p.Gone() && (c == nil || p.Reaches()) {
			w.send(p, at, seq, o.whole(add))
			kept = append(kept, holder{peer: p})
		}
	}
	o.holders = kept
}

// shareTransfer sends the object to every peer that could come to need it
// before the new owner is able to answer.
func (w *Owner) shareTransfer(at timemgr.Stamp, seq uint64, c *change) {
	o := c.object
	u, s := o.whole(opTransfer), w.wanting(o)
	u.to, u.former = c.other.ID, c.other.Name
	for _, p := range w.members.Present() {
		holds := slices.ContainsFunc(o.holders, func(h holder) bool { return h.peer == p })
		if (p == c.other && p.Role.Has(roster.Receives)) || holds || s.Has(p) || (p.Role.Has(roster.Moves) && p.Entered(at)) {
			w.send(p, at, seq, u)
		}
	}
	if c.echo != nil {
		c.echo.update = u
	}
}

// inheritHolders takes over the replicas that shareTransfer left behind.
func (w *Owner) inheritHolders(at timemgr.Stamp, seq uint64, c *change) {
	o := c.object
	s := w.wanting(o)
	for _, p := range w.members.Present() {
		if (p == c.other && p.Role.Has(roster.Receives)) || ((s.Has(p) || p.Role.Has(roster.Moves)) && p.Entered(c.shared)) {
			o.holders = append(o.holders, holder{peer: p})
			if p.Late || w.restored {
				// The old owner may never have met it, or may have known other covers.
				w.send(p, at, seq, o.whole(opReplica))
			}
		}
	}
	w.touch(o)
}

type operation uint8

const (
	// opReplica is an object's whole state, sent because covers have changed.
	opReplica operation = iota
	// opForget takes a replica back, for the same reason.
	opForget
	// opWhole is a change, with the whole state.
	opWhole
	// opUpdate is a change to an object of which the receiver has a replica.
	opUpdate
	// opGone is a change that takes the object out of the receiver's covers.
	opGone
	opDelete
	// opTransfer is the whole state, and a new owner.
	opTransfer
	numOperations
)

func (op operation) whole() bool { return op == opReplica || op == opWhole || op == opTransfer }

// An update is the record that an owner sends about an object.
type update struct {
	op         operation
	key        key
	id         ID
	topic      string
	to         uint32
	former     string // the new owner, if it had left before a save and so has no ID
	regions    []ddm.Region
	attributes []Attribute
}

func (o *Object) whole(op operation) update {
	return update{op: op, key: o.key, id: o.id, topic: o.topic, regions: o.place.Regions(), attributes: o.state}
}

func (u *update) write(w *wire.Writer) {
	w.Byte(byte(u.op))
	w.Uint(uint64(u.key.origin))
	w.Uint(u.key.serial)
	if u.op.whole() {
		w.Symbol(u.id.Origin)
		w.Text(u.id.Name)
		w.Symbol(u.topic)
	}
	if u.op == opTransfer {
		if w.Uint(uint64(u.to)); u.to == 0 {
			w.Text(u.former)
		}
	}
	if u.op.whole() || u.op == opUpdate {
		w.Regions(u.regions)
		w.Count(len(u.attributes))
		for _, a := range u.attributes {
			w.Symbol(a.Name)
			w.Bytes(a.Value)
		}
	}
}

func (u *update) read(r *wire.Reader) {
	u.op, u.key = operation(r.Byte()), key{r.Uint32(), r.Uint()}
	if u.op.whole() {
		u.id, u.topic = ID{r.Symbol(), r.Text()}, r.Symbol()
	}
	if u.op >= numOperations || (u.op.whole() && names.CheckTopic(u.topic) != nil) {
		r.Fail()
	}
	if u.op == opTransfer {
		if u.to = r.Uint32(); u.to == 0 {
			u.former = r.Text()
		}
	}
	if u.op.whole() || u.op == opUpdate {
		u.regions = r.Regions(nil)
		for n := r.Count(); n > 0 && r.Err() == nil; n-- {
			// A replica lives long, and must not keep a whole batch alive.
			u.attributes = append(u.attributes, Attribute{r.Symbol(), slices.Clone(r.Bytes())})
		}
	}
}
