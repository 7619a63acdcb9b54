package host

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/internal/federation/presence"
)

const (
	minPeerTimeout     = 2 * presence.Heartbeat
	defaultMemoryLimit = 1 << 30
)

// Config describes a host. Its fields have been checked.
type Config struct {
	Bus        client.Options
	Federation string
	Expect     int
	// Tolerant says that the members go on without one that is lost.
	Tolerant bool
	// Member lacks its ID and lateness, which the roster gives.
	Member member.Config
	// PeerTimeout is how long a peer may be silent: 0 for the default, and
	// negative for ever.
	PeerTimeout time.Duration
	Site        string
	// FounderOnly has Join wait until it can be a founder.
	FounderOnly bool
	// WallClock is this host's clock, or nil for the real one.
	WallClock func() time.Time
}

// CheckPeerTimeout refuses a time-out that heartbeats could not meet.
func CheckPeerTimeout(timeout time.Duration) error {
	if timeout > 0 && timeout < minPeerTimeout {
		return fmt.Errorf("the peer time-out is %v, and must be at least %v", timeout, minPeerTimeout)
	}
	return nil
}

// Join enters a federation's roster.
func Join(ctx context.Context, cfg Config) (*Host, error) {
	cfg.PeerTimeout = cmp.Or(cfg.PeerTimeout, roster.DefaultTimeout)
	cfg.Member.MemoryLimit = cmp.Or(cfg.Member.MemoryLimit, defaultMemoryLimit)
	self := roster.Entry{
		Name: cfg.Member.Name, Role: cfg.Member.Role, Start: cfg.Member.Start, Site: cfg.Site, FounderOnly: cfg.FounderOnly,
		Expendable: cfg.Member.Role.Has(roster.Observes),
	}
	if cfg.PeerTimeout != roster.DefaultTimeout {
		self.Timeout = cfg.PeerTimeout
	}
	session, err := client.Join(ctx, cfg.Bus, cfg.Federation, self, roster.Terms{Expect: cfg.Expect, Tolerant: cfg.Tolerant})
	if err != nil {
		return nil, err
	}
	cfg.Member.Identity, cfg.Member.Run = session.Self().Identity(), session.Run()
	if cfg.Member.Late && cfg.Expect != 0 {
		cfg.Member.Logger.Warn("the federation has started with the members that it expected, so this one joins late",
			"federation", cfg.Federation, "expected", cfg.Expect)
	}
	return run(ctx, cfg, session)
}
