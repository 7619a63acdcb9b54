package warpbus

import (
	"cmp"
	"context"

	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/checkpoint/tape"
	"github.com/warpbus/warpbus/internal/federation/host"
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/timemgr"
)

// A line is a federate's host, with its tape if it has one. A federate that is
// replayed has no host: its calls do nothing, and the tape gives their outcome.
type line struct {
	*host.Host
	deck *deck
}

func (l *line) Do(call func(*member.Member) error) error {
	if l.Host == nil {
		return nil
	}
	return l.Host.Do(call)
}

func (l *line) Emit(ctx context.Context, call func(*member.Member) error) error {
	if l.Host == nil {
		return nil
	}
	return l.Host.Emit(ctx, call)
}

func (l *line) Inspect(look func(*member.Member, link.Stats)) {
	if l.Host != nil {
		l.Host.Inspect(look)
	}
}

func (l *line) Pace(ctx context.Context, speed float64) error {
	if l.Host == nil {
		return nil
	}
	return l.Host.Pace(ctx, speed)
}

func (l *line) Fail(err error) {
	if l.Host != nil {
		l.Host.Fail(err)
	}
}

func (l *line) clock() (now, floor timemgr.Stamp) {
	if l.Host == nil {
		return l.deck.clock()
	}
	l.Host.Inspect(func(m *member.Member, _ link.Stats) { now, floor = m.Now(), m.Floor() })
	return now, floor
}

// note tapes a call that has been made, and returns its error.
func (l *line) note(err error, item tape.Item) error {
	if l.deck == nil {
		return err
	}
	return l.deck.pass(l, &tape.Call{Item: item.Clone()}, err)
}

// ask is note for a call that answers with a yes or with names.
func (l *line) ask(err error, item tape.Item, yes bool, names []string) (bool, []string, error) {
	if l.deck == nil {
		return yes, names, err
	}
	call := &tape.Call{Item: item.Clone(), Yes: yes, Names: names}
	err = l.deck.pass(l, call, err)
	return call.Yes, call.Names, err
}

// A waitCall is the arguments of a call that waits.
type waitCall struct {
	kind, label string
	limit       Time
}

func (l *line) Wait(ctx context.Context, w waitCall, begin func(*member.Member) error, take func([]member.Event)) (err error) {
	if l.deck == nil {
		return l.Host.Wait(ctx, begin, take)
	}
	call := &tape.Call{Item: tape.Item{Kind: w.kind, Topic: w.label, At: timemgr.At(w.limit)}}
	if l.Host == nil {
		if err = l.deck.pass(l, call, nil); call.Yes {
			take(l.deck.revive(call.Events))
		}
		return err
	}
	err = l.Host.Wait(ctx, begin, func(events []member.Event) {
		call.Yes, call.Events = true, itemsOf(events)
		take(events)
	})
	return l.deck.pass(l, call, err)
}

func (l *line) Start(ctx context.Context) (err error) {
	if l.Host != nil {
		if err = l.Host.Start(ctx); err == nil && l.deck != nil {
			err = l.restore(ctx)
		}
	}
	return l.note(err, tape.Item{Kind: "start"})
}

func (l *line) Resign(ctx context.Context, heir string) (err error) {
	if l.Host != nil {
		err = l.Host.Resign(ctx, heir)
	}
	if l.deck == nil {
		return err
	}
	err = l.note(err, tape.Item{Kind: resignCall})
	return cmp.Or(l.deck.close(err == nil), err)
}

func itemsOf(events []member.Event) []tape.Item {
	items := make([]tape.Item, len(events))
	for i := range events {
		e, item := &events[i], &items[i]
		*item = tape.Item{Kind: Kind(e.Kind).String(), At: e.At, Peer: e.From, Topic: e.Topic, Data: e.Data}
		if d := e.Detail; d != nil {
			item.Origin, item.Object, item.Regions, item.Owned, item.Number = d.ID.Origin, d.ID.Name, d.Regions, d.Owned != nil, d.Missed
			item.Attributes = make(map[string][]byte, len(d.Attributes))
			for _, a := range d.Attributes {
				item.Attributes[a.Name] = a.Value
			}
		}
	}
	return items
}
