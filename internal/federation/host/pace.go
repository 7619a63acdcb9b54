package host

import (
	"cmp"
	"context"
	"errors"
	"math"
	"time"

	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/timemgr"
)

// A pace ties logical time to the federation's clock.
type pace struct {
	speed  float64 // 0 if the member does not pace
	time   timemgr.Time
	wall   time.Time
	agreed bool
}

// due is when a logical time falls.
func (p *pace) due(t timemgr.Time) time.Time {
	const century = float64(100 * 365 * 24 * time.Hour)
	span := (float64(t) - float64(p.time)) / p.speed
	return p.wall.Add(time.Duration(math.Max(-century, math.Min(century, span))))
}

// Pace holds grants back, so that logical time runs at speed times the wall
// clock, or stops doing so if speed is 0.
func (h *Host) Pace(ctx context.Context, speed float64) error {
	next := pace{speed: speed}
	if err := h.Do(func(m *member.Member) error {
		next.time, next.agreed = m.Now().Time, h.pace.agreed
		return m.Running()
	}); err != nil {
		return err
	}
	if next.agreed {
		next.wall, _ = h.clock.now()
	} else if speed != 0 {
		proposal := &roster.Pace{Time: next.time, Wall: h.clock.local().UnixNano(), Reference: h.session.Self().ID}
		agreed, err := h.session.Edit(ctx, func(r *roster.Roster) bool {
			r.Pace = cmp.Or(r.Pace, proposal)
			return r.Pace == proposal
		})
		if err != nil {
			return err
		}
		next.agreed = true
		switch err := h.clock.synchronise(ctx); {
		case err == nil:
			next.time, next.wall = agreed.Pace.Time, time.Unix(0, agreed.Pace.Wall)
		case errors.Is(err, errNoClock):
			// All that paced have left, and there is nobody to keep in step with.
			h.clock.set(0)
			next.wall = h.clock.local()
		default:
			return err
		}
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.pace = next
	h.member.SetPaced(speed != 0)
	h.react()
	return nil
}

// Paced reports whether grants are held back. The caller holds the lock.
func (h *Host) Paced() bool { return h.pace.speed != 0 }

// awaitGrant waits until the member's wait is over, and, if it is paced, releases each grant when it
// is due. Until then the clock stays, so an untimed message can end the wait.
func (h *Host) awaitGrant(ctx context.Context) error {
	for !h.member.Done() {
		var due <-chan time.Time
		t, held := h.member.Held()
		if held {
			now, _ := h.clock.now()
			early := h.pace.due(t).Sub(now)
			if early <= 0 {
				h.member.Release(t)
				continue
			}
			due = time.After(min(early, clockRefresh))
		}
		h.monitor.pacing = held
		pace := h.pace
		err := h.await(ctx, due, func() bool {
			_, nowHeld := h.member.Held()
			return h.member.Done() || nowHeld != held || h.pace != pace
		})
		if h.monitor.pacing = false; err != nil {
			return err
		}
	}
	return nil
}

// keepPace waits until the member's time is due. Its promises have gone ahead,
// so what it has published reaches its subscribers on time.
func (h *Host) keepPace(ctx context.Context) error {
	for h.Paced() && h.member.Now().Time != timemgr.Forever {
		now, _ := h.clock.now()
		early := h.pace.due(h.member.Now().Time).Sub(now)
		if early <= 0 {
			break
		}
		h.monitor.pacing = true
		pace := h.pace
		err := h.await(ctx, time.After(min(early, clockRefresh)), func() bool { return h.pace != pace })
		if h.monitor.pacing = false; err != nil {
			return err
		}
	}
	return nil
}
