package agent_test

import (
	"context"
	"fmt"

	"github.com/warpbus/warpbus/sim/agent"
)

// Three bees reach one flower together, which answers the first in its inbox.
func Example() {
	type (
		bee    struct{ Nectar int }
		flower struct{ Nectar int }
	)
	model := agent.NewModel[int]("meadow", agent.World{Width: 100, Height: 100})
	flowers := agent.Add(model, "flower", agent.Perception{Radius: 1}, func(c *agent.Context[int], f *flower) {
		if guests := c.Inbox(); len(guests) > 0 {
			c.Send(guests[0].From, f.Nectar)
			f.Nectar = 0
		}
		c.Wait(agent.Forever)
	})
	bees := agent.Add(model, "bee", agent.Perception{Speed: 2, Radius: 2}, func(c *agent.Context[int], b *bee) {
		if c.Phase() == agent.Waiting && flowers.Has(c.Inbox()[0].From) {
			b.Nectar += c.Inbox()[0].Body
			c.Suspend(agent.Forever)
		} else if near := flowers.Near(c, 2); len(near) > 0 {
			c.MoveTo(near[0].At)
			c.Send(near[0].Ref, 0)
			c.Wait(agent.Forever)
		} else {
			c.Move(agent.Point{X: 2})
		}
	})
	flowers.Populate(1, func(agent.Rand, int) (agent.Point, flower) { return agent.Point{X: 90, Y: 50}, flower{5} })
	bees.Populate(3, func(agent.Rand, int) (agent.Point, bee) { return agent.Point{Y: 50}, bee{} })

	result, err := agent.Run(context.Background(), model, agent.Options{End: 60, Nodes: 2, Mode: agent.PerceptionRadius})
	if err != nil {
		fmt.Println(err)
		return
	}
	for _, b := range bees.All(result) {
		fmt.Println(b.At, b.Phase, b.State.Nectar)
	}
	// Unordered output:
	// {90 50} suspended 5
	// {90 50} waiting 0
	// {90 50} waiting 0
}
