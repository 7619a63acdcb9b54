package kernel

import (
	"github.com/warpbus/warpbus/sim/internal/measure"
	"github.com/warpbus/warpbus/timemgr"
)

// A Mode is a way of keeping nodes in step. The sim package documents each.
type Mode uint8

// The modes.
const (
	Sequential Mode = iota
	Conservative
	Window
	Optimistic
	Hybrid
)

// A Store keeps blocks of saved states that exceed the memory budget.
type Store interface {
	Put(id uint64, block []byte) error
	Get(id uint64, dst []byte) ([]byte, error)
	DropBelow(id uint64) error
}

// Config describes one node of a run.
type Config struct {
	Mode  Mode
	Index int
	// End is the time before which events are run.
	End timemgr.Time
	// Lazy delays cancelling an undone event's sends until it has run again.
	Lazy bool
	// Memory is the budget in bytes for what speculation holds. Store takes the saved
	// states beyond it.
	Memory int
	Store  Store
	// Settings is whatever else the nodes must agree on.
	Settings string
	// Exports makes publications effects too, for other federates.
	Exports bool
	// Journal, if set, gets each committed event, nearly in order, with its
	// receiver's sequence numbers before and after it.
	Journal func(e *Event, seqBefore, seqAfter uint64)
	Series  measure.Sampling
	// Traffic, if set, returns the counts of the node's links.
	Traffic func() (nullMessages, bytesSent uint64)

	// A replay has no use for measures, and a trial runs events only to compare them.
	replay, trial bool
}

// Stats counts a node's work, or the sum of all nodes'.
type Stats struct {
	Events, Digest, CrossNodeEvents                         uint64
	Rollbacks, Cascades, RollbacksFromDisk, Undone, Coasted uint64
	AntiMessages, NullMessages, BytesSent                   uint64
}

func (s *Stats) fields() [11]*uint64 {
	return [...]*uint64{
		&s.Events, &s.Digest, &s.CrossNodeEvents, &s.Rollbacks, &s.Cascades, &s.RollbacksFromDisk,
		&s.Undone, &s.Coasted, &s.AntiMessages, &s.NullMessages, &s.BytesSent,
	}
}
