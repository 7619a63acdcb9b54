package checkpoint

import (
	"slices"

	"github.com/warpbus/warpbus/internal/checkpoint/saved"
	"github.com/warpbus/warpbus/internal/checkpoint/store"
	"github.com/warpbus/warpbus/internal/checkpoint/tape"
)

type opener = tape.Opener

// A Tape is a hand-driven federate's use of a recording, for warpbus.Config.Tape.
// Each federate needs a folder of its own.
type Tape struct {
	opener
}

// Record keeps what the federate receives, sends and saves in a new recording.
func Record(dir string) Tape { return Tape{store.Record(dir)} }

// Restore has the federate go on from the save with a label, and record from
// there. With no label it takes the last save that it knows all members to have
// made, or starts over if there is none.
func Restore(dir, label string) Tape { return Tape{store.Restore(dir, label)} }

// Replay runs the federate alone, with no server: each call gets the answer that
// it got in the recording. If the federate was restored, so is the replay.
func Replay(dir string) Tape { return Tape{store.Replay(dir)} }

// readCallEvents fills a cursor with what a block of calls sent and received.
func (r *Recording) readCallEvents(c *cursor) error {
	calls, err := c.block.Calls()
	// Events of one stamp keep the order of their calls.
	order := uint64(slices.Index(r.timeline().Stretches, c.block.Stretch))<<32 | uint64(c.block.Number)
	add := func(item *tape.Item, e Event) {
		e.Time, e.Depth, e.Kind, e.Topic = item.At.Time, item.At.Depth, Kind(item.Kind), item.Topic
		e.Regions, e.Data, e.Attributes, e.Seq = item.Regions, item.Data, item.Attributes, item.Number
		if item.Object != "" {
			e.Object = item.Origin + "/" + item.Object
		}
		c.events = append(c.events, saved.Event{At: item.At, Seq: order, Receiver: uint32(len(c.calls))})
		c.calls = append(c.calls, e)
	}
	for i := range calls {
		call := &calls[i]
		if call.Sent {
			add(&call.Item, Event{Sent: true, SentAt: call.Now.Time, From: r.Federate, To: call.Peer})
		}
		for j := range call.Events {
			add(&call.Events[j], Event{From: call.Events[j].Peer, To: r.Federate})
		}
	}
	return err
}
