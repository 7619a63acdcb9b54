package federate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/checkpoint/tape"
	"github.com/warpbus/warpbus/internal/federation/delivery"
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/internal/federation/object"
	"github.com/warpbus/warpbus/internal/observe/status"
	"github.com/warpbus/warpbus/timemgr"
)

// These errors stop a replay.
var (
	ErrDiverged  = errors.New("the federate departs from its recording")
	ErrTapeEnded = errors.New("the recording ends here")
)

// A replayer has no member. It checks each call against a tape, which gives the outcome.
type replayer struct {
	name string

	mu         sync.Mutex
	tape       tape.Player
	closed     bool
	err        error
	calls      int
	origin     string
	now, floor timemgr.Stamp
	objects    map[object.ID]*object.Object
}

func (*replayer) Fail(error)                                  {}
func (*replayer) Pace(context.Context, float64) error         { return nil }
func (*replayer) Paced() bool                                 { return false }
func (*replayer) Do(func(*member.Member) error) error         { return nil }
func (*replayer) Stats() (own member.Stats, links link.Stats) { return own, links }

func (r *replayer) Status() status.Member {
	now, _ := r.Clock()
	return status.Member{Name: r.name, State: status.Running, Time: now.Time}
}

func (r *replayer) Start(context.Context) error {
	call, err := r.play(&tape.Item{Kind: startCall})
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(call.Names) > 0 {
		r.origin = call.Names[0]
	}
	return err
}

func (r *replayer) Origin() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return cmp.Or(r.origin, r.name)
}

func (r *replayer) Owned(take func(Object)) {
	call, _ := r.play(&tape.Item{Kind: objectsCall}) // the next call repeats an error
	for names := call.Names; len(names) > 1; names = names[2:] {
		id := object.ID{Origin: names[0], Name: names[1]}
		take(Object{r.object(id), id})
	}
}

func (r *replayer) Resign(context.Context, string) error {
	_, err := r.play(&tape.Item{Kind: resignCall})
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.closed {
		r.closed = true
		r.tape.Close()
	}
	return err
}

func (r *replayer) Clock() (now, floor timemgr.Stamp) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.now, r.floor
}

func (r *replayer) Members() []string {
	call, _ := r.play(&tape.Item{Kind: membersCall}) // the next call repeats an error
	return call.Names
}

func (r *replayer) wait(item *tape.Item, take func([]member.Event)) error {
	call, err := r.play(item)
	if call.Yes {
		take(eventsOf(call.Events, r.object))
	}
	return err
}

// play returns the next recorded call and its error, or a zero call if it is not this one.
func (r *replayer) play(item *tape.Item) (tape.Call, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed {
		return tape.Call{}, membership.ErrResigned
	}
	var recorded *tape.Call
	if r.err == nil {
		recorded, r.err = r.tape.Next()
	}
	switch r.calls++; {
	case r.err != nil:
	case recorded == nil && item.Kind == resignCall:
	case recorded == nil:
		r.err = fmt.Errorf("%w, at time %v", ErrTapeEnded, r.now)
	case !recorded.Matches(item):
		made := item.Clone() // formatting the item itself would make every caller's escape
		r.err = fmt.Errorf("%w at time %v, in call %d: it was %v, and is %v", ErrDiverged, r.now, r.calls, &recorded.Item, &made)
	default:
		r.now, r.floor = recorded.Now, recorded.Floor
		return *recorded, errorOf(recorded)
	}
	return tape.Call{}, r.err
}

// object returns the placeholder for an owned object.
func (r *replayer) object(id object.ID) *object.Object {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.objects[id] == nil {
		r.objects[id] = new(object.Object)
	}
	return r.objects[id]
}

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

// eventsOf reverses itemsOf.
func eventsOf(items []tape.Item, owned func(object.ID) *object.Object) []member.Event {
	events := make([]member.Event, len(items))
	for i, item := range items {
		kind := delivery.Message
		for kind < math.MaxUint8 && KindName(kind) != item.Kind {
			kind++
		}
		events[i] = member.Event{At: item.At, Kind: kind, From: item.Peer, Topic: item.Topic, Data: item.Data, Missed: item.Number}
		if item.Attributes == nil || kind == delivery.Gap {
			continue
		}
		id := object.ID{Origin: item.Origin, Name: item.Object}
		info := &object.Info{ID: id, Regions: item.Regions}
		for name, value := range item.Attributes {
			info.Attributes = append(info.Attributes, object.Attribute{Name: name, Value: value})
		}
		if item.Owned {
			info.Owned = owned(id)
		}
		events[i].Object = info
	}
	return events
}
