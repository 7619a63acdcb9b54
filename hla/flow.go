package hla

import (
	"fmt"
	"slices"
	"time"

	"github.com/warpbus/warpbus/hla/internal/rti"
)

// flow is a session's part in back-pressure. A call that sends to a full queue is performed,
// and the sender's next one waits until there is room. Meanwhile the sender's socket is still
// read, since its own queue empties only by its answers.
type flow struct {
	inbox      []*request // nil stands for the end of the session
	inboxBytes int
	filled     []*session    // the full queues that its calls have added to
	progress   time.Duration // when it last took from its queue, or was seen not to need to
}

// requestOverhead is about what a waiting call costs beside its data.
const requestOverhead = 512

func (s *session) inboxFull(r *RTI) bool { return s.inboxBytes > r.config.QueueBytes }

// full counts what only the federate itself can shorten. What waits for the time of others
// is not in it: to slow them for that would stop time.
func (r *RTI) full(s *session) bool {
	size := s.Backlog()
	if s.execution != nil {
		size = max(size, s.execution.Neglected(s.federate))
	}
	return size > r.config.QueueBytes && !s.ended
}

func (r *RTI) noteSent(from, to *session) {
	if from != nil && from != to && r.full(to) && !slices.Contains(from.filled, to) {
		from.filled = append(from.filled, to)
	}
}

// waitsFor reports whether a session's calls wait for another, perhaps through others.
func (s *session) waitsFor(other *session, seen map[*session]bool) bool {
	if len(s.inbox) == 0 || seen[s] {
		return false
	}
	seen[s] = true
	return slices.ContainsFunc(s.filled, func(next *session) bool { return next == other || next.waitsFor(other, seen) })
}

// mustWait lets a call through if its receiver waits for the sender in turn: two
// federates that take callbacks only between calls would otherwise wait for ever.
func (r *RTI) mustWait(s *session, q *request) bool {
	if len(s.filled) == 0 || q == nil || !rti.Throttled(q.Service) {
		return false
	}
	s.filled = slices.DeleteFunc(s.filled, func(to *session) bool { return !r.full(to) || to.execution != s.execution })
	return slices.ContainsFunc(s.filled, func(to *session) bool { return !to.waitsFor(s, map[*session]bool{}) })
}

// take performs a call, or keeps a copy of it for later.
func (r *RTI) take(s *session, q *request) {
	if len(s.inbox) == 0 {
		if !r.mustWait(s, q) {
			r.perform(s, q)
			return
		}
		r.waiting = append(r.waiting, s)
	}
	if q != nil {
		q = new(*q)
	}
	s.inbox, s.inboxBytes = append(s.inbox, q), s.inboxBytes+q.cost()
}

func (q *request) cost() int {
	if q == nil {
		return requestOverhead
	}
	return requestOverhead + q.size
}

// admit ends the sessions that have overflowed, and performs the calls that need wait no longer.
func (r *RTI) admit() {
	for again := true; again; {
		for len(r.overflowed) > 0 {
			s := r.overflowed[0]
			r.overflowed = r.overflowed[1:]
			r.end(s, "its queue overflowed, as it takes no callbacks or responses")
		}
		again = false
		for _, s := range slices.Clone(r.waiting) {
			for len(s.inbox) > 0 && len(r.overflowed) == 0 && !r.mustWait(s, s.inbox[0]) {
				q := s.inbox[0]
				s.inbox, s.inboxBytes, again = s.inbox[1:], s.inboxBytes-q.cost(), true
				if len(s.inbox) == 0 {
					r.release(s)
				}
				if r.perform(s, q); s.socket != nil {
					s.socket.wake()
				}
			}
		}
	}
}

// release empties a session's inbox.
func (r *RTI) release(s *session) {
	s.inbox, s.inboxBytes = nil, 0
	r.waiting = slices.DeleteFunc(r.waiting, func(other *session) bool { return other == s })
}

// checkStalls resigns the federates that hold others up, take nothing, and are not held up themselves.
func (r *RTI) checkStalls(now time.Duration) {
	blocking := map[*session]*session{}
	for _, s := range r.waiting {
		for _, to := range s.filled {
			blocking[to] = s
		}
	}
	for _, s := range r.sessions {
		if sender := blocking[s]; sender == nil || len(s.inbox) > 0 || s.socket == nil || !r.full(s) {
			s.progress = now
		} else if now-s.progress > r.config.StallTimeout {
			r.end(s, fmt.Sprintf("its queue is full, and for %v it has held up %q without taking a callback or advancing", r.config.StallTimeout, sender.name))
		}
	}
}
