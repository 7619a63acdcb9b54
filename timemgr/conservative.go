package timemgr

import "fmt"

// Conservative is the clock of one member under conservative synchronisation.
//
// The member asks to advance. While it waits, it feeds Step its lower bound on
// incoming time stamps (LBTS), which is the least of the others' promises, and
// sends Floor to the others as its null message. Only a promise can cause a
// grant, so the order of events never depends on anything else.
type Conservative struct {
	now       Stamp
	reach     Stamp
	floor     Stamp
	lookahead Time

	waiting bool
	wakes   bool
	limit   Stamp
}

// NewConservative returns a clock at start. The lookahead is not negative.
func NewConservative(start Stamp, lookahead Time) *Conservative {
	return &Conservative{now: start, reach: start, floor: start.Plus(lookahead), lookahead: lookahead}
}

// Now is the last grant. Everything up to it has been delivered.
func (c *Conservative) Now() Stamp { return c.now }

// Reach is the earliest stamp that the next grant can have.
func (c *Conservative) Reach() Stamp { return c.reach }

// Floor is the earliest stamp that the member can still send. It never falls.
func (c *Conservative) Floor() Stamp { return c.floor }

// Lookahead is the distance that the floor keeps from the clock.
func (c *Conservative) Lookahead() Time { return c.lookahead }

// SetLookahead changes the lookahead, which is not negative. Lowering it
// leaves the floor where it is until the clock catches up. It returns
// ErrOverflow if the floor would pass the end of time.
func (c *Conservative) SetLookahead(lookahead Time) error {
	if err := checkRoom(c.now, lookahead); err != nil {
		return err
	}
	c.lookahead = lookahead
	c.Raise(c.reach)
	return nil
}

func checkRoom(at Stamp, lookahead Time) error {
	if at.Time != Forever && at.Plus(lookahead) == Never() {
		return fmt.Errorf("%w: time %v with lookahead %v", ErrOverflow, at, lookahead)
	}
	return nil
}

// Stamp returns the stamp of an event sent now for time t. It returns
// ErrTooEarly below the floor, and ErrOverflow for Forever.
func (c *Conservative) Stamp(t Time) (Stamp, error) {
	if t == Forever {
		return Stamp{}, fmt.Errorf("%w: an event needs a time before Forever", ErrOverflow)
	}
	if t < c.floor.Time {
		return Stamp{}, fmt.Errorf("%w: %v is before %v, the earliest allowed at time %v with lookahead %v",
			ErrTooEarly, t, At(c.floor.Time), At(c.now.Time), c.lookahead)
	}
	return Max(At(t), c.floor), nil
}

// Request begins a wait for limit. With wakes, an earlier event ends the wait at
// its own stamp; without, the floor moves to limit plus lookahead at once. It
// returns ErrBackwards or ErrOverflow.
func (c *Conservative) Request(limit Stamp, wakes bool) error {
	if limit.Time < c.now.Time {
		return fmt.Errorf("%w: asked for %v at %v", ErrBackwards, limit, c.now)
	}
	limit = Max(limit, c.now)
	if err := checkRoom(limit, c.lookahead); err != nil {
		return err
	}
	c.waiting, c.wakes, c.limit = true, wakes, limit
	if !wakes {
		c.Raise(limit)
	}
	return nil
}

// Waiting reports whether a request is open.
func (c *Conservative) Waiting() bool { return c.waiting }

// Target is the stamp at which the open request will end unless an earlier
// event arrives. next is the earliest event in hand, or Never.
func (c *Conservative) Target(next Stamp) Stamp {
	if c.wakes {
		return Min(c.limit, next)
	}
	return c.limit
}

// Step raises the floor as far as the open request allows, and reports whether
// everything up to Target has arrived. lbts is the least promise in hand. hint
// is a bound on all future arrivals anywhere, or Dawn: it lets the floor jump
// over idle time, but grants nothing.
func (c *Conservative) Step(next, lbts, hint Stamp) (target Stamp, safe bool) {
	target = c.Target(next)
	c.Raise(Min(target, Max(lbts, hint)))
	return target, target.Before(lbts)
}

// Raise notes that the member will not run again before reach.
func (c *Conservative) Raise(reach Stamp) {
	c.reach = Max(c.reach, reach)
	c.floor = Max(c.floor, c.reach.Plus(c.lookahead))
}

// Grant ends the wait and moves the clock to at.
func (c *Conservative) Grant(at Stamp) {
	c.now = Max(c.now, at)
	c.Raise(c.now)
	c.Withdraw()
}

// Withdraw ends the wait without a grant. Promises already made stand, so the
// floor may be further from the clock than the lookahead.
func (c *Conservative) Withdraw() {
	c.waiting, c.reach = false, c.now
}

// Quiet returns the earliest stamp that the member could send if no further
// event reached it: its share in a round.
func (c *Conservative) Quiet(next Stamp) Stamp {
	if !c.waiting {
		return c.floor
	}
	return Max(c.floor, c.Target(next).Plus(c.lookahead))
}
