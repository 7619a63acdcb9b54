// Package presence is a member's life among the others, as a state machine: it starts the
// member from the roster, gives up on peers that are silent or struck off, and leaves.
//
// It has the timers of a host, and no I/O or wall clock, so the network simulator runs it too.
package presence

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/internal/federation/membership"
)

const (
	// Heartbeat is fixed, so that members need not agree on a time-out.
	Heartbeat = time.Second
	// retireAfter is how long the frames of a member that left without having been heard are still taken.
	retireAfter = 5 * time.Second
)

// Links is a member's mesh.
type Links interface {
	// Address says where a member listens, before it has been heard.
	Address(id uint32, name string)
	// SetQuiet replaces the set of links that need no heartbeats.
	SetQuiet(map[uint32]bool)
	Close(peer uint32)
	Retire(last uint32, present []uint32)
	Queued(peer uint32) int
	Unconfirmed(peer uint32) int
	Silent(limit time.Duration) []uint32
}

// A Host runs a presence. None of its calls waits.
type Host interface {
	Now() time.Duration
	After(wait time.Duration, then func())
	// Connected reports whether the server can be reached at present.
	Connected() bool
	// Read gives the member all that its links have acknowledged.
	Read()
	// Flush sends all that the member has written.
	Flush()
	// React acts on a change that did not come from the program. It calls Step.
	React()
	// Stop ends the member's traffic.
	Stop()
}

// Config describes a presence.
type Config struct {
	Host   Host
	Member *member.Member
	Links  Links
	Keeper *roster.Keeper
	// Timeout is how long a peer may be silent, or negative for ever.
	Timeout time.Duration
}

// A Presence is not safe for concurrent use.
type Presence struct {
	Config
	self     roster.Entry
	tolerant bool

	starting, greeted bool
	startErr          error
	rosterErr         error // why there is no roster at present
	lost              error // why a peer was given up on
	linked            map[uint32]bool
	departure         *departure

	// What the roster said at retiredAt.
	lastID    uint32
	present   []uint32
	retiredAt time.Duration
}

// New sets a member that has joined to work.
func New(cfg Config) *Presence {
	p := &Presence{Config: cfg, self: cfg.Keeper.Self(), tolerant: cfg.Keeper.Latest().Tolerant, linked: map[uint32]bool{}}
	cfg.Keeper.Hold(holder{p})
	cfg.Host.After(roster.Tick, p.tick)
	return p
}

// Step must follow whatever the member has received.
func (p *Presence) Step() {
	if p.stopped() {
		return
	}
	for _, id := range p.Member.Departed() {
		p.Links.Close(id)
	}
	for _, id := range p.Member.Accused() {
		p.Keeper.Accuse(id)
	}
	if p.departure != nil {
		p.drain()
	}
}

func (p *Presence) tick() {
	if p.stopped() {
		return
	}
	p.Host.After(roster.Tick, p.tick)
	var quiet map[uint32]bool
	clear(p.linked)
	for _, peer := range p.Member.Peers() {
		if p.linked[peer.ID] = true; p.Member.Quiet(peer.ID) {
			if quiet == nil {
				quiet = map[uint32]bool{}
			}
			quiet[peer.ID] = true
		}
	}
	p.Links.SetQuiet(quiet)
	p.checkSilence()
	p.checkRoster()
	if len(p.awaited()) > 0 {
		p.Keeper.Refresh(roster.Tick)
	}
	if now := p.Host.Now(); now-p.retiredAt >= retireAfter {
		p.Links.Retire(p.lastID, p.present)
		r := p.Keeper.Latest()
		p.lastID, p.present, p.retiredAt = r.LastID, p.present[:0], now
		for _, e := range r.Members {
			p.present = append(p.present, e.ID)
		}
	}
	if p.departure != nil {
		p.Host.React()
	}
}

// checkSilence gives up on the peers that have been silent for too long. In a tolerant
// federation they are only suspected, as the fault may be this member's. So is a late
// one that has yet to start, on which nothing depends.
func (p *Presence) checkSilence() {
	if p.Timeout <= 0 {
		return
	}
	var suspects []uint32
	r := p.Keeper.Latest()
	for _, id := range p.silent(p.Timeout) {
		e, present := r.Find(id)
		switch {
		case !present && id <= r.LastID && slices.Contains(p.awaited(), id): // the next reading settles it
		case present && (p.tolerant || (e.Late && !e.Entered)):
			suspects = append(suspects, id)
		case p.tolerant && id > r.LastID:
			p.Keeper.Notice()
		default:
			p.loseSilent(id, p.Timeout)
		}
	}
	p.Keeper.Suspect(suspects)
	// A peer may answer pings, and yet its link be dead.
	for _, id := range p.silent(3 * p.Timeout) {
		p.loseSilent(id, 3*p.Timeout)
	}
}

