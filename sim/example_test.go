package sim_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/sim"
)

// Three players pass a ball round, alone and then on a node each.
func Example() {
	type ball struct{ Passes int }
	type player struct{ Catches int }

	model := sim.NewModel[ball]("catch", time.Second)
	players := sim.Add(model, "player", 3,
		func(c *sim.Context[ball], _ *player) {
			if c.Index() == 0 {
				c.Send(c.Self(), 0, ball{})
			}
		},
		func(c *sim.Context[ball], p *player, b ball) {
			p.Catches++
			c.Send((c.Self()+1)%3, time.Second, ball{b.Passes + 1})
		})

	alone, err := sim.Run(context.Background(), model, sim.Options{End: 10 * time.Second})
	if err != nil {
		log.Fatal(err)
	}
	apart, err := sim.Run(context.Background(), model, sim.Options{End: 10 * time.Second, Mode: sim.Optimistic, Nodes: 3})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("events:", apart.Events)
	fmt.Println("catches of the first player:", players.State(0).Catches)
	fmt.Println("same digest:", alone.Digest == apart.Digest)
	// Output:
	// events: 10
	// catches of the first player: 4
	// same digest: true
}

// A watchdog's timer is put off by every heartbeat, and fires once they stop.
func ExampleContext_SetTimer() {
	type signal struct{}

	model := sim.NewModel[signal]("watchdog", 0)
	dog := sim.Add(model, "dog", 1, nil, func(c *sim.Context[signal], _ *struct{}, _ signal) {
		if _, fired := c.Timer(); fired {
			c.Printf("silence at %v\n", c.Now())
			return
		}
		c.SetTimer(0, 5*time.Second, signal{})
	})
	sim.Add(model, "heart", 1, func(c *sim.Context[signal], _ *struct{}) {
		c.Send(dog.ID(0), time.Second, signal{})
		c.Send(dog.ID(0), 4*time.Second, signal{})
	}, func(*sim.Context[signal], *struct{}, signal) {})

	if _, err := sim.Run(context.Background(), model, sim.Options{End: sim.Forever, Output: os.Stdout}); err != nil {
		log.Fatal(err)
	}
	// Output: silence at 9s
}

// Each station watches ten kilometres of coast, and hears only the calls from there.
func ExampleContext_Publish() {
	model := sim.NewModel[string]("coast", time.Second)
	sim.Add(model, "station", 3, func(c *sim.Context[string], _ *struct{}) {
		from := 10 * float64(c.Index())
		c.Subscribe("call", ddm.Region{ddm.Span("km", from, from+10)})
	}, func(c *sim.Context[string], _ *struct{}, text string) {
		c.Printf("station %d hears %q at %v\n", c.Index(), text, c.Now())
	})
	sim.Add(model, "boat", 1, func(c *sim.Context[string], _ *struct{}) {
		c.Publish("call", time.Minute, "mayday", ddm.Region{ddm.At("km", 17)})
	}, func(*sim.Context[string], *struct{}, string) {})

	if _, err := sim.Run(context.Background(), model, sim.Options{End: sim.Forever, Output: os.Stdout}); err != nil {
		log.Fatal(err)
	}
	// Output: station 1 hears "mayday" at 1m0s
}
