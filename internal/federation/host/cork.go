package host

import "time"

// corkTime is how long records gather into a batch after one has left alone.
const corkTime = 250 * time.Microsecond

// A cork holds records back so that they share a frame. Its timer runs only while the
// program writes without waiting, since setting one wakes another thread.
type cork struct {
	timer *time.Timer
	in    bool
	dirty bool      // something was written since it last came out
	lone  time.Time // when a record last left alone, unless the program has waited since
}

func (h *Host) flush(all bool) {
	if h.member.Flush(all, h.send) {
		h.cork.dirty = true
		h.putCork()
	}
}

// wrote sends what the program has just written at once if it stands alone, and
// otherwise lets a batch gather.
func (h *Host) wrote() {
	switch c := &h.cork; {
	case c.in:
		if c.dirty = true; h.member.BatchFull() {
			h.flush(false)
		}
	case time.Since(c.lone) < corkTime:
		c.dirty = true
		h.putCork()
		h.flush(false)
	default:
		h.flush(true)
		c.lone = time.Now()
	}
}

func (h *Host) putCork() {
	if !h.cork.in && !h.closed {
		h.cork.in = true
		h.cork.timer.Reset(corkTime)
	}
}

func (h *Host) uncork() {
	h.mu.Lock()
	defer h.mu.Unlock()
	c := &h.cork
	if c.in = false; c.dirty && !h.closed {
		// It goes back in even if nothing was due, to spare a publisher whose updates
		// nobody wants from looking at its links after each.
		c.dirty = false
		h.flush(true)
		h.putCork()
	}
}
