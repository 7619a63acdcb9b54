package kernel

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/ddm/topicmatch"
	"github.com/warpbus/warpbus/timemgr"
)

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
	c.change(topic, topicmatch.Everywhere(regions))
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
	e := Event{Info: infoOf(Change, 0)}
	c.compose(&e, at, c.id, w.Buf)
	c.node.post(&e)
}

// Publish sends a message to the other entities whose regions, as they hold now,
// meet the topic and any of the regions. The delay must be at least the
// lookahead.
func (c *Context) Publish(topic string, delay timemgr.Time, message []byte, regions []ddm.Region) {
	n := c.node
	c.checkAddress(topic, regions)
	if len(regions) > topicmatch.MaxRegions {
		c.Fail(fmt.Errorf("%w: %d regions, and the limit is %d", ErrBadSend, len(regions), topicmatch.MaxRegions))
	}
	var e Event
	c.compose(&e, c.after(delay, n.lookahead), c.id, message)
	if c.coasting || e.Time == int64(timemgr.Forever) {
		return
	}
	if n.cfg.Exports || c.starting {
		p := &Publication{StampOf(&e.Key), c.id, e.Seq, topic, topicmatch.Clone(regions), slices.Clone(message)}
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
	route, _ := r.matcher.Route(topic) // checked by Publish
	r.found = r.found[:0]
	r.matcher.Query(route, regions, r.visit)
	slices.Sort(r.found)
	if r.found = slices.Compact(r.found); r.trail.Wanted() {
		n.trace(SenderOf(&e.Key), now, topic, regions, r.found)
	}
	for _, to := range r.found {
		if to != SenderOf(&e.Key) {
			copied := *e
			copied.Tie = tieOf(to)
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
