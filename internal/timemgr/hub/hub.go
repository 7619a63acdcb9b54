// Package hub is the centre of a star of members: it merges their promises and markers, so
// that a time step costs two messages a member. Package promise has the spokes' side.
//
// A merge for a spoke is never above the promise of any other member of the star, and comes
// with the positions that the spoke's links must reach before it holds.
package hub

import (
	"maps"
	"slices"

	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/timemgr/gvt"
	"github.com/warpbus/warpbus/timemgr"
)

// The flags of a merge.
const (
	flagConditional = 1 << iota
	flagMarker
)

// A Merge is the least, over the others in the star, of all that a receiver depends on.
type Merge struct {
	Now, Promise timemgr.Stamp // of those that publish
	Floor        timemgr.Stamp // of those whose regions move
	Horizon      timemgr.Stamp // the latest of all
	Conditional  bool
	Marker       gvt.Marker // of the last round, or zero
}

// Bound is what the merge holds its receiver's clock below.
func (g *Merge) Bound() timemgr.Stamp { return timemgr.Min(g.Promise, g.Floor) }

// ReadMerge reads a merge, with the members that have left the star and the links' positions.
func ReadMerge(r *wire.Reader, departed func(id uint32), await func(from uint32, position uint64)) Merge {
	flags := r.Byte()
	g := Merge{Now: r.Stamp(), Promise: r.Stamp(), Floor: r.Stamp(), Horizon: r.Stamp(), Conditional: flags&flagConditional != 0}
	if flags&flagMarker != 0 {
		g.Marker = gvt.ReadMarker(r)
	}
	record.ReadEach(r, func() { departed(r.Uint32()) })
	record.ReadEach(r, func() { await(r.Uint32(), r.Uint()) })
	return g
}

// A Hub is the state of the member at the centre.
type Hub struct {
	spokes   map[uint32]*spoke
	departed []uint32
	// These are over all that have been counted since Reset.
	now, horizon    timemgr.Stamp
	promises, floor least
}

// A spoke is what a hub owes one member.
type spoke struct {
	accepted, told bool
	sent           Merge
	marker         gvt.Marker // the last that was sent
	departed       int        // so many of the hub's
	positions      map[uint32]uint64
}

// least keeps the two earliest of some stamps, so that any one member's can be left out.
type least struct {
	at     [2]timemgr.Stamp
	firm   [2]bool // a promise at that stamp is not conditional
	holder uint32  // of the first, or 0 if it is shared
}

func (l *least) add(id uint32, at timemgr.Stamp, firm bool) {
	switch {
	case at.Before(l.at[0]):
		l.at, l.firm, l.holder = [2]timemgr.Stamp{at, l.at[0]}, [2]bool{firm, l.firm[0]}, id
	case at == l.at[0]:
		l.firm[0], l.holder = l.firm[0] || firm, 0
	case at.Before(l.at[1]):
		l.at[1], l.firm[1] = at, firm
	case at == l.at[1]:
		l.firm[1] = l.firm[1] || firm
	}
}

func (l *least) without(id uint32) (at timemgr.Stamp, firm bool) {
	if l.holder == id {
		return l.at[1], l.firm[1]
	}
	return l.at[0], l.firm[0]
}

// New returns a hub that has invited some spokes.
func New(spokes []uint32) *Hub {
	h := &Hub{spokes: map[uint32]*spoke{}}
	for _, id := range spokes {
		h.spokes[id] = &spoke{positions: map[uint32]uint64{}}
	}
	return h
}

// Remove takes a spoke out of the star. The others hear of it with their next merges.
func (h *Hub) Remove(id uint32) {
	delete(h.spokes, id)
	h.departed = append(h.departed, id)
}

