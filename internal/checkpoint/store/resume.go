package store

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/warpbus/warpbus/internal/checkpoint/saved"
	"github.com/warpbus/warpbus/timemgr"
)

// An offer tells the other processes of a run what one has in its folder.
type offer struct {
	Latest int      `json:"latest"`
	Stores []status `json:"stores"`
}

// Offer describes the folder, for the other processes that resume the run.
func (f *Folder) Offer() []byte {
	text, _ := json.Marshal(offer{f.latest, f.stores}) // they are plain numbers
	return text
}

// A Resumption is where a run goes on from. All its processes reach the same.
type Resumption struct {
	// Attempt is the number of the new attempt.
	Attempt int
	// From is the checkpoint, or nil if the run starts over.
	From *Stretch

	from     *place
	timeline *Timeline
}

// Resume finds the last complete checkpoint up to a time, given the offers of the
// other processes. It returns ErrIncomplete or ErrDamaged.
func (f *Folder) Resume(offers [][]byte, until Time) (*Resumption, error) {
	latest, all := f.latest, slices.Clone(f.stores)
	for _, text := range offers {
		var o offer
		if json.Unmarshal(text, &o) != nil || slices.ContainsFunc(o.Stores, func(s status) bool { return !s.valid() }) {
			return nil, fmt.Errorf("%w: another process has described its folder in a way that this one cannot read", ErrOtherRun)
		}
		latest, all = max(latest, o.Latest), append(all, o.Stores...)
	}
	timeline, err := f.read(all, until)
	if err != nil {
		return nil, err
	}
	r := &Resumption{Attempt: latest + 1, timeline: timeline}
	// What entities print or publish as they start comes after the first checkpoint.
	if c, err := timeline.CheckpointAt(until); err == nil && c.Time > 0 {
		r.From, r.from = c, &c.place
	}
	return r, nil
}

// Source returns what a node needs of the checkpoint. With the nodes and placement
// as they were, that is its own part alone. Nodes may read at the same time.
func (r *Resumption) Source(p Part) saved.Source {
	s := r.From
	if s.attempt.Nodes == p.Run.Nodes && s.attempt.Placement == p.Placement {
		return func(sink saved.Sink) error { return r.timeline.readPart(s, p.Node, sink) }
	}
	return r.timeline.Source(r.From)
}

// Stamp is where the run goes on from.
func (r *Resumption) Stamp() timemgr.Stamp {
	if r.From == nil {
		return timemgr.Stamp{}
	}
	return r.From.Stamp()
}

// Close lets go of the stores of earlier attempts.
func (r *Resumption) Close() { r.timeline.Close() }
