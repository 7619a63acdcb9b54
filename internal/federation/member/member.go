// Package member is the protocol of one member of a federation, as a state
// machine: calls and peers' batches go in, events and batches come out.
//
// It joins the parts in the folders beside it, and the time manager. It expects reliable,
// ordered links, never blocks, and has no goroutine or wall clock. docs/architecture.md
// explains the protocol, and docs/wire.md its records.
package member

import (
	"log/slog"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/federation/delivery"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/internal/federation/object"
	"github.com/warpbus/warpbus/internal/federation/publication"
	"github.com/warpbus/warpbus/internal/federation/subscription"
	"github.com/warpbus/warpbus/internal/federation/syncpoint"
	"github.com/warpbus/warpbus/internal/timemgr/promise"
	"github.com/warpbus/warpbus/timemgr"
)

// An Event is something for the program.
type Event = object.Event

// Config describes a member. Its fields have been checked.
type Config struct {
	roster.Identity
	// Run tells this use of the federation's name from others.
	Run uint64
	// Restore, if set, is what the member goes on from.
	Restore   *Restoration
	Lookahead timemgr.Time
	// Start is the time at which the member enters, or 0 for the earliest.
	Start       timemgr.Time
	MemoryLimit int
	Aggregation ddm.Aggregation
	Logger      *slog.Logger
	// EagerHub forms a star at once, however few the members are. It is for tests.
	EagerHub bool
	// Unacknowledged is set if the federation goes on without a member that is
	// lost. It returns the bytes sent to a peer that it may not have yet.
	Unacknowledged func(peer uint32) int
}

// Stats counts a member's work.
type Stats struct {
	publication.Stats
	Delivered, Refined, NullMessages, CoverChanges, Merges, Finishes uint64
}

// A Member is not safe for concurrent use.
type Member struct {
	// These take the program's calls that never wait.
	Subscriptions *subscription.Set
	Publisher     *publication.Publisher
	Objects       *object.Owner
	// Node is nil unless the member's clock follows a simulation engine.
	Node *Node

	cfg       Config
	members   *membership.Table
	time      *promise.Manager
	queue     *delivery.Queue[object.Info]
	scope     *object.Scope
	points    *syncpoint.Points
	tolerance *tolerance

	origin           timemgr.Stamp
	wait             wait
	stall            Stall
	nullMessages     uint64
	listening, paced bool
	released         timemgr.Time

	history     roster.History // of those that have left, and of the federation's end
	finished    finish
	resignation resignation
	arrival     arrival
	saving      *saving
	// These are kept until the start.
	claims                map[*membership.Peer]*claim
	outsiders             []*membership.Peer
	restoredSubscriptions []*subscription.Subscription
}

// New returns a member that has joined and not yet greeted anyone.
func New(cfg Config) *Member {
	members := membership.New(cfg.Identity)
	time := promise.New(cfg.Identity, timemgr.NewConservative(timemgr.At(cfg.Start), cfg.Lookahead), cfg.EagerHub)
	m := &Member{
		cfg: cfg, members: members, time: time,
		Publisher: publication.New(members, time),
		queue:     delivery.NewQueue[object.Info](&members.Self.Inbox, cfg.Identity),
		points:    syncpoint.New(members, time),
	}
	m.Subscriptions = subscription.New(members, time, cfg.Aggregation)
	m.Objects, m.scope = object.New(members, time, m.Publisher, m.queue, cfg.MemoryLimit)
	m.finished.at, m.claims = timemgr.Dawn(), map[*membership.Peer]*claim{}
	if r := cfg.Restore; r != nil {
		m.claims[members.Self] = r.claim()
		for _, sub := range r.Subscriptions {
			m.restoredSubscriptions = append(m.restoredSubscriptions, m.Subscriptions.Reserve(sub.Topic))
		}
	}
	if cfg.Unacknowledged != nil {
		m.tolerance = &tolerance{stable: timemgr.Dawn(), pending: timemgr.Dawn(), covered: map[uint32]uint64{}}
	}
	if cfg.Role.Has(roster.Simulates) {
		m.Node = newNode(m)
		time.Extend(timemgr.Never())
	}
	return m
}

// Now is the member's last grant.
func (m *Member) Now() timemgr.Stamp { return m.time.Clock.Now() }

// Floor is the earliest stamp that the member can send.
func (m *Member) Floor() timemgr.Stamp { return m.time.Clock.Floor() }

// Lookahead is the member's lookahead.
func (m *Member) Lookahead() timemgr.Time { return m.time.Clock.Lookahead() }

// Stats returns the counts so far.
func (m *Member) Stats() Stats {
	return Stats{m.Publisher.Stats, m.queue.Delivered(), m.Subscriptions.Refined, m.nullMessages, m.Subscriptions.CoverChanges, m.time.Merges(), m.finished.count}
}

// Err is why the member can do nothing more, or nil.
func (m *Member) Err() error { return m.members.Err() }

// Running returns an error unless the member has started and can go on.
func (m *Member) Running() error { return m.members.Check(0) }

// Quiet reports whether a link needs no heartbeats.
func (m *Member) Quiet(id uint32) bool { return m.time.Quiet(id) }

// Departed returns the peers that have left since the last call.
func (m *Member) Departed() []uint32 { return m.members.Departed() }

// Lookup finds the latest member of a name, present or not, this one included.
func (m *Member) Lookup(name string) (roster.Identity, bool) {
	if name == m.cfg.Name {
		return m.cfg.Identity, true
	}
	if p := m.members.ByName(name); p != nil {
		return p.Identity, true
	}
	return roster.Identity{}, false
}

// Met reports whether a member of a name has started, whether or not it has left since.
func (m *Member) Met(name string) bool {
	p := m.members.ByName(name)
	return name == m.cfg.Name || (p != nil && p.Ready())
}

// Refused reports whether the latest member of a name has gone without starting.
func (m *Member) Refused(name string) bool {
	p := m.members.ByName(name)
	return p != nil && p.Gone() && !p.Ready()
}

// Peers returns the other members that are present.
func (m *Member) Peers() []roster.Identity {
	ids := make([]roster.Identity, len(m.members.Present()))
	for i, p := range m.members.Present() {
		ids[i] = p.Identity
	}
	return ids
}

// advertise makes the gathered changes hold from the floor. It must precede a rise of that.
func (m *Member) advertise() {
	if m.Subscriptions.Changed() && m.members.Phase() == membership.Running {
		m.Subscriptions.Advertise(m.Floor(), m.scope.Follow)
	}
}

func (m *Member) scheduleCover(at timemgr.Stamp, c publication.Change) {
	if m.Err() == nil {
		m.Publisher.ScheduleCover(at, c)
		m.Objects.ScheduleCover(at, c)
	}
}
