package presence

import "github.com/warpbus/warpbus/internal/bus/roster"

// Start has the member greet the others once the founders have joined. Then it starts by itself.
func (p *Presence) Start() {
	if p.starting, p.startErr = true, nil; !p.greeted {
		if p.Keeper.Enter(); p.Keeper.Displaced() {
			p.checkRoster()
		}
	}
}

// Withdraw undoes Start, unless the member has greeted the others.
func (p *Presence) Withdraw() { p.starting = false }

// StartErr says why a start has ended without the member's failing. It can be tried again.
func (p *Presence) StartErr() error { return p.startErr }

// Founding reports whether the member is starting, and has yet to greet anyone.
func (p *Presence) Founding() bool { return p.starting && !p.greeted }

func (p *Presence) greet(r *roster.Roster) {
	self, _ := r.Find(p.self.ID)
	if !p.Founding() || !r.Started || !r.Settled() || (self.Late && !self.Entered) {
		return
	}
	p.greeted = true
	p.Member.Learn(r)
	var others []roster.Identity
	for _, e := range r.Members {
		if e.ID != self.ID && (!e.Late || e.ID < self.ID) {
			p.Links.Address(e.ID, e.Name)
			others = append(others, e.Identity())
		}
	}
	_ = p.Member.Greet(others, r.Origin) // the member keeps its error
	p.Host.Flush()
}

// awaited returns the peers without whose word the member can neither start nor leave.
func (p *Presence) awaited() []uint32 {
	switch {
	case p.departure != nil:
		return p.owing()
	case p.greeted && !p.Member.Ran() && p.Member.Err() == nil:
		return p.Member.Unready()
	}
	return nil
}

// dismissAbsent gives up on the awaited peers that have left. A member waits for
// acknowledgements only from the peers that it knows, and the last acknowledgement may be
// lost, so the roster has the last word.
func (p *Presence) dismissAbsent(r *roster.Roster) {
	awaited := p.awaited()
	if len(awaited) > 0 {
		p.Member.Learn(r)
	}
	for _, id := range awaited {
		if id <= r.LastID && !r.Has(id) && !r.Dropped(id) {
			p.Member.Dismiss(id)
		}
	}
}
