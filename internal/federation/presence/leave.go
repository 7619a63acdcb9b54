package presence

import (
	"cmp"
	"errors"
	"time"

	"github.com/warpbus/warpbus/internal/bus/roster"
)

// courtesy bounds the waits that a member owes nobody.
const courtesy = time.Second

type departure struct {
	began            time.Duration
	failure, mistake error
	hastened         error
	drained          bool
	done             func(result, entry error)
}

// Resign leaves once the others have all that was sent. It calls done with the member's
// result, and with the reason if its entry may have stayed in the roster.
func (p *Presence) Resign(heir string, done func(result, entry error)) {
	failure := p.Member.Resign(heir)
	p.starting = false
	p.departure = &departure{began: p.Host.Now(), failure: failure, mistake: p.Member.Mistake(), done: done}
	if failure != nil {
		// The others are told why, if they can be reached.
		p.Host.After(courtesy, func() { p.Hasten(failure) })
	}
	p.Host.React()
}

// Hasten has a member that is leaving wait for the others no longer.
func (p *Presence) Hasten(cause error) {
	if d := p.departure; d != nil && !d.drained {
		d.hastened = cause
		p.drain()
	}
}

func (p *Presence) stopped() bool { return p.departure != nil && p.departure.drained }

func (p *Presence) owes(id uint32) bool {
	return p.Links.Queued(id) > 0 || (p.Member.Parting() && p.Links.Unconfirmed(id) > 0)
}

// owing returns the peers that have yet to acknowledge something.
func (p *Presence) owing() (ids []uint32) {
	for _, peer := range p.Member.Peers() {
		if peer.Role.Has(roster.Observes) && p.Host.Now()-p.departure.began >= courtesy {
			continue
		}
		if p.owes(peer.ID) {
			ids = append(ids, peer.ID)
		}
	}
	return ids
}

func (p *Presence) drain() {
	d := p.departure
	p.Host.Flush() // an acknowledgement may have let the resignation itself go out
	var undelivered error
	if len(p.owing()) > 0 {
		if undelivered = d.hastened; undelivered == nil {
			return
		}
	}
	result := cmp.Or(d.failure, undelivered, p.lost, d.mistake)
	if !p.Member.Ran() || !p.self.Role.Regulates() {
		result = d.failure
	}
	d.drained = true
	p.Host.Stop()
	p.Keeper.Leave(p.Member.Departure(d.failure == nil && undelivered == nil), func(err error) {
		if errors.Is(err, roster.ErrFenced) {
			d.done(cmp.Or(d.failure, err), nil)
		} else {
			d.done(result, err)
		}
	})
}
