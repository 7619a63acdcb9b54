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
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/internal/observe/status"
)

const (
	// heartbeat is fixed, so that members need not agree on a time-out.
	heartbeat = time.Second
	idleTick  = heartbeat / 4
)

// A Host is one member of a federation at work. It is safe for concurrent use.
type Host struct {
	cfg     Config
	session *client.Session
	clock   *clock
	mesh    *links

	mu             sync.Mutex
	member         *member.Member
	send           record.Sender
	spare          []batch
	waiters        []*waiter
	closed         bool
	stalled, stuck int // publications that wait for room
	pace           pace
	monitor        monitor
	mapServer      mapServer
	suspects       map[uint32]bool // nil unless the federation is tolerant
	lost           error           // why a peer was given up on

	coalescer coalescer

	ticker *time.Timer

	stopWatching func() bool
	// hasten is set once a call has begun to resign, and left is closed when it
	// has finished.
	hasten context.CancelFunc
	left   chan struct{}
}

// run sets a member that is in the roster to work.
func run(ctx context.Context, cfg Config, session *client.Session) (*Host, error) {
	mesh, deaf := newLinks(session)
	h := &Host{cfg: cfg, session: session, mesh: mesh, left: make(chan struct{})}
	if session.Terms().Tolerant {
		h.suspects = map[uint32]bool{}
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
	h.ticker = time.AfterFunc(idleTick, h.tick)
	h.stopWatching = context.AfterFunc(session.Broken(), func() { h.Fail(context.Cause(session.Broken())) })
	h.mu.Unlock()
	if h.suspects != nil {
		go h.watchRoster(session.Broken())
	}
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

func (h *Host) address(id uint32, token string) { h.mesh.Address(id, token) }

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

// cutOff must precede giving a peer up: what has been acknowledged to it has to count.
func (h *Host) cutOff(id uint32) {
	h.mesh.Close(id)
	h.read()
}

// react acts on news from outside the program.
func (h *Host) react() {
	if h.closed {
		return
	}
	for _, id := range h.member.Departed() {
		h.mesh.Close(id)
	}
	// While the program is blocked, nothing more will come to fill a batch.
	blocked := len(h.waiters) > 0
	h.wakeWaiters()
	h.flush(blocked)
}

func (h *Host) tick() {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.closed {
		return
	}
	var quiet map[uint32]bool
	for _, p := range h.member.Peers() {
		if h.member.Quiet(p.ID) {
			if quiet == nil {
				quiet = map[uint32]bool{}
			}
			quiet[p.ID] = true
		}
	}
	h.mesh.SetQuiet(quiet)
	h.checkSilence()
	h.follow(time.Now())
	h.ticker.Reset(idleTick)
}
