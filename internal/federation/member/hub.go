package member

import (
	"maps"
	"math"
	"slices"

	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/timemgr/gvt"
	"github.com/warpbus/warpbus/timemgr"
)

const (
	// hubFrom is the number of members on which others depend from which the second hop
	// through a hub costs less than every member telling every other.
	hubFrom = 6
	// warmUp is how many standings a link carries before a circle is formed. Forming one
	// costs about as much, so members that leave one by one cannot make it a waste.
	warmUp = 4
	// mostLaggards bounds those that a hub names in its status.
	mostLaggards = 16
)

// The flags of a merge.
const (
	flagConditional = 1 << iota
	flagMarker
)

// A hub is the state of the member at the centre of a circle: the oldest in it on which
// others depend.
type hub struct {
	spokes   map[*peer]*spoke
	departed []uint32
	// These are over all members of the circle, as of the last call of survey.
	now             timemgr.Stamp
	promises, floor least
}

// A spoke is what a hub owes one member.
type spoke struct {
	accepted, told bool
	sent           merge
	marker         gvt.Marker // the last that was sent
	departed       int        // so many of the hub's
	positions      map[uint32]uint64
}

// least keeps the two earliest of some stamps, so that any one member's can be left out.
type least struct {
	at     [2]timemgr.Stamp
	firm   [2]bool // a promise at that stamp is not conditional
	holder *peer   // of the first, unless it is shared
}

func (l *least) reset() { *l = least{at: [2]timemgr.Stamp{timemgr.Never(), timemgr.Never()}} }

func (l *least) add(p *peer, at timemgr.Stamp, firm bool) {
	switch {
	case at.Before(l.at[0]):
		l.at, l.firm, l.holder = [2]timemgr.Stamp{at, l.at[0]}, [2]bool{firm, l.firm[0]}, p
	case at == l.at[0]:
		l.firm[0], l.holder = l.firm[0] || firm, nil
	case at.Before(l.at[1]):
		l.at[1], l.firm[1] = at, firm
	case at == l.at[1]:
		l.firm[1] = l.firm[1] || firm
	}
}

func (l *least) without(p *peer) (at timemgr.Stamp, firm bool) {
	if l.holder == p {
		return l.at[1], l.firm[1]
	}
	return l.at[0], l.firm[0]
}

// invite makes this member a hub, if it is the one to be and a circle would pay.
func (m *Member) invite() {
	c, fewest, wait := &m.circle, hubFrom, warmUp
	if m.cfg.EagerHub {
		fewest, wait = 1, 0
	}
	if !m.cfg.Role.regulates() || c.traffic < 2*wait*len(m.peers) {
		return
	}
	c.traffic = math.MinInt
	guests, regulators := slices.DeleteFunc(slices.Clone(m.peers), func(p *peer) bool { return !p.joins() || p.frozen }), 1
	for _, p := range guests {
		if p.Role.regulates() {
			if regulators++; p.ID < m.cfg.ID {
				return
			}
		}
	}
	if regulators < fewest || len(guests) == 0 {
		return
	}
	c.hub, m.hub = m.self, &hub{spokes: map[*peer]*spoke{}}
	for _, p := range guests {
		p.circled, m.hub.spokes[p] = true, &spoke{positions: map[uint32]uint64{}}
		w := p.control(recordInvitation)
		w.Uint(uint64(len(guests)))
		for _, guest := range guests {
			w.Uint(uint64(guest.ID))
		}
	}
}

func (h *hub) noteDeparture(p *peer) {
	delete(h.spokes, p)
	h.departed = append(h.departed, p.ID)
}

func (m *Member) receivePositions(from *peer, r *wire.Reader) {
	var spokes map[*peer]*spoke // none if this member has resigned
	if m.hub != nil {
		spokes = m.hub.spokes
	}
	if s := spokes[from]; s != nil {
		s.accepted = true
	}
	readEach(r, func() {
		if s, position := spokes[m.byID[r.Uint32()]], r.Uint(); s != nil {
			s.positions[from.ID] = position
		}
	})
}

