package member

import (
	"fmt"

	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/federation/delivery"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/internal/federation/object"
	"github.com/warpbus/warpbus/internal/federation/publication"
	"github.com/warpbus/warpbus/internal/federation/subscription"
	"github.com/warpbus/warpbus/timemgr"
)

// Receive takes the next batch on a peer's link, and keeps it. Call Progress
// after one or more.
func (m *Member) Receive(from uint32, batch []byte) {
	p := m.members.ByID(from)
	if p == nil && !m.members.Fenced(from) {
		p = m.meet(from, batch)
	}
	if p == nil || p == m.members.Self {
		return
	}
	r := &p.Stream.In
	p.Stream.Received += uint64(len(batch))
	r.Reset(batch)
	for r.Len() > 0 && !p.Gone() && !p.Frozen() {
		m.receiveRecord(p, r)
	}
	r.Reset(nil)
	if err := r.Err(); err != nil && !p.Gone() {
		_ = m.Lose(from, fmt.Sprintf("it sent a %v", err))
	}
}

func (m *Member) receiveRecord(p *membership.Peer, r *wire.Reader) {
	switch record.Type(r.Byte()) {
	case record.Message:
		m.receiveMessage(p, r)
	case record.Null:
		m.time.ReceiveNull(&p.Time, r)
	case record.Engine:
		m.Node.receive(p, r)
	case record.Merge:
		m.time.ReceiveMerge(&p.Time, r)
	case record.Positions:
		m.time.ReceivePositions(&p.Time, r)
	case record.Untimed:
		flags, topic := r.Byte(), r.Symbol()
		wanted := flags&record.Refine == 0 || m.Subscriptions.Refine(topic, r)
		if data := r.Bytes(); wanted {
			m.holdUntimed(p, Event{Kind: delivery.Untimed, Topic: topic, Data: data})
		}
	case record.Object:
		m.receiveAction(p, r, m.scope.ReadUpdate)
	case record.Cover:
		if at, c := subscription.ReadCover(r); r.Err() == nil && p.Role.Has(roster.Receives) {
			m.scheduleCover(at, publication.Change{From: p, Cover: c})
		} else {
			r.Fail()
		}
	case record.Marker:
		m.time.ReceiveMarker(&p.Time, r)
	case record.Retraction:
		if at, seq := r.Stamp(), r.Seq(); m.accepts(p, at) {
			m.queue.Hold(&p.Inbox, at, seq, delivery.Item{Retraction: true}, 0)
		}
	case record.Request:
		m.receiveAction(p, r, m.scope.ReadRequest)
	case record.Arrival:
		m.points.Receive(p, r)
	case record.Gap:
		m.holdUntimed(p, Event{Kind: delivery.Gap, Missed: r.Uint()})
	case record.Shape:
		m.Subscriptions.ReceiveShape(p.Name, r, m.cfg.Logger)
	case record.Invitation:
		m.time.ReceiveInvitation(&p.Time, r)
	case record.Hello:
		readHello(p.ID, r)
	case record.Ready:
		m.receiveReady(p, r)
	case record.Finish:
		if f := (finish{r.Uint(), r.Stamp()}); r.Err() == nil && m.cfg.Role.Regulates() {
			m.finishAt(f)
		}
	case record.End:
		if at, _ := r.Stamp(), r.Seq(); r.Err() == nil {
			m.endAt(at)
		}
	case record.Restoring:
		m.receiveClaim(p, r)
	case record.Resign:
		m.receiveResign(p, r)
	default:
		r.Fail()
	}
}

// accepts reports whether the stamped record that has just been read is to be held.
func (m *Member) accepts(p *membership.Peer, at timemgr.Stamp) bool {
	if m.Err() == nil && (!p.Role.Feeds(m.cfg.Role) || at.Time == timemgr.Forever) {
		p.Stream.In.Fail()
	}
	return m.Err() == nil && p.Stream.In.Err() == nil && !m.history.Ends().Before(at)
}

func (m *Member) receiveMessage(p *membership.Peer, r *wire.Reader) {
	at, seq, flags, topic := r.Stamp(), r.Seq(), r.Byte(), r.Symbol()
	wanted := flags&record.Refine == 0 || m.Subscriptions.Refine(topic, r)
	it := delivery.Item{InOrder: flags&record.InOrder != 0, Topic: topic, Data: r.Bytes()}
	if !it.InOrder && flags&record.FromEntity != 0 {
		it.Action = &entityMessage{m.queue, Event{From: r.Symbol(), Topic: topic, Data: it.Data}}
	}
	switch {
	case !wanted || !m.accepts(p, at):
	case m.cfg.Role.Has(roster.Observes) && m.Started() && at.Before(m.Now()):
		// A late publisher does not wait for observers.
		m.holdUntimed(p, Event{Kind: delivery.Gap, Missed: 1})
	default:
		m.queue.Hold(&p.Inbox, at, seq, it, len(it.Data))
	}
}

// An entityMessage goes by the name of its entity, and not of the node that sent it.
type entityMessage struct {
	queue *delivery.Queue[object.Info]
	event Event
}

func (e *entityMessage) Deliver(at timemgr.Stamp) {
	e.event.At = at
	e.queue.Emit(e.event)
}

func (m *Member) receiveAction(p *membership.Peer, r *wire.Reader, read func(*membership.Peer, *wire.Reader) delivery.Action) {
	at, seq, before := r.Stamp(), r.Seq(), r.Len()
	if action := read(p, r); m.accepts(p, at) {
		m.queue.Hold(&p.Inbox, at, seq, delivery.Item{Action: action}, before-r.Len()+2*record.Overhead)
	}
}

func (m *Member) holdUntimed(p *membership.Peer, e Event) {
	if m.Err() == nil && p.Stream.In.Err() == nil {
		m.queue.HoldUntimed(&p.Inbox, e)
	}
}
