package member

import (
	"math"
	"slices"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/timemgr"
)

// A Kind says what an event is. The root package documents each.
type Kind uint8

// The kinds of event.
const (
	Message Kind = iota
	Untimed
	Entered
	Updated
	Left
	Deleted
	Acquired
	Requested
	Gap
)

// An Event is something for the program.
type Event struct {
	At     timemgr.Stamp
	Kind   Kind
	From   string
	Topic  string
	Data   []byte
	Detail *Detail
}

// A Detail is the rest of an event that is not a message.
type Detail struct {
	ID         ObjectID
	Attributes []Attribute
	Regions    []ddm.Region
	Owned      *Object
	Missed     uint64
}

type itemKind uint8

const (
	itemMessage itemKind = iota
	// itemInOrder is a message before which its sender will put nothing more.
	itemInOrder
	// itemEntity is a message from an entity, whose name is in object.
	itemEntity
	itemRetraction
	itemObject
	itemRequest
	itemFarewell
)

const (
	// itemCost is the memory that a record takes beside its own bytes.
	itemCost = 80
	lastSeq  = math.MaxUint64
)

// An item is a stamped record that waits in an inbox for its turn.
type item struct {
	kind   itemKind
	size   uint32
	topic  string
	data   []byte
	object *objectRecord
}

type untimedEvent struct {
	from *peer
	size int
	Event
}

// hold puts a record in its sender's inbox. Sequence numbers are doubled, so
// that a retraction can stand just before its message.
func (m *Member) hold(p *peer, at timemgr.Stamp, seq uint64, it item, size int) {
	switch {
	case p.in.Err() != nil || m.phase == resigned:
	case !p.Role.feeds(m.cfg.Role) || at.Time == timemgr.Forever:
		p.in.Fail()
	case m.cfg.Role.Has(Observes) && m.phase == running && it.kind <= itemEntity && at.Before(m.clock.Now()):
		// A late publisher does not wait for observers.
		m.reportGap(p, 1)
	default:
		it.size = uint32(size + itemCost)
		m.charge(p, int(it.size))
		if it.kind == itemRetraction {
			p.inbox.Push(at, 2*seq, it)
		} else {
			p.inbox.Push(at, 2*seq+1, it)
		}
	}
}

func (m *Member) charge(p *peer, size int) {
	p.held += size
	m.held += size
}

func (m *Member) receiveMessage(p *peer, r *wire.Reader) {
	at, seq, flags, topic := r.Stamp(), r.Seq(), r.Byte(), r.Symbol()
	wanted := flags&flagRefine == 0 || m.refine(topic, r)
	it := item{kind: itemMessage, topic: topic, data: r.Bytes()}
	if flags&flagInOrder != 0 {
		it.kind = itemInOrder
	} else if flags&flagSender != 0 {
		it.kind, it.object = itemEntity, &objectRecord{id: ObjectID{Name: r.Symbol()}}
	}
	if wanted {
		m.hold(p, at, seq, it, len(it.data))
	}
}

func (m *Member) receiveRetraction(p *peer, r *wire.Reader) {
	m.hold(p, r.Stamp(), r.Seq(), item{kind: itemRetraction}, 0)
}

func (m *Member) receiveUntimed(p *peer, r *wire.Reader) {
	flags, topic := r.Byte(), r.Symbol()
	wanted := flags&flagRefine == 0 || m.refine(topic, r)
	if data := r.Bytes(); wanted && r.Err() == nil {
		m.holdUntimed(p, Event{Kind: Untimed, From: p.Name, Topic: topic, Data: data})
	}
}

func (m *Member) reportGap(p *peer, missed uint64) {
	m.holdUntimed(p, Event{Kind: Gap, From: p.Name, Detail: &Detail{Missed: missed}})
}

func (m *Member) holdUntimed(p *peer, e Event) {
	if m.phase != resigned {
		size := len(e.Data) + 2*itemCost
		m.charge(p, size)
		m.untimed.Push(timemgr.Stamp{}, 0, untimedEvent{p, size, e})
	}
}

// takeUntimed hands over the untimed messages, at the latest stamp handed over.
func (m *Member) takeUntimed() {
	for m.untimed.Len() > 0 {
		u := m.untimed.Pop().Value
		m.charge(u.from, -u.size)
		u.At = m.seen()
		m.emit(u.Event)
	}
}

// Untimed hands over the untimed messages of a member that waits for nothing else.
// They are valid until the next call.
func (m *Member) Untimed() []Event {
	m.takeUntimed()
	events := m.ready
	m.ready = m.ready[:0]
	return events
}

func (m *Member) emit(e Event) {
	m.stats.Delivered++
	m.ready = append(m.ready, e)
}

// next is the earliest stamp at which anything in hand takes effect.
func (m *Member) next() timemgr.Stamp {
	next := m.scope.changes.Next()
	for _, p := range m.senders {
		next = timemgr.Min(next, p.inbox.Next())
	}
	return next
}

// drain handles all that is stamped at, which has all arrived.
func (m *Member) drain(at timemgr.Stamp) {
	m.drained = timemgr.Max(m.drained, at)
	m.scope.follow(at)
	first, spent, entities := len(m.ready), false, false
	for _, p := range m.senders {
		for p.inbox.Next() == at {
			m.deliver(p)
			entities = entities || p.Role.Has(Simulates)
		}
		spent = spent || (p.gone && p.inbox.Len() == 0)
	}
	if entities {
		bySender(m.ready[first:])
	}
	m.settleScope(at)
	if spent {
		m.senders = slices.DeleteFunc(m.senders, func(p *peer) bool { return p.gone && p.inbox.Len() == 0 })
	}
}

// drainEarly hands over those messages of an unfinished stamp that nothing can
// precede any more, and reports whether there were any.
func (m *Member) drainEarly(at timemgr.Stamp) bool {
	if at != m.lbts || m.tolerance != nil || at == timemgr.Never() || slices.ContainsFunc(m.senders, func(p *peer) bool { return p.Role.Has(Simulates) }) {
		return false
	}
	for _, p := range m.senders {
		for e := p.inbox.Peek(); e != nil && e.At == at; e = p.inbox.Peek() {
			if e.Value.kind != itemInOrder {
				return len(m.ready) > 0
			}
			m.drained = timemgr.Max(m.drained, at)
			m.deliver(p)
		}
		if p != m.self && p.bound == at {
			break
		}
	}
	return len(m.ready) > 0
}

func (m *Member) deliver(p *peer) {
	e := p.inbox.Pop()
	m.charge(p, -int(e.Value.size))
	switch it := &e.Value; it.kind {
	case itemMessage, itemInOrder:
		if e.Seq != p.skip {
			m.emit(Event{At: e.At, From: p.Name, Topic: it.topic, Data: it.data})
		}
	case itemEntity:
		m.emit(Event{At: e.At, From: it.object.id.Name, Topic: it.topic, Data: it.data})
	case itemRetraction:
		p.skip = e.Seq + 1
	case itemObject:
		m.deliverObject(p, e.At, it.object)
	case itemRequest:
		m.deliverRequest(p, e.At, it.object.id)
	case itemFarewell:
		m.deliverFarewell(p, e.At)
	}
}
