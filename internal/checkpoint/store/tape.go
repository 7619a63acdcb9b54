package store

import (
	"cmp"
	"fmt"
	"time"

	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/checkpoint/codec"
	"github.com/warpbus/warpbus/internal/checkpoint/saved"
	"github.com/warpbus/warpbus/internal/checkpoint/tape"
	"github.com/warpbus/warpbus/timemgr"
)

// tapeCommit is how often a federate's calls are made durable.
const tapeCommit = time.Second

// saveVersion is that of the saves that are written. A save of version 1 begins with the length of
// its label, and a later one with 0 and its version.
const saveVersion = 2

// These are plain values, so none can fail.
var (
	callCodec, _     = codec.For[tape.Call]()
	saveCodec, _     = codec.For[tape.Save]()
	snapshotCodec, _ = codec.For[tape.Snapshot]()
)

// Record opens a new recording for a federate.
func Record(dir string) tape.Opener {
	return func(who tape.Federate) (tape.Recorder, tape.Player, error) {
		f, run, err := surveyFor(dir, who, func(f *Folder, _ *Run) error { return f.Vacant() })
		if err != nil {
			return nil, nil, err
		}
		return newRecorder(f, run), nil, nil
	}
}

// Restore opens a federate's recording to go on from a save.
func Restore(dir, label string) tape.Opener {
	return func(who tape.Federate) (tape.Recorder, tape.Player, error) {
		f, run, err := surveyFor(dir, who, (*Folder).Admits)
		if err != nil {
			return nil, nil, err
		}
		w := newRecorder(f, run)
		if len(f.stores) > 0 || label != "" {
			if err := w.restore(label); err != nil {
				return nil, nil, err
			}
		}
		return w, nil, nil
	}
}

// Replay opens a federate's recording to play it back.
func Replay(dir string) tape.Opener {
	return func(who tape.Federate) (tape.Recorder, tape.Player, error) {
		f, _, err := surveyFor(dir, who, (*Folder).Admits)
		if err != nil {
			return nil, nil, err
		}
		p, err := newPlayer(f)
		return nil, p, err
	}
}

func surveyFor(dir string, who tape.Federate, check func(*Folder, *Run) error) (*Folder, *Run, error) {
	f, err := Survey(dir)
	if err != nil {
		return nil, nil, err
	}
	run := &Run{
		Federation: who.Federation, Federate: who.Name, Lookahead: who.Lookahead,
		Nodes: 1, End: timemgr.Forever, Message: callCodec.Schema(),
	}
	return f, run, check(f, run)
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

func newRecorder(f *Folder, run *Run) *recorder {
	return &recorder{folder: f, part: Part{Run: run, Logged: true, Resumption: &Resumption{Attempt: f.latest + 1}}}
}

func (w *recorder) restore(label string) error {
	r, err := w.folder.Open()
	if err != nil {
		return err
	}
	defer r.Close()
	var last, chosen *Stretch
	for _, s := range r.Stretches {
		if s.States {
			last = s
		}
		if last != nil && (last.Label == label || (label == "" && s.Confirmed)) {
			chosen = last
		}
	}
	if chosen == nil && label != "" {
		return fmt.Errorf("%w: %s has no save %q", ErrNotRecorded, r.Dir, label)
	}
	// Starting over would bury a first save that the others may have confirmed.
	if chosen = cmp.Or(chosen, last); chosen != nil {
		w.tentative = true
		save, err := r.ReadSave(chosen)
		w.restored, w.part.Resumption.from, w.barrier = &save, &chosen.place, Barrier{At: save.At, Events: chosen.Events}
		return err
	}
	return nil
}

// ReadSave returns the save of a federate that ends a stretch.
func (t *Timeline) ReadSave(s *Stretch) (save tape.Save, err error) {
	e, err := t.FindEntity(s, 0)
	if err != nil {
		return save, err
	}
	state, snapshot := e.State, (*tape.Snapshot)(nil)
	if len(state) > 1 && state[0] == 0 {
		if state[1] > saveVersion {
			return save, fmt.Errorf("%w: %s has a save of version %d, and this program reads up to %d", ErrNewerFormat, t.Dir, state[1], saveVersion)
		}
		var r wire.Reader
		r.Reset(state[2:])
		state, snapshot = r.Bytes(), new(tape.Snapshot)
		err = cmp.Or(snapshotCodec.Decode(r.Bytes(), snapshot), r.Err())
	}
	if err = cmp.Or(err, saveCodec.Decode(state, &save)); err != nil {
		return save, Damaged(t.Dir, err)
	}
	save.Snapshot = snapshot
	return save, nil
}

func encodeSave(s *tape.Save) []byte {
	w := wire.Writer{Buf: []byte{0, saveVersion}}
	w.Bytes(saveCodec.Append(nil, s))
	w.Bytes(snapshotCodec.Append(nil, s.Snapshot))
	return w.Buf
}

func (w *recorder) Restored() *tape.Save { return w.restored }

func (w *recorder) Begin() (err error) {
	w.committed = time.Now()
	w.writer, err = w.folder.Create(w.part)
	return err
}

func (w *recorder) Add(c *tape.Call) error {
	block := w.writer.room(CallBlocks, c.Now.Time)
	span := &w.writer.blocks[CallBlocks]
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
		sink.Entity(&saved.Entity{State: encodeSave(s)})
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

// Calls reads a block of a federate's calls.
func (b LogBlock) Calls() ([]tape.Call, error) {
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

// A player gives back the latest attempt, which is the life of one process.
type player struct {
	*Timeline
	restored *tape.Save
	blocks   []LogBlock
	calls    []tape.Call
}

func newPlayer(f *Folder) (tape.Player, error) {
	r, err := f.Open()
	if err != nil {
		return nil, err
	}
	p := &player{Timeline: r}
	for _, s := range r.Stretches {
		if from := r.Last().attempt.From; from != nil && *from == s.place {
			save, err := r.ReadSave(s)
			if err != nil {
				r.Close()
				return nil, err
			}
			p.restored = &save
		}
		for _, e := range s.Log {
			if s.attempt == r.Last().attempt {
				p.blocks = append(p.blocks, LogBlock{e, s.parts[0].source, s})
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
		calls, err := p.blocks[0].Calls()
		if err != nil {
			return nil, err
		}
		p.calls = calls
	}
	call := &p.calls[0]
	p.calls = p.calls[1:]
	return call, nil
}
