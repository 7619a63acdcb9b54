package member

import (
	"cmp"
	"slices"

	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/timemgr/stampq"
	"github.com/warpbus/warpbus/timemgr"
)

// A peer is what this member knows of another.
type peer struct {
	Identity
	inCircle

	welcomed bool          // it has been sent this member's covers and starting time
	ready    bool          // it has sent its own
	start    timemgr.Stamp // when it enters; for an older member, the earliest that it can admit this one
	gone     bool          // it has resigned or been dropped
	heard    bool          // a standing has come from it
	frozen   bool          // it has been lost, and the others' evidence is awaited
	resigned bool
	dropped  bool
	left     bool          // and has had its turn in the event order
	standing standing      // its last
	bound    timemgr.Stamp // what it holds this member's clock below
	arrivals []arrival

	in       wire.Reader
	inbox    stampq.Queue[item]
	skip     uint64 // the message that the last retraction cancels
	received uint64 // bytes
	held     int    // bytes

	out      wire.Writer
	kind     link.Kind
	batches  []batch // full ones that precede out
	urgent   bool
	sent     standing
	records  uint64        // that hold an event
	written  uint64        // bytes that have left out
	hasData  bool          // out or batches hold an event
	dataEnd  uint64        // written, after the last batch that held one
	covered  uint64        // see tolerance.pending
	lastData timemgr.Stamp // the latest event sent
	missed   uint64        // what an observer has had no room for
	mark     uint64        // see publisher.pass
	exact    bool
}

type batch struct {
	kind  link.Kind
	bytes []byte
}

func newPeer(id Identity) *peer {
	return &peer{Identity: id, standing: noStanding(), sent: noStanding(), lastData: timemgr.Dawn(), start: timemgr.Dawn(), bound: timemgr.Never()}
}

// begin starts a record for the peer.
func (p *peer) begin(record byte, kind link.Kind) *wire.Writer {
	if p.unreported = true; len(p.out.Buf) >= link.BatchSize {
		p.written += uint64(len(p.out.Buf))
		p.batches = append(p.batches, batch{p.kind, p.out.Buf})
		p.out.Buf, p.kind = make([]byte, 0, link.BufferSize), link.Ack
	}
	return p.extend(record, kind)
}

// extend starts a record in the batch in hand, even if that is full.
func (p *peer) extend(record byte, kind link.Kind) *wire.Writer {
	p.kind = max(p.kind, kind)
	p.out.Byte(record)
	return &p.out
}

// control starts a record that should leave at once.
func (p *peer) control(record byte) *wire.Writer {
	p.urgent = true
	return p.begin(record, link.Control)
}

// stamped starts a record that has a place in the event order.
func (m *Member) stamped(p *peer, record byte, at timemgr.Stamp, seq uint64) *wire.Writer {
	w := p.begin(record, link.Data)
	w.Stamp(at)
	w.Seq(seq)
	p.records++
	p.lastData, p.hasData = timemgr.Max(p.lastData, at), true
	if p.Role.regulates() {
		m.rounds.Sent(at)
	}
	return w
}

// hasRoom reports whether the peer's credit admits another record.
func (p *peer) hasRoom() bool {
	return p.gone || p.frozen || p.written+uint64(len(p.out.Buf)) < p.standing.credit
}

func (m *Member) addPeer(id Identity) *peer {
	if p := m.byID[id.ID]; p != nil {
		return p
	}
	p := newPeer(id)
	m.byID[id.ID] = p
	if old := m.byName[id.Name]; old == nil || old.ID < id.ID {
		m.byName[id.Name] = p
	}
	m.peers = append(m.peers, p)
	if m.cfg.Role.feeds(id.Role) {
		m.receivers++
	}
	if id.Role.feeds(m.cfg.Role) {
		i, _ := slices.BinarySearchFunc(m.senders, p, func(a, b *peer) int {
			return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.ID, b.ID))
		})
		m.senders = slices.Insert(m.senders, i, p)
	}
	if id.Role.regulates() && m.cfg.Role.regulates() {
		m.rounds.Add(id.ID)
	}
	m.rebound(p)
	return p
}

// boundOf is how far a peer lets the clock go.
func (m *Member) boundOf(p *peer) timemgr.Stamp {
	switch {
	case p.gone || !p.Role.constrains(m.cfg.Role) && (p.ready || !m.awaits(p)):
		return timemgr.Never()
	case p.Role.feeds(m.cfg.Role):
		return p.standing.promise
	}
	return p.standing.floor
}

// rebound takes in a change to a peer's bound.
func (m *Member) rebound(p *peer) {
	old := p.bound
	if p.bound = m.boundOf(p); old != m.lbts || p.bound.Before(old) {
		m.lbts = timemgr.Min(m.lbts, p.bound)
		return
	}
	m.lbts = timemgr.Never()
	for i := 0; i < len(m.peers) && m.lbts != old; i++ {
		m.lbts = timemgr.Min(m.lbts, m.peers[i].bound)
	}
}

// awaits reports whether a peer that is not ready holds the clock back even
// though it never will again: its first regions must not be passed by.
func (m *Member) awaits(p *peer) bool {
	return m.cfg.Role.feeds(p.Role) && (!p.Role.Has(Observes) || (!p.Late && !m.cfg.Late))
}

// Departed returns the peers that have left since the last call.
func (m *Member) Departed() []uint32 {
	ids := m.departed
	m.departed = nil
	return ids
}

// Lookup finds the latest member of a name, present or not, this one included.
func (m *Member) Lookup(name string) (Identity, bool) {
	if name == m.cfg.Name {
		return m.cfg.Identity, true
	}
	if p := m.byName[name]; p != nil {
		return p.Identity, true
	}
	return Identity{}, false
}

// Peers returns the other members that are present.
func (m *Member) Peers() []Identity {
	ids := make([]Identity, len(m.peers))
	for i, p := range m.peers {
		ids[i] = p.Identity
	}
	return ids
}
