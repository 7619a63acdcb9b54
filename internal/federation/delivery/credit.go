package delivery

import "errors"

const (
	maxWindow = 4 << 20
	minWindow = 4 << 10
)

// ErrMemoryLimit means that a member holds more than it may.
var ErrMemoryLimit = errors.New("memory limit reached")

// Window is how many bytes each of some peers may be ahead, within a limit on memory.
func Window(memoryLimit, peers int) uint64 {
	return uint64(max(minWindow, min(maxWindow, memoryLimit/(4*max(1, peers)))))
}

// Credit is how many more bytes a sender can be granted, up to a position on its stream. What has
// not been handed to the program counts against it, so a slow program slows its publishers,
// unless the member needs to hear more from this one.
func (in *Inbox) Credit(upTo uint64, needed bool) uint64 {
	if !needed {
		upTo -= min(upTo, uint64(in.held))
	}
	return upTo - min(upTo, in.granted)
}

// Grant notes credit that the sender is being told of.
func (in *Inbox) Grant(credit uint64) { in.granted += credit }