// survey finds the least promises, once all spokes have accepted.
func (m *Member) survey() {
	h, c := m.hub, &m.circle
	if !c.formed {
		for _, s := range h.spokes {
			if !s.accepted {
				return
			}
		}
		c.formed = true
	}
	h.now = timemgr.Never()
	h.promises.reset()
	h.floor.reset()
	own := m.standing()
	h.count(m.self, &own)
	for _, p := range m.peers {
		if p.circled {
			h.count(p, &p.standing)
		}
	}
}

func (h *hub) count(p *peer, s *standing) {
	if p.Role.Has(Publishes) {
		h.now = timemgr.Min(h.now, s.now)
		h.promises.add(p, s.promise, !s.conditional)
	}
	if p.Role.Has(Moves) {
		h.floor.add(p, s.floor, !s.conditional)
	}
}

func (h *hub) mergeFor(p *peer) merge {
	g := merge{now: h.now, promise: timemgr.Never(), floor: timemgr.Never()}
	var firmPromise, firmFloor bool
	if p.Role.Has(Receives) {
		g.promise, firmPromise = h.promises.without(p)
	}
	if p.Role.Has(Publishes) {
		g.floor, firmFloor = h.floor.without(p)
	}
	g.conditional = (!firmPromise || g.promise != g.bound()) && (!firmFloor || g.floor != g.bound())
	return g
}

// mergeDue says whether a peer should be sent a merge, by the rules for a standing.
func (m *Member) mergeDue(p *peer) urgency {
	h := m.hub
	if h == nil || !m.merged(p) {
		return nothingDue
	}
	s, g := h.spokes[p], h.mergeFor(p)
	last, next, want := s.sent.bound(), g.bound(), p.standing.want
	switch {
	case !s.told, p.Role.regulates() && s.marker != m.rounds.Last():
		return dueNow
	case g.promise == s.sent.promise && g.floor == s.sent.floor:
		return nothingDue
	case !want.Before(last) && (p.Role.regulates() || want.Before(next)):
		return dueNow
	case p.Role.regulates() || next == timemgr.Never():
		return dueSoon
	}
	return nothingDue
}

func (m *Member) writeMerge(p *peer) {
	h := m.hub
	s, g := h.spokes[p], h.mergeFor(p)
	marked := p.Role.regulates() && s.marker != m.rounds.Last()
	w := p.extend(recordMerge, link.Null)
	w.Byte(flag(g.conditional, flagConditional) | flag(marked, flagMarker))
	for _, at := range [...]timemgr.Stamp{g.now, g.promise, g.floor} {
		w.Stamp(at)
	}
	if marked {
		s.marker = m.rounds.Last()
		writeMarker(w, s.marker)
	}
	w.Uint(uint64(len(h.departed) - s.departed))
	for _, id := range h.departed[s.departed:] {
		w.Uint(uint64(id))
	}
	if w.Uint(uint64(len(s.positions))); len(s.positions) > 0 {
		for _, id := range slices.Sorted(maps.Keys(s.positions)) {
			w.Uint(uint64(id))
			w.Uint(s.positions[id])
		}
		clear(s.positions)
	}
	s.told, s.sent, s.departed = true, g, len(h.departed)
}

// laggards returns the spokes with the least promises.
func (m *Member) laggards() (ids []uint32) {
	spokes := slices.DeleteFunc(slices.Clone(m.peers), func(p *peer) bool { return !p.circled || !p.Role.regulates() })
	slices.SortStableFunc(spokes, func(a, b *peer) int { return a.standing.promise.Compare(b.standing.promise) })
	for _, p := range spokes[:min(len(spokes), mostLaggards)] {
		ids = append(ids, p.ID)
	}
	return ids
}
