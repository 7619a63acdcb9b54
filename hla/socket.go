package hla

import (
	"net"
	"sync"
	"time"
)

// farewellTimeout is how long the last words on a socket may take.
const farewellTimeout = time.Second

// A socket is one connection. Writing to it never waits: what the system does not take at
// once is left to a goroutine.
type socket struct {
	conn     net.Conn
	tryWrite func([]byte) int
	running  *sync.WaitGroup

	// Guarded by the RTI's lock.
	session       *session
	opened, heard time.Duration
	dirty, hungUp bool
	room          chan struct{} // tells its reader that the session's inbox may have some

	mu               sync.Mutex
	out              []byte
	writing, closing bool
}

func newSocket(conn net.Conn, running *sync.WaitGroup, now time.Duration) *socket {
	return &socket{conn: conn, tryWrite: writerThatNeverWaits(conn), running: running, opened: now, heard: now, room: make(chan struct{}, 1)}
}

func (c *socket) wake() {
	select {
	case c.room <- struct{}{}:
	default:
	}
}

// write queues bytes until the RTI's lock is released, and returns how many are queued.
func (r *RTI) write(c *socket, b []byte) int {
	if !c.dirty {
		c.dirty, r.dirty = true, append(r.dirty, c)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.out = append(c.out, b...)
	return len(c.out)
}

// hangUp parts a socket from its session, and closes it after what is queued.
func (r *RTI) hangUp(c *socket) {
	if c.hungUp {
		return
	}
	if s := c.session; s != nil {
		s.socket, s.broke, c.session = nil, r.now(), nil
	}
	c.hungUp = true
	c.wake()
	r.write(c, nil)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.closing = true
	_ = c.conn.SetDeadline(time.Now().Add(farewellTimeout)) // it fails only if the socket is closed
}

func (c *socket) flush() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.writing {
		return
	}
	if len(c.out) > 0 {
		c.out = append(c.out[:0], c.out[c.tryWrite(c.out):]...)
	}
	if c.writing = len(c.out) > 0 || c.closing; c.writing {
		c.running.Go(c.drain)
	} else if cap(c.out) > 1<<20 {
		c.out = nil
	}
}

func (c *socket) drain() {
	for {
		c.mu.Lock()
		out, closing := c.out, c.closing
		c.out, c.writing = nil, len(out) > 0 || closing
		c.mu.Unlock()
		if len(out) > 0 {
			if _, err := c.conn.Write(out); err == nil {
				continue
			}
		} else if !closing {
			return
		}
		_ = c.conn.Close() // its reader finds out, and what was not written is sent again on resuming
		return
	}
}
