// Package host runs a member's state machines against NATS and the wall clock.
//
// One lock guards the member and its links. The program's calls take it, and so
// does the goroutine that receives frames, so a member answers its peers while
// its program is busy.
package host

import (
	"context"
	"errors"
	"strings"
	"sync"
	"time"

	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/internal/observe/status"
)

const (
	// mostBurst is how many bytes of frames are taken in before they are acted on.
	mostBurst = 16 << 10
	// heartbeat is fixed, so that members need not agree on a time-out.
	heartbeat = time.Second
	idleTick  = heartbeat / 4
)

// A Host is one member of a federation at work. It is safe for concurrent use.
type Host struct {
	cfg     Config
	session *client.Session
	clock   *clock

	mu             sync.Mutex
	member         *member.Member
	mesh           *link.Mesh
	send           record.Sender
	subjects       map[uint32]*[link.NumKinds]string
	waiters        []*waiter
	closed         bool
	burst          int // bytes
	stalled, stuck int // publications that wait for room
	pace           pace
	monitor        monitor
	mapServer      mapServer
	suspects       map[uint32]bool // nil unless the federation is tolerant
	lost           error           // why a peer was given up on

	coalescer coalescer

	ticker   *time.Timer
	hurried  bool
	lastTick time.Time
	elapsed  time.Duration

	stopWatching func() bool
	// hasten is set once a call has begun to resign, and left is closed when it
	// has finished.
	hasten context.CancelFunc
	left   chan struct{}
}

// run sets a member that is in the roster to work.
func run(ctx context.Context, cfg Config, session *client.Session) (*Host, error) {
	h := &Host{
		cfg: cfg, session: session,
		subjects: map[uint32]*[link.NumKinds]string{}, lastTick: time.Now(), left: make(chan struct{}),
	}
	if session.Terms().Tolerant {
		h.suspects = map[uint32]bool{}
		cfg.Member.Unacknowledged = func(peer uint32) int { return h.mesh.Queued(peer) }
	}
	h.member = member.New(cfg.Member)
	h.mesh = link.NewMesh(link.Config{
		Run: session.Run(), Self: session.Self().ID, MaxFrame: session.MaxFrame(), MaxBatch: record.MaxBatch,
		Heartbeat: heartbeat, Quiet: h.member.Quiet, Prompt: session.Terms().Tolerant, Transmit: h.transmit, Deliver: h.member.Receive,
	})
	h.send = h.mesh.Send
	h.clock = &clock{session: session, local: cfg.WallClock, ctx: session.Broken()}
	if cfg.WallClock == nil {
		// Counting from one reading makes the clock immune to being set.
		joined := time.Now()
		h.clock.local = func() time.Time { return joined.Add(time.Since(joined)).Round(0) }
	}

	h.mu.Lock()
	h.monitor = newMonitor(h.sample(h.lastTick))
	h.coalescer.timer = time.AfterFunc(coalesceWindow, h.closeWindow)
	h.ticker = time.AfterFunc(idleTick, h.tick)
	h.stopWatching = context.AfterFunc(session.Broken(), func() { h.Fail(context.Cause(session.Broken())) })
	h.mu.Unlock()
	if h.suspects != nil {
		go h.watchRoster(session.Broken())
	}
	if err := errors.Join(session.Serve("clock", h.clock.answer), session.Serve(status.Question, h.answerStatus), h.serveMap(), session.Listen(h.receive)); err != nil {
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

func (h *Host) address(id uint32, token string) {
	if h.subjects[id] == nil {
		var subjects [link.NumKinds]string
		for kind := range link.NumKinds {
			subjects[kind] = h.session.Subject(kind.String(), token)
		}
		h.subjects[id] = &subjects
	}
}

func (h *Host) transmit(to uint32, kind link.Kind, frame []byte) {
	if subjects := h.subjects[to]; subjects != nil {
		h.session.Transmit(subjects[kind], frame)
	}
	h.hurry()
}

// receive takes in a burst of frames before it acts on them, since acting looks at every
// peer, and one answer can serve many.
func (h *Host) receive(token string, frame []byte, more bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.closed {
		return
	}
	// A token that is a wildcard would make an answer's subject another one.
	if len(token) <= 3*names.MaxLength && !strings.ContainsAny(token, "*>") {
		if from, ok := h.mesh.Receive(frame); ok {
			h.address(from, token)
		}
	}
	if h.burst += len(frame); more && h.burst < mostBurst {
		return
	}
	h.absorb()
}

// absorb acts on the frames that have been taken in.
func (h *Host) absorb() {
	h.burst = 0
	h.member.Progress()
	h.react()
	h.mesh.Acknowledge()
	h.hurry()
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

// hurry brings the next tick forward, for links that may owe or await something.
func (h *Host) hurry() {
	if !h.hurried && !h.closed {
		h.hurried = true
		h.ticker.Reset(link.Tick)
	}
}

func (h *Host) tick() {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.closed {
		return
	}
	// Time for which this process stood still is not held against its peers.
	now := time.Now()
	h.elapsed += min(now.Sub(h.lastTick), 2*idleTick)
	h.lastTick, h.hurried = now, true
	if h.burst > 0 { // the rest of it may have been dropped
		h.absorb()
	}
	h.mesh.Tick(h.elapsed)
	h.checkSilence()
	h.follow(now)
	if h.hurried = h.mesh.Busy(); h.hurried {
		h.ticker.Reset(link.Tick)
	} else {
		h.ticker.Reset(idleTick)
	}
}
