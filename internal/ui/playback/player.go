// Package playback answers the page's questions about a recording, without the model's
// code. The moment T is after all events before T, as it is for checkpoints and --at.
package playback

import (
	"context"
	"fmt"
	"slices"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/checkpoint/store"
	"github.com/warpbus/warpbus/internal/observe/mapview"
	"github.com/warpbus/warpbus/timemgr"
)

// Time is logical time in nanoseconds.
type Time = timemgr.Time

// mostListed bounds the checkpoints, and the names of a group, that About gives.
const mostListed = 200

// A script is what sets one kind of recording apart.
type script interface {
	// origin is the latest moment up to t whose things load can give.
	origin(t Time) (Time, error)
	load(origin Time) (things, error)
	// describe fills in who an event is from and to, and its data.
	describe(e *checkpoint.Event, shown *Event)
	// entity finds one by name, and returns it with a test for its events.
	entity(ctx context.Context, name string, t Time) (*Entity, func(*checkpoint.Event) bool, error)
}

// A Player is an open recording. It is not safe for concurrent use.
type Player struct {
	recording *checkpoint.Recording
	about     About
	script    script
	cache     keyframeCache
	// publishes is set if the log has publications.
	publishes bool
}

// About is what does not change with the moment.
type About struct {
	// Kind is "model", "agents" or "federate".
	Kind    string             `json:"kind"`
	Dir     string             `json:"dir"`
	Run     checkpoint.Run     `json:"run"`
	Summary checkpoint.Summary `json:"summary"`
	// The moments go from Start to End, for agents by whole cycles.
	Start       Time   `json:"start"`
	End         Time   `json:"end"`
	Cycle       Time   `json:"cycle,omitempty"`
	Checkpoints []Time `json:"checkpoints"`
}

// Open opens a recording. It returns the errors of checkpoint.Open.
func Open(dir string) (*Player, error) {
	r, err := checkpoint.Open(dir)
	if err != nil {
		return nil, err
	}
	sum := r.Summary()
	p := &Player{recording: r, about: About{Dir: dir, Run: r.Run, Summary: sum, Start: sum.Start, End: sum.End, Checkpoints: []Time{}}}
	if sum.End == timemgr.Forever {
		p.about.End = min(sum.Last, timemgr.Forever-1) + 1
	}
	for _, b := range store.Behind(r).Log {
		if r.Federate != "" && b.Last != timemgr.Forever { // it may have sent for after its own end
			p.about.End = max(p.about.End, b.Last+1)
		}
	}
	all := r.Checkpoints()
	for i := 0; i < len(all); i += 1 + len(all)/mostListed {
		p.about.Checkpoints = append(p.about.Checkpoints, min(all[i].Time, p.about.End))
	}
	p.about.Run.Groups = slices.Clone(r.Groups)
	for i, g := range r.Groups {
		p.about.Run.Groups[i].Names = g.Names[:min(len(g.Names), mostListed)]
	}
	p.publishes = slices.ContainsFunc(store.Behind(r).Log, func(b store.LogBlock) bool { return b.Section != store.EventBlocks })
	switch {
	case r.Federate != "":
		p.about.Kind, p.script = "federate", &federate{Player: p}
	case hasAgents(&store.Behind(r).Run):
		p.about.Kind, p.about.Cycle, p.script = "agents", r.Lookahead, agents{p}
	default:
		p.about.Kind, p.script = "model", model{p}
	}
	return p, nil
}

// Close lets go of the recording.
func (p *Player) Close() { p.recording.Close() }

// About sums up the recording.
func (p *Player) About() *About { return &p.about }

// clamp brings a moment into the recording.
func (p *Player) clamp(t Time) Time { return max(p.about.Start, min(t, p.about.End)) }

// checkpointAt takes the end to be that of the run, though that may be Forever.
func (p *Player) checkpointAt(t Time) (*checkpoint.Checkpoint, error) {
	if t == p.about.End {
		t = max(t, p.about.Summary.End)
	}
	return p.recording.CheckpointAt(t)
}

// Map returns the map at a moment, valid until the next call, and a note on what it
// cannot show.
func (p *Player) Map(ctx context.Context, t Time) (_ mapview.Subject, note string, err error) {
	t = p.clamp(t)
	s := &scene{Player: p}
	if s.things, s.at, err = p.seek(ctx, t); err != nil {
		return nil, "", err
	}
	if f, ok := p.script.(*federate); ok {
		if s.extra, note, err = f.subscriptionsAt(ctx, t); err != nil {
			return nil, "", err
		}
	}
	switch {
	case s.at == t || len(s.things) == 0:
	case p.about.Kind == "model":
		note = fmt.Sprintf("Subscriptions are those of the checkpoint at %v.", s.at)
	default:
		note = fmt.Sprintf("The events were not recorded, so this is the checkpoint at %v.", s.at)
	}
	if p.publishes && p.about.Summary.Logged {
		s.updates, _, err = p.before(ctx, t, mostUpdates, func(e *checkpoint.Event) bool { return e.Sent && e.Object == "" && e.Topic != "" })
	}
	return s, note, err
}
