//go:build invariants

package promise

import (
	"fmt"

	"github.com/warpbus/warpbus/timemgr"
)

// Check returns an error if the LBTS is not the least bound, or a promise has been taken back.
func (m *Manager) Check(own *Position) error {
	least := timemgr.Never()
	for _, p := range m.peers {
		if least = timemgr.Min(least, m.boundOf(p)); own.Promise.Before(p.sent.Promise) || m.Clock.Floor().Before(p.sent.Floor) {
			return fmt.Errorf("%q was promised %v, and now %v", p.id.Name, p.sent.Promise, own.Promise)
		}
	}
	if least != m.lbts {
		return fmt.Errorf("the LBTS is %v, and the least bound %v", m.lbts, least)
	}
	return nil
}

// Tracks reports whether p is a peer in such a state.
func (m *Manager) Tracks(p *Peer, ready, frozen bool) bool {
	return m.byID[p.id.ID] == p && p.ready == ready && p.frozen == frozen && (!frozen || !p.inStar)
}
