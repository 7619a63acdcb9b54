package checkpoint

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/warpbus/warpbus/internal/codec"
	"github.com/warpbus/warpbus/internal/saved"
	"github.com/warpbus/warpbus/internal/tape"
	"github.com/warpbus/warpbus/internal/wire"
	"github.com/warpbus/warpbus/timemgr"
)

// tapeCommit is how often a federate's calls are made durable.
const tapeCommit = time.Second

// Both are plain values, so neither can fail.
var (
	callCodec, _ = codec.For[tape.Call]()
	saveCodec, _ = codec.For[tape.Save]()
)

// A Tape is a hand-driven federate's use of a recording, for warpbus.Config.Tape.
// Each federate needs a folder of its own.
type Tape struct {
	dir, label      string
	restore, replay bool
}

// Record keeps what the federate receives, sends and saves in a new recording.
func Record(dir string) Tape { return Tape{dir: dir} }

// Restore has the federate go on from the save with a label, and record from
// there. With no label it takes the last save that it knows all members to have
// made, or starts over if there is none.
func Restore(dir, label string) Tape { return Tape{dir: dir, label: label, restore: true} }

// Replay runs the federate alone, with no server: each call gets the answer that
// it got in the recording. If the federate was restored, so is the replay.
func Replay(dir string) Tape { return Tape{dir: dir, replay: true} }

// Open is for package warpbus.
func (t Tape) Open(who tape.Federate) (tape.Recorder, tape.Player, error) {
	run := &Run{
		Federation: who.Federation, Federate: who.Name, Lookahead: who.Lookahead,
		Nodes: 1, End: timemgr.Forever, Message: callCodec.Schema(),
	}
	f, err := Survey(t.dir)
	if err == nil && !t.restore && !t.replay {
		err = f.Vacant()
	}
	if err == nil {
		err = f.Admits(run)
	}
	if err != nil {
		return nil, nil, err
	}
	if t.replay {
		r, err := f.open()
		if err != nil {
			return nil, nil, err
		}
		p, err := newPlayer(r)
		return nil, p, err
	}
	w := &recorder{folder: f, part: Part{Run: run, Logged: true, Resumption: &Resumption{Attempt: f.latest + 1}}}
	if len(f.stores) > 0 || t.label != "" {
		if err := w.restore(t.label); err != nil {
			return nil, nil, err
		}
	}
	return w, nil, nil
}

type recorder struct {
	folder   *Folder
	part     Part
	restored *tape.Save
	// tentative holds back all marks until the members agree on the restored save,
	// as the first would hide the saves after it.
	tentative bool

	writer    *Writer
	barrier   Barrier
	committed time.Time
	scratch   []byte
}

func (w *recorder) restore(label string) error {
	r, err := w.folder.open()
	if err != nil {
		return err
	}
	defer r.Close()
	var last, chosen *stretch
	for _, s := range r.stretches {
		if s.States {
			last = s
		}
		if last != nil && (last.Label == label || (label == "" && s.Confirmed)) {
			chosen = last
		}
	}
	if chosen == nil && label != "" {
		return fmt.Errorf("%w: %s has no save %q", ErrNotRecorded, r.dir, label)
	}
	// Starting over would bury a first save that the others may have confirmed.
	if chosen = cmp.Or(chosen, last); chosen != nil {
		w.tentative = true
		save, err := r.readSave(&Checkpoint{stretch: chosen})
		w.restored, w.part.Resumption.from, w.barrier = &save, &chosen.place, Barrier{At: save.At, Events: chosen.Events}
		return err
	}
	return nil
}

func (r *Recording) readSave(c *Checkpoint) (save tape.Save, err error) {
	e, err := r.findEntity(c.stretch, 0)
	if err == nil {
		if err = saveCodec.Decode(e.State, &save); err != nil {
			err = damaged(r.dir, err)
		}
	}
	return save, err
}

func (w *recorder) Restored() *tape.Save { return w.restored }

func (w *recorder) Begin() (err error) {
	w.committed = time.Now()
	w.writer, err = w.folder.Create(w.part)
	return err
}

func (w *recorder) Add(c *tape.Call) error {
	block := w.writer.room(callBlocks, c.Now.Time)
	span := &w.writer.blocks[callBlocks]
	if c.Sent {
		span.first, span.last = min(span.first, c.At.Time), max(span.last, c.At.Time)
	}
	for i := range c.Events {
		span.first, span.last = min(span.first, c.Events[i].At.Time), max(span.last, c.Events[i].At.Time)
	}
	w.scratch = callCodec.Append(w.scratch[:0], c)
	block.Bytes(w.scratch)
	w.barrier.At, w.barrier.Events = c.Now, w.barrier.Events+uint64(len(c.Events))
	if time.Since(w.committed) >= tapeCommit {
		return w.commit(nil)
	}
	return w.writer.Err()
}

func (w *recorder) commit(states saved.Source) error {
	defer func() { w.committed = time.Now() }()
	if w.tentative {
		return w.writer.Err()
	}
	return w.writer.Commit(w.barrier, states)
}

func (w *recorder) Save(s *tape.Save) error {
	w.writer.mark.Label, w.barrier.At = s.Label, s.At
	return w.commit(func(sink saved.Sink) error {
		sink.Entity(&saved.Entity{State: saveCodec.Append(nil, s)})
		return nil
	})
}

func (w *recorder) Confirm() error {
	w.writer.mark.Confirmed, w.tentative = true, false
	return w.commit(nil)
}

func (w *recorder) Close(resigned bool) error {
	if w.writer == nil {
		return nil
	}
	w.barrier.Final = resigned
	return cmp.Or(w.commit(nil), w.writer.Close())
}

func readCalls(b logBlock) ([]tape.Call, error) {
	var calls []tape.Call
	err := b.source.each(b.key(), func(r *wire.Reader) {
		var c tape.Call
		if callCodec.Decode(r.Bytes(), &c) != nil {
			r.Fail()
		}
		calls = append(calls, c)
	})
	return calls, err
}

// readCallEvents fills a cursor with what a block of calls sent and received.
func (r *Recording) readCallEvents(c *cursor) error {
	calls, err := readCalls(c.block)
	// Events of one stamp keep the order of their calls.
	order := uint64(slices.Index(r.stretches, c.block.stretch))<<32 | uint64(c.block.Number)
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

// A player gives back the latest attempt, which is the life of one process.
type player struct {
	*Recording
	restored *tape.Save
	blocks   []logBlock
	calls    []tape.Call
}

func newPlayer(r *Recording) (tape.Player, error) {
	p := &player{Recording: r}
	for _, s := range r.stretches {
		if from := r.last().attempt.From; from != nil && *from == s.place {
			save, err := r.readSave(&Checkpoint{stretch: s})
			if err != nil {
				r.Close()
				return nil, err
			}
			p.restored = &save
		}
		for _, e := range s.Log {
			if s.attempt == r.last().attempt {
				p.blocks = append(p.blocks, logBlock{e, s.parts[0].source, s})
			}
		}
	}
	return p, nil
}

func (p *player) Restored() *tape.Save { return p.restored }

func (p *player) Next() (*tape.Call, error) {
	for ; len(p.calls) == 0; p.blocks = p.blocks[1:] {
		if len(p.blocks) == 0 {
			return nil, nil
		}
		calls, err := readCalls(p.blocks[0])
		if err != nil {
			return nil, err
		}
		p.calls = calls
	}
	call := &p.calls[0]
	p.calls = p.calls[1:]
	return call, nil
}
