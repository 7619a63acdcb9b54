package modeltest

import (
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
	// horizon is the latest stamp that a member on which others depend has used or promised.
	now, horizon, last timemgr.Stamp
	finishes           uint64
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
	model *model
	admission
	clock, low, rested       timemgr.Stamp
	handedOn                 bool
	from                     string          // the origin of its objects
	wanted                   map[string]bool // the untimed messages that it may get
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

// An admission is when a late member has entered: at a stamp, and after so many finishes.
type admission struct {
	begin    timemgr.Stamp
	finishes uint64
}

// runModel returns the federates by key. A late one takes part if it has an admission, and cut
// is where the victim's events end.
func runModel(f *federation, admissions map[string]admission, cut roster.Testimony) map[string]*modelMember {
	w, members := &model{victim: f.victim, cut: cut.Promise, last: timemgr.Never()}, map[string]*modelMember{}
	for i, s := range f.specs {
		a, admitted := admissions[s.key()]
		if s.late && !admitted {
			continue
		}
		if !s.late || s.start != 0 {
			a = admission{begin: timemgr.At(s.start)}
		}
		m := &modelMember{
			program: f.program(i), model: w, admission: a, clock: a.begin, low: a.begin, from: s.name, wanted: map[string]bool{},
			subs: map[int]modelSub{}, holds: map[object.ID]*modelObject{}, inScope: map[*modelObject]bool{},
		}
		w.members, members[s.key()] = append(w.members, m), m
		m.prepare(m)
		m.raise(a.begin)
	}
	if cut != noCut {
		w.agenda = append(w.agenda, &entry{Key: timemgr.Key{Stamp: cut.End, Sender: f.victim, Seq: math.MaxUint64}, run: w.member(f.victim).expel})
	}
	for w.step() {
	}
	return members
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
	if w.finish(at) {
		return true
	}
	if at == timemgr.Never() {
		for _, m := range w.members {
			if !m.resigned && !m.role.Regulates() && m.unbounded() {
				m.act(nil, atRest)
				return true
			}
		}
		return false
	}
	slices.SortStableFunc(w.agenda, func(a, b *entry) int { return a.Compare(b.Key) })
	for len(w.agenda) > 0 && w.agenda[0].Stamp == at {
		e := w.agenda[0]
		if w.agenda = w.agenda[1:]; !e.cancelled {
			e.run(at)
		}
	}
	w.now = timemgr.Max(w.now, at) // after a finish, a member's clock may be behind
	w.reviewAll(w.now)
	for _, m := range w.members {
		for !m.resigned && !at.Before(m.due()) {
			m.grant()
		}
	}
	return true
}

func (m *modelMember) unbounded() bool {
	return m.wait.kind == stream || (m.wait.kind == next && m.wait.limit == timemgr.Forever)
}

// finish ends the waits with no limit, if none on which others depend would do anything more.
func (w *model) finish(before timemgr.Stamp) bool {
	var waiting []*modelMember
	at := w.horizon
	for _, m := range w.members {
		switch {
		case !m.role.Regulates() || m.resigned || m.finishes > w.finishes:
		case m.due() != timemgr.Never():
			return false
		case m.unbounded():
			waiting = append(waiting, m)
		default: // it is at a point, to which listeners may be on their way
			for _, o := range w.members {
				switch n := len(m.arrivals); {
				case o.role.Regulates() || !slices.Contains(m.federation.with, o.name):
				case len(o.arrivals) >= n:
					at = timemgr.Max(at, o.arrivals[n-1])
				case o.resigned:
					at = timemgr.Max(at, o.clock)
				default:
					return false
				}
			}
		}
	}
	if !at.Before(before) {
		return false
	}
	for _, m := range waiting {
		m.rested = at
		m.raise(at)
	}
	for _, m := range waiting {
		m.act(nil, atRest)
	}
	w.finishes += uint64(min(1, len(waiting)))
	return len(waiting) > 0
}

// due is when a member's wait ends, as far as is known.
func (m *modelMember) due() timemgr.Stamp {
	switch asked := m.asked(); {
	case m.resigned || !m.begun || (asked == timemgr.Never() && !m.unbounded()):
		return asked
	default:
		return timemgr.Max(m.clock, timemgr.Min(asked, m.model.last))
	}
}

// asked is when it would end if the federation did not.
func (m *modelMember) asked() timemgr.Stamp {
	switch {
	case m.resigned:
		return timemgr.Never()
	case !m.begun:
		return m.begin
	case m.wait.kind == synchronise:
		latest, n := timemgr.Max(m.clock, m.rested), len(m.arrivals)
		for _, o := range m.model.members {
			switch with := m.federation.with; {
			case !slices.Contains(with, o.name) && (with != nil || o.late || !o.role.Regulates()):
			case len(o.arrivals) >= n:
				latest = timemgr.Max(latest, o.arrivals[n-1])
			case o.resigned:
				latest = timemgr.Max(latest, timemgr.Max(o.clock, o.rested))
			default:
				return timemgr.Never()
			}
		}
		return latest
	case m.wait.kind == save: // all are at one time, and it changes nothing
		return m.clock
	case m.wait.kind != advance && len(m.events) > 0 && m.events[0].at.Before(timemgr.At(m.wait.limit).Plus(0)), m.wait.kind == stream && len(m.events) > 0:
		return timemgr.Max(m.events[0].at, m.clock)
	case m.unbounded():
		return timemgr.Never()
	}
	return timemgr.Max(timemgr.At(m.wait.limit), m.clock)
}

func (m *modelMember) raise(from timemgr.Stamp) { m.low = timemgr.Max(m.low, from.Plus(m.lookahead)) }

func (m *modelMember) extend(at timemgr.Stamp) {
	if m.role.Regulates() {
		m.model.horizon = timemgr.Max(m.model.horizon, at)
	}
}

func (m *modelMember) grant() {
	asked := m.asked()
	cut := m.begun && m.wait.kind != save && m.model.last.Before(asked)
	if m.wait.kind == synchronise {
		m.raise(asked)
	}
	m.clock = m.due()
	m.raise(m.clock)
	n := 0
	for m.begun && m.wait.kind != save && n < len(m.events) && !timemgr.Min(m.clock, m.model.last).Before(m.events[n].at) {
		n++
	}
	if old := m.model.member(m.name); !m.begun && m.returns && old.handedOn {
		m.from += "#2"
	}
	events := m.events[:n]
	m.events, m.begun = m.events[n:], true
	if m.adopt(events); cut && n == 0 {
		m.act(nil, ended)
	} else {
		m.act(events, granted)
	}
}

func (m *modelMember) act(events []event, how outcome) {
	m.wait = m.turn(m, events, how)
	switch m.wait.kind {
	case advance:
		if m.raise(timemgr.At(m.wait.limit)); m.wait.meanwhile != nil {
			m.wait.meanwhile()
		}
	case synchronise:
		m.arrivals = append(m.arrivals, timemgr.Max(m.clock, m.rested))
	case resign:
		m.resign()
	case next, save, stream:
	}
	m.extend(m.low)
}

func (m *modelMember) origin() string { return m.from }

func (m *modelMember) endAt(t timemgr.Time) { m.model.last = timemgr.Min(m.model.last, m.stamp(t)) }

func (m *modelMember) send(topic, data string, regions []ddm.Region) {
	for _, o := range m.model.members {
		if o != m && o.wants(topic, regions) {
			o.wanted[m.name+topic+data] = true
		}
	}
}

func (m *modelMember) stamp(t timemgr.Time) timemgr.Stamp {
	at := timemgr.Max(timemgr.At(t), m.low)
	m.extend(at)
	return at
}

func (m *modelMember) plan(at timemgr.Stamp, run func(timemgr.Stamp)) *entry {
	m.seq++
	e := &entry{Key: timemgr.Key{Stamp: at, Sender: m.key(), Seq: m.seq}, run: run}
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
	for _, s := range m.subs {
		if rest, under := strings.CutPrefix(topic, s.topic); under && (rest == "" || rest[0] == '.') && overlap(s.regions, regions) {
			return true
		}
	}
	return false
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

func (m *modelMember) post(t timemgr.Time, topic, data string, regions []ddm.Region) *entry {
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
	m.post(t, topic, data, regions)
}

func (m *modelMember) schedule(t timemgr.Time, topic, data string, regions []ddm.Region) {
	m.tickets = append(m.tickets, m.post(t, topic, data, regions))
}

func (m *modelMember) retract(ticket int) bool {
	e := m.tickets[ticket]
	e.cancelled = e.cancelled || m.low.Before(e.Stamp)
	return e.cancelled
}
