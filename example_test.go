package warpbus_test

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/bus"
	"github.com/warpbus/warpbus/ddm"
)

// ship is a complete federate. Each second it sails a mile, says where it is,
// and hears the ships between miles 1 and 3.
func ship(ctx context.Context, server, name string, mile float64) error {
	fed, err := warpbus.Join(ctx, warpbus.Config{Server: server, Federation: "strait", Name: name, Expect: 2})
	if err != nil {
		return err
	}
	defer fed.Close()
	if _, err := fed.Subscribe("ship", warpbus.Region{ddm.Span("mile", 1, 3)}); err != nil {
		return err
	}
	if err := fed.Start(ctx); err != nil {
		return err
	}
	for t := time.Second; t <= 4*time.Second; t, mile = t+time.Second, mile+1 {
		if err := fed.Publish(ctx, t, "ship", fmt.Append(nil, mile), warpbus.Region{ddm.At("mile", mile)}); err != nil {
			return err
		}
		events, err := fed.Advance(ctx, t)
		if err != nil {
			return err
		}
		for _, e := range events {
			fmt.Printf("%v: %s hears %s at mile %s\n", e.Time, name, e.From, e.Data)
		}
	}
	return fed.Resign(ctx)
}

// Two ships share a federation. They could as well be two processes.
func Example() {
	ctx := context.Background()
	node, err := bus.StartNode(ctx, bus.NodeConfig{})
	if err != nil {
		panic(err)
	}
	defer node.Close()

	done := make(chan error)
	go func() { done <- ship(ctx, node.URL(), "ferry", 0) }()
	go func() { done <- ship(ctx, node.URL(), "tanker", 10) }()
	if err := errors.Join(<-done, <-done); err != nil {
		panic(err)
	}
	// Output:
	// 2s: tanker hears ferry at mile 1
	// 3s: tanker hears ferry at mile 2
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

// pair starts two federates on a node of their own. The second subscribes.
func pair(first, second warpbus.Config, topic string, regions ...warpbus.Region) (a, b *warpbus.Federate, stop func()) {
	ctx := context.Background()
	node := must(bus.StartNode(ctx, bus.NodeConfig{}))
	join := func(cfg warpbus.Config) *warpbus.Federate {
		cfg.Server, cfg.Federation, cfg.Expect = node.URL(), "example", 2
		return must(warpbus.Join(ctx, cfg))
	}
	a, b = join(first), join(second)
	must(b.Subscribe(topic, regions...))
	started := make(chan error)
	go func() { started <- a.Start(ctx) }()
	check(errors.Join(b.Start(ctx), <-started))
	return a, b, func() { check(errors.Join(a.Close(), b.Close(), node.Close())) }
}

// A listener gets events in time order, until every publisher has resigned.
func ExampleFederate_Events() {
	ctx := context.Background()
	tower, log, stop := pair(
		warpbus.Config{Name: "tower", PublishOnly: true},
		warpbus.Config{Name: "log", ListenOnly: true, FixedRegions: true}, "flight")
	defer stop()

	check(tower.Publish(ctx, 9*time.Minute, "flight.arrival", []byte("AF 6")))
	check(tower.Publish(ctx, 3*time.Minute, "flight.departure", []byte("BA 178")))
	check(tower.Publish(ctx, 5*time.Minute, "weather", []byte("fog")))
	check(tower.Resign(ctx))

	for event, err := range log.Events(ctx) {
		check(err)
		fmt.Println(event.Time, event.Topic, string(event.Data))
	}
	// Output:
	// 3m0s flight.departure BA 178
	// 9m0s flight.arrival AF 6
}

// An object enters a subscriber's scope with its whole state, and leaves it.
func ExampleFederate_Register() {
	ctx := context.Background()
	fleet, gate, stop := pair(
		warpbus.Config{Name: "fleet", PublishOnly: true},
		warpbus.Config{Name: "gate", ListenOnly: true, FixedRegions: true},
		"truck", warpbus.Region{ddm.Span("km", 10, 20)})
	defer stop()

	at := func(km float64) warpbus.Region { return warpbus.Region{ddm.At("km", km)} }
	truck := must(fleet.Register(ctx, 0, "truck", "T1", warpbus.Attributes{"load": []byte("sand")}, at(0)))
	check(truck.Update(ctx, 1*time.Hour, nil, at(12)))
	check(truck.Update(ctx, 2*time.Hour, warpbus.Attributes{"load": []byte("nothing")}))
	check(truck.Update(ctx, 3*time.Hour, nil, at(25)))
	check(fleet.Resign(ctx))

	for event, err := range gate.Events(ctx) {
		check(err)
		fmt.Printf("%v %s %v %s\n", event.Time, event.Object.ID.Name, event.Kind, event.Object.Attributes)
	}
	// Output:
	// 1h0m0s T1 entered map[load:sand]
	// 2h0m0s T1 updated map[load:nothing]
	// 3h0m0s T1 left map[]
}

// A message can be withdrawn for as long as it lies beyond its sender's floor.
func ExampleTicket_Retract() {
	ctx := context.Background()
	planner, crew, stop := pair(
		warpbus.Config{Name: "planner", PublishOnly: true},
		warpbus.Config{Name: "crew", ListenOnly: true, FixedRegions: true}, "job")
	defer stop()

	dredge := must(planner.Schedule(ctx, 1*time.Hour, "job", []byte("dredge")))
	paint := must(planner.Schedule(ctx, 3*time.Hour, "job", []byte("paint")))
	must(planner.Advance(ctx, 2*time.Hour))
	fmt.Println("too late to stop dredging:", errors.Is(dredge.Retract(), warpbus.ErrTooLate))
	check(paint.Retract())
	check(planner.Resign(ctx))

	for event, err := range crew.Events(ctx) {
		check(err)
		fmt.Println(event.Time, string(event.Data))
	}
	// Output:
	// too late to stop dredging: true
	// 1h0m0s dredge
}
