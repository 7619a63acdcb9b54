package host

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/internal/federation/publication"
)

// stuckAfter is how long a publication waits for room before the member takes
// in more than its share, in case the members are waiting in a ring.
const stuckAfter = 100 * time.Millisecond

// A waiter is woken only when its condition holds, not by every frame.
type waiter struct {
	done func() bool
	wake chan struct{}
}

func (h *Host) wakeWaiters() {
	h.waiters = slices.DeleteFunc(h.waiters, func(w *waiter) bool {
		if !w.done() {
			return false
		}
		close(w.wake)
		return true
	})
}

// block gives up the lock until done holds, or ctx ends, or timeout fires.
func (h *Host) block(ctx context.Context, timeout <-chan time.Time, done func() bool) {
	h.wakeWaiters() // the call that got here may have failed the member
	h.flush(true)
	if done() {
		return
	}
	h.coalescer.lone = time.Time{}
	w := &waiter{done, make(chan struct{})}
	h.waiters = append(h.waiters, w)
	h.mu.Unlock()
	select {
	case <-w.wake:
	case <-ctx.Done():
	case <-timeout:
	}
	h.mu.Lock()
	h.waiters = slices.DeleteFunc(h.waiters, func(o *waiter) bool { return o == w })
}

// await blocks until done holds, and returns why if it gives up before.
func (h *Host) await(ctx context.Context, timeout <-chan time.Time, done func() bool) error {
	h.block(ctx, timeout, func() bool { return done() || h.member.Err() != nil })
	if done() {
		return nil
	}
	if err := h.member.Err(); err != nil {
		return err
	}
	return ctx.Err()
}

// Do makes a call that never waits.
func (h *Host) Do(call func(*member.Member) error) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	err := call(h.member)
	if len(h.waiters) > 0 { // the call may bear on another goroutine's wait
		h.member.Progress()
		h.react()
	}
	h.wrote()
	return err
}

// Emit makes a call that sends, and makes it again whenever a receiver that had
// no room has some.
func (h *Host) Emit(ctx context.Context, call func(*member.Member) error) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	err := h.emit(ctx, call)
	if err == nil {
		h.wrote()
	}
	return err
}

func (h *Host) emit(ctx context.Context, call func(*member.Member) error) error {
	for {
		if err := call(h.member); err == nil || !errors.Is(err, publication.ErrFull) {
			return err
		}
		if err := h.awaitRoom(ctx); err != nil {
			return err
		}
	}
}

func (h *Host) awaitRoom(ctx context.Context) error {
	hasRoom := h.member.Publisher.Lacking().Stream.HasRoom
	patience := time.NewTimer(stuckAfter)
	defer patience.Stop()
	h.countStall(&h.stalled, 1)
	defer h.countStall(&h.stalled, -1)
	if err := h.await(ctx, patience.C, hasRoom); err != nil || hasRoom() {
		return err
	}
	h.countStall(&h.stuck, 1)
	defer h.countStall(&h.stuck, -1)
	return h.await(ctx, nil, hasRoom)
}

func (h *Host) countStall(count *int, change int) {
	switch *count += change; {
	case h.stuck > 0:
		h.member.SetStall(member.Stuck)
	case h.stalled > 0:
		h.member.SetStall(member.Stalled)
	default:
		h.member.SetStall(member.Flowing)
	}
}

// Wait begins a wait of the member's, and hands its events to take, which must
// not keep the slice.
func (h *Host) Wait(ctx context.Context, begin func(*member.Member) error, take func([]member.Event)) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if err := begin(h.member); err != nil {
		return err
	}
	var interrupted error
	waited := !h.member.Done()
	if waited {
		interrupted = h.awaitGrant(ctx)
	}
	if interrupted == nil {
		interrupted = h.keepPace(ctx)
	}
	err := interrupted
	if interrupted != nil {
		h.member.Withdraw()
	} else {
		var events []member.Event
		events, err = h.member.Finish()
		take(events)
		clear(events)
	}
	// A program that has had to wait is in step with others, and has no batch to fill.
	h.flush(waited)
	return err
}

// Receive waits for untimed messages, beside any other wait, and hands them to take.
func (h *Host) Receive(ctx context.Context, take func([]member.Event)) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if err := ctx.Err(); err != nil {
		return err
	}
	if err := h.member.Listen(); err != nil {
		return err
	}
	interrupted := h.await(ctx, nil, h.member.Heard)
	events, err := h.member.Untimed()
	if len(events) == 0 && interrupted != nil {
		return interrupted
	}
	take(events)
	h.flush(true)
	return err
}

// Await waits until a member of a name has started.
func (h *Host) Await(ctx context.Context, name string) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if err := h.member.Running(); err != nil {
		return err
	}
	met := func() bool { return h.member.Met(name) || h.member.Refused(name) }
	for waited := longWait; ; waited *= 2 {
		if err := h.await(ctx, time.After(waited), met); err != nil {
			return fmt.Errorf("waiting for %q to join: %w", name, err)
		}
		if h.member.Refused(name) {
			return fmt.Errorf("%w: %q has left without starting; see its own error", membership.ErrUnknownMember, name)
		}
		if met() {
			return nil
		}
		h.cfg.Member.Logger.Warn("waiting for a member to join", "member", h.cfg.Member.Name, "awaited", name)
	}
}

// Poll hands take the untimed messages that have arrived, and sends all that has been
// written, without waiting.
func (h *Host) Poll(take func([]member.Event)) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if err := h.member.Running(); err != nil {
		return err
	}
	events, _ := h.member.Untimed() // that no more can come is no error here
	take(events)
	clear(events)
	h.flush(true)
	return nil
}
