// Flock is Craig Reynolds's boids, on a wrapping plane that grows with their number.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"os"

	"github.com/warpbus/warpbus/sim/agent"
)

const (
	room     = 50 // square metres for each boid
	sight    = 8  // metres
	tooClose = 4
	cruise   = 2 // metres a cycle
)

var count = flag.Int("agents", 10_000, "number of boids")

type (
	boid struct{ Velocity agent.Point }
	// Boids only look at each other.
	silence struct{}
)

var boids *agent.Kind[boid, silence]

func fly(c *agent.Context[silence], b *boid) {
	var apart, heading, centre agent.Point
	flockmates := boids.Near(c, sight)
	for _, other := range flockmates {
		heading, centre = heading.Add(other.State.Velocity), centre.Add(other.Offset)
		if distance := other.Offset.Length(); distance > 0 && distance < tooClose {
			apart = apart.Sub(other.Offset.Scale(1/distance - 1.0/tooClose))
		}
	}
	steer := apart
	if n := float64(len(flockmates)); n > 0 {
		steer = steer.Add(heading.Scale(0.3 / n)).Add(centre.Scale(0.02 / n))
	}
	if v := b.Velocity.Add(steer); v.Length() > 1e-9 {
		b.Velocity = v.Scale(cruise / v.Length())
	}
	c.Move(b.Velocity)
}

func build() (agent.Runnable, error) {
	if *count < 1 {
		return nil, errors.New("--agents must be at least 1")
	}
	side := math.Sqrt(room * float64(*count))
	model := agent.NewModel[silence]("flock", agent.World{Width: side, Height: side, Wrap: true})
	boids = agent.Add(model, "boid", agent.Perception{Speed: cruise, Radius: sight}, fly)
	boids.Populate(*count, func(r agent.Rand, _ int) (agent.Point, boid) {
		return agent.Point{X: side * r.Float64(), Y: side * r.Float64()}, boid{agent.Heading(r).Scale(cruise)}
	})
	return model, nil
}

// alignment is 1 if all boids fly the same way, and near 0 if they fly at random.
func alignment(r *agent.Result) float64 {
	var total agent.Point
	all := boids.All(r)
	for _, b := range all {
		total = total.Add(b.State.Velocity)
	}
	return total.Length() / cruise / float64(max(1, len(all)))
}

func report(w io.Writer, r *agent.Result) error {
	_, err := fmt.Fprintf(w, "The alignment of this process's boids is %.2f.\n", alignment(r))
	return err
}

func main() { os.Exit(agent.Main(agent.Program{End: 200, Build: build, Report: report})) }
