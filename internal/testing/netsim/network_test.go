package netsim

import (
	"container/heap"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/warpbus/warpbus/internal/bus/roster"
)

const (
	// overhead is what a message takes besides its payload.
	overhead = 60
	// requestTimeout is the client's.
	requestTimeout = 2 * time.Second
)

var errUnanswered = errors.New("no answer")

type event struct {
	at    time.Duration
	order uint64
	run   func()
}

type agenda []event

func (a agenda) Len() int      { return len(a) }
func (a agenda) Swap(i, j int) { a[i], a[j] = a[j], a[i] }
func (a *agenda) Push(e any)   { *a = append(*a, e.(event)) }
func (a *agenda) Pop() any     { *a = (*a)[:len(*a)-1]; return nil }

func (a agenda) Less(i, j int) bool {
	return a[i].at < a[j].at || (a[i].at == a[j].at && a[i].order < a[j].order)
}

// A network is one server, its store, and the clock.
type network struct {
	random *rand.Rand
	now    time.Duration
	agenda agenda
	events uint64
	store  store
	// Each is the chance in a hundred.
	frameLoss, noticeLoss, staleReads, lostReplies int
	reached                                        map[string]int
}

func (n *network) at(t time.Duration, run func()) {
	n.events++
	n.agenda = append(n.agenda, event{max(t, n.now), n.events, run})
	heap.Fix(&n.agenda, len(n.agenda)-1)
}

// runUntil stops early once done holds, and reports whether it does.
func (n *network) runUntil(end time.Duration, done func() bool) bool {
	for look := n.now; len(n.agenda) > 0 && n.agenda[0].at <= end; {
		e := n.agenda[0]
		heap.Pop(&n.agenda)
		n.now = e.at
		if e.run(); n.now >= look {
			if look = n.now + 100*time.Millisecond; done() {
				return true
			}
		}
	}
	n.now = end
	return done()
}

func (n *network) chance(percent int) bool { return percent > 0 && n.random.IntN(100) < percent }

func (n *network) within(d time.Duration) time.Duration {
	return time.Duration(n.random.Int64N(int64(d)))
}

// A connection joins a process to the server.
type connection struct {
	net     *network
	rate    int // bytes a second, each way
	latency time.Duration
	// When the queues will be empty.
	upFree, downFree time.Duration
	// Until closedUntil both ends know that there is no connection. Until deafUntil neither does.
	closedUntil, deafUntil time.Duration
	// generation ends all that is on its way.
	generation  int
	reconnected func()
}

func (c *connection) open() bool    { return c.net.now >= c.closedUntil }
func (c *connection) carries() bool { return c.open() && c.net.now >= c.deafUntil }

func (c *connection) cut(d time.Duration) {
	c.closedUntil, c.upFree, c.downFree = max(c.closedUntil, c.net.now+d), 0, 0
	c.generation++
	c.net.at(c.closedUntil, c.reconnected)
}

func (c *connection) carry(free *time.Duration, size int, arrive func()) {
	if !c.carries() {
		return
	}
	*free = max(*free, c.net.now) + time.Duration(size+overhead)*time.Second/time.Duration(c.rate)
	generation := c.generation
	c.net.at(*free+c.latency, func() {
		if generation == c.generation && c.carries() {
			arrive()
		}
	})
}

func (c *connection) up(size int, arrive func())   { c.carry(&c.upFree, size, arrive) }
func (c *connection) down(size int, arrive func()) { c.carry(&c.downFree, size, arrive) }

// A store is one key of a replicated bucket, with the versions that a replica may still show.
type store struct {
	versions []version // the first has revision 0
	last     uint64
}

type version struct {
	value    []byte
	revision uint64
	written  time.Duration
}

func (s *store) wipe() { *s = store{versions: []version{{}}} }

func (s *store) latest() version { return s.versions[len(s.versions)-1] }

// read may lag by up to a second.
func (n *network) read() version {
	versions := n.store.versions
	i := len(versions) - 1
	if n.chance(n.staleReads) {
		for lag := n.within(time.Second); i > 0 && n.now-versions[i].written < lag; i-- {
			n.reached["a stale read"]++
		}
	}
	return versions[i]
}

func (n *network) write(value []byte, revision uint64) error {
	s := &n.store
	if s.latest().revision != revision {
		return roster.ErrConflict
	}
	s.last += 1 + n.random.Uint64N(2) // other keys share the numbers
	s.versions = append(s.versions, version{value, s.last, n.now})
	return nil
}

// request has serve run at the server, and done at the client: with serve's error, or after a time-out.
func (c *connection) request(size int, serve func() (answer int, err error), done func(error)) {
	n, answered := c.net, false
	finish := func(err error) {
		if !answered {
			answered = true
			done(err)
		}
	}
	if !c.open() {
		n.at(n.now, func() { finish(errUnanswered) })
		return
	}
	n.at(n.now+requestTimeout, func() { finish(errUnanswered) })
	c.up(size, func() {
		if !n.chance(n.lostReplies) {
			answer, err := serve()
			c.down(answer, func() { finish(err) })
			return
		}
		// It takes effect now, or after its sender has given up, or never.
		n.reached["a lost reply"]++
		if delay := n.random.IntN(3); delay < 2 {
			generation := c.generation
			n.at(n.now+time.Duration(delay)*(requestTimeout+n.within(time.Second/4)), func() {
				if generation == c.generation {
					_, _ = serve()
				}
			})
		}
	})
}
