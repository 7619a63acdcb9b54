package roster

import (
	"cmp"
	"time"
)

const (
	// DefaultTimeout is how long a member may be out of reach, unless its entry says.
	DefaultTimeout = 10 * time.Second
	// With other evidence of a crash, it is enough that nothing listens for absentFor,
	// which outlasts a reconnection.
	absentFor = 400 * time.Millisecond
	// An answer is asked for again after recheck, and is believed for trust.
	recheck, trust = time.Second, 5 * time.Second
	// mostGap is the longest between two proofs of the asker's own connection.
	mostGap = 1500 * time.Millisecond
	// leastMisses keeps a lost ping or two from proving anything.
	leastMisses = 4
)

// A detector pings members to find the dead. An outage at its own end must not count against
// them, so it pings itself too, and a silence lasts only as far as those pings prove.
type detector struct {
	env  Env
	self uint64
	of   map[uint64]*suspicion // by nonce
	// answered, if set, hears of each answer after a doubt.
	answered func()
}

type suspicion struct {
	heard    bool
	heardAt  time.Duration
	open     bool          // a ping is unanswered
	since    time.Duration // when the first of those was sent
	proved   time.Duration // when the last of the asker's own was, that came back
	misses   int
	vanished bool // nothing listens
}

// round pings those of some members that are due, and forgets all others.
func (d *detector) round(members []Entry) {
	if len(members)+len(d.of) == 0 {
		return
	}
	now, before := d.env.Now(), d.of
	d.of = make(map[uint64]*suspicion, len(members))
	var doubted []*suspicion
	for _, e := range members {
		if d.of[e.Nonce] != nil {
			continue
		}
		s := cmp.Or(before[e.Nonce], &suspicion{})
		switch d.of[e.Nonce] = s; {
		case s.open:
			doubted = append(doubted, s)
		case s.heard && now-s.heardAt < recheck:
			continue
		default:
			s.restart(now)
		}
		d.env.Ping(e.Nonce, func(a Answer) { d.hear(s, a) })
	}
	if len(doubted) > 0 {
		d.env.Ping(d.self, func(a Answer) {
			for _, s := range doubted {
				s.prove(now, a == Alive)
			}
		})
	}
}

func (d *detector) hear(s *suspicion, a Answer) {
	switch a {
	case Alive:
		*s = suspicion{heard: true, heardAt: d.env.Now()}
		if d.answered != nil {
			d.answered()
		}
	case Absent:
		s.vanished = s.open
	case Unsent:
		s.open = false
	}
}

func (s *suspicion) restart(now time.Duration) {
	s.open, s.since, s.proved, s.misses, s.vanished = true, now, now, 0, false
}

func (s *suspicion) prove(sent time.Duration, connected bool) {
	switch {
	case !s.open || sent <= s.proved:
	case !connected || sent-s.proved > mostGap:
		s.open = false
	default:
		s.proved, s.misses = sent, s.misses+1
	}
}

// reset drops all evidence against anyone, after a sign that the fault may lie elsewhere.
func (d *detector) reset() {
	for _, s := range d.of {
		s.open = false
	}
}

// alive reports whether a member has answered lately, and missed nothing since.
func (d *detector) alive(e Entry) bool {
	s := d.of[e.Nonce]
	return s != nil && s.heard && d.env.Now()-s.heardAt < trust && !d.doubted(e)
}

func (d *detector) doubted(e Entry) bool {
	s := d.of[e.Nonce]
	return s != nil && s.open && (s.misses > 0 || s.vanished)
}

// gone reports whether nothing has listened for a member for one time, or it has not
// answered for another. A negative time is for ever.
func (d *detector) gone(e Entry, absent, silent time.Duration) bool {
	s := d.of[e.Nonce]
	if s == nil || !s.open || s.misses < leastMisses {
		return false
	}
	lasted := s.proved - s.since
	return (s.vanished && absent >= 0 && lasted >= absent) || (silent >= 0 && lasted >= silent)
}

// dead reports whether a member has been out of reach for its own time-out. One that has none
// is still dead to those that it blocks, once nothing has listened for the default.
func (d *detector) dead(e Entry, blocks bool) bool {
	timeout := cmp.Or(e.Timeout, DefaultTimeout)
	if timeout < 0 && blocks {
		return d.gone(e, DefaultTimeout, timeout)
	}
	return d.gone(e, timeout, timeout)
}
