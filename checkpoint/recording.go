package checkpoint

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/warpbus/warpbus/timemgr"
)

// A Recording is a recorded run, open for reading. Reading changes nothing on
// disk, and any number of processes may read at once. Close must not be called
// while it is in use.
type Recording struct {
	// Run says what was recorded, and names the entities.
	Run

	dir       string
	attempts  int
	sources   []*source
	stretches []*stretch
	log       []logBlock // by first time
}

// Open opens the recording in a folder, up to its last complete checkpoint.
//
// It returns ErrNoRecording, ErrInUse, ErrNewerFormat, ErrIncomplete or ErrDamaged.
// Damage that it does not come upon is reported by the call that does.
func Open(dir string) (*Recording, error) {
	f, err := Survey(dir)
	if err != nil {
		return nil, err
	}
	return f.open()
}

func (f *Folder) open() (*Recording, error) {
	if len(f.stores) == 0 {
		return nil, fmt.Errorf("%s is %w: it is missing or empty", f.dir, ErrNoRecording)
	}
	r, err := f.read(f.stores, timemgr.Forever)
	if err != nil {
		return nil, err
	}
	described := &f.stores[0]
	if len(r.stretches) > 0 {
		described = &r.last().parts[0].status
	}
	run, err := f.readRun(described)
	if err != nil {
		r.Close()
		return nil, err
	}
	r.Run, r.attempts = *run, f.latest
	for _, s := range r.stretches {
		for _, p := range s.parts {
			for _, e := range p.Log {
				r.log = append(r.log, logBlock{e, p.source, s})
			}
		}
	}
	slices.SortStableFunc(r.log, func(a, b logBlock) int { return cmp.Compare(a.First, b.First) })
	return r, nil
}

// Close lets go of the recording's files.
func (r *Recording) Close() {
	for _, s := range r.sources {
		s.close()
	}
}

func (r *Recording) last() *stretch {
	if len(r.stretches) == 0 {
		return &stretch{}
	}
	return r.stretches[len(r.stretches)-1]
}

// A Summary says how much a recording holds.
type Summary struct {
	Format int `json:"format"`
	// The recording spans the events from Start and before End. End is Forever if
	// the run went on until it had none; Last is the time of the last one logged.
	Start Time `json:"start"`
	End   Time `json:"end"`
	Last  Time `json:"last"`
	// Events and Digest are what the run would have reported, had it stopped at
	// End. After a failure they are those of the last checkpoint. A federate's
	// events are those that it received, and it has no digest.
	Events uint64 `json:"events"`
	Digest string `json:"digest,omitempty"`

	Entities    int `json:"entities"`
	Checkpoints int `json:"checkpoints"`
	// Attempts counts the first start and each resumption.
	Attempts int `json:"attempts"`
	// Logged is false if any of the run was recorded without its events.
	Logged bool `json:"logged"`
	// Finished is false if the run was stopped, crashed or failed.
	Finished bool   `json:"finished"`
	Failure  string `json:"failure,omitempty"`
}

// Summary sums up the recording, without reading its events.
func (r *Recording) Summary() Summary {
	last := r.last()
	sum := Summary{
		Format: Format, End: last.Time, Entities: r.Entities(), Checkpoints: len(r.Checkpoints()),
		Attempts: r.attempts, Logged: true, Finished: last.Final && last.Failure == "", Failure: last.Failure,
	}
	for _, s := range r.stretches {
		sum.Logged = sum.Logged && s.Logged
		if s.Failure == "" {
			sum.Events = s.Events
		}
		if s.States && r.Federate == "" {
			sum.Digest = formatDigest(s.Digest)
		}
	}
	for _, b := range r.log {
		if b.Section != publicationBlocks {
			sum.Start, sum.Last = min(sum.Start, b.First), max(sum.Last, min(b.Last, last.Time))
		}
	}
	return sum
}

func formatDigest(digest uint64) string { return fmt.Sprintf("%016x", digest) }

// A Checkpoint is a moment at which all states were saved: after the events
// before Time, and before all others. For a federate it is a save.
type Checkpoint struct {
	Time Time `json:"time"`
	// Events and Digest are those of a run with Time as its end.
	Events uint64 `json:"events"`
	Digest string `json:"digest,omitempty"`
	// Label is the name of a federate's save.
	Label string `json:"label,omitempty"`

	stretch *stretch
}

// Checkpoints returns those that have been kept, in order.
func (r *Recording) Checkpoints() []*Checkpoint {
	var all []*Checkpoint
	for _, s := range r.stretches {
		if !s.hasStates() {
			continue
		}
		c := &Checkpoint{Time: s.Time, Events: s.Events, Label: s.Label, stretch: s}
		if s.Label == "" {
			c.Digest = formatDigest(s.Digest)
		}
		all = append(all, c)
	}
	return all
}

// CheckpointAt returns the last checkpoint up to a time, or ErrNotRecorded.
func (r *Recording) CheckpointAt(t Time) (*Checkpoint, error) {
	all := r.Checkpoints()
	for _, c := range slices.Backward(all) {
		if c.Time <= t {
			return c, nil
		}
	}
	if len(all) == 0 {
		return nil, fmt.Errorf("%w: %s has no checkpoint", ErrNotRecorded, r.dir)
	}
	return nil, fmt.Errorf("%w: the first checkpoint that %s keeps is at %v", ErrNotRecorded, r.dir, timemgr.At(all[0].Time))
}

// Verify reads everything in the recording, and returns ErrDamaged if it cannot.
func (r *Recording) Verify(ctx context.Context) error {
	for _, b := range r.log {
		if _, err := r.readLog(b); err != nil || ctx.Err() != nil {
			return cmp.Or(err, ctx.Err())
		}
	}
	for _, c := range r.Checkpoints() {
		if err := cmp.Or(r.Source(c)(visitor{}), ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}
