// Package federate makes the calls of a hand-driven federate: live, live and
// recorded, or replayed from a tape.
//
// Each call is written once, as its entry on the tape and what it does to the
// member, and goes to the backend through do, ask, emit, wait or block. A new call is
// one more method in calls.go, and no backend changes.
package federate

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/checkpoint/tape"
	"github.com/warpbus/warpbus/internal/federation/host"
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/internal/federation/object"
	"github.com/warpbus/warpbus/internal/observe/status"
	"github.com/warpbus/warpbus/timemgr"
)

// closeTimeout bounds how long Close waits for the others to acknowledge.
const closeTimeout = 5 * time.Second

// A backend is live, a *recorder or a *replayer.
//
// A call through an interface would move the program's arguments to the heap, so ask,
// emit and wait, which carry them, pick the backend by its type.
type backend interface {
	Start(context.Context) error
	Resign(ctx context.Context, heir string) error
	Fail(error)
	Pace(ctx context.Context, speed float64) error
	Paced() bool
	Status() status.Member
	Clock() (now, floor timemgr.Stamp)
	Stats() (member.Stats, link.Stats)
	Members() []string
	// Origin is that of the objects that the federate registers, once it has started.
	Origin() string
	// Owned hands take the objects that it owns.
	Owned(take func(Object))
	// Do makes a call that changes no result, and so is not recorded.
	Do(func(*member.Member) error) error
}

// A Federate is the operations behind the public type of that name, which documents them.
type Federate struct {
	backend
	Options
	name     string
	origin   atomic.Pointer[string]
	restored *tape.Save
	tickets  atomic.Uint64
}

// Options are the settings that the host has no use for.
type Options struct {
	Heir string
	// Tape may be nil.
	Tape           tape.Tape
	RestoreObjects bool
}

// Join enters a federation, or its recording.
func Join(ctx context.Context, cfg host.Config, o Options) (*Federate, error) {
	f := &Federate{Options: o, name: cfg.Member.Name}
	f.origin.Store(&f.name)
	if o.Tape == nil {
		h, err := host.Join(ctx, cfg)
		if err != nil {
			return nil, err
		}
		f.backend = live{h}
		return f, nil
	}
	out, in, err := tape.Open(o.Tape, tape.Federate{Federation: cfg.Federation, Name: f.name, Lookahead: cfg.Member.Lookahead})
	if err != nil {
		return nil, err
	}
	if in != nil {
		f.goOnFrom(in.Restored())
		f.backend = &replayer{name: f.name, tape: in, objects: map[object.ID]*object.Object{}}
	} else {
		f.goOnFrom(out.Restored())
		if f.backend, err = joinRecorded(ctx, cfg, out, f.restored, o.RestoreObjects); err != nil {
			return nil, err
		}
	}
	if err := f.do(&tape.Item{Kind: "join"}, func(*member.Member) error { return nil }); err != nil {
		f.Abort(err)
		return nil, err
	}
	return f, nil
}

// Start waits for the others.
func (f *Federate) Start(ctx context.Context) error {
	err := f.backend.Start(ctx)
	if err == nil {
		f.origin.Store(new(f.Origin()))
	}
	return err
}

// Resign leaves the federation.
func (f *Federate) Resign(ctx context.Context) error { return f.backend.Resign(ctx, f.Heir) }

// Close resigns, unless the federate has already.
func (f *Federate) Close() error {
	ctx, cancel := context.WithTimeout(context.Background(), closeTimeout)
	defer cancel()
	if err := f.Resign(ctx); !errors.Is(err, membership.ErrResigned) {
		return err
	}
	return nil
}

// Abort leaves as one that has failed.
func (f *Federate) Abort(cause error) {
	f.Fail(cmp.Or(cause, errors.New("aborted")))
	_ = f.Close() // it can only repeat the cause
}

// Taped reports whether the federate is recorded or replayed.
func (f *Federate) Taped() bool {
	_, plain := f.backend.(live)
	return !plain
}

// do makes a call that never waits.
func (f *Federate) do(item *tape.Item, call func(*member.Member) error) error {
	_, err := f.ask(item, func(m *member.Member) (bool, error) { return false, call(m) })
	return err
}

// ask is do for a call that answers yes or no.
func (f *Federate) ask(item *tape.Item, call func(*member.Member) (bool, error)) (yes bool, err error) {
	answer := func(m *member.Member) (err error) {
		yes, err = call(m)
		return err
	}
	switch b := f.backend.(type) {
	case live:
		err = b.Do(answer)
		return yes, err
	case *recorder:
		err = b.Do(answer)
		return yes, b.add(&tape.Call{Item: item.Clone(), Yes: yes}, err)
	}
	recorded, err := f.backend.(*replayer).play(item)
	return recorded.Yes, err
}

// emit makes a call that sends, and so may wait for a receiver's credit.
func (f *Federate) emit(ctx context.Context, item *tape.Item, call func(*member.Member) error) error {
	switch b := f.backend.(type) {
	case live:
		return b.Emit(ctx, call)
	case *recorder:
		return b.record(item, b.Emit(ctx, call))
	}
	_, err := f.backend.(*replayer).play(item)
	return err
}

// wait begins a wait, and hands its events to take, which must not keep the slice.
func (f *Federate) wait(ctx context.Context, item *tape.Item, begin func(*member.Member) error, take func([]member.Event)) error {
	switch b := f.backend.(type) {
	case live:
		return b.Wait(ctx, begin, take)
	case *recorder:
		return b.wait(ctx, item, begin, take)
	}
	return f.backend.(*replayer).wait(item, take)
}

// block makes a call that waits in the host, beside any advance.
func (f *Federate) block(item *tape.Item, call func(*host.Host, func([]member.Event)) error, take func([]member.Event)) error {
	switch b := f.backend.(type) {
	case live:
		return call(b.Host, take)
	case *recorder:
		return b.recordEvents(item, func(keep func([]member.Event)) error { return call(b.Host, keep) }, take)
	}
	return f.backend.(*replayer).wait(item, take)
}

// live makes the calls on a member of a running federation.
type live struct{ *host.Host }

func (l live) Clock() (now, floor timemgr.Stamp) {
	l.Inspect(func(m *member.Member, _ link.Stats) { now, floor = m.Now(), m.Floor() })
	return now, floor
}

func (l live) Stats() (own member.Stats, links link.Stats) {
	l.Inspect(func(m *member.Member, s link.Stats) { own, links = m.Stats(), s })
	return own, links
}

func (l live) Origin() (origin string) {
	l.Inspect(func(m *member.Member, _ link.Stats) { origin = m.Objects.Origin() })
	return origin
}

func (l live) Owned(take func(Object)) {
	l.Inspect(func(m *member.Member, _ link.Stats) {
		for _, o := range m.Objects.Sorted() {
			take(Object{o, o.ID()})
		}
	})
}

func (l live) Members() (names []string) {
	l.Inspect(func(m *member.Member, _ link.Stats) {
		for _, p := range m.Peers() {
			names = append(names, p.Name)
		}
	})
	return names
}
