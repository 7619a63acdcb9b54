package playback

import (
	"context"
	"errors"
	"slices"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/observe/mapview"
)

const (
	// A list has from leastEvents to mostEvents on each side of the moment, found among
	// at most mostSearched.
	leastEvents  = 20
	mostEvents   = 640
	mostSearched = 1 << 20
	mostCauses   = 25
	mostData     = 16 << 10
)

// An Event is one as the page shows it.
type Event struct {
	Time    Time     `json:"time"`
	Depth   uint32   `json:"depth,omitempty"`
	ID      string   `json:"id,omitempty"`
	Kind    string   `json:"kind"`
	From    string   `json:"from"`
	To      string   `json:"to,omitempty"`
	Topic   string   `json:"topic,omitempty"`
	Object  string   `json:"object,omitempty"`
	Regions []string `json:"regions,omitempty"`
	// Data is JSON, as text, so that large numbers keep their digits.
	Data string `json:"data,omitempty"`
}

func (p *Player) show(e *checkpoint.Event) Event {
	shown := Event{Time: e.Time, Depth: e.Depth, Kind: string(e.Kind), From: e.From, To: e.To, Topic: e.Topic, Object: e.Object}
	for _, r := range e.Regions[:min(len(e.Regions), mapview.MostNamed)] {
		shown.Regions = append(shown.Regions, r.String())
	}
	if p.script.describe(e, &shown); len(shown.Data) > mostData {
		shown.Data = mapview.TooLarge
	}
	return shown
}

func (p *Player) showAll(events []checkpoint.Event) []Event {
	shown := make([]Event, len(events))
	for i := range events {
		shown[i] = p.show(&events[i])
	}
	return shown
}

// scan visits the events from one moment and before another, until visit returns false.
func (p *Player) scan(ctx context.Context, from, to Time, visit func(*checkpoint.Event) bool) error {
	if from >= to {
		return nil
	}
	filter, count := checkpoint.Between(from, to), 0
	filter.Sent = true
	var current checkpoint.Event
	for e, err := range p.recording.Events(filter) {
		if count++; err == nil && count%4096 == 0 {
			err = ctx.Err()
		}
		if current = e; err != nil || !visit(&current) {
			return err
		}
	}
	return nil
}

// before returns the last events before a moment that are picked, and whether it gave
// up short of the start. The log reads forwards, so it tries ever longer stretches.
func (p *Player) before(ctx context.Context, t Time, want int, pick func(*checkpoint.Event) bool) (found []checkpoint.Event, gaveUp bool, err error) {
	start, searched := p.about.Start, 0
	length := (uint64(p.about.End)-uint64(start))/(p.about.Summary.Events+1)*uint64(want) + 1
	for ; t > start && len(found) < want; length = max(length, 4*length) {
		if searched > mostSearched {
			return found, true, nil
		}
		from := t - Time(min(length, uint64(t)-uint64(start)))
		var stretch []checkpoint.Event
		err := p.scan(ctx, from, t, func(e *checkpoint.Event) bool {
			if searched++; pick(e) {
				if len(stretch) == 2*want {
					stretch = slices.Delete(stretch, 0, want)
				}
				stretch = append(stretch, *e)
			}
			return true
		})
		if err != nil {
			return nil, false, err
		}
		found, t = append(stretch, found...), from
	}
	return found[max(0, len(found)-want):], false, nil
}

// An Entity is one of a model's, an agent, or the federate.
type Entity struct {
	Name string `json:"name"`
	// State is JSON as of StateAt, or empty, and then Note says why.
	State   string `json:"state,omitempty"`
	StateAt Time   `json:"state_at"`
	Note    string `json:"note,omitempty"`
	// Key is set for an agent that is on the map.
	Key uint64 `json:"key,string,omitempty"`
}

// A Moment is the events around one: all of them, or an entity's.
type Moment struct {
	At     Time    `json:"at"`
	Entity *Entity `json:"entity,omitempty"`
	Before []Event `json:"before"`
	After  []Event `json:"after"`
	// More says that a longer list may be asked for.
	More bool `json:"more"`
	// Next is the moment after the first of those to come, and all at its time.
	Next Time   `json:"next"`
	Note string `json:"note,omitempty"`
}

// Moment lists about so many events on each side. It returns checkpoint.ErrNotRecorded if
// a name is given and picks nothing.
func (p *Player) Moment(ctx context.Context, t Time, name string, want int) (_ *Moment, err error) {
	t, want = p.clamp(t), max(leastEvents, min(want, mostEvents))
	m, pick := &Moment{At: t, Next: p.about.End}, func(*checkpoint.Event) bool { return true }
	if name != "" {
		if m.Entity, pick, err = p.script.entity(ctx, name, t); err != nil {
			return nil, err
		}
	}
	var coming []checkpoint.Event
	past, gaveUp, err := p.before(ctx, t, want, pick)
	if searched := 0; err == nil {
		err = p.scan(ctx, t, p.about.End, func(e *checkpoint.Event) bool {
			if searched++; searched > mostSearched {
				m.Next, gaveUp = max(t+1, min(m.Next, e.Time)), gaveUp || len(coming) < want
				return false
			}
			if !pick(e) {
				return true
			}
			if len(coming) > 0 && e.Time > coming[0].Time {
				m.Next = min(m.Next, e.Time)
			}
			if len(coming) < want {
				coming = append(coming, *e)
			}
			return len(coming) < want || m.Next == p.about.End
		})
	}
	switch {
	case errors.Is(err, checkpoint.ErrNotRecorded):
		m.Note = "The run was recorded with --record-events=false, so it has only checkpoints."
		if i := slices.IndexFunc(p.about.Checkpoints, func(c Time) bool { return c > t }); i >= 0 {
			m.Next = p.about.Checkpoints[i]
		}
	case err != nil:
		return nil, err
	case gaveUp:
		m.Note = "Only the million events on each side of this moment were searched."
	}
	m.More = want < mostEvents && max(len(past), len(coming)) == want
	m.Before, m.After = p.showAll(past), p.showAll(coming)
	return m, nil
}

// A Chain is an event, the one that sent it, and so on.
type Chain struct {
	Events []Event `json:"events"`
	// End says where the last came from: "start", "outside", or "more" of the chain.
	End string `json:"end"`
}

// Causes returns the chain of the event with an ID, or checkpoint.ErrNotRecorded.
func (p *Player) Causes(ctx context.Context, id string) (*Chain, error) {
	e, err := p.recording.Find(id)
	if err != nil {
		return nil, err
	}
	events := []checkpoint.Event{e}
	for cause, err := range p.recording.Causes(e) {
		if err = errors.Join(err, ctx.Err()); err != nil {
			return nil, err
		}
		if len(events) == mostCauses {
			return &Chain{p.showAll(events), "more"}, nil
		}
		events = append(events, cause)
	}
	if events[len(events)-1].Sender == checkpoint.Outside {
		return &Chain{p.showAll(events), "outside"}, nil
	}
	return &Chain{p.showAll(events), "start"}, nil
}
