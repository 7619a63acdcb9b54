package kernel

import (
	"cmp"
	"fmt"
	"slices"
	"sort"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/board"
	"github.com/warpbus/warpbus/internal/chart"
	"github.com/warpbus/warpbus/internal/member"
	"github.com/warpbus/warpbus/internal/names"
	"github.com/warpbus/warpbus/internal/wire"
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
	subs     []board.Sub[uint32, struct{}]
}

// regions is every entity's subscriptions, on every node, since the publisher
// matches. The matcher holds them as of one stamp, and moves forwards or
// backwards through the uncommitted changes to the stamp of each publication.
type regions struct {
	board   *board.Board[uint32, struct{}]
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
	trail   chart.Trail
}

func (r *regions) init() {
	r.board, r.holding, r.published = board.New[uint32, struct{}](), map[interest]*change{}, timemgr.Dawn()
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
	var subs []board.Sub[uint32, struct{}]
	var regions []ddm.Region
	if from != nil {
		subs, from.subs = from.subs, nil
	}
	if to != nil {
		regions = to.regions
	}
	for i, region := range regions {
		if i < len(subs) {
			r.board.Move(subs[i], region, in.entity)
		} else {
			subs = append(subs, r.board.Subscribe(in.topic, region, in.entity))
		}
	}
	for _, sub := range subs[len(regions):] {
		r.board.Drop(sub)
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
	r, twin := &n.regions, e.Key
	twin.Tie |= positive
	i := sort.Search(len(r.changes), func(i int) bool { return !r.changes[i].event.Less(&twin) })
	r.undoTo(i)
	if e.Tie&positive == 0 {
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
		n.queue.Push(&Event{Key: key{Time: e.Time, Order: uint64(at.Depth) << 32}, Info: uint64(invalidation) << 32})
	}
	return true
}

func (n *Node) broadcastChange(e *Event) {
	n.takeChange(*e)
	for _, p := range n.peers {
		if p != nil {
			n.sendEvent(p, e)
		}
	}
}

func (c *Context) checkAddress(topic string, regions []ddm.Region) {
	err := names.CheckTopic(topic)
	for _, r := range regions {
		err = cmp.Or(err, r.Validate())
	}
	if err != nil {
		c.Fail(err)
	}
}

// Subscribe sets the entity's regions on a topic, from its floor or from the
// start. No region means everywhere.
func (c *Context) Subscribe(topic string, regions []ddm.Region) {
	c.checkAddress(topic, regions)
	c.change(topic, board.Everywhere(regions))
}

// Unsubscribe ends the entity's subscription to a topic, from its floor.
func (c *Context) Unsubscribe(topic string) {
	c.checkAddress(topic, nil)
	c.change(topic, nil)
}

func (c *Context) change(topic string, regions []ddm.Region) {
	at := c.now
	if !c.starting {
		at = c.after(c.node.lookahead, 0)
	}
	w := wire.Writer{Buf: c.Scratch[:0]}
	w.Symbol(topic)
	w.Regions(regions)
	c.Scratch = w.Buf
	e := Event{Info: uint64(Change) << 32}
	c.compose(&e, at, c.id, w.Buf)
	c.node.post(&e)
}

// Publish sends a message to the other entities whose regions, as they hold now,
// meet the topic and any of the regions. The delay must be at least the
// lookahead.
func (c *Context) Publish(topic string, delay timemgr.Time, message []byte, regions []ddm.Region) {
	n := c.node
	c.checkAddress(topic, regions)
	if len(regions) > member.MaxRegions {
		c.Fail(fmt.Errorf("%w: %d regions, and the limit is %d", ErrBadSend, len(regions), member.MaxRegions))
	}
	var e Event
	c.compose(&e, c.after(delay, n.lookahead), c.id, message)
	if c.coasting {
		return
	}
	if n.cfg.Exports || c.starting {
		p := &Publication{StampOf(&e.Key), c.id, e.Seq, topic, member.CloneRegions(regions), slices.Clone(message)}
		if c.starting {
			n.regions.opening = append(n.regions.opening, opening{e, p})
		}
		if n.cfg.Exports {
			n.affect(&Effect{Publication: p})
		}
	}
	if c.logged {
		n.warp.notePublication()
	}
	if !c.starting {
		n.fanOut(&e, c.now, topic, regions)
	}
}

type opening struct {
	event Event
	*Publication
}

func (n *Node) fanOut(e *Event, now timemgr.Stamp, topic string, regions []ddm.Region) {
	r := &n.regions
	r.published = timemgr.Max(r.published, now)
	r.seek(now)
	route, _ := r.board.Route(topic) // checked by Publish
	r.found = r.found[:0]
	r.board.Query(route, regions, r.visit)
	slices.Sort(r.found)
	if r.found = slices.Compact(r.found); r.trail.Wanted() {
		n.trace(SenderOf(&e.Key), now, topic, regions, r.found)
	}
	for _, to := range r.found {
		if to != SenderOf(&e.Key) {
			copied := *e
			copied.Tie = uint64(to)<<32 | positive
			n.post(&copied)
		}
	}
}

// open sends what was published at the start.
func (n *Node) open() {
	for _, o := range n.regions.opening {
		n.fanOut(&o.event, timemgr.Stamp{}, o.Topic, o.Regions)
	}
	n.regions.opening = nil
}
