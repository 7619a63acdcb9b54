package member

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/timemgr"
)

// maxArrivals is how far a peer can be ahead: it cannot pass a point without
// this member, so it is at the same one or at the next.
const maxArrivals = 2

type arrival struct {
	label string
	at    timemgr.Stamp
}

// A syncPoint is one that this member has reached and not yet passed.
type syncPoint struct {
	arrival
	with    []*peer
	waiting bool
}

func (s *syncPoint) awaits(p *peer) bool {
	return s != nil && s.waiting && len(p.arrivals) == 0 && slices.Contains(s.with, p)
}

// Sync begins a wait until the named members, or else all founders on which
// others depend, have reached a point. It ends at the latest of their times. A
// wait that was withdrawn is taken up again.
func (m *Member) Sync(label string, with []string) error {
	if err := cmp.Or(m.checkIdle(), names.Check("label", label)); err != nil {
		return err
	}
	if m.point != nil && m.point.label != label {
		return fmt.Errorf("%w: %q has yet to pass %q", ErrSyncMismatch, m.cfg.Name, m.point.label)
	}
	if m.point == nil {
		peers, err := m.syncSet(with)
		if err != nil {
			return err
		}
		m.point = &syncPoint{arrival: arrival{label, m.clock.Now()}, with: peers}
		for _, p := range peers {
			if !p.gone {
				w := p.control(recordArrival)
				w.Text(label)
				w.Stamp(m.point.at)
			}
		}
		m.rounds.Sent(timemgr.Dawn())
	}
	m.advertise()
	m.wait, m.point.waiting = wait{kind: waitSync}, true
	m.Progress()
	return nil
}

func (m *Member) syncSet(with []string) ([]*peer, error) {
	var peers []*peer
	for _, name := range with {
		p := m.byName[name]
		switch {
		case name == m.cfg.Name, slices.Contains(peers, p):
		case p == nil || !p.ready && !p.gone:
			return nil, fmt.Errorf("%w: %q has not joined", ErrUnknownMember, name)
		default:
			peers = append(peers, p)
		}
	}
	if len(with) > 0 {
		return peers, nil
	}
	if m.cfg.Late || !m.cfg.Role.regulates() {
		return nil, fmt.Errorf("%w: a late or fixed listening federate takes part only in points that name their members", ErrRole)
	}
	for _, p := range m.byID {
		if p != m.self && !p.Late && p.Role.regulates() && !p.Role.Has(Simulates) {
			peers = append(peers, p)
		}
	}
	slices.SortFunc(peers, func(a, b *peer) int { return cmp.Compare(a.Name, b.Name) })
	return peers, nil
}

func (m *Member) receiveArrival(p *peer, r *wire.Reader) {
	a := arrival{r.Text(), r.Stamp()}
	if len(p.arrivals) == maxArrivals || len(a.label) > names.MaxLength {
		r.Fail()
	}
	if r.Err() == nil {
		p.arrivals = append(p.arrivals, a)
	}
}

func (m *Member) anyArrival() bool {
	return slices.ContainsFunc(m.peers, func(p *peer) bool { return len(p.arrivals) > 0 })
}

// stepSync lets the floor follow the members that are still on their way, so
// that they can get there, and turns into a plain advance once all have.
func (m *Member) stepSync() {
	at, complete := timemgr.Max(m.point.at, m.clock.Now()), true
	var mismatch error
	for _, p := range m.point.with {
		switch {
		case len(p.arrivals) > 0:
			at = timemgr.Max(at, p.arrivals[0].at)
			if label := p.arrivals[0].label; label != m.point.label && mismatch == nil {
				mismatch = fmt.Errorf("%w: %q is at %q, and %q at %q", ErrSyncMismatch, m.cfg.Name, m.point.label, p.Name, label)
			}
		case p.gone:
			at = timemgr.Max(at, p.standing.now)
		default:
			at, complete = timemgr.Max(at, p.standing.reach), false
		}
	}
	if !complete {
		m.clock.Raise(at)
		return
	}
	if mismatch == nil {
		mismatch = m.clock.Request(at, false)
	}
	if mismatch != nil {
		m.passPoint()
		m.end(mismatch)
		return
	}
	m.point.waiting = false
	m.wait = wait{kind: WaitTime, passes: true}
}

func (m *Member) passPoint() {
	for _, p := range m.point.with {
		if len(p.arrivals) > 0 {
			p.arrivals = p.arrivals[1:]
		}
	}
	m.point = nil
}
