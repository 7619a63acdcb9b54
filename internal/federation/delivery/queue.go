// Package delivery holds what a member has received until its turn, and hands it over in the
// event order: by stamp, then by sender's name, then in the order sent.
//
// Every byte that it holds is charged to its sender's inbox, and counts against that one's credit.
package delivery

import (
	"cmp"
	"slices"

	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/timemgr/stampq"
	"github.com/warpbus/warpbus/timemgr"
)

// An Inbox is what has come from one member.
type Inbox struct {
	from    roster.Identity
	items   stampq.Queue[Item]
	skip    uint64 // the message that the last retraction cancels
	held    int    // bytes
	granted uint64 // the credit that the sender has been told of
	closed  bool
}

type untimed[O any] struct {
	from *Inbox
	Event[O]
}

func (u *untimed[O]) size() int { return len(u.Data) + 2*record.Overhead }

// A Queue is all of a member's inboxes, and the events that are ready for its program.
type Queue[O any] struct {
	self      *Inbox
	inboxes   []*Inbox // by name: its own, and all that may have items
	untimed   stampq.Queue[untimed[O]]
	ready     []Event[O]
	held      int
	drained   timemgr.Stamp
	delivered uint64
}

// NewQueue returns a queue with only the member's own inbox, for what it schedules itself.
func NewQueue[O any](self *Inbox, id roster.Identity) *Queue[O] {
	self.from = id
	return &Queue[O]{self: self, inboxes: []*Inbox{self}, drained: timemgr.Dawn()}
}

// Open gives a peer's inbox its place in the order, if that peer sends the member events.
func (q *Queue[O]) Open(in *Inbox, from roster.Identity) {
	if in.from = from; from.Role.Feeds(q.self.from.Role) {
		i, _ := slices.BinarySearchFunc(q.inboxes, in, func(a, b *Inbox) int {
			return cmp.Or(cmp.Compare(a.from.Name, b.from.Name), cmp.Compare(a.from.ID, b.from.ID))
		})
		q.inboxes = slices.Insert(q.inboxes, i, in)
	}
}

// Close notes that no more will come, so that the inbox can go once it is empty.
func (in *Inbox) Close() { in.closed = true }

func (in *Inbox) spent() bool { return in.closed && in.items.Len() == 0 }

// Hold puts an item of so many bytes in an inbox. Sequence numbers are doubled, so that a
// retraction can stand just before its message.
func (q *Queue[O]) Hold(in *Inbox, at timemgr.Stamp, seq uint64, it Item, size int) {
	it.size = uint32(size + record.Overhead)
	q.charge(in, int(it.size))
	if seq *= 2; !it.Retraction {
		seq++
	}
	in.items.Push(at, seq, it)
}

// Schedule puts an action of the member's own making in an inbox, free of charge.
func (in *Inbox) Schedule(at timemgr.Stamp, seq uint64, a Action) {
	in.items.Push(at, seq, Item{Action: a})
}

// All yields the items of an inbox, in no order.
func (in *Inbox) All(yield func(*stampq.Entry[Item]) bool) { in.items.All(yield) }

// Restore puts back an item that All has yielded.
func (q *Queue[O]) Restore(in *Inbox, at timemgr.Stamp, seq uint64, it Item) {
	it.size = uint32(len(it.Data) + record.Overhead)
	q.charge(in, int(it.size))
	in.items.Push(at, seq, it)
}

// Discard empties an inbox from a stamp on.
func (q *Queue[O]) Discard(in *Inbox, from timemgr.Stamp) {
	q.filter(in, func(e *stampq.Entry[Item]) bool { return e.At.Before(from) })
}

// DiscardMessages takes the messages up to a stamp out of an inbox.
func (q *Queue[O]) DiscardMessages(in *Inbox, until timemgr.Stamp) {
	q.filter(in, func(e *stampq.Entry[Item]) bool { return until.Before(e.At) || e.Value.Topic == "" })
}

func (q *Queue[O]) filter(in *Inbox, keep func(*stampq.Entry[Item]) bool) {
	for rest := in.items.Take(); rest.Len() > 0; {
		if e := rest.Pop(); keep(&e) {
			in.items.Push(e.At, e.Seq, e.Value)
		} else {
			q.charge(in, -int(e.Value.size))
		}
	}
}

// Prune drops the inboxes that are closed and empty.
func (q *Queue[O]) Prune() { q.inboxes = slices.DeleteFunc(q.inboxes, (*Inbox).spent) }

func (q *Queue[O]) charge(in *Inbox, size int) {
	in.held += size
	q.held += size
}