// ReceivePositions reads how far a spoke has written on its links. The first accepts the invitation.
func (h *Hub) ReceivePositions(from uint32, r *wire.Reader) {
	if s := h.spokes[from]; s != nil {
		s.accepted = true
	}
	record.ReadEach(r, func() {
		if s, position := h.spokes[r.Uint32()], r.Uint(); s != nil {
			s.positions[from] = position
		}
	})
}

// Accepted reports whether all spokes have.
func (h *Hub) Accepted() bool {
	for _, s := range h.spokes {
		if !s.accepted {
			return false
		}
	}
	return true
}

// Reset begins a count of all the members, the hub's own included.
func (h *Hub) Reset(horizon timemgr.Stamp) {
	h.horizon = horizon
	none := least{at: [2]timemgr.Stamp{timemgr.Never(), timemgr.Never()}}
	h.now, h.promises, h.floor = timemgr.Never(), none, none
}

// Count takes in one member's null message.
func (h *Hub) Count(who *roster.Identity, now, promise, floor timemgr.Stamp, conditional bool) {
	if who.Role.Has(roster.Publishes) {
		h.now = timemgr.Min(h.now, now)
		h.promises.add(who.ID, promise, !conditional)
	}
	if who.Role.Has(roster.Moves) {
		h.floor.add(who.ID, floor, !conditional)
	}
}

func (h *Hub) mergeFor(to *roster.Identity) Merge {
	g := Merge{Now: h.now, Horizon: h.horizon, Promise: timemgr.Never(), Floor: timemgr.Never()}
	var firmPromise, firmFloor bool
	if to.Role.Has(roster.Receives) {
		g.Promise, firmPromise = h.promises.without(to.ID)
	}
	if to.Role.Has(roster.Publishes) {
		g.Floor, firmFloor = h.floor.without(to.ID)
	}
	g.Conditional = (!firmPromise || g.Promise != g.Bound()) && (!firmFloor || g.Floor != g.Bound())
	return g
}

// Due says whether a spoke that wants its bound to pass a stamp should be sent a merge, by
// the rules for a null message. An idle one follows the horizon. round is the last that has ended.
func (h *Hub) Due(to *roster.Identity, want timemgr.Stamp, idle bool, round gvt.Marker) record.Urgency {
	s, g := h.spokes[to.ID], h.mergeFor(to)
	last, next := s.sent.Bound(), g.Bound()
	switch {
	case !s.told, to.Role.Regulates() && s.marker != round:
		return record.DueNow
	case g.Promise == s.sent.Promise && g.Floor == s.sent.Floor && idle && g.Horizon != s.sent.Horizon:
		return record.DueSoon
	case g.Promise == s.sent.Promise && g.Floor == s.sent.Floor:
		return record.NotDue
	case !want.Before(last) && (to.Role.Regulates() || want.Before(next)):
		return record.DueNow
	case to.Role.Regulates() || next == timemgr.Never():
		return record.DueSoon
	}
	return record.NotDue
}

// WriteMerge writes a spoke's merge.
func (h *Hub) WriteMerge(w *wire.Writer, to *roster.Identity, round gvt.Marker) {
	s, g := h.spokes[to.ID], h.mergeFor(to)
	marked := to.Role.Regulates() && s.marker != round
	w.Byte(record.Flag(g.Conditional, flagConditional) | record.Flag(marked, flagMarker))
	for _, at := range [...]timemgr.Stamp{g.Now, g.Promise, g.Floor, g.Horizon} {
		w.Stamp(at)
	}
	if marked {
		s.marker = round
		round.Write(w)
	}
	w.Count(len(h.departed) - s.departed)
	for _, id := range h.departed[s.departed:] {
		w.Uint(uint64(id))
	}
	if w.Count(len(s.positions)); len(s.positions) > 0 {
		for _, id := range slices.Sorted(maps.Keys(s.positions)) {
			w.Uint(uint64(id))
			w.Uint(s.positions[id])
		}
		clear(s.positions)
	}
	s.told, s.sent, s.departed = true, g, len(h.departed)
}
