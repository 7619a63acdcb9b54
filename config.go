package warpbus

import (
	"cmp"
	"fmt"
	"log/slog"
	"time"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/checkpoint/tape"
	"github.com/warpbus/warpbus/internal/federation/host"
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/timemgr"
)

// Time is logical time in nanoseconds. It is a time.Duration, so 5*time.Second
// is a Time.
type Time = timemgr.Time

// Region is a set of named ranges. No region means everywhere.
type Region = ddm.Region

// Credentials hold a token, a password, an NKey or a credentials file, and the
// certificates for TLS.
type Credentials = client.Credentials

// A Tape records a federate, restores it from a save, or replays it alone. Record,
// Restore and Replay in package checkpoint make one.
type Tape = tape.Tape

const (
	// Forever is later than every event: an advance with no limit.
	Forever = timemgr.Forever
	// MaxPayload is the most that a message or an object may hold: 256 MiB.
	MaxPayload = record.MaxPayload
)

// Config describes a federate. Only Federation and Name are required.
type Config struct {
	// Server is a NATS URL, or several with commas between. The default is
	// nats://127.0.0.1:4222. A URL that ends in ?domain=NAME keeps the roster in that
	// JetStream domain.
	Server string
	// Credentials are what the server asks for, if anything.
	Credentials Credentials

	// Federation and Name are any text of 1 to 255 bytes. Events with equal
	// stamps are ordered by their senders' names.
	Federation, Name string
	// Expect is the number of federates, this one included, that must join
	// before time starts. One that comes after them joins late. With 0, the
	// federate is not counted: it waits for the others, and joins late.
	Expect int
	// FounderOnly has Join wait, if a run of the federation is under way, until that
	// has ended and it can found the next. The federate never joins late.
	FounderOnly bool

	// Lookahead is how far ahead of its clock the federate stamps all that it
	// sends. Zero is allowed; more lets the others run further without waiting.
	Lookahead Time
	// Start, unless zero, is the time at which the federate enters. Otherwise it
	// enters at the federation's start or, if late, as early as is safe. A
	// federation starts at zero, or at its founders' least Start if that is less.
	Start Time

	// ListenOnly says that the federate never publishes, PublishOnly that it
	// never subscribes, and FixedRegions that it subscribes only before Start.
	// Each spares others some waiting: nobody waits for the clock of a listener
	// with fixed regions.
	ListenOnly, PublishOnly, FixedRegions bool
	// Observer makes a listener with fixed regions that does not even slow its
	// publishers. What it is too slow for is dropped, and reported as a Gap.
	Observer bool

	// Heir names the federate that gets this one's objects when it resigns.
	// Without one, they are deleted. If the one named has not joined or cannot own
	// objects, they are deleted too, and Resign returns an error that says so.
	Heir string
	// Aggregation says how subscribed regions are merged for advertising. It
	// changes traffic, never what is delivered. The zero value is automatic.
	Aggregation ddm.Aggregation
	// MemoryLimit bounds the events that cannot be delivered yet, in bytes. The
	// default is 1 GiB.
	MemoryLimit int
	// PeerTimeout is how long another member's process may be silent before it
	// counts as lost: at least 2 s, and 10 s by default. Negative means for ever.
	PeerTimeout time.Duration
	// ContinueOnPeerLoss has the members go on without one that is lost or has failed,
	// where they would stop with ErrPeerLost. They agree on its last event, its objects
	// are deleted, and it is fenced out. All founders must set it alike. Promises then
	// wait for acknowledgements, which adds a round trip to a step that sends.
	ContinueOnPeerLoss bool
	// Site names the part of the network that the federate is in. See Pace.
	Site string
	// Tape, if set, records the federate, restores it from a save, or replays it.
	Tape Tape
	// RestoreObjects puts the federate's subscriptions and objects in its saves, and
	// brings them back on restoring, so that the program does not make them again. All
	// members of a save set it alike. See Federate.Subscriptions and Federate.Objects.
	RestoreObjects bool
	// Logger takes warnings, such as who holds up a wait of more than 3 s. By default nothing is logged.
	Logger *slog.Logger
}

func (c *Config) role() roster.Role {
	if c.Observer {
		return roster.Receives | roster.Observes
	}
	role := roster.Publishes | roster.Receives | roster.Moves
	if c.ListenOnly {
		role &^= roster.Publishes
	}
	if c.PublishOnly {
		role &^= roster.Receives | roster.Moves
	}
	if c.FixedRegions {
		role &^= roster.Moves
	}
	return role
}

func (c *Config) check() error {
	if err := cmp.Or(names.Check("federation's name", c.Federation), names.Check("federate's name", c.Name)); err != nil {
		return err
	}
	switch {
	case c.Expect < 0 || c.Expect > client.MaxMembers:
		return fmt.Errorf("%w: %d federates are expected, and that must be from 0 to %d", ErrConfig, c.Expect, client.MaxMembers)
	case c.Lookahead < 0:
		return errNegativeLookahead(c.Lookahead)
	case timemgr.At(c.Start).Plus(c.Lookahead) == timemgr.Never() || timemgr.At(c.Start) == timemgr.Dawn():
		return fmt.Errorf("%w: Start %v with Lookahead %v", ErrOverflow, c.Start, c.Lookahead)
	case c.PublishOnly && (c.ListenOnly || c.Observer):
		return fmt.Errorf("%w: PublishOnly rules out ListenOnly and Observer", ErrConfig)
	case c.FounderOnly && c.Expect == 0:
		return fmt.Errorf("%w: FounderOnly needs Expect, the number of founders", ErrConfig)
	case c.MemoryLimit < 0:
		return fmt.Errorf("%w: the memory limit is negative", ErrConfig)
	case len(c.Site) > names.MaxLength:
		return names.Check("site", c.Site)
	}
	if err := cmp.Or(c.Aggregation.Validate(), host.CheckPeerTimeout(c.PeerTimeout), c.Credentials.Validate()); err != nil {
		return fmt.Errorf("%w: %w", ErrConfig, err)
	}
	return nil
}

func errNegativeLookahead(lookahead Time) error {
	return fmt.Errorf("%w: the lookahead, %v, is negative", ErrConfig, lookahead)
}

func (c *Config) host() host.Config {
	logger := cmp.Or(c.Logger, slog.New(slog.DiscardHandler))
	return host.Config{
		Bus:         client.Options{Server: c.Server, Credentials: c.Credentials, Logger: logger},
		Federation:  c.Federation,
		Expect:      c.Expect,
		Tolerant:    c.ContinueOnPeerLoss,
		FounderOnly: c.FounderOnly,
		Site:        c.Site,
		PeerTimeout: c.PeerTimeout,
		Member: member.Config{
			Identity:    roster.Identity{Name: c.Name, Role: c.role()},
			Lookahead:   c.Lookahead,
			Start:       c.Start,
			MemoryLimit: c.MemoryLimit,
			Aggregation: c.Aggregation,
			Logger:      logger,
		},
	}
}