// silent leaves out the peers that have all from a member that has resigned: they
// have no more to say to it.
func (p *Presence) silent(timeout time.Duration) []uint32 {
	return slices.DeleteFunc(p.Links.Silent(timeout), func(id uint32) bool { return p.Member.Err() != nil && !p.owes(id) })
}

func (p *Presence) loseSilent(id uint32, silence time.Duration) {
	why := fmt.Sprintf("nothing has come from it for %v", silence)
	if !p.Host.Connected() {
		why += ", and this federate has lost the server"
	}
	if e, present := p.Keeper.Latest().Find(id); present && p.tolerant && p.self.Expendable && !e.Expendable {
		// An observer has no say in who is dead.
		p.Member.Fail(fmt.Errorf("%w: %q: %s", membership.ErrPeerLost, e.Name, why))
		p.Links.Close(id)
	} else {
		p.lose(id, why)
	}
	p.Host.React()
}

func (p *Presence) lose(id uint32, why string) {
	p.cutOff(id)
	if err := p.Member.Lose(id, why); p.lost == nil {
		p.lost = err
	}
	p.Member.Progress()
}

// cutOff must precede giving a peer up: all that has been acknowledged to it has to count.
func (p *Presence) cutOff(id uint32) {
	p.Links.Close(id)
	p.Host.Read()
}

// checkRoster stops a member that has lost its roster, once it cannot do without.
func (p *Presence) checkRoster() {
	switch err := p.rosterErr; {
	case err == nil:
	case p.Keeper.Needed(), errors.Is(err, roster.ErrFenced) && (!p.Keeper.Displaced() || (p.starting && !p.greeted)):
		p.Member.Fail(err)
		p.Hasten(err)
		p.Host.React()
	case p.starting && !p.greeted:
		p.starting, p.startErr = false, err
		p.Host.React()
	}
}

// A holder is the presence, as its keeper sees it.
type holder struct{ *Presence }

func (h holder) Stored(r *roster.Roster, err error) {
	if h.rosterErr = err; err != nil {
		h.checkRoster()
		return
	}
	h.Host.Read()
	if h.tolerant {
		r.Pronounce(h)
	} else {
		h.loseDropped(r)
	}
	if r.Failed != "" && h.self.Late && !h.Member.Ran() {
		h.Member.Deserted(roster.Desertion{Name: r.Failed, Cause: "the run stopped with it, before this federate had started"})
	}
	h.greet(r)
	h.dismissAbsent(r)
	h.Host.React()
}

func (h holder) Linked(id uint32) bool { return h.linked[id] && h.Member.Err() == nil }

func (h holder) Standing() roster.Standing {
	switch err := h.Member.Err(); {
	case h.Member.Started():
		return roster.GoingOn
	case h.Member.Ran() && h.self.Role.Regulates() && !errors.Is(err, membership.ErrResigned):
		return roster.Stopped
	}
	return roster.Indifferent
}

func (h holder) Freeze(id uint32) roster.Testimony {
	h.cutOff(id)
	return h.Member.Freeze(id)
}

func (h holder) Expel(id uint32, verdict roster.Testimony) {
	h.cutOff(id)
	h.Member.Expel(id, verdict)
}

func (h holder) Deserted(d roster.Desertion) { h.Member.Deserted(d) }

// loseDropped acts on the losses of a federation that does not go on without a member.
func (p *Presence) loseDropped(r *roster.Roster) {
	for _, d := range r.Drops {
		switch {
		case d.Founder != "" && !p.self.Late && !p.greeted:
			p.Member.Deserted(roster.Desertion{Name: d.Founder, Cause: "it was lost before the start"})
		case d.Left:
			p.lose(d.ID, "it left before all that it sent had arrived")
		default:
			p.lose(d.ID, "it did not answer, and was struck off the roster")
		}
	}
}
