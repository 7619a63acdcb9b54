package federate

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"
	"sync"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/checkpoint/tape"
	"github.com/warpbus/warpbus/internal/federation/delivery"
	"github.com/warpbus/warpbus/internal/federation/host"
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/internal/federation/object"
	"github.com/warpbus/warpbus/internal/federation/syncpoint"
	"github.com/warpbus/warpbus/timemgr"
)

// The calls that a recorder and a replayer name for themselves.
const startCall, resignCall, membersCall, objectsCall = "start", "resign", "members", "objects"

// A recorder makes each call live, and then writes it to a tape with its outcome.
type recorder struct {
	live
	expect   int
	restored *tape.Save
	resumed  bool // the members have agreed on the restored save

	mu     sync.Mutex
	tape   tape.Recorder
	closed bool
	err    error
	// inFlight has the messages that were sent for after the clock, and some that
	// it has passed since.
	inFlight []tape.Item
}

func joinRecorded(ctx context.Context, cfg host.Config, out tape.Recorder, restored *tape.Save, objects bool) (backend, error) {
	expect := cfg.Expect
	if restored != nil {
		if err := prepareRestore(&cfg, restored, objects); err != nil {
			return nil, err
		}
	}
	h, err := host.Join(ctx, cfg)
	if err != nil {
		return nil, err
	}
	return &recorder{live: live{h}, expect: expect, restored: restored, tape: out, err: out.Begin()}, nil
}

func (r *recorder) Start(ctx context.Context) error {
	err := r.live.Start(ctx)
	if err == nil && r.restored != nil {
		err = r.restore(ctx)
	}
	return r.add(&tape.Call{Item: tape.Item{Kind: startCall}, Names: []string{r.Origin()}}, err)
}

func (r *recorder) Owned(take func(Object)) {
	call := &tape.Call{Item: tape.Item{Kind: objectsCall}}
	r.live.Owned(func(o Object) {
		call.Names = append(call.Names, o.ID.Origin, o.ID.Name)
		take(o)
	})
	_ = r.add(call, nil) // the next call repeats an error
}

func (r *recorder) Resign(ctx context.Context, heir string) error {
	err := r.record(&tape.Item{Kind: resignCall}, r.live.Resign(ctx, heir))
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed {
		return err
	}
	r.closed = true
	return cmp.Or(r.tape.Close(err == nil), err)
}

func (r *recorder) Members() []string {
	names := r.live.Members()
	_ = r.add(&tape.Call{Item: tape.Item{Kind: membersCall}, Names: names}, nil) // the next call repeats an error
	return names
}

func (r *recorder) wait(ctx context.Context, item *tape.Item, begin func(*member.Member) error, take func([]member.Event)) error {
	call := &tape.Call{Item: item.Clone()}
	err := r.Wait(ctx, begin, func(events []member.Event) { take(noteEvents(call, events)) })
	return r.add(call, err)
}

// recordEvents is wait for other calls that return events. It would move an advance's arguments to the heap.
func (r *recorder) recordEvents(item *tape.Item, wait func(keep func([]member.Event)) error, take func([]member.Event)) error {
	call := &tape.Call{Item: item.Clone()}
	err := wait(func(events []member.Event) { take(noteEvents(call, events)) })
	return r.add(call, err)
}

func noteEvents(call *tape.Call, events []member.Event) []member.Event {
	call.Yes, call.Events = true, itemsOf(events)
	return events
}

// record is add for a call whose only outcome is its error.
func (r *recorder) record(item *tape.Item, err error) error {
	return r.add(&tape.Call{Item: item.Clone()}, err)
}

// add writes a call that has been made, and returns the tape's error or else the call's.
func (r *recorder) add(call *tape.Call, err error) error {
	call.Now, call.Floor = r.Clock()
	return cmp.Or(r.write(func(out tape.Recorder) error {
		if err != nil {
			call.Error = err.Error()
			if i := slices.IndexFunc(causes, func(cause error) bool { return errors.Is(err, cause) }); i >= 0 {
				call.Cause = causeNames[i]
			}
		} else if call.Sent = tape.Sends(call.Kind); call.Sent {
			r.noteSent(call)
		}
		return out.Add(call)
	}), err)
}

// write changes the tape, unless it is closed. If that fails, so does the federate.
func (r *recorder) write(change func(tape.Recorder) error) error {
	r.mu.Lock()
	if r.err == nil && !r.closed {
		r.err = change(r.tape)
	}
	err := r.err
	r.mu.Unlock()
	if err != nil {
		r.Fail(err)
	}
	return err
}

// causes are the errors that keep their identity in a recording, under these names.
var (
	causes = []error{
		context.Canceled, context.DeadlineExceeded, member.ErrFinished, timemgr.ErrTooEarly, membership.ErrTooLate,
		timemgr.ErrBackwards, timemgr.ErrOverflow, names.ErrBadName, ddm.ErrBadRegion, record.ErrTooLarge, syncpoint.ErrMismatch,
		membership.ErrState, membership.ErrRole, membership.ErrResigned, membership.ErrUnknownMember, object.ErrNotOwner, object.ErrExists,
		client.ErrFenced, membership.ErrPeerLost, delivery.ErrMemoryLimit, client.ErrNoServer, client.ErrDenied,
	}
	causeNames = []string{
		"cancelled", "deadline", "finished", "too early", "too late", "backwards", "overflow",
		"bad name", "bad region", "too large", "sync mismatch", "state", "role", "resigned", "unknown member",
		"not owner", "object exists", "fenced", "peer lost", "memory limit", "no server", "denied",
	}
)

// KindName names a kind of event, to people and on a tape.
func KindName(k delivery.Kind) string {
	names := [...]string{"message", "untimed", "entered", "updated", "left", "deleted", "acquired", "requested", "gap"}
	if int(k) < len(names) {
		return names[k]
	}
	return "kind " + strconv.Itoa(int(k))
}

func itemsOf(events []member.Event) []tape.Item {
	items := make([]tape.Item, len(events))
	for i := range events {
		e, item := &events[i], &items[i]
		*item = tape.Item{Kind: KindName(e.Kind), At: e.At, Peer: e.From, Topic: e.Topic, Data: e.Data, Number: e.Missed}
		if d := e.Object; d != nil {
			item.Origin, item.Object, item.Regions, item.Owned = d.ID.Origin, d.ID.Name, d.Regions, d.Owned != nil
			item.Attributes = make(map[string][]byte, len(d.Attributes))
			for _, a := range d.Attributes {
				item.Attributes[a.Name] = a.Value
			}
		}
	}
	return items
}
