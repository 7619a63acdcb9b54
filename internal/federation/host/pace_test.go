package host

import (
	"log/slog"
	"slices"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/internal/testing/testnet"
)

type place struct {
	name, site string
	skew       time.Duration
}

func startSkewed(t *testing.T, places []place) []*Host {
	t.Helper()
	url := testnet.Node(t)
	var hosts []*Host
	var group errgroup.Group
	for _, p := range places {
		h, err := Join(t.Context(), Config{
			Bus: client.Options{Server: url}, Federation: "skewed", Expect: len(places), Site: p.site,
			WallClock: func() time.Time { return time.Now().Round(0).Add(p.skew) },
			Member: member.Config{
				Identity:    roster.Identity{Name: p.name, Role: roster.Publishes},
				MemoryLimit: 1 << 20, Logger: slog.New(slog.DiscardHandler),
			},
		})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = h.Resign(t.Context(), "") })
		hosts = append(hosts, h)
		group.Go(func() error { return h.Start(t.Context()) })
	}
	if err := group.Wait(); err != nil {
		t.Fatal(err)
	}
	return hosts
}

func TestHostsWithSkewedClocksAgreeOnTheFederationsClock(t *testing.T) {
	places := []place{{"a", "east", time.Hour}, {"b", "west", -48 * time.Hour}, {"c", "west", 7 * time.Minute}, {"d", "east", 0}}
	hosts := startSkewed(t, places)
	// b never paces, yet serves c as its local reference.
	for _, i := range []int{0, 2, 3} {
		began := time.Now()
		if err := hosts[i].Pace(t.Context(), 60); err != nil {
			t.Fatal(err)
		}
		// Each of the two estimates is wrong by less than its round trip.
		bound := time.Since(began)
		hosts[i].clock.mu.Lock()
		offset := hosts[i].clock.offset
		hosts[i].clock.mu.Unlock()
		if want := places[0].skew - places[i].skew; (offset - want).Abs() > bound {
			t.Errorf("%s has the offset %v, want %v within %v", places[i].name, offset, want, bound)
		}
	}
	if _, known := hosts[1].clock.now(); !known {
		t.Error("c did not go through its local reference")
	}
}

func TestAGrantIsNotReturnedBeforeItIsDue(t *testing.T) {
	hosts := startSkewed(t, []place{{"a", "", 0}, {"b", "", 24 * time.Hour}})
	began := time.Now()
	for _, h := range hosts {
		if err := h.Pace(t.Context(), 600); err != nil {
			t.Fatal(err)
		}
	}
	slack := time.Since(began)
	// By its own clock, b's minute has long passed.
	err := hosts[1].Wait(t.Context(), func(m *member.Member) error { return m.Request(member.WaitTime, time.Minute) }, func([]member.Event) {})
	if waited := time.Since(began); err != nil || waited < 100*time.Millisecond-slack {
		t.Errorf("a minute at 600 times took %v, with error %v", waited, err)
	}
}

func TestReferencesAreAskedNearestFirst(t *testing.T) {
	members := []roster.Entry{{ID: 1, Site: "x"}, {ID: 2, Site: "y"}, {ID: 3, Site: "y"}, {ID: 4, Site: "x"}, {ID: 5, Site: "x"}}
	for self, want := range map[int]uint32{0: 4, 1: 4, 2: 2, 4: 4} {
		roll := roster.Roster{Members: slices.Clone(members), Pace: &roster.Pace{Reference: 4}}
		if got := references(roll, members[self])[0].ID; got != want {
			t.Errorf("member %d asks %d first, want %d", members[self].ID, got, want)
		}
	}
}
