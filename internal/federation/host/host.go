// Package host runs a member's state machines against NATS and the wall clock.
//
// One lock guards the member. The program's calls take it, and so does the goroutine that
// receives frames, so a member answers its peers while its program is busy. The links have
// another, so they stay alive while the member is busy.
package host

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/internal/federation/presence"
	"github.com/warpbus/warpbus/internal/observe/status"
)

// A Host is one member of a federation at work. It is safe for concurrent use.
type Host struct {
	cfg     Config
	session *client.Session
	clock   *clock
	mesh    *links

	mu             *sync.Mutex // the session's
	presence       *presence.Presence
	member         *member.Member
	send           record.Sender
	spare          []batch
	waiters        []*waiter
	closed         bool
	stalled, stuck int // publications that wait for room
	pace           pace
	monitor        monitor
	mapServer      mapServer

	coalescer coalescer

	stopWatching func() bool
	// resigning is set once a call has begun to resign, and left is closed when it
	// has finished.
	resigning bool
	left      chan struct{}
}

// run sets a member that is in the roster to work.
func run(ctx context.Context, cfg Config, session *client.Session) (*Host, error) {
	mesh, deaf := newLinks(session)
	h := &Host{cfg: cfg, session: session, mu: &session.Mutex, mesh: mesh, left: make(chan struct{})}
	if session.Terms().Tolerant {
		cfg.Member.Unacknowledged = mesh.Unconfirmed
	}
	h.member = member.New(cfg.Member)
	h.send = h.mesh.Send
	h.clock = &clock{session: session, local: cfg.WallClock, ctx: session.Broken()}
	if cfg.WallClock == nil {
		// Counting from one reading makes the clock immune to being set.
		joined := time.Now()
		h.clock.local = func() time.Time { return joined.Add(time.Since(joined)).Round(0) }
	}

	h.mu.Lock()
	h.monitor = newMonitor(h.sample(time.Now()))
	h.coalescer.timer = time.AfterFunc(coalesceWindow, h.closeWindow)
	h.presence = presence.New(presence.Config{Host: runner{h}, Member: h.member, Links: mesh, Keeper: session.Keeper(), Timeout: cfg.PeerTimeout})
	session.After(roster.Tick, h.tick)
	h.stopWatching = context.AfterFunc(session.Broken(), func() { h.Fail(context.Cause(session.Broken())) })
	h.mu.Unlock()
	go mesh.receive(h.absorb)
	context.AfterFunc(session.Broken(), mesh.Stop)
	if err := errors.Join(deaf, session.Serve("clock", h.clock.answer), session.Serve(status.Question, h.answerStatus), h.serveMap()); err != nil {
		_ = h.Resign(ctx, "")
		return nil, err
	}
	return h, nil
}

// Inspect calls look with the member and its links' counts, to read them.
func (h *Host) Inspect(look func(*member.Member, link.Stats)) {
	h.mu.Lock()
	defer h.mu.Unlock()
	look(h.member, h.mesh.Stats())
}

// absorb acts on the frames that have been taken in.
func (h *Host) absorb() {
	h.mu.Lock()
	defer h.mu.Unlock()
	if !h.closed {
		h.read()
		h.react()
	}
}

// read gives the member all that its links have acknowledged.
func (h *Host) read() {
	unread := h.mesh.Unread(h.spare)
	for _, b := range unread {
		h.member.Receive(b.from, b.bytes)
	}
	clear(unread)
	h.spare = unread[:0]
	h.member.Progress()
}

// react acts on news from outside the program.
func (h *Host) react() {
	if h.closed {
		return
	}
	if h.presence.Step(); h.closed {
		return
	}
	// While the program is blocked, nothing more will come to fill a batch.
	blocked := len(h.waiters) > 0
	h.wakeWaiters()
	h.flush(blocked)
}

// tick is under the lock.
func (h *Host) tick() {
	if !h.closed {
		h.follow(time.Now())
		h.session.After(roster.Tick, h.tick)
	}
}
