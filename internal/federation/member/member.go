// Package member is the protocol of one member of a federation, as a state
// machine: calls and peers' batches go in, events and batches come out.
//
// It expects reliable, ordered links, never blocks, and has no goroutine or
// wall clock. docs/architecture.md explains the protocol, and docs/wire.md its
// records.
package member

import (
	"errors"
	"fmt"
	"log/slog"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/timemgr/gvt"
	"github.com/warpbus/warpbus/internal/timemgr/stampq"
	"github.com/warpbus/warpbus/timemgr"
)

// MaxPayload is the most that one publication or one object may hold, in bytes.
const MaxPayload = 256 << 20

// MaxBatch is the longest batch that a member writes: the records that were
// waiting, and then one of the largest kind.
const MaxBatch = MaxPayload + 16<<20

// MaxRegions bounds the regions of one publication or object.
const MaxRegions = 4096

// The root package documents these errors.
var (
	ErrState         = errors.New("call out of turn")
	ErrRole          = errors.New("not allowed in this federate's role")
	ErrResigned      = errors.New("the federate has resigned")
	ErrTooLarge      = errors.New("too large")
	ErrMemoryLimit   = errors.New("memory limit reached")
	ErrPeerLost      = errors.New("a federate was lost")
	ErrTooLate       = errors.New("too late")
	ErrFinished      = errors.New("nothing more can arrive")
	ErrUnknownMember = errors.New("no such federate")
	ErrNotOwner      = errors.New("not the object's owner")
	ErrObjectExists  = errors.New("the object exists already")
	ErrSyncMismatch  = errors.New("synchronisation points differ")

	// ErrFull means that a receiver has no room. Nothing was sent: try again
	// once Room says so.
	ErrFull = errors.New("a receiver has no room")
)

// A Role is what a member says about itself at joining.
type Role uint8

// The parts of a role.
const (
	Publishes Role = 1 << iota
	Receives
	Moves
	Observes
	// Simulates marks a node, whose clock follows a simulation engine.
	Simulates
	// Scheduled marks a node that a central scheduler keeps in step with the rest.
	Scheduled
)

// Has reports whether r has all of parts.
func (r Role) Has(parts Role) bool { return r&parts == parts }

// regulates reports whether others may have to wait for such a member.
func (r Role) regulates() bool { return r&(Publishes|Moves) != 0 }

// feeds reports whether r sends events to o.
func (r Role) feeds(o Role) bool {
	return r.Has(Publishes) && o.Has(Receives) && !(r & o).Has(Simulates)
}

// constrains reports whether o's clock must wait for r, for its events or for
// its moving regions.
func (r Role) constrains(o Role) bool {
	return r.feeds(o) || (r.Has(Moves) && o.Has(Publishes)) || ((r & o).Has(Simulates) && !r.Has(Scheduled))
}

// owns reports whether such a member can be handed objects.
func (r Role) owns() bool { return r.Has(Publishes|Receives) && !r.Has(Simulates) }

// An Identity is a member's entry in the roster.
type Identity struct {
	ID   uint32
	Name string
	Role Role
	// Late is set for a member that was not counted before time started.
	Late bool
}

// Config describes a member. Its fields have been checked.
type Config struct {
	Identity
	Lookahead timemgr.Time
	// Start is the time at which the member enters, or 0 for the earliest.
	Start       timemgr.Time
	MemoryLimit int
	Aggregation ddm.Aggregation
	Logger      *slog.Logger
	// EagerHub forms a circle at once, however few the members are. It is for tests.
	EagerHub bool
	// Unacknowledged is set if the federation goes on without a member that is
	// lost. It returns the bytes sent to a peer that it may not have yet.
	Unacknowledged func(peer uint32) int
}

// Stats counts a member's work.
type Stats struct {
	Published, Filtered, Copies, CopiesSaved, Delivered, Refined uint64
	NullMessages, CoverChanges, Merges                           uint64
}

type phase uint8

const (
	joined   phase = iota // may subscribe
	greeting              // has said hello, and does not know its starting time
	placed                // has a clock, and waits for the others
	running
	resigned
)

