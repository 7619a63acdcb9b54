package member

import (
	"errors"
	"fmt"
	"strings"

	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/internal/federation/publication"
	"github.com/warpbus/warpbus/internal/federation/syncpoint"
	"github.com/warpbus/warpbus/timemgr"
)

// A lostError names the member whose loss or failure came first, however many have relayed it.
type lostError struct{ name, why string }

func (e *lostError) Error() string {
	return fmt.Sprintf("%v: %q: %s", membership.ErrPeerLost, e.name, e.why)
}
func (e *lostError) Unwrap() error { return membership.ErrPeerLost }

// The flags of a resignation.
const (
	flagRan = 1 << iota
	flagObjects
	// flagDeserted stops all the others, whatever their roles and their policy.
	flagDeserted
	flagMismatch
)

// A resignation is why a member has left. It has no cause if it has not failed.
type resignation struct {
	flags   byte
	cause   lostError
	mistake error
}

// Resign ends the member's part. Its objects pass to heir, or are deleted if there is none.
func (m *Member) Resign(heir string) error {
	if err := m.Err(); err != nil {
		return err
	}
	m.advertise()
	for m.Started() && m.Node == nil && !m.Now().Before(m.next()) { // objects may have been handed to it at its very start
		m.drain(m.next())
	}
	mistake := m.Objects.Resign(heir)
	m.leave(nil)
	m.resignation.mistake = mistake
	return nil
}

// Mistake says why a member that has resigned had to delete objects that were meant for its heir.
func (m *Member) Mistake() error { return m.resignation.mistake }

// Fail stops the member for good, and tells the others why.
func (m *Member) Fail(err error) {
	if m.Err() == nil {
		m.leave(err)
	}
}

func (m *Member) leave(failure error) {
	m.resignation = m.resignationFor(failure)
	for _, p := range m.members.Present() {
		if m.members.Phase() == membership.Joined && m.members.Follows(p) {
			m.hello(p)
		}
	}
	m.time.LeaveStar()
	m.wait, m.listening = wait{}, false
	m.time.Clock.Withdraw()
	if m.Ran() {
		m.extendHorizon()
	}
	if m.tolerance != nil && m.Ran() && failure == nil {
		m.tolerance.parting = true
	} else {
		m.writeResign(m.members.Present()...)
	}
	m.members.End(failure)
}

func (m *Member) resignationFor(failure error) (r resignation) {
	phase := m.members.Phase()
	// The others count on a founder, and on one that has shown its part of a save.
	counted := !m.cfg.Late || (m.cfg.Restore != nil && phase == membership.Placed)
	deserted := counted && !m.Ran() && (phase == membership.Joined || !m.greeted() || m.cfg.Restore != nil)
	lost, relayed := errors.AsType[*lostError](failure)
	switch {
	case !m.Ran() && !counted:
	case relayed:
		r.cause = *lost
	case errors.Is(failure, syncpoint.ErrMismatch) && !m.Ran():
		r.flags, r.cause = flagMismatch|flagDeserted, lostError{m.cfg.Name, strings.TrimPrefix(failure.Error(), syncpoint.ErrMismatch.Error()+": ")}
	case failure != nil && deserted:
		r.cause = lostError{m.cfg.Name, fmt.Sprintf("it stopped before the start with %q", failure)}
	case failure != nil:
		r.cause = lostError{m.cfg.Name, fmt.Sprintf("it stopped with %q", failure)}
	case deserted:
		r.cause = lostError{m.cfg.Name, "it left before the start"}
	}
	r.flags |= record.Flag(m.Ran(), flagRan) | record.Flag(deserted, flagDeserted) | record.Flag(m.Objects.Used(), flagObjects)
	return r
}

// trace is what the member means to those who join after it has left.
func (m *Member) trace() *roster.Trace {
	t := &roster.Trace{Name: m.cfg.Name, Role: m.cfg.Role, Finished: m.finished.count > 0, End: m.history.Ends(), Origin: m.Objects.HandedOn(), Objects: m.Objects.Used()}
	t.Horizon, t.Finishes = m.time.Horizon(), m.finished.count
	t.Now = timemgr.Max(timemgr.Max(m.seen(), m.time.Present()), m.Objects.Latest()).Plus(0)
	if t.Floor = t.Now; m.cfg.Role.Owns() { // objects that were handed to it go back then
		t.Floor = timemgr.Max(t.Now, m.Floor())
	}
	return t
}

// Departure is what a member that has ended leaves in the roster. delivered says that the others
// have all that it sent.
func (m *Member) Departure(delivered bool) roster.Departure {
	d := roster.Departure{Clean: (delivered && m.resignation.cause.name == "") || !m.Ran() || !m.cfg.Role.Regulates(), Seen: m.testimonies()}
	if m.Ran() {
		d.Trace = m.trace()
	} else if r := m.resignation; r.flags&flagDeserted != 0 && !m.cfg.Late {
		d.Desertion = &roster.Desertion{Name: r.cause.name, Cause: r.cause.why, Mismatch: r.flags&flagMismatch != 0}
	}
	return d
}

