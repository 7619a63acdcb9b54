package warpbus

import (
	"context"
	"fmt"

	"github.com/warpbus/warpbus/internal/federation/member"
)

// Save is this federate's part in a federation-wide save. It stores the federate's
// state and the messages that it has sent for later, and returns once all members
// have stored theirs. It may return untimed messages, which are not in the save.
//
// The members are as for Sync. They must give one label and be at one time, as
// they are after Sync, with its events handled; otherwise all get ErrSyncMismatch.
// Subscriptions and objects count as state: a restored federate makes them again.
// It returns ErrConfig without a Config.Tape.
func (f *Federate) Save(ctx context.Context, label string, state []byte, with ...string) ([]Event, error) {
	if !f.calls.Taped() {
		return nil, fmt.Errorf("%w: a federate needs a Tape to save to", ErrConfig)
	}
	if len(f.backlog) > 0 {
		return nil, fmt.Errorf("%w: Events has read ahead; call Sync before Save", ErrState)
	}
	var events []Event
	err := f.calls.Save(ctx, label, state, with, func(taken []member.Event) { events = f.deliver(taken) })
	return events, err
}

// Restored returns the save that the federate goes on from, if its Tape has one.
// Call it after Join, and subscribe as the state says. Start then waits for the
// other members, sets the clock to the time of the save, and sends the messages in
// flight again. It returns ErrSyncMismatch if the members have different saves.
func (f *Federate) Restored() (label string, state []byte, ok bool) { return f.calls.Restored() }
