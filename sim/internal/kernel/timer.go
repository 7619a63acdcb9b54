package kernel

import (
	"fmt"
	"slices"

	"github.com/warpbus/warpbus/timemgr"
)

type timer struct {
	id  uint32
	seq uint64
}

// SetTimer sends the entity a message after a delay, in place of any that is
// pending with the same number. With no delay, it comes so many depths on.
func (c *Context) SetTimer(id int, delay timemgr.Time, depths uint32, message []byte) {
	c.checkTimer(id)
	at := c.after(delay, 0)
	if delay == 0 {
		at.Depth += depths - 1
	}
	e := Event{Info: infoOf(Timer, uint32(id))}
	c.compose(&e, at, c.id, message)
	c.replaceTimer(uint32(id), e.Seq)
	c.node.post(&e)
}

// CancelTimer withdraws a timer, and reports whether it was pending.
func (c *Context) CancelTimer(id int) bool {
	c.checkTimer(id)
	pending := c.entity.timerSeq(uint32(id)) != 0
	c.replaceTimer(uint32(id), 0)
	return pending
}

func (c *Context) replaceTimer(id uint32, seq uint64) {
	if c.logged {
		c.node.warp.noteReplaced(c.id, c.entity.timerSeq(id))
	}
	c.entity.setTimer(id, seq)
}

func (c *Context) checkTimer(id int) {
	if id < 0 || id > MaxTimer {
		c.refuseTimer(id)
	}
}

func (c *Context) refuseTimer(id int) {
	c.Fail(fmt.Errorf("%w: timer %d is not from 0 to %d", ErrBadSend, id, MaxTimer))
}

func (e *entity) findTimer(id uint32) (int, bool) {
	if e.timers == nil {
		return 0, false
	}
	return slices.BinarySearchFunc(*e.timers, id, func(t timer, id uint32) int { return int(t.id) - int(id) })
}

func (e *entity) timerSeq(id uint32) uint64 {
	if id == 0 {
		return e.timer
	}
	if i, found := e.findTimer(id); found {
		return (*e.timers)[i].seq
	}
	return 0
}

// setTimer notes which event a timer waits for. Any other of its events is
// stale, and is dropped when its turn comes, or by a purge.
func (e *entity) setTimer(id uint32, seq uint64) {
	if id == 0 {
		e.timer = seq
	} else {
		e.setOtherTimer(id, seq)
	}
}

func (e *entity) setOtherTimer(id uint32, seq uint64) {
	switch i, found := e.findTimer(id); {
	case found && seq == 0:
		*e.timers = slices.Delete(*e.timers, i, i+1)
	case found:
		(*e.timers)[i].seq = seq
	case seq != 0:
		if e.timers == nil {
			e.timers = new([]timer)
		}
		*e.timers = slices.Insert(*e.timers, i, timer{id, seq})
	}
}

// isStale reports whether an event is that of a timer which was replaced or
// cancelled.
func (n *Node) isStale(e *Event) bool {
	return KindOf(e) == Timer && n.entities[ReceiverOf(&e.Key)].timerSeq(TimerOf(e)) != e.Seq
}
