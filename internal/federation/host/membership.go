package host

import (
	"cmp"
	"context"
	"time"

	"github.com/warpbus/warpbus/internal/federation/membership"
)

// Start waits for the founders, and exchanges first subscriptions with all
// members. After a cancellation it can be called again.
func (h *Host) Start(ctx context.Context) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if err := h.member.Err(); err != nil {
		return err
	}
	h.presence.Start()
	defer h.presence.Withdraw()
	err := h.await(ctx, nil, func() bool { return h.member.Started() || h.presence.StartErr() != nil })
	h.flush(true)
	return cmp.Or(err, h.presence.StartErr())
}

// Resign leaves the federation once the others have all that was sent, or when
// ctx ends. Either way the host is closed.
func (h *Host) Resign(ctx context.Context, heir string) error {
	result, done := membership.ErrResigned, make(chan struct{})
	h.mu.Lock()
	first := !h.resigning
	if first {
		h.resigning = true
		h.presence.Resign(heir, func(err, entry error) {
			if result = err; entry != nil {
				h.cfg.Member.Logger.Debug("could not leave the roster", "error", entry)
			}
			close(done)
		})
	}
	h.mu.Unlock()
	hasten := func(cause error) {
		h.mu.Lock()
		defer h.mu.Unlock()
		h.presence.Hasten(cause)
	}
	broken := h.session.Broken()
	defer context.AfterFunc(ctx, func() {
		if first {
			hasten(ctx.Err())
		} else {
			hasten(context.Canceled) // the first call has not run out of time
		}
	})()
	defer context.AfterFunc(broken, func() { hasten(context.Cause(broken)) })()
	if first {
		<-done
		h.session.Close()
		close(h.left)
	}
	<-h.left
	return result
}

// runner is the host, as its presence sees it. Its calls are made under the lock.
type runner struct{ *Host }

func (r runner) Now() time.Duration                    { return r.session.Now() }
func (r runner) After(wait time.Duration, then func()) { r.session.After(wait, then) }
func (r runner) Connected() bool                       { return r.session.Connected() }
func (r runner) Read()                                 { r.read() }
func (r runner) Flush()                                { r.flush(true) }
func (r runner) React()                                { r.react() }

func (r runner) Stop() {
	r.wakeWaiters()
	r.closed = true
	r.coalescer.timer.Stop()
	r.stopWatching()
	r.mesh.Stop()
}