// HoldUntimed keeps an event that has no place in the order.
func (q *Queue[O]) HoldUntimed(in *Inbox, e Event[O]) {
	e.From = in.from.Name
	u := untimed[O]{in, e}
	q.charge(in, u.size())
	q.untimed.Push(timemgr.Stamp{}, 0, u)
}

// HasUntimed reports whether ReleaseUntimed has anything to do.
func (q *Queue[O]) HasUntimed() bool { return q.untimed.Len() > 0 }

// ReleaseUntimed makes the untimed events ready, with a stamp.
func (q *Queue[O]) ReleaseUntimed(at timemgr.Stamp) { q.ready = q.TakeUntimed(q.ready, at) }

// TakeUntimed appends the untimed events to a list, with a stamp.
func (q *Queue[O]) TakeUntimed(events []Event[O], at timemgr.Stamp) []Event[O] {
	for q.untimed.Len() > 0 {
		u := q.untimed.Pop().Value
		q.charge(u.from, -u.size())
		u.At = at
		events = append(events, u.Event)
		q.delivered++
	}
	return events
}

// Emit makes an event ready.
func (q *Queue[O]) Emit(e Event[O]) {
	q.delivered++
	q.ready = append(q.ready, e)
}

// Ready is the number of events that Take would return.
func (q *Queue[O]) Ready() int { return len(q.ready) }

// Take returns the events that are ready. They are valid until the next is.
func (q *Queue[O]) Take() []Event[O] {
	events := q.ready
	q.ready = q.ready[:0]
	return events
}

// Drained is the stamp up to which items have left the inboxes.
func (q *Queue[O]) Drained() timemgr.Stamp { return q.drained }

// Delivered counts the events that have been made ready.
func (q *Queue[O]) Delivered() uint64 { return q.delivered }

// Bytes is the size of all that is held.
func (q *Queue[O]) Bytes() int { return q.held }

// Len counts all that the program has yet to take.
func (q *Queue[O]) Len() int {
	n := q.untimed.Len() + len(q.ready)
	for _, in := range q.inboxes {
		n += in.items.Len()
	}
	return n
}

// Next is the earliest stamp of an item.
func (q *Queue[O]) Next() timemgr.Stamp {
	next := timemgr.Never()
	for _, in := range q.inboxes {
		next = timemgr.Min(next, in.items.Next())
	}
	return next
}

// Drain delivers all that is stamped at, which has all arrived.
func (q *Queue[O]) Drain(at timemgr.Stamp) {
	q.drained = timemgr.Max(q.drained, at)
	first, spent, entities := len(q.ready), false, false
	for _, in := range q.inboxes {
		for in.items.Next() == at {
			q.deliver(in)
			entities = entities || in.from.Role.Has(roster.Simulates)
		}
		spent = spent || in.spent()
	}
	if entities { // they go by their own names, and not their nodes'
		slices.SortStableFunc(q.ready[first:], func(a, b Event[O]) int { return cmp.Compare(a.From, b.From) })
	}
	if spent {
		q.Prune()
	}
}

// DrainEarly delivers those messages of an unfinished stamp that nothing can precede any
// more. open says whether a sender may still add to that stamp.
func (q *Queue[O]) DrainEarly(at timemgr.Stamp, open func(sender uint32) bool) {
	if slices.ContainsFunc(q.inboxes, func(in *Inbox) bool { return in.from.Role.Has(roster.Simulates) }) {
		return
	}
	for _, in := range q.inboxes {
		for e := in.items.Peek(); e != nil && e.At == at; e = in.items.Peek() {
			if !e.Value.InOrder {
				return
			}
			q.drained = timemgr.Max(q.drained, at)
			q.deliver(in)
		}
		if in != q.self && !in.closed && open(in.from.ID) {
			return
		}
	}
}

func (q *Queue[O]) deliver(in *Inbox) {
	e := in.items.Pop()
	q.charge(in, -int(e.Value.size))
	switch it := &e.Value; {
	case it.Action != nil:
		it.Action.Deliver(e.At)
	case it.Retraction:
		in.skip = e.Seq + 1
	case e.Seq != in.skip:
		q.Emit(Event[O]{At: e.At, From: in.from.Name, Topic: it.Topic, Data: it.Data})
	}
}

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

// An Event is something for the program. O is what it can say about an object.
type Event[O any] struct {
	At     timemgr.Stamp
	Kind   Kind
	From   string
	Topic  string
	Data   []byte
	Object *O
	Missed uint64
}

// An Action is a record that takes effect at its stamp, and may emit events then.
type Action interface{ Deliver(at timemgr.Stamp) }

// An Item is a stamped record that waits for its turn: a message, a retraction or an action.
type Item struct {
	// InOrder marks a message before which its sender will put nothing more.
	InOrder, Retraction bool
	size                uint32
	Topic               string
	Data                []byte
	Action              Action
}
