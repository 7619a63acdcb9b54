package protocol

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/ddm"
)

// An operation is a kind of request.
type operation struct {
	// needs and takes list the keys that it must and may have.
	needs, takes string
	// waits says that it may be async and cannot be quiet, and advances that it moves the clock.
	waits, advances bool
	run             func(*call) error

	name            string
	needed, allowed fieldSet
}

// A call is a request that is being carried out.
type call struct {
	*request
	*federate
	ctx context.Context
	out *answer
}

// A federate is the Go client, with what the program can refer to.
type federate struct {
	fed *warpbus.Federate
	// origin is that of the objects that it registers.
	origin        string
	subscriptions handles[*warpbus.Subscription]
	areas         handles[*warpbus.Area]
	tickets       tickets
	owned         owned
}

func newFederate(fed *warpbus.Federate, name string) *federate {
	dropped := func(what string) error { return fmt.Errorf("%w: the %s has been dropped", warpbus.ErrState, what) }
	f := &federate{
		fed: fed, origin: name,
		subscriptions: newHandles[*warpbus.Subscription]("subscription", dropped("subscription")),
		areas:         newHandles[*warpbus.Area]("area", dropped("area")),
		tickets:       tickets{handles: newHandles[ticket]("ticket", fmt.Errorf("%w: the clock has passed the message", warpbus.ErrTooLate))},
		owned:         owned{objects: map[warpbus.ObjectID]*warpbus.Object{}},
	}
	for _, restored := range fed.Subscriptions() {
		f.subscriptions.number(restored)
	}
	return f
}

// ownedObjects also lets the program refer to those that a save has brought back.
func (f *federate) ownedObjects() []*warpbus.Object {
	all := f.fed.Objects()
	for _, o := range all {
		f.owned.add(o)
	}
	return all
}

const payload = "json text base64"

