package member

import (
	"fmt"
	"slices"

	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/timemgr"
)

// Resign ends the member's part. Its objects pass to heir if that federate can
// own objects, and are deleted otherwise.
func (m *Member) Resign(heir string) error {
	if err := m.Err(); err != nil {
		return err
	}
	m.advertise()
	m.bequeath(heir)
	m.leave("")
	return nil
}

func (m *Member) leave(failure string) {
	if !m.ran {
		// Nothing depends on a member that never ran, so it harms nobody.
		failure = ""
	}
	for _, p := range m.peers {
		if m.phase == joined && m.follows(p) {
			m.hello(p)
		}
	}
	m.leaveCircle()
	if m.tolerance != nil && m.ran && failure == "" {
		m.tolerance.parting = true
	} else {
		m.sayFarewell(failure)
	}
	m.phase, m.wait = resigned, wait{}
	m.clock.Withdraw()
}

func (m *Member) sayFarewell(failure string) {
	for _, p := range m.peers {
		m.sayResign(p, failure)
	}
}

func (m *Member) sayResign(p *peer, failure string) {
	m.confessGap(p)
	if m.node != nil && m.node.concluded && p.Role.Has(Simulates) {
		failure = ""
	}
	w := p.control(recordResign)
	w.Stamp(m.seen())
	w.Stamp(m.clock.Floor())
	w.Text(failure)
}

func (m *Member) receiveResign(p *peer, r *wire.Reader) {
	now, floor, failure := r.Stamp(), r.Stamp(), r.Text()
	switch {
	case r.Err() != nil:
	case failure != "" && p.Role.regulates():
		_ = m.Lose(p.ID, fmt.Sprintf("it stopped with %q", failure))
	default:
		if p.ready {
			p.standing.now, p.standing.floor = now, floor
		}
		p.resigned = true
		m.dismiss(p)
	}
}

// Dismiss takes a peer as having resigned, on the word of the roster.
func (m *Member) Dismiss(id uint32) {
	if p := m.byID[id]; p != nil && p != m.self && !p.gone && !p.frozen {
		m.dismiss(p)
		m.Progress()
	}
}

// Lose gives up on a peer. If either depended on the other, the result would no
// longer be the model's, so the member fails with the error returned. In a
// tolerant federation it accuses the peer instead.
func (m *Member) Lose(id uint32, why string) error {
	p := m.byID[id]
	if p == nil {
		m.departed = append(m.departed, id)
	}
	if p == nil || p == m.self || p.gone {
		return nil
	}
	if m.tolerance != nil && !p.Role.Has(Observes) && !(p.Role & m.cfg.Role).Has(Simulates) {
		if !p.frozen {
			m.Freeze(id)
			m.tolerance.accused = append(m.tolerance.accused, id)
		}
		return nil
	}
	m.dismiss(p)
	related := p.Role.constrains(m.cfg.Role) || m.cfg.Role.constrains(p.Role) || (p.Role & m.cfg.Role).Has(Simulates)
	if p.Role.Has(Observes) || !related {
		return nil
	}
	err := lostError(p, why)
	m.Fail(err)
	return err
}

func lostError(p *peer, why string) error { return fmt.Errorf("%w: %q: %s", ErrPeerLost, p.Name, why) }

func (m *Member) dismiss(p *peer) {
	p.gone, p.batches, p.out = true, nil, wire.Writer{}
	m.peers = slices.DeleteFunc(m.peers, func(q *peer) bool { return q == p })
	m.departed = append(m.departed, p.ID)
	if m.cfg.Role.feeds(p.Role) {
		m.receivers--
	}
	if m.node != nil && p.Role.Has(Simulates) {
		m.node.departed = append(m.node.departed, p.ID)
	}
	m.dropFromCircle(p)
	m.rounds.Remove(p.ID)
	m.rebound(p)

	end := timemgr.Dawn()
	if p.Role.Has(Moves) {
		end = p.standing.floor
	}
	m.coverChanged(end, coverChange{from: p, farewell: true})
	if (p.Role.owns() || p.dropped) && p.Role.feeds(m.cfg.Role) && (p.ready || p.frozen) && p.standing.floor != timemgr.Dawn() && p.standing.floor.Time != timemgr.Forever {
		p.inbox.Push(p.standing.floor, lastSeq, item{kind: itemFarewell})
	} else {
		p.left = true
	}
}
