package kernel

import "github.com/warpbus/warpbus/timemgr"

// CanRun reports whether the last Run left something that can be done without
// news.
func (n *Node) CanRun() bool { return n.more }

// Run takes up to most steps, and returns how many it took.
func (n *Node) Run(most int) (steps int) {
	n.more = false
	n.begin()
	if n.barrier.running() && n.err == nil && !n.effects.doomed {
		n.purge()
		finished := n.runGuarded(&steps, most)
		n.more = !finished || steps == most
	}
	if n.err == nil && !n.barrier.settled {
		// A new window commits more, and Committed must not run ahead of effects.
		opened := n.stepWindow()
		freed := n.commit()
		n.more = n.stepBarrier() || opened || freed || n.more
	}
	return steps
}

// runGuarded returns false if a handler cut it short.
func (n *Node) runGuarded(steps *int, most int) (ok bool) {
	defer func() {
		if !ok {
			*steps++
			n.recovered(recover())
		}
	}()
	if n.warp != nil {
		n.warp.run(steps, most)
	} else {
		n.runSafe(steps, most)
	}
	return true
}

// runSafe is the whole loop of the modes that never roll back.
func (n *Node) runSafe(steps *int, most int) {
	bound, c := timemgr.Min(n.safe, n.limit), &n.context
	for ; *steps < most; *steps++ {
		n.prefetch()
		e := n.queue.Peek()
		if e == nil || !before(&e.Key, bound) {
			return
		}
		c.event = *e
		n.queue.Drop()
		n.handleFinal()
	}
}

// handleFinal runs the event in hand for good.
func (n *Node) handleFinal() {
	c := &n.context
	c.now = StampOf(&c.event.Key)
	n.frontier = timemgr.Max(n.frontier, c.now)
	c.id = ReceiverOf(&c.event.Key)
	c.entity = &n.entities[c.id]
	seq := c.entity.seq
	if n.handle() {
		n.stats.Events++
		n.latest = max(n.latest, c.now.Time)
		if n.cfg.Journal != nil {
			n.cfg.Journal(&c.event, seq, c.entity.seq)
		}
	}
}

// handle gives the event in hand to its entity, unless it is a stale timer's.
func (n *Node) handle() bool {
	c := &n.context
	e, event := c.entity, &c.event
	if KindOf(event) == Timer {
		if e.timerSeq(TimerOf(event)) != event.Seq {
			return false
		}
		e.setTimer(TimerOf(event), 0)
	}
	e.hash = hashEvent(e.hash, event)
	g := &n.groups[e.group]
	n.inHandler = true
	g.Kind.Handle(c, int(c.id)-g.First, Payload(event))
	n.inHandler = false
	return true
}

// post sends an event that the handler in hand has made, unless its time never comes.
func (n *Node) post(e *Event) {
	c := &n.context
	if c.coasting || e.Time == int64(timemgr.Forever) || (c.logged && !n.warp.note(e)) {
		return
	}
	switch to := ReceiverOf(&e.Key); {
	case KindOf(e) == Change:
		n.broadcastChange(e)
	case to == c.id || n.holds(to):
		n.queue.Push(e)
	default:
		n.stats.CrossNodeEvents++
		n.sendEvent(n.peers[n.nodeOf[to]], e)
	}
}

// holds reports whether an entity that exists is on this node.
func (n *Node) holds(id uint32) bool { return len(n.peers) == 1 || int(n.nodeOf[id]) == n.index }

// commit releases all that can no longer be undone, and reports whether that has
// made room for more speculation.
func (n *Node) commit() bool {
	committed := n.Committed()
	n.releaseEffects(committed)
	if n.barrier.begun {
		n.regions.forget(timemgr.Min(committed, n.limit))
	}
	if n.warp == nil {
		return false
	}
	live, records := n.warp.live, n.warp.history.records
	n.warp.collect(committed)
	return n.warp.live < live || n.warp.history.records < records
}
