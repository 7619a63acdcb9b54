package warpbus

import (
	"context"
	"fmt"

	"github.com/warpbus/warpbus/internal/federation/member"
)

// Save is this federate's part in a federation-wide save. It stores the federate's
// state and all that is on its way to it, and returns once all members have stored
// theirs. It leaves the clock where it is, and may return untimed messages, which are
// not in the save. If ctx ends first, call it again with the same label.
//
// The members are as for Sync. They must give one label and be at one time, as
// they are after Sync, with its events handled; otherwise all get ErrSyncMismatch.
// Subscriptions and objects count as the program's state, and a restored federate makes
// them again, unless it has Config.RestoreObjects. It returns ErrConfig without a Config.Tape.
func (f *Federate) Save(ctx context.Context, label string, state []byte, with ...string) ([]Event, error) {
	if !f.calls.Taped() {
		return nil, fmt.Errorf("%w: a federate needs a Tape to save to", ErrConfig)
	}
	if f.Buffered() > 0 {
		return nil, fmt.Errorf("%w: Events has read ahead; call Sync before Save", ErrState)
	}
	var events []Event
	err := f.calls.Save(ctx, label, state, with, func(taken []member.Event) { events = f.deliver(taken) })
	return events, err
}

// Restored returns the save that the federate goes on from, if its Tape has one.
// Call it after Join, and subscribe as the state says. Start then waits for all the
// members of the save, late ones too, and sets the clock to its time. It returns
// ErrSyncMismatch if one's part is missing or differs.
func (f *Federate) Restored() (label string, state []byte, ok bool) { return f.calls.Restored() }
