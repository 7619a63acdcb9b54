package playback

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/warpbus/warpbus/checkpoint"
)

const (
	// A keyframe is kept after so many events, or after a few for each thing.
	keyframeEvery = 20_000
	// mostKept bounds the things in all keyframes together.
	mostKept = 2 << 20
)

// A follower is a script whose things change with the events of the log.
type follower interface {
	apply(things, *checkpoint.Event)
}

// A keyframe is the things at one moment.
type keyframe struct {
	at     Time
	things things
}

// A keyframeCache has the present moment, and keyframes from which any other is soon reached.
type keyframeCache struct {
	keyframe
	keyframes []keyframe // in order
	kept      int
}

// seek returns the things at a moment or, where the log cannot tell, at an earlier one.
func (p *Player) seek(ctx context.Context, t Time) (things, Time, error) {
	r := &p.cache
	origin, err := p.script.origin(t)
	if err != nil {
		return nil, 0, err
	}
	var nearest *keyframe
	if i, _ := slices.BinarySearchFunc(r.keyframes, t, after); i > 0 && r.keyframes[i-1].at >= origin {
		nearest = &r.keyframes[i-1]
	}
	switch usable := r.things != nil && origin <= r.at && r.at <= t; {
	case usable && (nearest == nil || nearest.at <= r.at):
	case nearest != nil:
		r.keyframe = keyframe{nearest.at, maps.Clone(nearest.things)}
	default:
		loaded, err := p.script.load(origin)
		if err != nil {
			return nil, 0, err
		}
		r.keyframe = keyframe{origin, loaded}
		r.keep()
	}
	if f, ok := p.script.(follower); ok && r.at < t {
		if err := p.follow(ctx, f, t); err != nil && !errors.Is(err, checkpoint.ErrNotRecorded) {
			r.things = nil // it may be part of the way through a moment
			return nil, 0, err
		}
	}
	return r.things, r.at, nil
}

// after orders keyframes for a search that finds the first past a moment.
func after(s keyframe, t Time) int {
	if s.at > t {
		return 1
	}
	return -1
}

func (p *Player) follow(ctx context.Context, f follower, t Time) error {
	r, since := &p.cache, 0
	err := p.scan(ctx, r.at, t, func(e *checkpoint.Event) bool {
		if since++; e.Time > r.at {
			if r.at = e.Time; since > max(keyframeEvery, 4*len(r.things)) {
				r.keep()
				since = 0
			}
		}
		f.apply(r.things, e)
		return true
	})
	if err == nil {
		r.at = t
	}
	return err
}

func (r *keyframeCache) keep() {
	for r.kept+len(r.things) > mostKept && len(r.keyframes) > 0 {
		var rest []keyframe
		for i, s := range r.keyframes {
			if i%2 == 1 {
				rest = append(rest, s)
			} else {
				r.kept -= 1 + len(s.things)
			}
		}
		r.keyframes = rest
	}
	i, _ := slices.BinarySearchFunc(r.keyframes, r.at, after)
	r.keyframes, r.kept = slices.Insert(r.keyframes, i, keyframe{r.at, maps.Clone(r.things)}), r.kept+1+len(r.things)
}
