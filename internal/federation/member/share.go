package member

import (
	"slices"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/timemgr"
)

// quietSeq puts records that only keep replicas after all of a stamp's events.
const quietSeq = 1 << 62

type objectOp uint8

const (
	// opReplica is an object's whole state, sent because covers have changed.
	opReplica objectOp = iota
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
	numObjectOps
)

func (op objectOp) whole() bool { return op == opReplica || op == opWhole || op == opTransfer }

type objectRecord struct {
	op         objectOp
	key        objectKey
	id         ObjectID
	topic      string
	to         uint32
	regions    []ddm.Region
	attributes []Attribute
}

func (o *Object) record(op objectOp) objectRecord {
	return objectRecord{op: op, key: o.key, id: o.id, topic: o.topic, regions: o.thing.Regions(), attributes: o.state}
}

func (m *Member) sendObject(p *peer, at timemgr.Stamp, seq uint64, rec objectRecord) {
	if p.gone {
		return
	}
	m.stats.Copies++
	w := m.stamped(p, recordObject, at, seq)
	w.Byte(byte(rec.op))
	w.Uint(uint64(rec.key.origin))
	w.Uint(rec.key.serial)
	if rec.op.whole() {
		w.Symbol(rec.id.Origin)
		w.Text(rec.id.Name)
		w.Symbol(rec.topic)
	}
	if rec.op == opTransfer {
		w.Uint(uint64(rec.to))
	}
	if rec.op.whole() || rec.op == opUpdate {
		w.Regions(rec.regions)
		w.Count(len(rec.attributes))
		for _, a := range rec.attributes {
			w.Symbol(a.Name)
			w.Bytes(a.Value)
		}
	}
}

func (m *Member) receiveObject(p *peer, r *wire.Reader) {
	at, seq, before := r.Stamp(), r.Seq(), r.Len()
	rec := &objectRecord{op: objectOp(r.Byte()), key: objectKey{r.Uint32(), r.Uint()}}
	if rec.op.whole() {
		rec.id, rec.topic = ObjectID{r.Symbol(), r.Text()}, r.Symbol()
	}
	if rec.op >= numObjectOps || (rec.op.whole() && names.CheckTopic(rec.topic) != nil) {
		r.Fail()
	}
	if rec.op == opTransfer {
		rec.to = r.Uint32()
	}
	if rec.op.whole() || rec.op == opUpdate {
		rec.regions = r.Regions(nil)
		for n := r.Count(); n > 0 && r.Err() == nil; n-- {
			// A replica lives long, and must not keep a whole batch alive.
			rec.attributes = append(rec.attributes, Attribute{r.Symbol(), slices.Clone(r.Bytes())})
		}
	}
	m.hold(p, at, seq, item{kind: itemObject, object: rec}, before-r.Len()+2*itemCost)
}

func (m *Member) receiveRequest(p *peer, r *wire.Reader) {
	at, seq := r.Stamp(), r.Seq()
	rec := &objectRecord{id: ObjectID{r.Symbol(), r.Text()}}
	m.hold(p, at, seq, item{kind: itemRequest, object: rec}, len(rec.id.Name)+2*itemCost)
}

// wanting leaves in the publisher's targets the peers that need a replica.
func (m *Member) wanting(o *Object) *publisher {
	s := &m.publisher
	s.begin(len(m.byID))
	o.thing.Matches(s.visit)
	if m.estate.flooding {
		for _, p := range m.peers {
			if m.unsettled(p) {
				s.visit(&listener{peer: p})
			}
		}
	}
	return s
}

// share brings the replicas of an object up to date, after a change to it or,
// if c is nil, to the covers.
func (m *Member) share(at timemgr.Stamp, seq uint64, o *Object, c *change) {
	s := m.wanting(o)
	add, drop := opReplica, opForget
	if c != nil {
		add, drop = opWhole, opGone
		m.countPublication()
	}
	kept := o.holders[:0]
	for _, h := range o.holders {
		p := h.peer
		if p.mark != s.pass {
			m.sendObject(p, at, seq, objectRecord{op: drop, key: o.key})
			continue
		}
		p.mark = 0
		switch {
		case c == nil:
		case !m.reaches(p):
			h.stale = true
		case h.stale:
			h.stale = false
			m.sendObject(p, at, seq, o.record(opWhole))
		default:
			m.sendObject(p, at, seq, objectRecord{op: opUpdate, key: o.key, regions: c.regions, attributes: c.attributes})
		}
		kept = append(kept, h)
	}
	for _, p := range s.targets {
		// An observer's first view is as large as its scope, and no larger.
		if p.mark == s.pass && !p.gone && (c == nil || m.reaches(p)) {
			m.sendObject(p, at, seq, o.record(add))
			kept = append(kept, holder{peer: p})
		}
	}
	o.holders = kept
}

func (m *Member) shareDeletion(at timemgr.Stamp, seq uint64, o *Object) {
	for _, h := range o.holders {
		m.sendObject(h.peer, at, seq, objectRecord{op: opDelete, key: o.key})
	}
}

// shareTransfer sends the object to every peer that could come to need it
// before the new owner is able to answer.
func (m *Member) shareTransfer(at timemgr.Stamp, seq uint64, c *change) {
	o := c.object
	rec := o.record(opTransfer)
	rec.to = c.other.ID
	s := m.wanting(o)
	for _, p := range m.peers {
		holds := slices.ContainsFunc(o.holders, func(h holder) bool { return h.peer == p })
		if (p == c.other && p.Role.Has(Receives)) || holds || p.mark == s.pass || (p.Role.Has(Moves) && m.entered(p, at)) {
			m.sendObject(p, at, seq, rec)
		}
	}
	if c.echo != nil {
		*c.echo = rec
	}
}

// inheritHolders takes over the replicas that shareTransfer left behind.
func (m *Member) inheritHolders(at timemgr.Stamp, seq uint64, c *change) {
	o := c.object
	s := m.wanting(o)
	for _, p := range m.peers {
		if (p == c.other && p.Role.Has(Receives)) || ((p.mark == s.pass || p.Role.Has(Moves)) && m.entered(p, c.shared)) {
			o.holders = append(o.holders, holder{peer: p})
			if p.Late {
				// The old owner may never have met it.
				m.sendObject(p, at, seq, o.record(opReplica))
			}
		}
	}
	m.estate.stir(o)
}
