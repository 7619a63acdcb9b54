package host

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/internal/federation/membership"
)

const (
	// rosterCheck is how often a member that waits to start or to leave looks
	// whether a silent peer has left.
	rosterCheck = 300 * time.Millisecond
	// courtesy bounds the waits that a member owes nobody.
	courtesy = time.Second
)

// Start waits for the founders, and exchanges first subscriptions with all
// members. After a cancellation it can be called again.
func (h *Host) Start(ctx context.Context) error {
	if err := h.Do(func(m *member.Member) error {
		h.monitor.founding = m.Err() == nil
		return m.Err()
	}); err != nil {
		return err
	}
	roll, err := h.session.Roster(ctx)
	for ; err == nil && (!roll.Started || !roll.Settled()); roll, err = h.session.Roster(ctx) {
		if err = h.session.AwaitChange(ctx); err != nil {
			break
		}
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	defer func() { h.monitor.founding = false }()
	if err != nil {
		return cmp.Or(h.member.Err(), err)
	}
	h.member.Learn(&roll)
	var others []roster.Identity
	for _, e := range roll.Members {
		if self := h.session.Self(); e.ID != self.ID && (!e.Late || e.ID < self.ID) {
			h.address(e.ID, names.Token(e.Name))
			others = append(others, e.Identity())
		}
	}
	if err := h.member.Greet(others, roll.Origin); err != nil {
		h.flush(true)
		return err
	}
	for _, d := range roll.Drops {
		if d.Founder != "" && !roll.Tolerant && !h.cfg.Member.Late {
			h.member.Deserted(roster.Desertion{Name: d.Founder, Cause: "it was lost before the start"})
		}
	}
	for !h.member.Started() {
		if err := h.await(ctx, time.After(rosterCheck), h.member.Started); err != nil {
			return err
		}
		h.dropAbsent(ctx, h.member.Unready)
	}
	h.flush(true)
	return nil
}

// dropAbsent gives up on those of some peers that the roster says have left.
// A member waits for acknowledgements only from the peers that it knows, and
// the last acknowledgement may be lost, so the roster has the last word.
func (h *Host) dropAbsent(ctx context.Context, suspects func() []uint32) {
	ids := suspects()
	if len(ids) == 0 {
		return
	}
	h.mu.Unlock()
	roll, err := h.session.Roster(ctx)
	h.mu.Lock()
	if err != nil {
		return
	}
	h.read()
	h.member.Learn(&roll)
	for _, id := range suspects() {
		switch {
		case !slices.Contains(ids, id) || id > roll.LastID || roll.Has(id):
		case roll.Dropped(id):
			h.lose(id, "it left before all that it sent had arrived")
		default:
			h.member.Dismiss(id)
		}
	}
	h.react()
}

// Resign leaves the federation once the others have all that was sent, or when
// ctx ends. Either way the host is closed.
func (h *Host) Resign(ctx context.Context, heir string) error {
	ctx, hasten := context.WithCancel(ctx)
	defer hasten()
	h.mu.Lock()
	if first := h.hasten; first != nil {
		h.mu.Unlock()
		defer context.AfterFunc(ctx, first)()
		<-h.left
		return membership.ErrResigned
	}
	h.hasten = hasten
	defer close(h.left)
	failure := h.member.Resign(heir)
	mistake := h.member.Mistake()
	h.wakeWaiters()
	if failure != nil {
		// The others are told why, if they can be reached.
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, courtesy)
		defer cancel()
	}
	undelivered := h.drain(ctx)
	harmless := !h.member.Ran() || !h.cfg.Member.Role.Regulates()
	lost, departure := h.lost, h.member.Departure(failure == nil && undelivered == nil)
	h.closed = true
	h.coalescer.timer.Stop()
	h.ticker.Stop()
	h.stopWatching()
	h.mu.Unlock()

	// An entry that stays behind is struck off by the next member to join.
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*courtesy)
	defer cancel()
	if err := h.session.Leave(grace, departure); errors.Is(err, client.ErrFenced) {
		return err
	} else if err != nil {
		h.cfg.Member.Logger.Debug("could not leave the roster", "error", err)
	}
	if harmless {
		return failure
	}
	return cmp.Or(failure, undelivered, lost, mistake)
}

// drain waits until every peer has acknowledged all, or has left.
func (h *Host) drain(ctx context.Context) error {
	began := time.Now()
	owing := func() []uint32 {
		// An acknowledgement may have let the resignation itself go out.
		h.flush(true)
		var ids []uint32
		for _, p := range h.member.Peers() {
			if h.mesh.Queued(p.ID) > 0 && (!p.Role.Has(roster.Observes) || time.Since(began) < courtesy) {
				ids = append(ids, p.ID)
			}
		}
		return ids
	}
	for ; len(owing()) > 0; h.dropAbsent(ctx, owing) {
		h.block(ctx, time.After(rosterCheck), func() bool { return len(owing()) == 0 })
		if err := cmp.Or(ctx.Err(), context.Cause(h.session.Broken())); err != nil && len(owing()) > 0 {
			return err
		}
	}
	return nil
}
