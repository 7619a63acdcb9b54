package kernel

import (
	"slices"
	"sort"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/ddm/topicmatch"
	"github.com/warpbus/warpbus/internal/observe/mapview"
	"github.com/warpbus/warpbus/timemgr"
)

type interest struct {
	entity uint32
	topic  string
}

// A change is a decoded Change event. No regions means no subscription.
type change struct {
	event Event
	interest
	regions []ddm.Region
	// replaced is the change that held before, while this one is applied.
	replaced *change
	subs     []topicmatch.Sub[uint32, struct{}]
}

// regions is every entity's subscriptions, on every node, since the publisher
// matches. The matcher holds them as of one stamp, and moves forwards or
// backwards through the uncommitted changes to the stamp of each publication.
type regions struct {
	matcher *topicmatch.Matcher[uint32, struct{}]
	holding map[interest]*change
	changes []*change // in order
	applied int

	// published is the latest stamp at which anything has been matched.
	published timemgr.Stamp
	// forgotten is the latest change that cannot be undone. No barrier comes before
	// it, since a checkpoint needs the regions of its own time.
	forgotten timemgr.Stamp
	// opening is what was published at the start, before all subscriptions
	// were known.
	opening []opening
	found   []uint32
	visit   func(*uint32) bool
	trail   mapview.Trail
}

func (r *regions) init() {
	r.matcher, r.holding, r.published = topicmatch.New[uint32, struct{}](), map[interest]*change{}, timemgr.Dawn()
	r.visit = func(entity *uint32) bool {
		r.found = append(r.found, *entity)
		return true
	}
}

// hold makes to, which may be nil, the change that holds for an interest, and
// returns the one that did. It moves regions where it can: the matcher is
// fastest at that.
func (r *regions) hold(in interest, to *change) *change {
	from := r.holding[in]
	var subs []topicmatch.Sub[uint32, struct{}]
	var regions []ddm.Region
	if from != nil {
		subs, from.subs = from.subs, nil
	}
	if to != nil {
		regions = to.regions
	}
	for i, region := range regions {
		if i < len(subs) {
			r.matcher.Move(subs[i], region, in.entity)
		} else {
			subs = append(subs, r.matcher.Subscribe(in.topic, region, in.entity))
		}
	}
	for _, sub := range subs[len(regions):] {
		r.matcher.Drop(sub)
	}
	if len(regions) == 0 {
		delete(r.holding, in)
	} else {
		to.subs, r.holding[in] = subs[:len(regions)], to
	}
	return from
}

func (r *regions) apply() {
	c := r.changes[r.applied]
	c.replaced = r.hold(c.interest, c)
	r.applied++
}

func (r *regions) undoTo(count int) {
	for ; r.applied > count; r.applied-- {
		c := r.changes[r.applied-1]
		r.hold(c.interest, c.replaced)
	}
}

// seek makes exactly the changes up to a stamp hold.
func (r *regions) seek(at timemgr.Stamp) {
	for r.applied < len(r.changes) && !at.Before(StampOf(&r.changes[r.applied].event.Key)) {
		r.apply()
	}
	for r.applied > 0 && at.Before(StampOf(&r.changes[r.applied-1].event.Key)) {
		r.undoTo(r.applied - 1)
	}
}

// forget applies for good the changes before a stamp.
func (r *regions) forget(committed timemgr.Stamp) {
	count := 0
	for ; count < len(r.changes) && before(&r.changes[count].event.Key, committed); count++ {
		if r.applied == count {
			r.apply()
		}
		r.forgotten = StampOf(&r.changes[count].event.Key)
		r.changes[count].replaced, r.changes[count] = nil, nil
	}
	r.changes, r.applied = r.changes[count:], r.applied-count
}

// takeChange adds a change of subscription, or withdraws one for its anti-event,
// and reports whether the event was well formed.
func (n *Node) takeChange(event Event) bool {
	e := &event // a copy, so that no other event has to leave the stack
	r, twin := &n.regions, twinOf(e)
	i := sort.Search(len(r.changes), func(i int) bool { return !r.changes[i].event.Less(&twin) })
	r.undoTo(i)
	if isAnti(e) {
		if i == len(r.changes) || r.changes[i].event.Key != twin {
			return false
		}
		r.changes = slices.Delete(r.changes, i, i+1)
	} else {
		var in wire.Reader
		in.Reset(Payload(e))
		c := &change{event: *e, interest: interest{ReceiverOf(&e.Key), in.Symbol()}, regions: in.Regions(nil)}
		if in.Err() != nil || names.CheckTopic(c.topic) != nil {
			return false
		}
		r.changes = slices.Insert(r.changes, i, c)
	}
	// What was published since was matched wrongly, whether it matched or not.
	if at := StampOf(&e.Key); n.warp != nil && !r.published.Before(at) {
		n.queue.Push(&Event{Key: key{Time: e.Time, Order: orderOf(at, 0)}, Info: infoOf(invalidation, 0)})
	}
	return true
}

func (n *Node) broadcastChange(e *Event) {
	n.takeChange(*e)
	for p := range n.others {
		n.sendEvent(p, e)
	}
}