func (m *Member) writeResign(to ...*membership.Peer) {
	t := m.trace()
	for _, p := range to {
		p.Stream.WriteGap()
		w, cause := p.Stream.Control(record.Resign), m.resignation.cause
		if m.Node != nil && m.Node.concluded && p.Role.Has(roster.Simulates) {
			cause = lostError{}
		}
		w.Byte(m.resignation.flags)
		w.Uint(t.Finishes)
		for _, at := range [...]timemgr.Stamp{m.seen(), m.Floor(), t.Horizon, t.Now, t.Floor, t.End} {
			w.Stamp(at)
		}
		for _, text := range [...]string{t.Origin, cause.name, cause.why} {
			w.Text(text)
		}
	}
}

func (m *Member) receiveResign(p *membership.Peer, r *wire.Reader) {
	flags, finishes, now, floor, horizon := r.Byte(), r.Uint(), r.Stamp(), r.Stamp(), r.Stamp()
	t := roster.Trace{Name: p.Name, Role: p.Role, Passed: roster.Passed{Now: r.Stamp(), Floor: r.Stamp()}, Finished: finishes > 0, End: r.Stamp(), Origin: r.Text()}
	t.Objects, t.Horizon, t.Finishes = flags&flagObjects != 0, horizon, finishes
	switch cause := (lostError{r.Text(), r.Text()}); {
	case r.Err() != nil:
	case flags&flagDeserted != 0:
		m.remove(p, membership.Dismissed)
		m.Deserted(roster.Desertion{Name: cause.name, Cause: cause.why, Mismatch: flags&flagMismatch != 0})
	case cause.name != "" && p.Role.Regulates():
		_ = m.lose(p, &cause)
	default:
		if p.Ready() {
			p.Time.End(now, floor)
		}
		if flags&flagRan != 0 {
			m.endAt(t.End)
			if m.history.Add(&t); p.Role.Regulates() {
				m.time.Extend(horizon)
			}
		}
		m.remove(p, membership.Resigned)
	}
}

// Deserted implements roster.Witness. The member stops, since the run cannot begin.
func (m *Member) Deserted(d roster.Desertion) {
	if d.Mismatch && !m.Ran() {
		m.Fail(fmt.Errorf("%w: %s", syncpoint.ErrMismatch, d.Cause))
	} else {
		m.Fail(&lostError{d.Name, d.Cause})
	}
}

// Learn takes in what the roster says of those that have left. It must precede Greet and Dismiss.
func (m *Member) Learn(r *roster.Roster) {
	m.endAt(r.History.Ends())
	if m.history.Merge(&r.History); r.Desertion != nil {
		m.Deserted(*r.Desertion)
	}
}

// Dismiss takes a peer as having resigned, on the word of the roster.
func (m *Member) Dismiss(id uint32) {
	if p := m.members.ByID(id); p != nil && p != m.members.Self && !p.Gone() && !p.Frozen() {
		m.remove(p, membership.Dismissed)
		m.Progress()
	}
}

// Lose gives up on a peer. If either depended on the other, the result would no
// longer be the model's, so the member fails with the error returned. In a
// tolerant federation it accuses the peer instead.
func (m *Member) Lose(id uint32, why string) error {
	p := m.members.ByID(id)
	if p == nil {
		m.members.Disconnect(id)
	}
	if p == nil || p == m.members.Self || p.Gone() {
		return nil
	}
	return m.lose(p, &lostError{p.Name, why})
}

func (m *Member) lose(p *membership.Peer, cause *lostError) error {
	nodes := (p.Role & m.cfg.Role).Has(roster.Simulates)
	if m.tolerance != nil && !p.Role.Has(roster.Observes) && !nodes {
		if !p.Frozen() {
			m.Freeze(p.ID)
			m.tolerance.accused = append(m.tolerance.accused, p.ID)
		}
		return nil
	}
	related := !p.Role.Has(roster.Observes) && (p.Role.Constrains(m.cfg.Role) || m.cfg.Role.Constrains(p.Role) || (p.Role.Regulates() && m.cfg.Role.Regulates()))
	if uncounted := !p.Late && !p.Ready(); related || uncounted {
		// It fails first, so that it is seen not to have met all the founders.
		m.Fail(cause)
		m.remove(p, membership.Dismissed)
		return cause
	}
	m.remove(p, membership.Dismissed)
	return nil
}

// remove tells every part that a peer is gone.
func (m *Member) remove(p *membership.Peer, how membership.Exit) {
	m.members.Remove(p, how)
	m.time.Remove(&p.Time)
	if m.Node != nil && p.Role.Has(roster.Simulates) {
		m.Node.departed = append(m.Node.departed, p.ID)
	}
	end := timemgr.Dawn()
	if last, _ := p.Time.Last(); p.Role.Has(roster.Moves) {
		end = last.Floor
	}
	m.scheduleCover(end, publication.Change{From: p, All: true})
	m.scope.Depart(p)
	m.members.Forget(func(p *membership.Peer) {
		m.points.Forget(p)
		delete(m.claims, p)
	})
	if !m.restoring() { // which may yet fill its inbox
		m.queue.Prune()
	}
}