// operations are in the order of docs/protocol.md.
var operations = map[string]*operation{
	"start": {waits: true, run: func(c *call) error {
		err := c.fed.Start(c.ctx)
		if _, _, restored := c.fed.Restored(); restored && err == nil {
			c.ownedObjects()
		}
		return err
	}},
	"await":  {needs: "member", waits: true, run: func(c *call) error { return c.fed.Await(c.ctx, c.peer) }},
	"end":    {needs: "time", run: func(c *call) error { return c.fed.End(c.time) }},
	"resign": {run: func(c *call) error { return c.fed.Resign(c.ctx) }},
	"abort": {takes: "reason", run: func(c *call) error {
		c.fed.Abort(c.reason())
		return nil
	}},
	// The reader has done the work, out of turn.
	"cancel": {needs: "request", run: func(*call) error { return nil }},

	"advance": {needs: "time", waits: true, advances: true, run: func(c *call) error { return c.deliver(c.fed.Advance(c.ctx, c.time)) }},
	"next":    {takes: "limit", waits: true, advances: true, run: func(c *call) error { return c.deliver(c.fed.Next(c.ctx, c.time)) }},
	"events":  {waits: true, advances: true, run: func(c *call) error { return c.deliver(c.readAhead()) }},
	"receive": {waits: true, run: func(c *call) error { return c.deliver(c.fed.Receive(c.ctx)) }},
	"sync": {needs: "label", takes: "with", waits: true, advances: true, run: func(c *call) error {
		return c.deliver(c.fed.Sync(c.ctx, c.label, c.with...))
	}},
	"save": {needs: "label", takes: "with " + payload, waits: true, advances: true, run: func(c *call) error {
		return c.deliver(c.fed.Save(c.ctx, c.label, c.data, c.with...))
	}},
	"set_lookahead": {needs: "lookahead", run: func(c *call) error { return c.fed.SetLookahead(c.time) }},
	"pace":          {needs: "speed", run: func(c *call) error { return c.fed.Pace(c.ctx, c.speed) }},

	"subscribe": {needs: "topic", takes: "regions", run: func(c *call) error {
		s, err := c.fed.Subscribe(c.topic, c.regions...)
		if err == nil {
			c.subscriptions.add(s, c.out)
		}
		return err
	}},
	"move_subscription": {needs: "subscription", takes: "regions", run: func(c *call) error {
		return c.subscriptions.with(c.handle, func(s *warpbus.Subscription) error { return s.Move(c.regions...) })
	}},
	"drop_subscription": {needs: "subscription", run: func(c *call) error { return c.subscriptions.drop(c.handle, (*warpbus.Subscription).Drop) }},
	"set_aggregation": {takes: "off segments lambda", run: func(c *call) error {
		segments := int(max(-1, min(c.segments, math.MaxInt32)))
		aggregation := ddm.Aggregation{Off: c.off, Segments: segments, Lambda: c.lambda}
		if err := aggregation.Validate(); err != nil {
			return fmt.Errorf("%w: %w", warpbus.ErrConfig, err)
		}
		return c.fed.SetAggregation(aggregation)
	}},

	"publish": {needs: "time topic", takes: "regions " + payload, run: func(c *call) error {
		return c.fed.Publish(c.ctx, c.time, c.topic, c.data, c.regions...)
	}},
	"send": {needs: "topic", takes: "regions " + payload, run: func(c *call) error { return c.fed.Send(c.ctx, c.topic, c.data, c.regions...) }},
	"schedule": {needs: "time topic", takes: "regions " + payload, run: func(c *call) error {
		t, err := c.fed.Schedule(c.ctx, c.time, c.topic, c.data, c.regions...)
		if err == nil {
			c.tickets.prune(c.fed.Now())
			c.tickets.add(ticket{t, c.time}, c.out)
		}
		return err
	}},
	"retract":   {needs: "ticket", run: func(c *call) error { return c.tickets.with(c.handle, ticket.Retract) }},
	"listening": {needs: "topic", takes: "regions", run: func(c *call) error { return c.tell(c.fed.Listening(c.topic, c.regions...)) }},

	"new_area": {needs: "topic", takes: "regions", run: func(c *call) error {
		a, err := c.fed.NewArea(c.topic, c.regions...)
		if err == nil {
			c.areas.add(a, c.out)
		}
		return err
	}},
	"publish_area": {needs: "area time", takes: payload, run: func(c *call) error {
		return c.areas.with(c.handle, func(a *warpbus.Area) error { return a.Publish(c.ctx, c.time, c.data) })
	}},
	"move_area": {needs: "area", takes: "regions", run: func(c *call) error {
		return c.areas.with(c.handle, func(a *warpbus.Area) error { return a.Move(c.regions...) })
	}},
	"drop_area": {needs: "area", run: func(c *call) error { return c.areas.drop(c.handle, (*warpbus.Area).Drop) }},

	"register": {needs: "time topic object", takes: "attributes regions", run: func(c *call) error {
		o, err := c.fed.Register(c.ctx, c.time, c.topic, c.object.Name, c.attributes, c.regions...)
		if err == nil {
			c.owned.add(o)
			c.origin = o.ID().Origin
			c.out.id(o.ID())
		}
		return err
	}},
	"update": {needs: "time object", takes: "origin attributes regions", run: func(c *call) error {
		return c.owned.with(c.objectID(), func(o *warpbus.Object) error { return o.Update(c.ctx, c.time, c.attributes, c.regions...) })
	}},
	"delete": {needs: "time object", takes: "origin", run: func(c *call) error {
		return c.owned.release(c.objectID(), func(o *warpbus.Object) error { return o.Delete(c.ctx, c.time) })
	}},
	"transfer": {needs: "time object to", takes: "origin", run: func(c *call) error {
		return c.owned.release(c.objectID(), func(o *warpbus.Object) error { return o.Transfer(c.ctx, c.time, c.peer) })
	}},
	"request": {needs: "time object origin", run: func(c *call) error { return c.fed.Request(c.ctx, c.time, c.object) }},
	"object_listening": {needs: "object", takes: "origin", run: func(c *call) error {
		return c.owned.with(c.objectID(), func(o *warpbus.Object) error { return c.tell(o.Listening()) })
	}},

	"subscriptions": {run: func(c *call) error {
		objects(c.out, "subscriptions", slices.Sorted(maps.Keys(c.subscriptions.live)), func(number *int64) {
			c.out.whole("subscription", *number)
			c.out.text("topic", c.subscriptions.live[*number].Topic())
		})
		return nil
	}},
	"objects": {run: func(c *call) error {
		objects(c.out, "objects", c.ownedObjects(), func(o **warpbus.Object) { c.out.id((*o).ID()) })
		return nil
	}},
	"members": {run: func(c *call) error { return c.out.marshal("members", append([]string{}, c.fed.Members()...)) }},
	"stats":   {run: func(c *call) error { return c.out.marshal("stats", statsOf(c.fed.Stats())) }},
	"status":  {run: func(c *call) error { return c.out.marshal("status", c.fed.Status()) }},
}

// These end a session.
var resign, abort = operations["resign"], operations["abort"]

func (r *request) reason() error { return errors.New(cmp.Or(r.label, "aborted")) }

func (c *call) objectID() warpbus.ObjectID {
	return warpbus.ObjectID{Origin: cmp.Or(c.object.Origin, c.origin), Name: c.object.Name}
}

func (c *call) tell(listening bool, err error) error {
	if err == nil {
		c.out.flag("listening", listening)
	}
	return err
}

// deliver answers with events even beside an error, so that none is lost.
func (c *call) deliver(events []warpbus.Event, err error) error {
	if err == nil || len(events) > 0 {
		objects(c.out, "events", events, func(e *warpbus.Event) {
			if e.Kind == warpbus.Acquired {
				c.owned.add(e.Object.Owned)
			}
			c.out.event(e)
		})
	}
	return err
}

// readAhead takes what Events yields after one wait.
func (c *call) readAhead() (events []warpbus.Event, err error) {
	for event, err := range c.fed.Events(c.ctx) {
		if err != nil {
			return events, err
		}
		if events == nil {
			events = make([]warpbus.Event, 0, 1+c.fed.Buffered())
		}
		if events = append(events, event); c.fed.Buffered() == 0 {
			return events, nil
		}
	}
	return events, warpbus.ErrFinished
}

func statsOf(s warpbus.Stats) map[string]uint64 {
	return map[string]uint64{
		"published": s.Published, "filtered": s.Filtered, "delivered": s.Delivered, "refined": s.Refined,
		"region_changes": s.RegionChanges, "null_messages": s.NullMessages,
		"frames_sent": s.FramesSent, "bytes_sent": s.BytesSent, "frames_resent": s.FramesResent, "frames_dropped": s.FramesDropped,
	}
}
