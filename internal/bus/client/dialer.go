package client

import (
	"context"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// stillCheck is how often a socket is looked at, and mostStill how many times it may be
	// found still. Counting looks, and not time, forgives a process that was paused.
	stillCheck = PingInterval / 2
	mostStill  = 2*MissedPings + 1
	// bulk is the least write that shows a connection to be moving. The system's buffer
	// would take pings for hours.
	bulk = 4 << 10
)

// A dialer makes a conn's sockets, one at a time. They end with its context.
type dialer struct {
	ctx    context.Context
	latest atomic.Pointer[watchedSocket]
	// read counts the bytes that have come after a handshake.
	read atomic.Uint64
}

func (d *dialer) Dial(network, address string) (net.Conn, error) {
	timeout := dialTimeout
	if d.read.Load() > 0 {
		timeout = redialTimeout
	}
	c, err := (&net.Dialer{Timeout: timeout}).DialContext(d.ctx, network, address)
	if err != nil {
		return nil, err
	}
	s := &watchedSocket{Conn: tuneSocket(c), dialer: d}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.timer = time.AfterFunc(stillCheck, s.check)
	s.closed, s.release = context.WithCancel(d.ctx)
	context.AfterFunc(s.closed, func() { _ = s.Close() })
	d.latest.Store(s)
	return s, nil
}

// A watchedSocket closes itself when nothing has moved on it for too long. Any bytes are a
// sign of life, so one that is only slow is kept.
type watchedSocket struct {
	net.Conn
	dialer              *dialer
	ready, ended, moved atomic.Bool
	closed              context.Context
	release             context.CancelFunc

	mu    sync.Mutex
	timer *time.Timer
	still int
}

func (s *watchedSocket) Read(b []byte) (int, error) {
	n, err := s.Conn.Read(b)
	if err != nil {
		s.ended.Store(true)
	} else if s.moved.Store(true); s.ready.Load() {
		s.dialer.read.Add(uint64(n))
	}
	return n, err
}

func (s *watchedSocket) Write(b []byte) (int, error) {
	n, err := s.Conn.Write(b)
	if err != nil {
		s.ended.Store(true)
		_ = s.Conn.Close() // nats.go would go on writing after the gap
	} else if n >= bulk {
		s.moved.Store(true)
	}
	return n, err
}

func (s *watchedSocket) check() {
	s.mu.Lock()
	if s.still++; s.moved.Swap(false) {
		s.still = 0
	}
	dead := s.still >= mostStill || s.ended.Load()
	if !dead {
		s.timer.Reset(stillCheck)
	}
	s.mu.Unlock()
	if dead {
		_ = s.Close()
	}
}

func (s *watchedSocket) Close() error {
	s.ended.Store(true)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.timer.Stop()
	s.release()
	return s.Conn.Close()
}
