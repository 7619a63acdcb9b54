package publication

import (
	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/ddm/topicmatch"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/internal/federation/subscription"
	"github.com/warpbus/warpbus/internal/timemgr/stampq"
	"github.com/warpbus/warpbus/timemgr"
)

// A Change sets or drops one of a peer's covers or, with All, drops all of them.
type Change struct {
	From *membership.Peer
	subscription.Cover
	All bool
}

func (c *Change) size() int { return 2*record.Overhead + 32*len(c.Region) }

// A Listener tags a cover in a matcher.
type Listener struct {
	Peer  *membership.Peer
	exact bool
}

type cover[U any] struct {
	sub    topicmatch.Sub[Listener, U]
	region ddm.Region
}

// Covers is the others' advertised regions at one moment of logical time, with the changes
// that are still to come. U tags the update regions that are matched against them.
type Covers[U any] struct {
	Matcher *topicmatch.Matcher[Listener, U]
	held    map[*membership.Peer]map[subscription.CoverKey]cover[U]
	pending stampq.Queue[Change]
	count   uint64
}

func newCovers[U any]() *Covers[U] {
	return &Covers[U]{Matcher: topicmatch.New[Listener, U](), held: map[*membership.Peer]map[subscription.CoverKey]cover[U]{}}
}

// Fork copies a publisher's covers, for a user that moves through time at its own pace.
func Fork[U any](b *Publisher) *Covers[U] {
	v := newCovers[U]()
	for p, held := range b.covers.held {
		for key, c := range held {
			v.apply(&Change{From: p, Cover: subscription.Cover{CoverKey: key, Region: c.region}})
		}
	}
	for c := range b.covers.pending.All {
		v.pending.Push(c.At, c.Seq, c.Value)
	}
	v.count = b.covers.count
	return v
}

// Schedule adds a change that holds from a stamp.
func (v *Covers[U]) Schedule(at timemgr.Stamp, c Change) {
	v.count++
	v.pending.Push(at, v.count, c)
}

// Next is the stamp of the next change.
func (v *Covers[U]) Next() timemgr.Stamp { return v.pending.Next() }

// Advance makes the changes up to a stamp. It returns their size, and whether any was a peer's first.
func (v *Covers[U]) Advance(to timemgr.Stamp) (bytes int, newcomer bool) {
	for v.pending.Len() > 0 && !to.Before(v.pending.Next()) {
		c := v.pending.Pop().Value
		bytes, newcomer = bytes+c.size(), newcomer || v.held[c.From] == nil
		v.apply(&c)
	}
	return bytes, newcomer
}

func (v *Covers[U]) apply(c *Change) {
	held := v.held[c.From]
	old, known := held[c.CoverKey]
	switch {
	case c.All:
		for _, old := range held {
			v.Matcher.Drop(old.sub)
		}
		delete(v.held, c.From)
	case c.Dropped && known:
		v.Matcher.Drop(old.sub)
		delete(held, c.CoverKey)
	case c.Dropped, c.From.Gone() && !c.From.Role.Has(roster.Moves):
	case known:
		v.Matcher.Move(old.sub, c.Region, Listener{c.From, c.Exact})
		held[c.CoverKey] = cover[U]{old.sub, c.Region}
	default:
		if held == nil {
			held = map[subscription.CoverKey]cover[U]{}
			v.held[c.From] = held
		}
		held[c.CoverKey] = cover[U]{v.Matcher.Subscribe(c.Topic, c.Region, Listener{c.From, c.Exact}), c.Region}
	}
}
