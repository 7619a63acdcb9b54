package store

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/checkpoint/saved"
	"github.com/warpbus/warpbus/timemgr"
)

// A Timeline is the stretches of a recording that count, open for reading.
type Timeline struct {
	Run
	Dir string
	// Attempts counts the first start and each resumption.
	Attempts  int
	Stretches []*Stretch
	// Log is in the order of first times.
	Log []LogBlock

	sources []*source
}

// A Handle lets a public type embed a timeline that only this module can reach.
type Handle struct{ held *Timeline }

// Handle wraps the timeline.
func (t *Timeline) Handle() Handle { return Handle{t} }

func (h Handle) unwrap() *Timeline { return h.held }

// Behind returns the timeline of something that embeds a Handle.
func Behind(face interface{ unwrap() *Timeline }) *Timeline { return face.unwrap() }

// Open reads the marks up to the last complete one.
func (f *Folder) Open() (*Timeline, error) {
	if len(f.stores) == 0 {
		return nil, fmt.Errorf("%s is %w: it is missing or empty", f.dir, ErrNoRecording)
	}
	t, err := f.read(f.stores, timemgr.Forever)
	if err != nil {
		return nil, err
	}
	described := &f.stores[0]
	if len(t.Stretches) > 0 {
		described = &t.Last().parts[0].status
	}
	run, err := f.readRun(described)
	if err != nil {
		t.Close()
		return nil, err
	}
	t.Run, t.Attempts = *run, f.latest
	for _, s := range t.Stretches {
		for _, p := range s.parts {
			for _, e := range p.Log {
				t.Log = append(t.Log, LogBlock{e, p.source, s})
			}
		}
	}
	slices.SortStableFunc(t.Log, func(a, b LogBlock) int { return cmp.Compare(a.First, b.First) })
	return t, nil
}

// Close lets go of the recording's files.
func (t *Timeline) Close() {
	for _, s := range t.sources {
		s.close()
	}
}

// Last is the last stretch, or an empty one.
func (t *Timeline) Last() *Stretch {
	if len(t.Stretches) == 0 {
		return &Stretch{}
	}
	return t.Stretches[len(t.Stretches)-1]
}

// CheckpointAt returns the last stretch with states up to a time, or ErrNotRecorded.
func (t *Timeline) CheckpointAt(at Time) (*Stretch, error) {
	var first *Stretch
	for _, s := range slices.Backward(t.Stretches) {
		if !s.HasStates() {
			continue
		}
		if first = s; s.Time <= at {
			return s, nil
		}
	}
	if first == nil {
		return nil, fmt.Errorf("%w: %s has no checkpoint", ErrNotRecorded, t.Dir)
	}
	return nil, fmt.Errorf("%w: the first checkpoint that %s keeps is at %v", ErrNotRecorded, t.Dir, timemgr.At(first.Time))
}

// A LogBlock is a block of one node's log.
type LogBlock struct {
	extent
	source  *source
	Stretch *Stretch
}

func (b *LogBlock) key() blockKey { return blockKey{b.Stretch.Mark, b.Section, b.Number} }

// Events reads a block of a model's events or publications, as they were logged.
func (t *Timeline) Events(b LogBlock) ([]saved.Event, error) {
	var events []saved.Event
	sound := true
	err := b.source.each(b.key(), func(in *wire.Reader) {
		if events == nil {
			events = make([]saved.Event, 0, in.Len()/12+1)
		}
		events = append(events, saved.Event{})
		e := &events[len(events)-1]
		e.Read(in)
		sound = sound && t.Has(e.Receiver) && (t.Has(e.Sender) || e.Sender == saved.Outside)
	})
	if err == nil && !sound {
		err = Damaged(b.source.dir, wire.ErrMalformed)
	}
	return events, err
}
