package modeltest

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/federation/object"
	"github.com/warpbus/warpbus/timemgr"
)

// The model has one agenda, which it works through in order, and matches by
// brute force. It knows nothing of promises, covers or replicas.
type model struct {
	agenda  []*entry
	members []*modelMember
	objects []*modelObject
	victim  string
	cut     timemgr.Stamp
}

type entry struct {
	timemgr.Key
	run       func(at timemgr.Stamp)
	cancelled bool
}

type modelSub struct {
	topic   string
	regions []ddm.Region
}

type modelMember struct {
	*program
	model                    *model
	begin, clock, low        timemgr.Stamp
	wait                     step
	seq                      uint64
	begun, resigned, hasLeft bool
	arrivals                 []timemgr.Stamp

	subs    map[int]modelSub // those that hold at the agenda's stamp
	topics  []string
	tickets []*entry
	holds   map[object.ID]*modelObject
	inScope map[*modelObject]bool
	events  []event
}

var noCut = roster.Testimony{Promise: timemgr.Never()}

// runModel returns each federate's log. starts overrides when members enter,
// and cut is where the victim's events end.
func runModel(f *federation, starts map[string]timemgr.Stamp, cut roster.Testimony) map[string][]string {
	w := &model{victim: f.victim, cut: cut.Promise}
	for i, s := range f.specs {
		begin, overridden := starts[s.name]
		if !overridden {
			begin = timemgr.At(s.start)
		}
		m := &modelMember{
			program: f.program(i), model: w, begin: begin, clock: begin, low: begin,
			subs: map[int]modelSub{}, holds: map[object.ID]*modelObject{}, inScope: map[*modelObject]bool{},
		}
		w.members = append(w.members, m)
		m.prepare(m)
		m.raise(begin)
	}
	if cut != noCut {
		w.agenda = append(w.agenda, &entry{Key: timemgr.Key{Stamp: cut.End, Sender: f.victim, Seq: math.MaxUint64}, run: w.member(f.victim).expel})
	}
	for w.step() {
	}
	logs := map[string][]string{}
	for _, m := range w.members {
		logs[m.name] = m.log
	}
	return logs
}

// step handles the earliest stamp at which anything happens.
func (w *model) step() bool {
	at := timemgr.Never()
	for _, e := range w.agenda {
		at = timemgr.Min(at, e.Stamp)
	}
	for _, m := range w.members {
		at = timemgr.Min(at, m.due())
	}
	if at == timemgr.Never() {
		return false
	}
	slices.SortStableFunc(w.agenda, func(a, b *entry) int { return a.Compare(b.Key) })
	for len(w.agenda) > 0 && w.agenda[0].Stamp == at {
		e := w.agenda[0]
		if w.agenda = w.agenda[1:]; !e.cancelled {
			e.run(at)
		}
	}
	w.reviewAll(at)
	for _, m := range w.members {
		for !m.resigned && !at.Before(m.due()) {
			m.grant()
		}
	}
	return true
}

// due is when a member's wait ends, as far as is known.
func (m *modelMember) due() timemgr.Stamp {
	switch {
	case m.resigned:
		return timemgr.Never()
	case !m.begun:
		return m.begin
	case m.wait.kind == synchronise:
		latest, n := m.clock, len(m.arrivals)
		for _, o := range m.model.members {
			switch {
			case o.late || o.role&(roster.Publishes|roster.Moves) == 0:
			case len(o.arrivals) >= n:
				latest = timemgr.Max(latest, o.arrivals[n-1])
			case o.resigned:
				latest = timemgr.Max(latest, o.clock)
			default:
				return timemgr.Never()
			}
		}
		return latest
	case m.wait.kind == next && len(m.events) > 0:
		return timemgr.Max(m.events[0].at, m.clock)
	}
	return timemgr.Max(timemgr.At(m.wait.limit), m.clock)
}

func (m *modelMember) raise(from timemgr.Stamp) { m.low = timemgr.Max(m.low, from.Plus(m.lookahead)) }

