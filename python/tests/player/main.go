// Player makes the calls of a script with the Go client, for test_against_go.py.
package main

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/cosim"
)

type call struct {
	Op, Topic, Peer string
	Delay           warpbus.Time
	Pick            int
	Data            []byte
	Regions         []warpbus.Region
	Attributes      warpbus.Attributes
}

type player struct {
	*warpbus.Federate
	tickets       []*warpbus.Ticket
	subscriptions []*warpbus.Subscription
	areas         []*warpbus.Area
	objects       []*warpbus.Object
	seen          []warpbus.ObjectID
}

func main() {
	var job struct {
		Config warpbus.Config
		Script []call
	}
	var trace [][]any
	err := json.NewDecoder(os.Stdin).Decode(&job)
	if err == nil {
		err = cosim.Run(context.Background(), job.Config, func(ctx context.Context, fed *cosim.Federate) error {
			p := &player{Federate: fed.Federate}
			for _, c := range job.Script {
				trace = append(trace, p.play(ctx, c))
			}
			return nil
		})
	}
	if err == nil {
		err = json.NewEncoder(os.Stdout).Encode(trace)
	}
	if err != nil {
		panic(fmt.Sprint(job.Config.Name, ": ", err))
	}
}

func (p *player) play(ctx context.Context, c call) []any {
	var events []warpbus.Event
	var err error
	switch at := p.Floor() + c.Delay; c.Op {
	case "sync":
		events, err = p.Sync(ctx, "phase")
	case "advance":
		events, err = p.Advance(ctx, at)
	case "next":
		events, err = p.Next(ctx, at)
	default:
		err = p.act(ctx, c, at)
	}
	rows, refusal := [][]any{}, ""
	if err != nil {
		refusal, _, _ = strings.Cut(err.Error(), ":")
	}
	for _, e := range events {
		if rows = append(rows, describe(e)); e.Kind == warpbus.Entered {
			p.seen = append(p.seen, e.Object.ID)
		} else if e.Kind == warpbus.Acquired {
			p.objects = append(p.objects, e.Object.Owned)
		}
	}
	return []any{c.Op, refusal, p.Now(), p.Floor(), rows}
}

func on[T any](held []T, c call, action func(T) error) error {
	if len(held) == 0 {
		return nil
	}
	return action(held[c.Pick%len(held)])
}

func keep[T any](held *[]T) func(T, error) error {
	return func(handle T, err error) error {
		if err == nil {
			*held = append(*held, handle)
		}
		return err
	}
}

func (p *player) giveUp(c call, action func(*warpbus.Object) error) error {
	return on(p.objects, c, func(o *warpbus.Object) error {
		err := action(o)
		if err == nil {
			p.objects = slices.DeleteFunc(p.objects, func(other *warpbus.Object) bool { return other == o })
		}
		return err
	})
}

func (p *player) act(ctx context.Context, c call, at warpbus.Time) error {
	switch c.Op {
	case "start":
		return p.Start(ctx)
	case "lookahead":
		return p.SetLookahead(c.Delay)
	case "publish":
		return p.Publish(ctx, at, c.Topic, c.Data, c.Regions...)
	case "schedule":
		return keep(&p.tickets)(p.Schedule(ctx, at, c.Topic, c.Data, c.Regions...))
	case "retract":
		return on(p.tickets, c, (*warpbus.Ticket).Retract)
	case "subscribe":
		return keep(&p.subscriptions)(p.Subscribe(c.Topic, c.Regions...))
	case "move":
		return on(p.subscriptions, c, func(s *warpbus.Subscription) error { return s.Move(c.Regions...) })
	case "drop":
		return on(p.subscriptions, c, (*warpbus.Subscription).Drop)
	case "area":
		return keep(&p.areas)(p.NewArea(c.Topic, c.Regions...))
	case "publish_area":
		return on(p.areas, c, func(a *warpbus.Area) error { return a.Publish(ctx, at, c.Data) })
	case "move_area":
		return on(p.areas, c, func(a *warpbus.Area) error { return a.Move(c.Regions...) })
	case "register":
		return keep(&p.objects)(p.Register(ctx, at, c.Topic, strconv.Itoa(c.Pick), c.Attributes, c.Regions...))
	case "update":
		return on(p.objects, c, func(o *warpbus.Object) error { return o.Update(ctx, at, c.Attributes, c.Regions...) })
	case "delete":
		return p.giveUp(c, func(o *warpbus.Object) error { return o.Delete(ctx, at) })
	case "transfer":
		return p.giveUp(c, func(o *warpbus.Object) error { return o.Transfer(ctx, at, c.Peer) })
	case "request":
		return on(p.seen, c, func(id warpbus.ObjectID) error { return p.Request(ctx, at, id) })
	}
	panic("no such call: " + c.Op)
}

func describe(e warpbus.Event) []any {
	encode := base64.StdEncoding.EncodeToString
	row := []any{e.Kind.String(), e.Time, e.Depth, e.From, e.Topic, encode(e.Data)}
	if e.Object == nil {
		return row
	}
	attributes, regions := map[string]string{}, make([][][]any, len(e.Object.Regions))
	for name, value := range e.Object.Attributes {
		attributes[name] = encode(value)
	}
	for i, region := range e.Object.Regions {
		regions[i] = [][]any{}
		for _, r := range region {
			regions[i] = append(regions[i], []any{r.Dim, r.Lo, r.Hi})
		}
	}
	return append(row, e.Object.ID.Origin, e.Object.ID.Name, attributes, regions, e.Object.Owned != nil)
}
