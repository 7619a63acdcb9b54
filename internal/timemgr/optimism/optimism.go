// Package optimism has what Time Warp needs beside a queue: the window that throttles
// speculation, and the receiver time-stamp list of hybrid mode.
package optimism

const (
	leastOptimism = 16
	firstOptimism = 256
	mostOptimism  = 1 << 16
	// The window narrows when more than one speculative event in wasteful is
	// undone, and widens when fewer than one in thrifty is.
	wasteful = 16
	thrifty  = 40
)

// A Window of optimism tunes itself: the number of events that
// a node may have run beyond GVT. Counting events, not time, makes it suit any
// time scale, zero-delay chains included.
type Window struct {
	window        int
	ran, undone   int
	wasConstraint bool
}

// NewWindow returns a window of middling size.
func NewWindow() *Window { return &Window{window: firstOptimism} }

// Size is the number of uncommitted events allowed.
func (o *Window) Size() int { return o.window }

// Throttled notes that the window has kept the node from running.
func (o *Window) Throttled() { o.wasConstraint = true }

// Undid notes a speculative event that was rolled back.
func (o *Window) Undid() { o.undone++ }

// Ran notes a speculative event, and retunes after every few windows, or as soon
// as a whole window has been wasted.
func (o *Window) Ran() {
	if o.ran++; o.ran < 4*o.window && o.undone < o.window {
		return
	}
	switch {
	case o.undone*wasteful > o.ran:
		o.window = max(leastOptimism, o.window*2/3)
	case o.undone*thrifty < o.ran && o.wasConstraint:
		o.window = min(mostOptimism, o.window*5/4)
	}
	o.ran, o.undone, o.wasConstraint = 0, 0, false
}
