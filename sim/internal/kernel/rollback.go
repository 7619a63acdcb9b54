package kernel

import (
	"errors"
	"fmt"
	"slices"
)

var errNoTwin = errors.New("an anti-message has no twin")

// annihilate handles the anti-event or invalidation at the head of the queue.
func (w *warp) annihilate(anti Event) {
	if KindOf(&anti) == invalidation {
		w.queue.Drop()
		w.invalidate(anti.Key)
		return
	}
	twin := twinOf(&anti)
	if w.rollBack(twin) {
		w.stats.Cascades++
	}
	w.queue.Drop()
	if e := w.queue.Peek(); e == nil || e.Key != twin {
		w.err = errNoTwin
		return
	}
	w.queue.Drop()
	if len(w.suspects) > 0 {
		sent := w.suspects[twin]
		delete(w.suspects, twin)
		for i := range sent {
			w.cancel(&sent[i])
		}
	}
}

// invalidate undoes every publication from a key on.
func (w *warp) invalidate(from key) {
	for _, p := range w.publishers {
		if r, _ := w.history.at(p); !r.undone && !r.event.Less(&from) {
			w.rollBack(r.event.Key)
		}
	}
	w.publishers = slices.DeleteFunc(w.publishers, func(p position) bool {
		r, _ := w.history.at(p)
		return r.undone
	})
}

// rollBack undoes what must not have run before the event with a key, and
// reports whether there was any: the later events of its receiver or, in hybrid
// mode, of the whole node.
func (w *warp) rollBack(from key) bool {
	undone, disk := w.stats.Undone, w.stats.RollbacksFromDisk
	if w.ratl == nil {
		w.undoEntity(&from)
	} else {
		w.undoNode(from)
	}
	if w.stats.Undone == undone {
		return false
	}
	w.stats.Rollbacks++
	w.stats.RollbacksFromDisk = min(w.stats.RollbacksFromDisk, disk+1)
	return true
}

// undoNode gives every entity that has run from a key on a pseudo-straggler, and
// sends one anti-message to each node that those events have sent to.
func (w *warp) undoNode(from key) {
	first := len(w.order)
	for ; first > 0; first-- {
		if r, _ := w.history.at(w.order[first-1]); r.event.Less(&from) {
			break
		}
	}
	if first == len(w.order) {
		return
	}
	for _, p := range w.order[first:] {
		if r, _ := w.history.at(p); !r.undone {
			w.undoEntity(&r.event.Key)
		}
	}
	w.order = w.order[:first]
	recalled := from // only now does the key have to leave the stack
	w.ratl.Rollback(&recalled, func(node int) { w.sendRecall(w.peers[node], &recalled) })
}

// undoEntity undoes the events of a key's receiver from that key on.
func (w *warp) undoEntity(from *key) {
	id := ReceiverOf(from)
	e := &w.entities[id]
	var earliest position
	for {
		r, c := w.history.at(e.last)
		if r == nil || r.event.Less(from) {
			break
		}
		w.undo(r, c)
		earliest, e.last = e.last, r.prev
	}
	if earliest == 0 {
		return
	}
	if r, _ := w.history.at(earliest); !r.skipped {
		e.failed, e.credit = false, 0
		if err := w.restore(id, earliest); err != nil {
			w.err = fmt.Errorf("rolling back %q: %w", w.world.model.EntityName(id), err)
		}
	}
}

func (w *warp) undo(r *record, c *chunk) {
	r.undone = true
	w.live--
	w.stats.Undone++
	w.optimism.Undid()
	if r.handled {
		w.stats.Events--
	}
	w.queue.Push(&r.event)
	for _, e := range c.effects[r.effectFrom:r.effectTo] {
		*e = Effect{cause: e.cause, undone: true} // it stays queued until its time
	}
	sent := c.sent[r.sentFrom:r.sentTo]
	if w.suspects != nil && len(sent) > 0 {
		w.suspects[r.event.Key] = slices.Clone(sent)
		return
	}
	for i := range sent {
		w.cancel(&sent[i])
	}
}

// restore puts back an entity's state before a record, from the nearest saved
// state and the events since.
func (w *warp) restore(id uint32, target position) error {
	var replay [maxCoast + 1]*record
	r, c := w.history.at(target)
	n := 0
	for ; r.stateTo == 0; n++ {
		r, _ = w.history.at(r.prev)
		replay[n] = r
	}
	state, fromDisk, err := w.history.state(r, c)
	if err != nil {
		return err
	}
	if fromDisk {
		w.stats.RollbacksFromDisk++
	}
	if err := w.loadEntity(state, id); err != nil {
		return err
	}
	ctx := &w.context
	ctx.id, ctx.entity, ctx.coasting = id, &w.entities[id], true
	for _, r := range slices.Backward(replay[:n]) {
		ctx.event, ctx.now = r.event, StampOf(&r.event.Key)
		w.handle()
		w.stats.Coasted++
	}
	ctx.coasting = false
	return nil
}

// cancel withdraws an event that was sent. In hybrid mode other nodes are told
// once for the whole rollback.
func (w *warp) cancel(sent *Event) {
	anti := antiOf(sent)
	if KindOf(sent) == Change {
		w.takeChange(anti)
		for p := range w.others {
			w.cancelAt(p, &anti)
		}
	} else if to := ReceiverOf(&sent.Key); w.holds(to) {
		w.queue.Push(&anti)
	} else {
		w.stats.CrossNodeEvents--
		w.cancelAt(w.peers[w.nodeOf[to]], &anti)
	}
}

func (w *warp) cancelAt(p *peer, anti *Event) {
	if w.ratl == nil {
		w.stats.AntiMessages++
		w.sendEvent(p, anti)
	}
}

// A caused event is one from another node in hybrid mode, with the event there
// that sent it.
type caused struct {
	cause key
	anti  Event
}

// recall cancels all that a node's events sent here from a key on.
func (n *Node) recall(p *peer, from *key) bool {
	for i := len(p.caused) - 1; i >= 0 && !p.caused[i].cause.Less(from); i-- {
		if !n.take(&p.caused[i].anti) {
			return false
		}
		p.caused = p.caused[:i]
	}
	return true
}

// forgetCauses drops the events that their senders have promised not to recall.
func (w *warp) forgetCauses() {
	for p := range w.others {
		for len(p.caused) > 0 && StampOf(&p.caused[0].cause).Plus(w.lookahead).Before(w.lbts) {
			p.caused = p.caused[1:]
		}
	}
}
