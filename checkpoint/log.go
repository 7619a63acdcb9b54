package checkpoint

import (
	"container/heap"
	"fmt"
	"iter"
	"math"
	"slices"
	"sort"

	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/checkpoint/saved"
	"github.com/warpbus/warpbus/internal/checkpoint/store"
	"github.com/warpbus/warpbus/timemgr"
)

// A Filter picks events. The zero value picks all that were delivered.
type Filter struct {
	// The events are those from From and before To. As in a region, From == To is
	// that one time. Both count only if Bounded is set.
	From, To Time
	Bounded  bool
	// Entity is the name or number of the sender or the receiver.
	Entity string
	// Topic takes in the topics under it.
	Topic string
	// Sent adds publications, and all else that a federate sent.
	Sent bool
}

// Between returns the filter for the events from one time and before another.
func Between(from, to Time) Filter { return Filter{From: from, To: to, Bounded: true} }

// span returns the first and last time that the filter picks.
func (f *Filter) span() (first, last Time) {
	switch {
	case !f.Bounded:
		return math.MinInt64, timemgr.Forever
	case f.From == f.To:
		return f.From, f.To
	}
	return f.From, max(f.To, math.MinInt64+1) - 1
}

// A cursor is what is left of a block, in order.
type cursor struct {
	events []saved.Event
	// calls has a federate's events, to which those above refer by Receiver.
	calls []Event
	block store.LogBlock
}

func (r *Recording) readLog(b store.LogBlock) (*cursor, error) {
	c := &cursor{block: b}
	var err error
	if b.Section == store.CallBlocks {
		err = r.readCallEvents(c)
	} else {
		c.events, err = r.timeline().Events(b)
	}
	for i := 1; i < len(c.events); i++ {
		if c.events[i].Compare(&c.events[i-1]) < 0 {
			slices.SortFunc(c.events, func(a, b saved.Event) int { return a.Compare(&b) })
			break
		}
	}
	return c, err
}

// cursors is a heap, by next event.
type cursors []*cursor

func (h cursors) Len() int           { return len(h) }
func (h cursors) Less(i, j int) bool { return h[i].events[0].Compare(&h[j].events[0]) < 0 }
func (h cursors) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *cursors) Push(c any)        { *h = append(*h, c.(*cursor)) }

func (h *cursors) Pop() any {
	*h = (*h)[:len(*h)-1]
	return nil
}

// merge hands over the entries of all nodes from first to last, in order, until
// visit returns false. It holds only the blocks that overlap in time.
func (r *Recording) merge(first, last Time, read func(store.LogBlock) (*cursor, error), visit func(*saved.Event, *cursor) bool) error {
	var open cursors
	for blocks := r.timeline().Log; ; {
		for ; len(blocks) > 0 && blocks[0].First <= last && (len(open) == 0 || blocks[0].First <= open[0].events[0].At.Time); blocks = blocks[1:] {
			if blocks[0].Last < first {
				continue
			}
			c, err := read(blocks[0])
			if err != nil {
				return err
			}
			early := sort.Search(len(c.events), func(i int) bool { return c.events[i].At.Time >= first })
			if c.events = c.events[early:]; len(c.events) > 0 {
				heap.Push(&open, c)
			}
		}
		if len(open) == 0 {
			return nil
		}
		c := open[0]
		if e := &c.events[0]; e.At.Time > last || !visit(e, c) {
			return nil
		}
		if c.events = c.events[1:]; len(c.events) == 0 {
			heap.Pop(&open)
		} else if len(open) > 1 {
			heap.Fix(&open, 0)
		}
	}
}

// checkLogged refuses a span of which part was recorded without its events.
func (r *Recording) checkLogged(first, last Time) error {
	from := Time(0)
	for _, s := range r.timeline().Stretches {
		if !s.Logged && from <= last && first < s.Time && from < s.Time {
			return fmt.Errorf("%w: the events from %v to %v were not kept, as the run had --record-events=false", ErrNotRecorded, from, s.Stamp())
		}
		from = s.Time
	}
	return nil
}

// Events yields the committed events that a filter picks, in the order of a
// sequential run. An error is yielded once, and ends it: ErrNotRecorded for an
// unknown entity or a span without a log, or ErrDamaged.
func (r *Recording) Events(f Filter) iter.Seq2[Event, error] {
	return func(yield func(Event, error) bool) {
		if err := r.scan(f, func(e *Event) bool { return yield(*e, nil) }); err != nil {
			yield(Event{}, err)
		}
	}
}

func (r *Recording) scan(f Filter, visit func(*Event) bool) error {
	first, last := f.span()
	if err := r.checkLogged(first, last); err != nil {
		return err
	}
	if f.Entity != "" && r.Federate == "" {
		id, err := r.Entity(f.Entity)
		if err != nil {
			return err
		}
		f.Entity = r.EntityName(id)
	}
	d := decoder{run: &r.Run, names: map[uint32]string{}}
	err := r.merge(first, last, r.readLog, func(s *saved.Event, c *cursor) bool {
		e := d.event(s, c)
		picked := e != nil && (f.Sent || !e.Sent) && (f.Topic == "" || names.Under(e.Topic, f.Topic)) &&
			(f.Entity == "" || e.From == f.Entity || e.To == f.Entity)
		return d.err == nil && (!picked || visit(e))
	})
	if d.err != nil {
		return store.Damaged(r.timeline().Dir, d.err)
	}
	return err
}

// A decoder turns the log's entries, in order, into events.
type decoder struct {
	run   *Run
	names map[uint32]string
	err   error

	current     Event
	publication Event
	// imported counts what each entity has had from outside at one time.
	imported   map[uint32]uint64
	importedAt Time
}

// maxNames bounds the names that a decoder remembers.
const maxNames = 1 << 16

func (d *decoder) name(id uint32) string {
	name, known := d.names[id]
	if !known {
		if name = d.run.EntityName(id); len(d.names) < maxNames {
			d.names[id] = name
		}
	}
	return name
}

// event returns nil for what a node ran past a failure.
func (d *decoder) event(s *saved.Event, c *cursor) *Event {
	if c.calls != nil {
		return &c.calls[s.Receiver]
	}
	e, ran := &d.current, s.At
	*e = bare(s)
	e.From = d.name(e.Sender)
	if s.Kind == saved.Publication {
		var p saved.Published
		p, d.err = saved.ReadPublished(s.Data)
		e.Kind, e.Sent, e.SentAt, e.Topic, e.Regions, e.Data = Publish, true, p.Sent.Time, p.Topic, p.Regions, p.Message
		d.publication, ran = *e, p.Sent
	} else {
		e.To = d.name(e.Receiver)
		if p := &d.publication; p.Sender == e.Sender && p.Seq == e.Seq {
			e.Topic = p.Topic
		}
	}
	if e.Sender == Outside {
		if d.imported == nil || d.importedAt != e.Time {
			d.imported, d.importedAt = map[uint32]uint64{}, e.Time
		}
		d.imported[e.Receiver]++
		e.Seq = d.imported[e.Receiver]
	}
	if end := c.block.Stretch; end.Failure != "" && !ran.Before(end.Stamp()) {
		return nil
	}
	return e
}
