// Package gvt finds global virtual time, by rounds of markers.
package gvt

import (
	"slices"

	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/timemgr"
)

// A Marker is one member's share in a round.
type Marker struct {
	// Epoch rises whenever a member is added, and starts the count anew.
	Epoch uint32
	Round uint64
	// Least is the earliest of what the member could still send unprompted,
	// and of what it has sent since its last marker.
	Least timemgr.Stamp
}

// Rounds finds a lower bound on all time stamps that are still to arrive
// anywhere, without stopping anyone and without a coordinator.
//
// Every member sends a marker to every other, on the ordered link that carries
// its events, and sends the next only when it holds all of the last. So an
// event has either arrived before its receiver's marker, and counts there, or
// is counted by its sender. The least of a round's markers is the bound.
type Rounds struct {
	epoch uint32
	sent  uint64 // last round that this member has marked
	done  uint64 // last round for which it holds all markers
	void  uint64 // rounds up to this one may have missed an event
	// summoned says that peers may be waiting in an epoch that has passed.
	summoned bool
	own      timemgr.Stamp
	since    timemgr.Stamp
	bound    timemgr.Stamp
	last     Marker
	peers    []roundPeer
}

// A peer is at most one round ahead, so two markers are enough.
type roundPeer struct {
	id      uint32
	markers [2]Marker
}

// NewRounds returns the state of a member that knows no others yet.
func NewRounds() *Rounds {
	return &Rounds{since: timemgr.Never(), bound: timemgr.Dawn()}
}

// Add makes a peer take part.
func (r *Rounds) Add(id uint32) {
	r.peers = append(r.peers, roundPeer{id: id})
}

// Remove ends a peer's part. Its last events may still be on their way to
// others, which spoils the first round that it has not marked.
func (r *Rounds) Remove(id uint32) {
	i := r.find(id)
	if i < 0 {
		return
	}
	unmarked := r.done + 1
	for r.peers[i].marked(r.epoch, unmarked) {
		unmarked++
	}
	r.void = max(r.void, unmarked)
	r.peers = slices.Delete(r.peers, i, i+1)
	r.conclude()
}

func (r *Rounds) find(id uint32) int {
	return slices.IndexFunc(r.peers, func(p roundPeer) bool { return p.id == id })
}

func (p *roundPeer) marked(epoch uint32, round uint64) bool {
	m := p.markers[round%2]
	return m.Epoch == epoch && m.Round == round
}

// Renew starts a new epoch for a peer that was added after the start, and
// forgets a bound that was found without it.
func (r *Rounds) Renew() { r.begin(r.epoch + 1) }

// begin enters an epoch, whose first round only flushes the links.
func (r *Rounds) begin(epoch uint32) {
	r.epoch, r.sent, r.done, r.void = epoch, 0, 0, 1
	r.bound, r.summoned = timemgr.Dawn(), true
}

// Sent notes an event on its way to a peer. Dawn spoils the next round, for
// what may wake a peer without regard to logical time.
func (r *Rounds) Sent(at timemgr.Stamp) { r.since = timemgr.Min(r.since, at) }

// Receive takes a peer's marker.
func (r *Rounds) Receive(id uint32, m Marker) {
	if i := r.find(id); i >= 0 {
		r.take(&r.peers[i], m)
		r.conclude()
	}
}

// ReceiveMerged takes a marker that stands for those of several peers.
func (r *Rounds) ReceiveMerged(m Marker, covers func(id uint32) bool) {
	for i := range r.peers {
		if covers(r.peers[i].id) {
			r.take(&r.peers[i], m)
		}
	}
	r.conclude()
}

// take ignores a marker that a later one has overtaken, on another way.
func (r *Rounds) take(p *roundPeer, m Marker) {
	if m.Epoch > r.epoch {
		r.begin(m.Epoch)
	}
	if held := &p.markers[m.Round%2]; held.Epoch < m.Epoch || (held.Epoch == m.Epoch && held.Round < m.Round) {
		*held = m
	}
}

// Idle reports whether this member may mark a new round.
func (r *Rounds) Idle() bool { return r.sent == r.done }

// Called reports whether a peer has begun a round that awaits this member.
func (r *Rounds) Called() bool {
	if !r.Idle() {
		return false
	}
	for i := range r.peers {
		if r.peers[i].marked(r.epoch, r.sent+1) {
			return true
		}
	}
	return r.summoned
}

// AtRest reports whether this member's last marker said that it would send nothing, in a round
// that counts, and it has sent nothing since.
func (r *Rounds) AtRest() bool {
	return r.own == timemgr.Never() && r.since == timemgr.Never() && r.sent > r.void
}

// Mark returns the marker to send to every peer. The member must be Idle.
// quiet is the earliest stamp that it could send if nothing more reached it.
func (r *Rounds) Mark(quiet timemgr.Stamp) Marker {
	r.sent, r.summoned = r.sent+1, false
	r.own, r.since = timemgr.Min(quiet, r.since), timemgr.Never()
	marker := Marker{r.epoch, r.sent, r.own}
	r.conclude()
	return marker
}

func (r *Rounds) conclude() {
	if r.Idle() {
		return
	}
	least := r.own
	for i := range r.peers {
		if !r.peers[i].marked(r.epoch, r.sent) {
			return
		}
		least = timemgr.Min(least, r.peers[i].markers[r.sent%2].Least)
	}
	r.done, r.last = r.sent, Marker{r.epoch, r.sent, least}
	if r.done > r.void {
		r.bound = timemgr.Max(r.bound, least)
	}
}

// Bound is the best bound so far: no event with an earlier stamp is still to
// arrive. It is Dawn until a round has ended.
func (r *Rounds) Bound() timemgr.Stamp { return r.bound }

// Last is the least of the markers of the last round that has ended here, or zero.
func (r *Rounds) Last() Marker { return r.last }

// Write writes the marker's fields.
func (m Marker) Write(w *wire.Writer) {
	w.Uint(uint64(m.Epoch))
	w.Uint(m.Round)
	w.Stamp(m.Least)
}

// ReadMarker reads what Write wrote.
func ReadMarker(r *wire.Reader) Marker { return Marker{r.Uint32(), r.Uint(), r.Stamp()} }
