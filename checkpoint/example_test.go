package checkpoint_test

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/bus"
	"github.com/warpbus/warpbus/checkpoint"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func ExampleOpen() {
	r := must(checkpoint.Open("testdata/format-1"))
	defer r.Close()
	fmt.Println(r.Model, "has", r.Entities(), "entities")
	for e, err := range r.Events(checkpoint.Between(2*time.Second, 2500*time.Millisecond)) {
		if err != nil {
			panic(err)
		}
		fmt.Println(e.Time, e.From, "->", e.To)
	}
	// Output:
	// market has 4 entities
	// 2.2s trader/1 -> trader/1
	// 2.4s trader/1 -> trader/0
	// 2.4s trader/2 -> trader/2
	// 2.4s trader/3 -> trader/0
}

func ExampleRecording_State() {
	r := must(checkpoint.Open("testdata/format-1"))
	defer r.Close()
	c := must(r.CheckpointAt(time.Minute))
	fmt.Printf("%v %s\n", c.Time, must(r.State(c, must(r.Entity("trader/2")))))
	// Output: 4s {"Sum":10541770298464192662,"Count":8,"Heard":{"0":3,"1":2,"2":2,"3":1}}
}

func ExampleRecording_Causes() {
	r := must(checkpoint.Open("testdata/format-1"))
	defer r.Close()
	last := must(r.LastEvent(must(r.Entity("trader/0")), 3*time.Second))
	fmt.Println(last.Time, last.From, "->", last.To)
	for cause, err := range r.Causes(last) {
		if err != nil {
			panic(err)
		}
		fmt.Println("after", cause.Time, cause.From, "->", cause.To)
	}
	// Output:
	// 2.4s trader/3 -> trader/0
	// after 1.9s trader/2 -> trader/3
	// after 1.7s trader/0 -> trader/2
	// after 1.6s trader/1 -> trader/0
	// after 800ms trader/3 -> trader/1
	// after 600ms trader/3 -> trader/3
}

// A federate is recorded, and then runs again with no server.
func ExampleTape() {
	ctx := context.Background()
	dir := must(os.MkdirTemp("", "tape"))
	defer os.RemoveAll(dir)
	clock := func(server string, tape checkpoint.Tape) error {
		fed := must(warpbus.Join(ctx, warpbus.Config{Server: server, Federation: "tower", Name: "clock", Expect: 1, Tape: tape}))
		defer fed.Close()
		if err := fed.Start(ctx); err != nil {
			return err
		}
		if err := fed.Publish(ctx, time.Hour, "bell", []byte("dong")); err != nil {
			return err
		}
		return fed.Resign(ctx)
	}

	node := must(bus.StartNode(ctx, bus.NodeConfig{}))
	fmt.Println("recorded:", clock(node.URL(), checkpoint.Record(dir)), node.Close())
	fmt.Println("replayed:", clock("", checkpoint.Replay(dir)))

	r := must(checkpoint.Open(dir))
	defer r.Close()
	for e, err := range r.Events(checkpoint.Filter{Sent: true}) {
		fmt.Println(r.Describe(&e), err)
	}
	// Output:
	// recorded: <nil> <nil>
	// replayed: <nil>
	// 1h0m0s  publish  clock  on bell  dong <nil>
}
