package kernel

// leastPurge is the length below which a queue is not worth purging.
const leastPurge = 256

// A sending names an event by its sender's sequence number.
type sending struct {
	entity uint32
	seq    uint64
}

// purge takes the dead events out of a queue that has doubled: those of timers that
// were replaced for good, and those that have their anti-events beside them. Left until
// their times, they could outnumber the living without bound.
func (n *Node) purge() {
	length := n.queue.Len()
	if n.purgeAt = min(n.purgeAt, 2*length+leastPurge); length < n.purgeAt {
		return
	}
	cancelled, revivable := n.cancelled(), map[sending]bool{}
	if n.warp != nil {
		n.warp.spare(cancelled, revivable)
	}
	dead := func(e *Event) bool {
		if len(cancelled) > 0 {
			if paired, known := cancelled[twinOf(e)]; known {
				return paired
			}
		}
		return !isAnti(e) && n.isStale(e) && !revivable[sending{ReceiverOf(&e.Key), e.Seq}]
	}
	count := 0
	for e := range n.queue.All {
		if dead(e) {
			count++
		}
	}
	if count > length/4 {
		n.queue.DeleteFunc(dead)
	}
	n.purgeAt = 2*n.queue.Len() + leastPurge
}

// spare finds what a purge must leave: the timers that a rollback could bring back, and
// the anti-events that have more to do than to take a twin out of the queue.
func (w *warp) spare(cancelled map[key]bool, revivable map[sending]bool) {
	for _, c := range w.history.chunks {
		for _, s := range c.replaced {
			revivable[s] = true
		}
	}
	for _, sent := range w.suspects {
		for i := range sent {
			revivable[sending{SenderOf(&sent[i].Key), sent[i].Seq}] = true
		}
	}
	if len(cancelled) == 0 {
		return
	}
	for twin := range cancelled {
		cancelled[twin] = false
	}
	for e := range w.queue.All {
		if _, known := cancelled[e.Key]; known && w.suspects[e.Key] == nil {
			cancelled[e.Key] = true
		}
	}
}
