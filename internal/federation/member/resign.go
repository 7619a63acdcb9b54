package member

import (
	"fmt"

	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/internal/federation/publication"
	"github.com/warpbus/warpbus/timemgr"
)

// Resign ends the member's part. Its objects pass to heir if that federate can
// own objects, and are deleted otherwise.
func (m *Member) Resign(heir string) error {
	if err := m.Err(); err != nil {
		return err
	}
	m.advertise()
	m.Objects.Resign(heir)
	m.leave(nil)
	return nil
}

// Fail stops the member for good, and tells the others why.
func (m *Member) Fail(err error) {
	if m.Err() == nil {
		m.leave(err)
	}
}

func (m *Member) leave(cause error) {
	failure := ""
	if cause != nil && m.Ran() { // nothing depends on a member that never ran
		failure = cause.Error()
	}
	for _, p := range m.members.Present() {
		if m.members.Phase() == membership.Joined && m.members.Follows(p) {
			m.hello(p)
		}
	}
	m.time.LeaveStar()
	if m.tolerance != nil && m.Ran() && failure == "" {
		m.tolerance.parting = true
	} else {
		m.writeResign(failure, m.members.Present()...)
	}
	m.members.End(cause)
	m.wait = wait{}
	m.time.Clock.Withdraw()
}

func (m *Member) writeResign(failure string, to ...*membership.Peer) {
	for _, p := range to {
		p.Stream.WriteGap()
		w := p.Stream.Control(record.Resign)
		w.Stamp(m.seen())
		w.Stamp(m.Floor())
		if m.Node != nil && m.Node.concluded && p.Role.Has(roster.Simulates) {
			w.Text("")
		} else {
			w.Text(failure)
		}
	}
}

func (m *Member) receiveResign(p *membership.Peer, r *wire.Reader) {
	now, floor, failure := r.Stamp(), r.Stamp(), r.Text()
	switch {
	case r.Err() != nil:
	case failure != "" && p.Role.Regulates():
		_ = m.Lose(p.ID, fmt.Sprintf("it stopped with %q", failure))
	default:
		if p.Ready() {
			p.Time.End(now, floor)
		}
		m.remove(p, membership.Resigned)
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
	nodes := (p.Role & m.cfg.Role).Has(roster.Simulates)
	if m.tolerance != nil && !p.Role.Has(roster.Observes) && !nodes {
		if !p.Frozen() {
			m.Freeze(id)
			m.tolerance.accused = append(m.tolerance.accused, id)
		}
		return nil
	}
	m.remove(p, membership.Dismissed)
	if related := p.Role.Constrains(m.cfg.Role) || m.cfg.Role.Constrains(p.Role) || nodes; p.Role.Has(roster.Observes) || !related {
		return nil
	}
	err := lostError(p, why)
	m.Fail(err)
	return err
}

func lostError(p *membership.Peer, why string) error {
	return fmt.Errorf("%w: %q: %s", membership.ErrPeerLost, p.Name, why)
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
}