// A Member is not safe for concurrent use.
type Member struct {
	cfg   Config
	phase phase
	ran   bool
	err   error
	stats Stats

	clock   *timemgr.Conservative
	rounds  *gvt.Rounds
	origin  timemgr.Stamp
	lbts    timemgr.Stamp
	drained timemgr.Stamp // events up to here have left the inboxes
	crept   timemgr.Stamp // the LBTS when the wait began, or last called a round
	wait    wait
	point   *syncPoint
	stall   Stall

	self      *peer
	byID      map[uint32]*peer
	byName    map[string]*peer
	peers     []*peer // those present
	senders   []*peer // by name: self, and all that may have events in hand
	receivers int     // the peers that this member feeds
	departed  []uint32
	shunned   map[uint32]bool // dropped before they were met
	tolerance *tolerance
	circle    circle
	hub       *hub // nil unless this member is one

	seq     uint64
	held    int // bytes of received records not yet handed over
	ready   []Event
	untimed stampq.Queue[untimedEvent]

	audience  audience
	interests interests
	scope     scope
	estate    *estate
	node      *node
	publisher publisher
}

// New returns a member that has joined and not yet greeted anyone.
func New(cfg Config) *Member {
	m := &Member{
		cfg:     cfg,
		clock:   timemgr.NewConservative(timemgr.At(cfg.Start), cfg.Lookahead),
		rounds:  gvt.NewRounds(),
		drained: timemgr.Dawn(),
		lbts:    timemgr.Never(),
		self:    newPeer(cfg.Identity),
		byID:    map[uint32]*peer{},
		byName:  map[string]*peer{},
	}
	if m.shunned = map[uint32]bool{}; cfg.Unacknowledged != nil {
		m.tolerance = &tolerance{stable: timemgr.Dawn(), pending: timemgr.Dawn()}
	}
	if cfg.Role.Has(Simulates) {
		m.node, m.crept = newNode(), timemgr.Dawn()
	}
	m.senders = []*peer{m.self}
	m.byID[cfg.ID] = m.self
	m.audience.init()
	m.interests.init(cfg.Aggregation)
	m.scope.init()
	m.publisher.init()
	return m
}

// Now is the member's last grant.
func (m *Member) Now() timemgr.Stamp { return m.clock.Now() }

// Floor is the earliest stamp that the member can send.
func (m *Member) Floor() timemgr.Stamp { return m.clock.Floor() }

// Lookahead is the member's lookahead.
func (m *Member) Lookahead() timemgr.Time { return m.clock.Lookahead() }

// Stats returns the counts so far.
func (m *Member) Stats() Stats { return m.stats }

// Err is why the member can do nothing more, or nil.
func (m *Member) Err() error {
	if m.err == nil && m.phase == resigned {
		return ErrResigned
	}
	return m.err
}

// Fail stops the member for good, and tells the others why.
func (m *Member) Fail(err error) {
	if m.Err() == nil {
		m.err = err
		m.leave(err.Error())
	}
}

// Running returns an error unless the member has started and can go on.
func (m *Member) Running() error { return m.check(0) }

// check returns an error unless the member is running and has a role's parts.
func (m *Member) check(parts Role) error {
	if m.phase == running && m.cfg.Role.Has(parts) {
		return nil
	}
	if err := m.checkRole(parts); err != nil {
		return err
	}
	return fmt.Errorf("%w: call Start first", ErrState)
}

func (m *Member) checkRole(parts Role) error {
	switch missing := parts &^ m.cfg.Role; {
	case m.Err() != nil:
		return m.Err()
	case missing.Has(Publishes):
		return fmt.Errorf("%w: %q joined only to listen", ErrRole, m.cfg.Name)
	case missing.Has(Receives):
		return fmt.Errorf("%w: %q joined only to publish", ErrRole, m.cfg.Name)
	case missing.Has(Moves):
		return fmt.Errorf("%w: %q joined with fixed regions, which are set before Start", ErrRole, m.cfg.Name)
	}
	return nil
}

func checkRegions(regions []ddm.Region) error {
	for _, r := range regions {
		if err := r.Validate(); err != nil {
			return err
		}
	}
	return nil
}

// checkUpdateRegions checks a set that travels in one record.
func checkUpdateRegions(regions []ddm.Region) error {
	if len(regions) > MaxRegions {
		return fmt.Errorf("%w: %d regions, and the limit is %d", ErrTooLarge, len(regions), MaxRegions)
	}
	return checkRegions(regions)
}

// CloneRegions copies a set of regions into storage of its own.
func CloneRegions(regions []ddm.Region) []ddm.Region {
	if len(regions) == 0 {
		return nil
	}
	clone := make([]ddm.Region, len(regions))
	for i, r := range regions {
		clone[i] = append(ddm.Region(nil), r...)
	}
	return clone
}
