package host

import "time"

// coalesceWindow is how long records gather into a batch after one has left alone.
const coalesceWindow = 250 * time.Microsecond

// A coalescer holds records back so that they share a frame. Its timer runs only while the
// program writes without waiting, since setting one wakes another thread.
type coalescer struct {
	timer *time.Timer
	open  bool      // a window is open
	dirty bool      // something was written since a window last closed
	lone  time.Time // when a record last left alone, unless the program has waited since
}

func (h *Host) flush(all bool) {
	if h.member.Flush(all, h.send) {
		h.coalescer.dirty = true
		h.openWindow()
	}
}

// wrote sends what the program has just written at once if it stands alone, and
// otherwise lets a batch gather.
func (h *Host) wrote() {
	switch c := &h.coalescer; {
	case c.open:
		if c.dirty = true; h.member.Publisher.BatchFull() {
			h.flush(false)
		}
	case time.Since(c.lone) < coalesceWindow:
		c.dirty = true
		h.openWindow()
		h.flush(false)
	default:
		h.flush(true)
		c.lone = time.Now()
	}
}

func (h *Host) openWindow() {
	if !h.coalescer.open && !h.closed {
		h.coalescer.open = true
		h.coalescer.timer.Reset(coalesceWindow)
	}
}

func (h *Host) closeWindow() {
	h.mu.Lock()
	defer h.mu.Unlock()
	c := &h.coalescer
	if c.open = false; c.dirty && !h.closed {
		// Another opens even if nothing was due, to spare a publisher whose updates
		// nobody wants from looking at its links after each.
		c.dirty = false
		h.flush(true)
		h.openWindow()
	}
}
