package member

import (
	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/ddm/topicmatch"
	"github.com/warpbus/warpbus/internal/timemgr/stampq"
	"github.com/warpbus/warpbus/timemgr"
)

const (
	flagExact = 1 << iota
	flagDropped
)

type coverKey struct {
	topic string
	id    uint32
}

// A coverChange sets or drops one advertised region, or all of a peer's.
type coverChange struct {
	from *peer
	coverKey
	region   ddm.Region
	exact    bool
	dropped  bool
	farewell bool
}

func (c *coverChange) size() int { return 2*itemCost + 32*len(c.region) }

func (c *coverChange) write(p *peer, at timemgr.Stamp) {
	w := p.begin(recordCover, link.Control)
	w.Stamp(at)
	w.Symbol(c.topic)
	w.Uint(uint64(c.id))
	w.Byte(flag(c.exact, flagExact) | flag(c.dropped, flagDropped))
	w.Region(c.region)
}

func (m *Member) receiveCover(p *peer, r *wire.Reader) {
	at, c := r.Stamp(), coverChange{from: p, coverKey: coverKey{r.Symbol(), r.Uint32()}}
	flags := r.Byte()
	c.exact, c.dropped, c.region = flags&flagExact != 0, flags&flagDropped != 0, r.Region(nil)
	if r.Err() != nil || names.CheckTopic(c.topic) != nil || !p.Role.Has(Receives) {
		r.Fail()
		return
	}
	m.coverChanged(at, c)
}

func (m *Member) coverChanged(at timemgr.Stamp, c coverChange) {
	if m.phase == resigned {
		return
	}
	a := &m.audience
	a.count++
	a.bytes += c.size()
	a.pending.Push(at, a.count, c)
	if m.estate != nil {
		m.estate.pending.Push(at, a.count, c)
	}
}

// A listener tags a cover on a matcher.
type listener struct {
	peer  *peer
	exact bool
}

type cover[U any] struct {
	sub    topicmatch.Sub[listener, U]
	region ddm.Region
}

// covers is the others' advertised regions at one moment of logical time, with
// the changes that are still to come.
type covers[U any] struct {
	matcher *topicmatch.Matcher[listener, U]
	held    map[*peer]map[coverKey]cover[U]
	pending stampq.Queue[coverChange]
}

func (v *covers[U]) init() {
	v.matcher, v.held = topicmatch.New[listener, U](), map[*peer]map[coverKey]cover[U]{}
}

func (v *covers[U]) apply(c *coverChange) {
	held := v.held[c.from]
	old, known := held[c.coverKey]
	switch {
	case c.farewell:
		for _, old := range held {
			v.matcher.Drop(old.sub)
		}
		delete(v.held, c.from)
	case c.dropped && known:
		v.matcher.Drop(old.sub)
		delete(held, c.coverKey)
	case c.dropped, c.from.gone && !c.from.Role.Has(Moves):
	case known:
		v.matcher.Move(old.sub, c.region, listener{c.from, c.exact})
		held[c.coverKey] = cover[U]{old.sub, c.region}
	default:
		if held == nil {
			held = map[coverKey]cover[U]{}
			v.held[c.from] = held
		}
		held[c.coverKey] = cover[U]{v.matcher.Subscribe(c.topic, c.region, listener{c.from, c.exact}), c.region}
	}
}

// The audience is the covers that hold at the member's own time, which decide
// who gets a publication.
type audience struct {
	covers[struct{}]
	count   uint64
	bytes   int
	version uint64 // rises when a peer's first cover appears
}

func (a *audience) advance(now timemgr.Stamp) {
	for a.pending.Len() > 0 && !now.Before(a.pending.Next()) {
		c := a.pending.Pop().Value
		a.bytes -= c.size()
		if a.held[c.from] == nil {
			a.version++
		}
		a.apply(&c)
	}
}
