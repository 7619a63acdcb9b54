//go:build invariants

package member

import (
	"errors"
	"fmt"

	"github.com/warpbus/warpbus/internal/bus/roster"
)

// checkInvariants panics unless each part is sound, and they agree with each other.
func (m *Member) checkInvariants() {
	own, peers := m.position(), m.members.Present()
	errs := []error{m.time.Check(&own), m.queue.Check()}
	for _, p := range peers {
		if p.Gone() || !m.time.Tracks(&p.Time, p.Ready(), p.Frozen()) {
			errs = append(errs, fmt.Errorf("the table and the time manager differ on %q", p.Name))
		}
		// Otherwise a grant could pass a change to an object that still waits for the peer's regions.
		if last, _ := p.Time.Last(); m.cfg.Role.Has(roster.Publishes) && p.Role.Has(roster.Moves) && last.Floor.Before(p.Time.Bound()) {
			errs = append(errs, fmt.Errorf("%q has promised %v, and its regions are known only up to %v", p.Name, p.Time.Bound(), last.Floor))
		}
	}
	if m.Started() {
		if next := m.Objects.Next(); next.Before(own.Promise) {
			errs = append(errs, fmt.Errorf("a change to an object waits at %v, below the promise of %v", next, own.Promise))
		}
		if next := m.next(); !m.Now().Before(next) && m.Node == nil && !m.cfg.Role.Has(roster.Observes) && m.Now() != m.members.Self.Start() && m.cfg.Restore == nil && m.history.End == nil {
			errs = append(errs, fmt.Errorf("an event at %v is held at time %v", next, m.Now()))
		}
	}
	if err := errors.Join(errs...); err != nil {
		panic(fmt.Errorf("%q: %w", m.cfg.Name, err))
	}
}
