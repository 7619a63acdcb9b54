package member

import (
	"fmt"
	"slices"
	"strings"

	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/timemgr"
)

// arrival is what a late member has heard from those before it.
type arrival struct {
	origins []string // of objects that may be alive
	many    bool     // there are more of those
	objects bool     // any has had objects
	// finished is set if any has been told that nothing more can arrive, and listened if any has not.
	finished, listened bool
}

// place settles the starting time, from which the first subscriptions hold.
func (m *Member) place() {
	if m.cfg.Late && m.cfg.Role.Regulates() {
		horizon, finishes := m.history.Latest()
		m.time.Extend(horizon)
		m.finished.count = max(m.finished.count, finishes)
	}
	start, err := m.findStart()
	if err != nil {
		m.Fail(err)
		return
	}
	r, lookahead := m.cfg.Restore, m.Lookahead()
	m.time.Clock = timemgr.NewConservative(start, lookahead)
	if m.cfg.Late {
		m.Objects.SetOrigin(m.unusedOrigin())
	}
	if r != nil {
		m.time.Clock = restoredClock(start, r.Floor, lookahead)
		m.time.Extend(r.Horizon)
		m.finished = finish{r.Finishes, r.Finished}
		m.time.Commit(r.Finished)
		m.endAt(r.End)
		if m.history.Merge(&roster.History{Origins: r.Origins, ManyOrigins: r.ManyOrigins}); r.Objects {
			m.Objects.SetOrigin(r.Origin)
		}
	}
	m.members.Self.SetReady(start)
	m.members.Enter(membership.Placed)
	if t := m.tolerance; t != nil {
		t.stable, t.pending = m.promise(), m.promise()
	}
	if m.Subscriptions.Advertise(start, m.scope.Follow); r != nil {
		m.restoreSubscriptions()
	}
	m.arrival = arrival{}
}

// restoredClock returns a clock whose floor is where it was, which may be beyond the lookahead.
func restoredClock(now, floor timemgr.Stamp, lookahead timemgr.Time) *timemgr.Conservative {
	clock := timemgr.NewConservative(now, 0)
	if floor.Depth > 0 {
		clock.Raise(timemgr.Stamp{Time: floor.Time, Depth: floor.Depth - 1})
	} else if clock.SetLookahead(1) == nil {
		clock.Raise(timemgr.At(floor.Time - 1))
	}
	clock.Withdraw()
	_ = clock.SetLookahead(lookahead) // it fitted when the save was made
	return clock
}

func (m *Member) findStart() (timemgr.Stamp, error) {
	start, stated := timemgr.At(m.cfg.Start), m.cfg.Start != 0
	if r := m.cfg.Restore; r != nil {
		start, stated = r.At, true
	}
	earliest, regulated, finished := m.origin, false, m.arrival.finished || m.history.Finished
	if m.cfg.Late {
		earliest = timemgr.Max(earliest, m.history.Earliest(m.cfg.Name, m.cfg.Role, stated, m.arrival.objects))
		if finished && !stated && m.cfg.Role.Regulates() { // it comes after all that came before the finish
			if horizon := m.time.Horizon(); horizon.Time != timemgr.Forever {
				earliest = timemgr.Max(earliest, horizon.Plus(0))
			}
		}
		for p := range m.members.All() {
			if m.members.Follows(p) && !p.Role.Has(roster.Observes) {
				earliest, regulated = timemgr.Max(earliest, p.Start()), regulated || (p.Role.Regulates() && !p.Gone())
			}
		}
	}
	if !stated {
		start = earliest
	}
	switch {
	case !m.cfg.Late:
	case earliest.Time == timemgr.Forever:
		return start, fmt.Errorf("%w to join: the federation has run to the end of time", membership.ErrTooLate)
	case m.history.Ends().Before(start), !regulated && m.history.Regulated() && (stated || !m.arrival.listened):
		return start, m.errOver()
	case start.Before(earliest):
		return start, fmt.Errorf("%w to join at %v: the federation has reached %v", membership.ErrTooLate, start, earliest)
	case stated && finished && m.cfg.Role.Regulates() && m.cfg.Restore == nil:
		return start, fmt.Errorf("%w to join at %v: members have been told that nothing more can arrive", membership.ErrTooLate, start)
	}
	return start, nil
}

func (m *Member) errOver() error {
	return fmt.Errorf("%w to join: this run of the federation is over; to found the next one, join with FounderOnly", membership.ErrTooLate)
}

// unusedOrigin is the member's name, with a number if an earlier one's objects may be alive.
func (m *Member) unusedOrigin() string {
	numbered := func(suffix string) string {
		return strings.ToValidUTF8(m.cfg.Name[:min(len(m.cfg.Name), names.MaxLength-len(suffix))], "") + suffix
	}
	if m.arrival.many || m.history.ManyOrigins {
		return numbered(fmt.Sprintf("#%d.%x", m.cfg.ID, m.cfg.Run))
	}
	origin := m.cfg.Name
	for n := 2; slices.Contains(m.history.Origins, origin) || slices.Contains(m.arrival.origins, origin); n++ {
		origin = numbered(fmt.Sprint("#", n))
	}
	return origin
}
