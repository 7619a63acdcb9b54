package fakenet

import (
	"math/rand/v2"
	"time"

	"github.com/warpbus/warpbus/internal/bus/link"
)

// NewCalm returns a network for counting traffic. It has no faults, and a real one's
// frame size and heartbeat. Drive it with Hop and Pass.
func NewCalm() *Net {
	return &Net{Rand: rand.New(rand.NewPCG(0, 2)), maxFrame: 1 << 20, heartbeat: time.Second}
}

// Hop has every member send all that it has, and every frame arrive. It reports
// whether there were any.
func (n *Net) Hop() bool {
	for _, e := range n.ends {
		e.Member.Flush(true, e.Mesh.Send)
		e.Mesh.Acknowledge()
	}
	frames := n.flying
	n.flying = nil
	for _, f := range frames {
		f.to.Mesh.Receive(f.bytes)
	}
	for _, e := range n.ends {
		e.react()
	}
	return len(frames) > 0
}

// Pass lets time pass for the links, in so many ticks.
func (n *Net) Pass(span time.Duration, ticks int) {
	for range ticks {
		n.now += span / time.Duration(ticks)
		for _, e := range n.ends {
			e.Mesh.Tick(n.now)
		}
		for n.Hop() {
			continue
		}
	}
}

// Traffic is the sum of all links' counts.
func (n *Net) Traffic() (sum link.Stats) {
	for _, e := range n.ends {
		sum.FramesSent += e.Mesh.Stats().FramesSent
		sum.BytesSent += e.Mesh.Stats().BytesSent
	}
	return sum
}