func (m *modelMember) grant() {
	m.clock = m.due()
	m.raise(m.clock)
	n := 0
	for m.begun && n < len(m.events) && !m.clock.Before(m.events[n].at) {
		n++
	}
	events := m.events[:n]
	m.events, m.begun = m.events[n:], true
	m.adopt(events)
	switch m.wait = m.turn(m, events); m.wait.kind {
	case advance:
		m.raise(timemgr.At(m.wait.limit))
	case synchronise:
		m.arrivals = append(m.arrivals, m.clock)
	case resign:
		m.resign()
	case next:
	}
}

func (m *modelMember) stamp(t timemgr.Time) timemgr.Stamp { return timemgr.Max(timemgr.At(t), m.low) }

func (m *modelMember) plan(at timemgr.Stamp, run func(timemgr.Stamp)) *entry {
	m.seq++
	e := &entry{Key: timemgr.Key{Stamp: at, Sender: m.name, Seq: m.seq}, run: run}
	e.cancelled = m.name == m.model.victim && !at.Before(m.model.cut)
	m.model.agenda = append(m.model.agenda, e)
	return e
}

// change makes a change of subscription hold from the floor, before any event
// of that stamp.
func (m *modelMember) change(apply func()) {
	m.plan(m.low, func(timemgr.Stamp) { apply() }).Sender = ""
}

func overlap(a, b []ddm.Region) bool {
	if len(a) == 0 || len(b) == 0 {
		return true
	}
	return slices.ContainsFunc(a, func(r ddm.Region) bool {
		return slices.ContainsFunc(b, func(s ddm.Region) bool { return regionsOverlap(r, s) })
	})
}

func regionsOverlap(r, s ddm.Region) bool {
	shared := false
	for _, a := range r {
		for _, b := range s {
			if a.Dim == b.Dim {
				if shared = true; a.Lo != b.Lo && (a.Lo >= b.Hi || b.Lo >= a.Hi) {
					return false
				}
			}
		}
	}
	return shared
}

func (m *modelMember) wants(topic string, regions []ddm.Region) bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(m.subs)), func(s modelSub) bool {
		return strings.HasPrefix(topic+".", s.topic+".") && overlap(s.regions, regions)
	})
}

func (m *modelMember) now() timemgr.Time              { return m.clock.Time }
func (m *modelMember) floor() timemgr.Time            { return m.low.Time }
func (m *modelMember) setAggregation(ddm.Aggregation) {}

func (m *modelMember) setLookahead(l timemgr.Time) {
	m.lookahead = l
	m.raise(m.clock)
}

func (m *modelMember) subscribe(topic string, regions []ddm.Region) {
	m.topics = append(m.topics, topic)
	m.move(len(m.topics)-1, regions)
}

func (m *modelMember) move(sub int, regions []ddm.Region) {
	m.change(func() { m.subs[sub] = modelSub{m.topics[sub], regions} })
}

func (m *modelMember) drop(sub int) { m.change(func() { delete(m.subs, sub) }) }

func (m *modelMember) send(t timemgr.Time, topic, data string, regions []ddm.Region) *entry {
	var to []*modelMember
	for _, o := range m.model.members {
		if o != m && o.wants(topic, regions) {
			to = append(to, o)
		}
	}
	return m.plan(m.stamp(t), func(at timemgr.Stamp) {
		for _, o := range to {
			o.events = append(o.events, event{at: at, from: m.name, topic: topic, data: data})
		}
	})
}

func (m *modelMember) publish(t timemgr.Time, topic, data string, regions []ddm.Region, _ bool) {
	m.send(t, topic, data, regions)
}

func (m *modelMember) schedule(t timemgr.Time, topic, data string, regions []ddm.Region) {
	m.tickets = append(m.tickets, m.send(t, topic, data, regions))
}

func (m *modelMember) retract(ticket int) bool {
	e := m.tickets[ticket]
	e.cancelled = e.cancelled || m.low.Before(e.Stamp)
	return e.cancelled
}
