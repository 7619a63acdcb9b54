package member

import (
	"fmt"
	"slices"

	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/timemgr"
)

// A federation can come to rest: every member on which others depend waits with no limit, or
// at a synchronisation point, and nothing is on its way. A round finds that, and those that wait
// with no limit get ErrFinished.
//
// They may go on afterwards, from a floor that must not depend on how far null messages happened
// to creep. So while a member waits with nothing in hand its floor follows only the horizon, and
// at the finish all go to the horizon's last value, which only the programs' calls decide.
type finish struct {
	count uint64 // of those so far
	at    timemgr.Stamp
}

// unbounded reports whether the member waits for an event with no limit, and others depend on it.
func (m *Member) unbounded() bool {
	return m.wait.kind == WaitEvent && m.wait.limit == timemgr.Forever && m.cfg.Role.Regulates()
}

// extendHorizon counts the floor, unless it is following the others'.
func (m *Member) extendHorizon() {
	if m.members.Phase() >= membership.Placed && !m.unbounded() && !m.wait.finishes && m.wait.kind != waitSync {
		m.time.Extend(m.Floor())
	}
}

// atRest reports whether the member would do nothing more unprompted, and has reason to think
// the same of the others.
func (m *Member) atRest() bool {
	if m.wait.kind == waitSync {
		return m.wait.asked && !m.points.AwaitsListener() && m.Objects.Next() == timemgr.Never()
	}
	return m.unbounded() && m.time.Horizon().Before(m.time.LBTS()) && m.next() == timemgr.Never() && m.Objects.Next() == timemgr.Never()
}

// stepFinish acts on a round that has found the federation at rest.
func (m *Member) stepFinish() {
	if horizon := m.time.Horizon(); m.time.Rounds.Bound() == timemgr.Never() && horizon.Time != timemgr.Forever {
		m.finishAt(finish{m.finished.count + 1, horizon})
	}
}

// finishAt tells all the others before the program can go on. A round does not end everywhere at
// once, and nobody may take what comes after a finish for something that came before.
func (m *Member) finishAt(f finish) {
	if f.count <= m.finished.count || m.Err() != nil {
		return
	}
	m.finished.count = f.count
	m.time.Extend(f.at)
	m.time.Rounds.Renew()
	for _, p := range m.members.Present() {
		if p.Role.Regulates() && p.Welcomed() {
			w := p.Stream.Control(record.Finish)
			w.Uint(f.count)
			w.Stamp(f.at)
		}
	}
	if m.unbounded() && m.wait.marked {
		// What it sends next is matched as of then, so it waits for the others' regions.
		m.wait.limit, m.wait.finishes = f.at.Time, true
		if m.time.Clock.Request(f.at, true) != nil {
			m.stop(ErrFinished)
		}
	}
}

// finishWait leaves the clock at the last event, where the program expects it.
func (m *Member) finishWait(at timemgr.Stamp) {
	m.finished.at = at
	m.time.Commit(at)
	m.Publisher.Advance()
	m.stop(ErrFinished)
}

// End has the federation end at time t: what is stamped later is never delivered.
func (m *Member) End(t timemgr.Time) error {
	at, err := m.Publisher.Stamp(t)
	if err != nil {
		return err
	}
	peers := m.members.Present()
	if i := slices.IndexFunc(peers, func(p *membership.Peer) bool { return p.Role.Has(roster.Simulates) }); i >= 0 {
		return fmt.Errorf("%w: %q is a model's node, which runs to the model's own end", membership.ErrRole, peers[i].Name)
	}
	seq := m.Publisher.NextSeq()
	for _, p := range peers {
		m.time.Stamped(&p.Time, record.End, at, seq)
		p.Stream.Expedite()
	}
	m.endAt(at)
	m.Progress()
	return nil
}

func (m *Member) endAt(at timemgr.Stamp) {
	if at.Before(m.history.Ends()) {
		m.history.End = &at
		for p := range m.members.All() {
			m.queue.Discard(&p.Inbox, at.Plus(0))
		}
	}
}

// limitToEnd cuts a wait short that reaches past the federation's end.
func (m *Member) limitToEnd() {
	end, clock := *m.history.End, m.time.Clock
	if !clock.Waiting() || !end.Before(clock.Target(timemgr.Never())) {
		return
	}
	m.wait.limit, m.wait.cut, m.wait.finishes = end.Time, true, false
	if end.Before(m.Now()) || clock.Request(end, m.wait.kind != WaitTime) != nil {
		m.grant(m.Now())
	}
}

func (m *Member) errEnded() error {
	return fmt.Errorf("%w: the federation has ended at %v", ErrFinished, m.history.Ends())
}
