package link

import (
	"math"
	"time"
)

const (
	// The receiver takes every frame as it comes, so windows only keep the queues on
	// the way short. Back-pressure is the members' business.
	maxFramesInFlight = 4096
	maxWindow         = 4 << 20
	// sharedWindow is half of what a NATS server buffers for a client. Many links
	// divide it, down to leastShare each.
	sharedWindow, leastShare = 32 << 20, 128 << 10
	// blindWindow is what a member's links may have in flight before any rate is
	// known: half a second of 1 Mbit/s. They divide it, down to leastWindow each.
	blindWindow, leastWindow = 64 << 10, 2 << 10
	// frameCost is about what a frame's header and subject take.
	frameCost = 80
	// queueTarget is how long frames wait at a connection that is full.
	queueTarget = 200 * time.Millisecond
	// longestPath bounds a least round trip, which may have been measured through a queue.
	longestPath = 1500 * time.Millisecond
)

// A gauge measures a link's round trip, and the rate at which it delivers.
//
// A link may have in flight what it has delivered in one round trip and queueTarget. Its
// window grows while the round trip is shorter than that, and stops when the queue is that
// long. The rates of the links that share a connection add up to the connection's, so
// their windows add up to its window, at whichever end it lies and with nothing to agree on.
type gauge struct {
	least, mean, deviation time.Duration
	measured               bool

	delivered float64 // bytes, fading with age
	faded     time.Duration
}

// trip takes a sample of the round trip, as in Jacobson and Karels, "Congestion Avoidance and Control".
func (g *gauge) trip(sample time.Duration) {
	if !g.measured {
		g.least, g.mean, g.deviation, g.measured = sample, sample, sample/2, true
		return
	}
	g.least = min(g.least, sample)
	g.deviation += ((sample - g.mean).Abs() - g.deviation) / 4
	g.mean += (sample - g.mean) / 8
}

// recent is the bytes delivered in one round trip and queueTarget.
func (g *gauge) recent(now time.Duration) int {
	if age := now - g.faded; age >= time.Millisecond {
		g.delivered *= math.Exp(-float64(age) / float64(min(g.least, longestPath)+queueTarget))
		g.faded = now
	}
	return int(g.delivered)
}

func (g *gauge) deliver(now time.Duration, bytes int) {
	g.delivered = float64(min(g.recent(now)+bytes, 2*maxWindow))
}

// window is what a link may have in flight, in bytes with frameCost for each batch.
func (m *Mesh) window(l *link) int {
	links := max(1, len(m.open))
	return min(l.out.gauge.recent(m.now)+max(leastWindow, blindWindow/links), maxWindow, max(leastShare, sharedWindow/links))
}
