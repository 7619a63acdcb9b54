package kernel

import (
	"cmp"
	"slices"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/timemgr/stampq"
	"github.com/warpbus/warpbus/timemgr"
)

// A Publication is one that other federates may want.
type Publication struct {
	At      timemgr.Stamp
	Sender  uint32
	Seq     uint64
	Topic   string
	Regions []ddm.Region
	Message []byte
}

// An Effect is something that an event does to the world outside the model, and
// that therefore waits for the event to commit. One of its fields is set.
type Effect struct {
	Output      func()
	Text        string
	Publication *Publication
	failure     *HandlerError

	cause  key
	undone bool
}

// At is the stamp of the event that had the effect.
func (e *Effect) At() timemgr.Stamp { return StampOf(&e.cause) }

// Compare orders effects as their events are ordered.
func (e *Effect) Compare(o *Effect) int {
	a, b := &e.cause, &o.cause
	return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(a.Order, b.Order), cmp.Compare(a.Seq, b.Seq), cmp.Compare(a.Tie, b.Tie))
}

type effects struct {
	pending stampq.Queue[*Effect]
	count   uint64
	ready   []*Effect
	// doomed is set when the event in hand has failed and cannot be undone.
	doomed bool
}

func (n *Node) affect(e *Effect) {
	c := &n.context
	if c.coasting {
		return
	}
	e.cause = c.event.Key
	if c.logged {
		n.warp.noteEffect(e)
	}
	n.effects.count++
	n.effects.pending.Push(c.now, n.effects.count, e)
}

// releaseEffects readies the effects before a stamp, up to the first failure.
func (n *Node) releaseEffects(committed timemgr.Stamp) {
	s := &n.effects
	if s.doomed {
		committed = n.context.now.Plus(0)
	}
	from := len(s.ready)
	for s.pending.Next().Before(committed) {
		if e := s.pending.Pop().Value; !e.undone && n.barrier.failure == nil {
			s.ready = append(s.ready, e)
		}
	}
	fresh := s.ready[from:]
	slices.SortStableFunc(fresh, (*Effect).Compare)
	if i := slices.IndexFunc(fresh, func(e *Effect) bool { return e.failure != nil }); i >= 0 {
		n.halt(fresh[i].failure)
		s.ready = s.ready[:from+i]
	}
}

// TakeEffects returns the effects that have committed since the last call, in
// the order of their events.
func (n *Node) TakeEffects() []*Effect {
	ready := n.effects.ready
	n.effects.ready = nil
	return ready
}

// Uncommitted is the earliest stamp of an event whose effects have not been
// taken, or Never.
func (n *Node) Uncommitted() timemgr.Stamp {
	if len(n.effects.ready) > 0 {
		return n.effects.ready[0].At()
	}
	return n.effects.pending.Next()
}
