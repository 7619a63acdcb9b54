package cosim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"sync"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/bus/connflags"
)

// FromEnvironment fills in what cfg leaves zero from the variables that "warpbus run"
// sets: the server and its credentials, the federation, the name, the number to expect,
// and a folder to record in. It returns warpbus.ErrConfig.
func FromEnvironment(cfg warpbus.Config) (warpbus.Config, error) {
	member, err := connflags.MemberFromEnvironment()
	if err != nil {
		return cfg, fmt.Errorf("%w: %w", warpbus.ErrConfig, err)
	}
	connflags.Complete(&cfg.Server, &cfg.Credentials)
	cfg.Federation, cfg.Name, cfg.Expect = cmp.Or(cfg.Federation, member.Federation), cmp.Or(cfg.Name, member.Name), cmp.Or(cfg.Expect, member.Expect)
	if cfg.Tape == nil && member.Record != "" {
		cfg.Tape = checkpoint.Record(member.Record)
	}
	if cfg.Federation == "" || cfg.Name == "" {
		return cfg, fmt.Errorf(`%w: the federate has no federation or no name; start it with "warpbus run", or set %s and %s`,
			warpbus.ErrConfig, connflags.FederationVariable, connflags.NameVariable)
	}
	return cfg, nil
}

// A Federate is a warpbus.Federate whose waits also keep its inputs current. If a
// message does not suit its input, a wait returns its events together with ErrPayload.
type Federate struct {
	*warpbus.Federate
	name string

	mu         sync.Mutex
	inputs     map[string][]input
	iterations map[string]*Iteration
}

// Join is warpbus.Join with FromEnvironment.
func Join(ctx context.Context, cfg warpbus.Config) (*Federate, error) {
	cfg, err := FromEnvironment(cfg)
	if err != nil {
		return nil, err
	}
	fed, err := warpbus.Join(ctx, cfg)
	if err != nil {
		return nil, err
	}
	return &Federate{Federate: fed, name: cfg.Name, inputs: map[string][]input{}, iterations: map[string]*Iteration{}}, nil
}

// Run joins and calls program. The federate then resigns or, if the program returns an
// error or panics, aborts, so that the others do not take what they have for a whole run.
func Run(ctx context.Context, cfg warpbus.Config, program func(context.Context, *Federate) error) error {
	fed, err := Join(ctx, cfg)
	if err != nil {
		return err
	}
	cause := errors.New("its program panicked")
	defer func() {
		if cause != nil {
			fed.Abort(cause)
		}
	}()
	if cause = program(ctx, fed); cause != nil {
		return cause
	}
	if err := fed.Resign(ctx); !errors.Is(err, warpbus.ErrResigned) {
		return err
	}
	return nil
}

// Name is the federate's name.
func (f *Federate) Name() string { return f.name }

// Advance is warpbus.Federate.Advance.
func (f *Federate) Advance(ctx context.Context, t warpbus.Time) ([]warpbus.Event, error) {
	return f.absorb(f.Federate.Advance(ctx, t))
}

// Next is warpbus.Federate.Next. It also ends, maybe with no events, where another
// member has begun to iterate.
func (f *Federate) Next(ctx context.Context, limit warpbus.Time) ([]warpbus.Event, error) {
	return f.absorb(f.Federate.Next(ctx, limit))
}

// Receive is warpbus.Federate.Receive.
func (f *Federate) Receive(ctx context.Context) ([]warpbus.Event, error) {
	return f.absorb(f.Federate.Receive(ctx))
}

// Sync is warpbus.Federate.Sync.
func (f *Federate) Sync(ctx context.Context, label string, with ...string) ([]warpbus.Event, error) {
	return f.absorb(f.Federate.Sync(ctx, label, with...))
}

// Save is warpbus.Federate.Save. The values of inputs belong in the state.
func (f *Federate) Save(ctx context.Context, label string, state []byte, with ...string) ([]warpbus.Event, error) {
	return f.absorb(f.Federate.Save(ctx, label, state, with...))
}

// Events is warpbus.Federate.Events. Inputs take each event as it is yielded.
func (f *Federate) Events(ctx context.Context) iter.Seq2[warpbus.Event, error] {
	return func(yield func(warpbus.Event, error) bool) {
		for event, err := range f.Federate.Events(ctx) {
			keep := true
			if err == nil {
				keep, err = f.take(&event)
			}
			if err != nil {
				yield(event, err)
				return
			}
			if keep && !yield(event, nil) {
				return
			}
		}
	}
}

func (f *Federate) absorb(events []warpbus.Event, err error) ([]warpbus.Event, error) {
	kept := events[:0]
	for i := range events {
		keep, fault := f.take(&events[i])
		if err = cmp.Or(err, fault); keep {
			kept = append(kept, events[i])
		}
	}
	return kept, err
}

// take gives an event to its inputs, and reports whether it is for the program too.
func (f *Federate) take(e *warpbus.Event) (keep bool, err error) {
	if e.Kind != warpbus.Message && e.Kind != warpbus.Untimed {
		return true, nil
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if e.Topic == voteTopic && len(f.iterations) > 0 {
		return false, f.takeVote(e)
	}
	for _, in := range f.inputs[e.Topic] {
		err = cmp.Or(err, in.take(e))
	}
	return true, err
}
