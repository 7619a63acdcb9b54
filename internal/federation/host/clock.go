package host

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/internal/bus/roster"
)

const (
	clockSamples = 8
	// clockRefresh is how old an offset may grow. Quartz drifts by about a
	// millisecond in that time.
	clockRefresh = 20 * time.Second
	clockTimeout = time.Second
)

var errNoClock = errors.New("no member knows the federation's clock")

// A clock is this host's estimate of the federation's clock, which is that of
// the first member to pace: the global reference. In every other site the oldest
// member is the local reference. It follows the global one and serves the rest
// of its site, so few questions cross the slow links between sites.
type clock struct {
	session *client.Session
	local   func() time.Time
	ctx     context.Context // ends when the host closes

	mu       sync.Mutex
	offset   time.Duration
	known    bool
	checked  time.Time
	checking bool
}

// now returns the federation's time, and refreshes a stale estimate on the side.
func (c *clock) now() (now time.Time, known bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	local := c.local()
	if !c.checking && (local.Sub(c.checked) > clockRefresh || (!c.known && local.Sub(c.checked) > 2*clockTimeout)) {
		c.checking = true
		go func() {
			_ = c.synchronise(c.ctx) // the old estimate serves until the next try
			c.mu.Lock()
			defer c.mu.Unlock()
			c.checking, c.checked = false, c.local()
		}()
	}
	return local.Add(c.offset), c.known
}

// answer is the federation's time in Unix nanoseconds, or nothing if unknown.
func (c *clock) answer([]byte) []byte {
	now, known := c.now()
	if !known {
		return nil
	}
	return binary.LittleEndian.AppendUint64(nil, uint64(now.UnixNano()))
}

func (c *clock) set(offset time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.offset, c.known, c.checked = offset, true, c.local()
}

func (c *clock) synchronise(ctx context.Context) error {
	roll, err := c.session.Roster(ctx)
	if err != nil || roll.Pace == nil {
		return cmp.Or(err, errNoClock)
	}
	if roll.Pace.Reference == c.session.Self().ID {
		c.set(0)
		return nil
	}
	for i, reference := range references(roll, c.session.Self()) {
		if offset, ok := c.measure(ctx, reference, i == 0); ok {
			c.set(offset)
			return nil
		}
	}
	return cmp.Or(ctx.Err(), errNoClock)
}

// references lists whom to ask, best first: the local reference, the global one,
// and then anyone who may remember the time of a global one that has left.
func references(roll roster.Roster, self roster.Entry) []roster.Entry {
	rank := func(e roster.Entry) int {
		switch global := e.ID == roll.Pace.Reference; {
		case global && e.Site == self.Site:
			return 0
		case e.Site == self.Site && e.ID < self.ID:
			return 1
		case global:
			return 2
		}
		return 3
	}
	others := slices.DeleteFunc(roll.Members, func(e roster.Entry) bool { return e.ID == self.ID })
	slices.SortStableFunc(others, func(a, b roster.Entry) int { return cmp.Compare(rank(a), rank(b)) })
	return others
}

// measure estimates the offset from the quickest of several round trips, which
// is wrong by at most half of that trip. With patient, it gives a reference time
// to set its own clock.
func (c *clock) measure(ctx context.Context, reference roster.Entry, patient bool) (offset time.Duration, ok bool) {
	ctx, cancel := context.WithTimeout(ctx, clockTimeout)
	defer cancel()
	var quickest time.Duration
	for samples := 0; samples < clockSamples; {
		sent := c.local()
		answer, err := c.session.Ask(ctx, "clock", reference)
		trip := c.local().Sub(sent)
		switch {
		case err == nil && len(answer) == 8:
			if samples++; !ok || trip < quickest {
				theirs := time.Unix(0, int64(binary.LittleEndian.Uint64(answer)))
				offset, quickest, ok = theirs.Sub(sent.Add(trip/2)), trip, true
			}
		case err == nil && patient:
			time.Sleep(time.Millisecond)
		default:
			return offset, ok
		}
	}
	return offset, ok
}
