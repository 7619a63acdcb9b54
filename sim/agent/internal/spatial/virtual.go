package spatial

import (
	"fmt"
	"slices"
)

// stepVirtuals runs the virtual agents through a cycle. Every node does, and gets
// the same states; what else they do counts on node 0 alone.
func (n *Node) stepVirtuals(cycle int64) {
	v := &view{Figures: slices.Clone(n.latest.Figures), Virtuals: n.latest.Virtuals}
	if far := n.global.due(cycle); far != nil {
		addTo(v.Figures, far.Adds)
		for l := range far.Far.EachMessage {
			n.deliverVirtual(l, cycle)
		}
	}
	n.views[cycle], n.context.view = v, v
	n.latest = view{Figures: v.Figures, Virtuals: slices.Clone(v.Virtuals)}
	t := n.own(cycle)
	for kind := range n.model.Kinds {
		if period := n.model.Kinds[kind].Period; period == 0 || cycle%period != 0 {
			continue
		}
		a := Agent{Ref: virtualRef(kind), Phase: Active, State: v.Virtuals[kind]}
		inbox := n.virtualInboxes[a.ID]
		delete(n.virtualInboxes, a.ID)
		if failure := n.step(&a, cycle, inbox); failure != nil {
			n.fail(t, a.ID, failure)
			continue
		}
		if n.latest.Virtuals[kind] = slices.Clone(n.context.next.State); n.cfg.Index == 0 {
			n.account(t)
		}
	}
}

// deliverVirtual keeps a message for a virtual agent's next step, if it is for one.
func (n *Node) deliverVirtual(l Message, cycle int64) {
	kind := l.To.ID - virtualRef(0).ID
	if kind >= ID(len(n.model.Kinds)) || n.model.Kinds[kind].Period == 0 || n.context.salt == Unsalted {
		return
	}
	if l.To, l.Data = virtualRef(int(kind)), slices.Clone(l.Data); len(n.virtualInboxes[l.To.ID]) < MaxMessages {
		n.virtualInboxes[l.To.ID] = append(n.virtualInboxes[l.To.ID], l)
	} else {
		n.overflow(&l.To, cycle)
	}
}

func (n *Node) overflow(r *Ref, cycle int64) {
	err := fmt.Errorf("%w: more than %d messages wait for it", ErrBadCall, MaxMessages)
	n.fail(n.own(cycle), r.ID, &HandlerError{Agent: n.model.AgentName(r.Kind, r.ID), Cycle: cycle, Err: err})
}

// virtualRef gives a virtual agent an ID that no founder or child has.
func virtualRef(kind int) Ref { return Ref{ID: ID(1<<62 + kind), Kind: uint16(kind)} }
