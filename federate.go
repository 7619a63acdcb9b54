package warpbus

import (
	"context"
	"sync"

	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/federation/federate"
	"github.com/warpbus/warpbus/internal/federation/subscription"
	"github.com/warpbus/warpbus/internal/observe/status"
)

// A Federate is one member of a federation.
//
// Its methods may be called from any goroutine, and Close interrupts a call
// that waits. But results repeat only if the calls come in a repeatable order,
// and only one call at a time can advance the clock. While one does, Advance, Next,
// Events, Sync, Save and SetLookahead return ErrState, and all the rest work.
type Federate struct {
	calls *federate.Federate

	spare   []Event // storage for events still to be returned, under the host's lock
	ahead   []Event // what Events has read ahead
	backlog []Event // the part of that which it has yet to yield

	// mu guards the rest, and the backlog unless Events is iterating.
	mu            sync.Mutex
	iterating     int
	subscriptions map[*Subscription]int // numbered as they were made
	subscribed    int
}

// Join connects to the server and enters a federation, which it creates if need
// be. Subscribe next, and then call Start.
//
// It returns ErrConfig, ErrBadName, ErrNoServer, ErrDenied, ErrDuplicateName or
// ErrExpectMismatch.
func Join(ctx context.Context, cfg Config) (*Federate, error) {
	if err := cfg.check(); err != nil {
		return nil, err
	}
	calls, err := federate.Join(ctx, cfg.host(), federate.Options{Heir: cfg.Heir, Tape: cfg.Tape, RestoreObjects: cfg.RestoreObjects})
	if err != nil {
		return nil, err
	}
	f := &Federate{calls: calls, subscriptions: map[*Subscription]int{}}
	calls.RestoredSubscriptions(func(topic string, s *subscription.Subscription) { f.keep(topic, s) })
	return f, nil
}

// Start waits until the expected members have all called Start, and their
// subscriptions are known. A federate that enters later than the others also
// waits for them to reach its time.
//
// It returns ErrTooLate if the federation has passed Config.Start or is over,
// ErrPeerLost if a founder has gone before its own Start, and ErrSyncMismatch if
// the members go on from different saves.
func (f *Federate) Start(ctx context.Context) error { return f.calls.Start(ctx) }

// Await waits until a member of a name has joined and called Start, and leaves the
// clock where it is. It returns at once if one has, even if that has left since.
// Founders that await a late member before they pass its Config.Start can be sure
// that it is not too late. It returns ErrUnknownMember if that member was refused, or left before its Start.
func (f *Federate) Await(ctx context.Context, name string) error {
	if err := names.Check("federate's name", name); err != nil {
		return err
	}
	return f.calls.Await(ctx, name)
}

// End ends the whole federation at time at, which is no earlier than the floor.
// Every member gets the events up to then, and none later. An advance past that
// time stops there, and returns ErrFinished unless it has events to return. If
// several members call End, the earliest time holds. Each still resigns.
//
// It returns ErrTooEarly, or ErrRole if the federate only listens or a model's nodes
// are among the members.
func (f *Federate) End(at Time) error { return f.calls.End(at) }

// Resign leaves the federation, and waits until the others have received all
// that the federate sent. Its objects pass to Config.Heir, or are deleted. The
// federate is closed afterwards, even if ctx ended first.
func (f *Federate) Resign(ctx context.Context) error { return f.calls.Resign(ctx) }

// Close resigns, unless the federate has already, and waits at most five
// seconds for the others.
func (f *Federate) Close() error { return f.calls.Close() }

// Abort leaves the federation as one that has failed. Members that depend on the
// federate stop with ErrPeerLost and the text of cause, and so do not take what
// they have for a whole run.
func (f *Federate) Abort(cause error) { f.calls.Abort(cause) }

// Members returns the names of the other members that are present. The answer
// depends on when others join and resign, and so may differ from run to run.
func (f *Federate) Members() []string { return f.calls.Members() }

// Stats counts what a federate has done.
type Stats struct {
	// Published counts messages and changes to objects, and Filtered those of
	// them that nobody wanted, which never left the process.
	Published, Filtered uint64
	// Delivered counts the events returned to the program.
	Delivered uint64
	// Refined counts messages that met an aggregated cover but none of the
	// federate's own regions, and were dropped on arrival.
	Refined uint64
	// RegionChanges counts the changes of region advertised to publishers.
	RegionChanges uint64
	// NullMessages counts the batches sent that held a promise and nothing else.
	NullMessages uint64
	// FramesSent and BytesSent cover all that went to other members, before
	// NATS adds its subjects. FramesResent is the part that was sent again.
	FramesSent, BytesSent, FramesResent uint64
	// FramesDropped counts frames that were malformed or of another run.
	FramesDropped uint64
}

// Stats returns the counts so far. It works after resigning too.
func (f *Federate) Stats() Stats {
	s, l := f.calls.Stats()
	return Stats{
		Published: s.Published, Filtered: s.Filtered, Delivered: s.Delivered, Refined: s.Refined,
		RegionChanges: s.CoverChanges, NullMessages: s.NullMessages,
		FramesSent: l.FramesSent, BytesSent: l.BytesSent, FramesResent: l.FramesResent, FramesDropped: l.FramesDropped,
	}
}

// Status is how a federate stands at one moment: its time, what it waits for and who
// holds it up, its queues, counts and rates. Its JSON is that of a member in
// "warpbus status", and docs/watching.md gives the fields.
type Status = status.Member

// Status says how the federate stands, and can be called while another call waits. It
// depends on the wall clock, so a repeatable program does not act on it.
func (f *Federate) Status() Status { return f.calls.Status() }
