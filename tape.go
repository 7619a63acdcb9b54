package warpbus

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/warpbus/warpbus/internal/checkpoint/tape"
	"github.com/warpbus/warpbus/internal/federation/host"
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/timemgr"
)

// A Tape records a federate, restores it from a save, or replays it alone. Record,
// Restore and Replay in package checkpoint make one.
type Tape = tape.Tape

// These errors stop a federate that is replayed.
var (
	// ErrDiverged means that it made another call than the recorded one.
	ErrDiverged = errors.New("the federate departs from its recording")
	// ErrTapeEnded means that it has outlived the recording.
	ErrTapeEnded = errors.New("the recording ends here")
)

const resignCall = "resign"

// A deck records a federate's calls, or plays them.
type deck struct {
	mu       sync.Mutex
	recorder tape.Recorder
	player   tape.Player
	closed   bool
	err      error
	tickets  uint64

	restored *tape.Save
	// inFlight has the messages that were sent for after the clock, and some that
	// it has passed since.
	inFlight []tape.Item
	resumed  bool // the members have agreed on the restored save

	calls      int
	now, floor timemgr.Stamp
	objects    map[ObjectID]*member.Object
}

// joinTaped is Join for a federate with a tape.
func joinTaped(ctx context.Context, cfg Config) (*Federate, error) {
	recorder, player, err := tape.Open(cfg.Tape, tape.Federate{Federation: cfg.Federation, Name: cfg.Name, Lookahead: cfg.Lookahead})
	if err != nil {
		return nil, err
	}
	d := &deck{recorder: recorder, player: player, objects: map[ObjectID]*member.Object{}}
	f := &Federate{host: line{deck: d}, name: cfg.Name, heir: cfg.Heir}
	if player != nil {
		d.restored = player.Restored()
	} else {
		// The lookahead comes back once the messages in flight have been sent again.
		if d.restored = recorder.Restored(); d.restored != nil {
			cfg.Start, cfg.Lookahead = d.restored.At.Time, 0
		}
		if f.host.Host, err = host.Join(ctx, cfg.host()); err != nil {
			return nil, err
		}
		d.err = recorder.Begin()
	}
	if d.restored != nil {
		d.tickets = d.restored.Tickets
	}
	if err := f.host.note(nil, tape.Item{Kind: "join"}); err != nil {
		f.Abort(err)
		return nil, err
	}
	return f, nil
}

// pass records a call and its error, or fills it in from the recording.
func (d *deck) pass(l *line, call *tape.Call, err error) error {
	if d.player != nil {
		return d.play(call)
	}
	call.Now, call.Floor = l.clock()
	if failure := d.record(call, err); failure != nil {
		l.Fail(failure)
		return failure
	}
	return err
}

func (d *deck) record(call *tape.Call, err error) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.closed || d.err != nil {
		return d.err
	}
	if err != nil {
		call.Error = err.Error()
		if i := slices.IndexFunc(causes, func(cause error) bool { return errors.Is(err, cause) }); i >= 0 {
			call.Cause = causeNames[i]
		}
	} else if call.Sent = tape.Sends(call.Kind); call.Sent {
		d.noteSent(call)
	}
	d.err = d.recorder.Add(call)
	return d.err
}

// causes are the errors that keep their identity in a recording, under these names.
var (
	causes = []error{
		context.Canceled, context.DeadlineExceeded, ErrFinished, ErrTooEarly, ErrTooLate, ErrBackwards, ErrOverflow,
		ErrBadName, ErrBadRegion, ErrTooLarge, ErrSyncMismatch, ErrState, ErrRole, ErrResigned, ErrUnknownMember,
		ErrNotOwner, ErrObjectExists, ErrFenced, ErrPeerLost, ErrMemoryLimit, ErrNoServer, ErrDenied,
	}
	causeNames = []string{
		"cancelled", "deadline", "finished", "too early", "too late", "backwards", "overflow",
		"bad name", "bad region", "too large", "sync mismatch", "state", "role", "resigned", "unknown member",
		"not owner", "object exists", "fenced", "peer lost", "memory limit", "no server", "denied",
	}
)

type recordedError struct {
	text  string
	cause error
}

func (e *recordedError) Error() string { return e.text }
func (e *recordedError) Unwrap() error { return e.cause }

func errorOf(call *tape.Call) error {
	i := slices.Index(causeNames, call.Cause)
	switch {
	case call.Error == "":
		return nil
	case i < 0:
		return errors.New(call.Error)
	case call.Error == causes[i].Error():
		return causes[i]
	}
	return &recordedError{call.Error, causes[i]}
}

func (d *deck) play(call *tape.Call) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.closed {
		return ErrResigned
	}
	var recorded *tape.Call
	if d.err == nil {
		recorded, d.err = d.player.Next()
	}
	switch d.calls++; {
	case d.err != nil:
	case recorded == nil && call.Kind == resignCall:
	case recorded == nil:
		d.err = fmt.Errorf("%w, at time %v", ErrTapeEnded, d.now)
	case !recorded.Matches(&call.Item):
		d.err = fmt.Errorf("%w at time %v, in call %d: it was %v, and is %v", ErrDiverged, d.now, d.calls, &recorded.Item, &call.Item)
	default:
		*call, d.now, d.floor = *recorded, recorded.Now, recorded.Floor
		return errorOf(recorded)
	}
	return d.err
}

func (d *deck) clock() (now, floor timemgr.Stamp) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.now, d.floor
}

func (d *deck) close(resigned bool) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.closed {
		return nil
	}
	if d.closed = true; d.player != nil {
		d.player.Close()
		return nil
	}
	return d.recorder.Close(resigned)
}

// ticket numbers a scheduled message, if there is a tape.
func (d *deck) ticket() uint64 {
	if d == nil {
		return 0
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.tickets++
	return d.tickets
}

// standIn returns what takes the place of an owned object in a replay.
func (d *deck) standIn(id ObjectID) *member.Object {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.objects[id] == nil {
		d.objects[id] = new(member.Object)
	}
	return d.objects[id]
}

// revive turns recorded events back into a member's.
func (d *deck) revive(items []tape.Item) []member.Event {
	events := make([]member.Event, len(items))
	for i, item := range items {
		kind := Message
		for kind < math.MaxUint8 && kind.String() != item.Kind {
			kind++
		}
		events[i] = member.Event{At: item.At, Kind: member.Kind(kind), From: item.Peer, Topic: item.Topic, Data: item.Data}
		if item.Attributes == nil {
			continue
		}
		id := ObjectID{item.Origin, item.Object}
		detail := &member.Detail{ID: member.ObjectID(id), Regions: item.Regions, Missed: item.Number}
		for name, value := range item.Attributes {
			detail.Attributes = append(detail.Attributes, member.Attribute{Name: name, Value: value})
		}
		if item.Owned {
			detail.Owned = d.standIn(id)
		}
		events[i].Detail = detail
	}
	return events
}
