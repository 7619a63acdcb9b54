package hla

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"maps"
	"net"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/warpbus/warpbus/internal/observe/httpserver"
)

// An RTI serves any number of federation executions.
type RTI struct {
	config   Config
	listener net.Listener
	started  time.Time
	stop     context.CancelFunc
	running  sync.WaitGroup

	// mu guards what follows, and every session and execution. Nothing waits while it is held.
	mu         sync.Mutex
	closed     bool
	sockets    map[*socket]bool
	sessions   map[uint64]*session
	executions map[string]*execution
	waiting    []*session // for room in somebody's queue, longest first
	dirty      []*socket  // have something to write
	overflowed []*session // are to be ended, once no execution is in mid-step
	scratch    []byte
}

// Start listens, and serves until [RTI.Close]; ctx bounds only the start. Its errors wrap
// [ErrConfig], [ErrExposed], or package bus's ErrBadAddress and ErrPortBusy.
func Start(ctx context.Context, config Config) (*RTI, error) {
	if err := config.complete(); err != nil {
		return nil, err
	}
	host, port, err := httpserver.SplitAddress(config.Listen)
	if err != nil {
		return nil, err
	}
	if err := config.checkExposure(host); err != nil {
		return nil, err
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", net.JoinHostPort(host, strconv.Itoa(port)))
	if err != nil {
		return nil, httpserver.ListenError(err)
	}
	if config.TLS != nil {
		listener = tls.NewListener(listener, config.TLS)
	}
	r := &RTI{
		config: config, listener: listener, started: time.Now(),
		sockets: map[*socket]bool{}, sessions: map[uint64]*session{}, executions: map[string]*execution{},
	}
	ctx, r.stop = context.WithCancel(context.WithoutCancel(ctx))
	r.running.Go(func() { r.accept(ctx) })
	r.running.Go(func() { r.watch(ctx) })
	return r, nil
}

// Address is the host:port that the RTI listens on.
func (r *RTI) Address() string { return r.listener.Addr().String() }

// Close tells every federate that its connection is lost, and stops.
func (r *RTI) Close() error {
	r.mu.Lock()
	again := r.closed
	r.closed = true
	for _, s := range r.sessions {
		s.execution = nil // its end is no news to the others, who are about to meet theirs
		r.end(s, "the RTI was stopped")
	}
	for c := range r.sockets {
		r.hangUp(c)
	}
	r.unlock(true)
	r.stop()
	err := r.listener.Close()
	if r.running.Wait(); again {
		return nil
	}
	return err
}

func (r *RTI) now() time.Duration { return time.Since(r.started) }

// unlock lets those go on who now can, and then writes what has gathered, unless more is about to.
func (r *RTI) unlock(write bool) {
	r.admit()
	var few [16]*socket
	dirty := few[:0]
	if write {
		dirty = append(dirty, r.dirty...)
		for _, c := range dirty {
			c.dirty = false
		}
		clear(r.dirty)
		r.dirty = r.dirty[:0]
	}
	r.mu.Unlock()
	for _, c := range dirty {
		c.flush()
	}
}

func (r *RTI) accept(ctx context.Context) {
	for {
		conn, err := r.listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			r.config.Logger.Warn("cannot accept a federate", "error", err)
			select {
			case <-ctx.Done():
			case <-time.After(time.Second):
			}
			continue
		}
		r.mu.Lock()
		// Each session may have a broken socket beside the one that resumes it.
		if r.closed || len(r.sockets)/2 > r.config.MaxSessions {
			_ = conn.Close() // nothing was written
		} else {
			c := newSocket(conn, &r.running, r.now())
			r.sockets[c] = true
			r.running.Go(func() { r.serve(c) })
		}
		r.mu.Unlock()
	}
}

// watch enforces the time-outs, and gives the executions the time.
func (r *RTI) watch(ctx context.Context) {
	shortest := min(r.config.ResumeTimeout, r.config.SilenceTimeout, r.config.StallTimeout, time.Second)
	ticker := time.NewTicker(max(shortest/4, time.Millisecond))
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		r.mu.Lock()
		now := r.now()
		for c := range r.sockets {
			r.checkSocket(c, now)
		}
		for _, s := range slices.SortedFunc(maps.Values(r.sessions), func(a, b *session) int { return cmp.Compare(a.federate, b.federate) }) {
			if s.socket == nil && now-s.broke > r.config.ResumeTimeout {
				r.end(s, "its connection broke, and it did not resume within "+r.config.ResumeTimeout.String())
			}
		}
		r.checkStalls(now)
		for _, e := range r.executions {
			e.Tick(now)
			r.distribute(e, nil)
		}
		r.unlock(true)
	}
}

// greetingTimeout is how long a socket may take to get as far as the connect call.
const greetingTimeout = 30 * time.Second

func (r *RTI) checkSocket(c *socket, now time.Duration) {
	s := c.session
	switch {
	case s == nil || !s.trusted:
		if now-c.opened > greetingTimeout {
			if r.hangUp(c); s != nil {
				r.end(s, "it did not connect")
			}
		}
	case s.inboxFull(r):
		c.heard = now // it is we who are not reading
	case now-c.heard > r.config.SilenceTimeout:
		r.hangUp(c)
	}
}
