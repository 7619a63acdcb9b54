package kernel

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/warpbus/warpbus/internal/checkpoint/saved"
	"github.com/warpbus/warpbus/timemgr"
)

// BreakAtStart makes the first barrier the one before any event. All nodes call it.
func (n *Node) BreakAtStart() { n.limit, n.barrier.summed = timemgr.Min(n.limit, n.start), true }

// Saved puts an event in the form that is recorded. The two share the payload.
func Saved(e *Event) saved.Event {
	kind := saved.Message
	switch KindOf(e) {
	case Timer:
		kind = saved.Timer
	case Change:
		kind = saved.Change
	default:
	}
	return saved.Event{
		At: StampOf(&e.Key), Sender: SenderOf(&e.Key), Receiver: ReceiverOf(&e.Key), Seq: e.Seq,
		Kind: kind, Timer: TimerOf(e), Data: Payload(e),
	}
}

func (n *Node) revive(s *saved.Event) Event {
	kind := Message
	switch s.Kind {
	case saved.Timer:
		kind = Timer
	case saved.Change:
		kind = Change
	default:
	}
	e := Event{Key: keyAt(s.At, s.Sender, s.Seq, s.Receiver), Info: infoOf(kind, s.Timer)}
	n.slab.attach(&e, s.Data)
	return e
}

// Snapshot saves the node at a barrier. It leaves out what other federates have
// sent for later, as they will send it again.
func (n *Node) Snapshot(sink saved.Sink) error {
	n.guardSaving(func() {
		var s saved.Entity
		for id := range n.world.each(n.index) {
			n.describe(&s, id)
			sink.Entity(&s)
		}
	})
	var s saved.Event
	pending := func(e *Event) {
		if n.holds(ReceiverOf(&e.Key)) {
			s = Saved(e)
			sink.Pending(&s)
		}
	}
	cancelled := n.cancelled()
	for e := range n.queue.All {
		if !isAnti(e) && !cancelled[e.Key] && SenderOf(&e.Key) != Outside && !n.isStale(e) {
			pending(e)
		}
	}
	n.regions.undoTo(0)
	for _, c := range n.regions.holding {
		pending(&c.event)
	}
	for _, c := range n.regions.changes {
		pending(&c.event)
	}
	if measures := n.monitor.Save(); measures != nil {
		sink.Pending(&saved.Event{At: timemgr.At(n.latest), Sender: Outside, Receiver: Outside, Data: measures})
	}
	return n.err
}

// cancelled finds the queued events whose anti-events are queued too.
func (n *Node) cancelled() map[key]bool {
	if n.warp == nil {
		return nil
	}
	twins := map[key]bool{}
	for e := range n.queue.All {
		if isAnti(e) && KindOf(e) != invalidation {
			twins[twinOf(e)] = true
		}
	}
	return twins
}

// Restore takes the place of Start, for a node that goes on from the checkpoint
// at a stamp, before which the whole run had so many events. The checkpoint may
// hold other nodes' entities too.
func (n *Node) Restore(at timemgr.Stamp, events uint64, checkpoint saved.Source) error {
	n.start = at
	if n.index == 0 {
		n.stats.Events = events
	}
	n.sayHello()
	// Fields that are not saved get their values from starting again.
	n.context.coasting = true
	n.startEntities()
	n.context.coasting = false
	if n.err != nil {
		return n.err
	}
	r := restorer{Node: n}
	if err := cmp.Or(checkpoint(&r), r.err); err != nil {
		return err
	}
	for range n.world.each(n.index) {
		r.count--
	}
	if r.count != 0 {
		return fmt.Errorf("%w: the checkpoint does not have every entity once", errDamaged)
	}
	if !n.cfg.replay {
		if err := n.monitor.Restore(r.measures); err != nil {
			return err
		}
	}
	if n.monitor.Stopped {
		n.end, n.limit = at, at
	}
	n.sayBegun()
	return nil
}

type restorer struct {
	*Node
	count    int
	measures []byte
	err      error
}

func (r *restorer) owns(id uint32) bool {
	if int64(id) >= int64(len(r.entities)) {
		r.err = errDamaged
	}
	return r.err == nil && r.holds(id)
}

func (r *restorer) Entity(s *saved.Entity) {
	if !r.owns(s.ID) {
		return
	}
	r.count++
	if err := r.install(s); err != nil {
		r.err = fmt.Errorf("restoring %q: %w", r.world.model.EntityName(s.ID), err)
	}
}

func (r *restorer) Pending(s *saved.Event) {
	if s.Receiver == Outside {
		r.latest, r.measures = s.At.Time, slices.Clone(s.Data)
		return
	}
	if !r.owns(s.Receiver) {
		return
	}
	if e := r.revive(s); s.Kind == saved.Change {
		r.broadcastChange(&e)
	} else {
		r.queue.Push(&e)
	}
}

// JournalRest journals the events before a failure that the history still holds
// behind uncommitted ones.
func (n *Node) JournalRest() {
	if n.warp == nil || n.cfg.Journal == nil {
		return
	}
	h := &n.warp.history
	from := h.oldest
	for _, c := range h.chunks {
		for i := from; i < len(c.records); i++ {
			if r := &c.records[i]; r.handled && !r.undone && before(&r.event.Key, n.barrier.first.At) {
				n.cfg.Journal(&r.event, r.seqBefore, r.seqAfter)
			}
		}
		from = 0
	}
}
