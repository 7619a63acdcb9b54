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
	least, last, mean, deviation time.Duration
	measured                     bool

	delivered float64 // bytes, fading with age
	faded     time.Duration
}

// trip takes a sample of the round trip, as in Jacobson and Karels, "Congestion Avoidance and Control".
func (g *gauge) trip(sample time.Duration) {
	if g.last = sample; !g.measured {
		g.least, g.mean, g.deviation, g.measured = sample, sample, sample/2, true
		return
	}
	g.least = min(g.least, sample)
	g.deviation += ((sample - g.mean).Abs() - g.deviation) / 4
	g.mean += (sample - g.mean) / 8
}

// span is the time whose deliveries make a window.
func (g *gauge) span() time.Duration { return min(g.least, longestPath) + queueTarget }

// fade ages the deliveries, and returns the time that they cover. That is at least a round trip,
// since a link's frames pass a queue that it shares in bursts, each at the full rate.
func (g *gauge) fade(now time.Duration) time.Duration {
	memory := max(g.span(), g.last)
	if age := now - g.faded; age >= time.Millisecond {
		g.delivered *= math.Exp(-float64(age) / float64(memory))
		g.faded = now
	}
	return memory
}

// recent is the bytes delivered in a span.
func (g *gauge) recent(now time.Duration) int {
	memory := g.fade(now)
	return int(g.delivered * float64(g.span()) / float64(memory))
}

func (g *gauge) deliver(now time.Duration, bytes int) {
	g.fade(now)
	g.delivered = min(g.delivered+float64(bytes), 2*maxWindow)
}

// window is what a link may have in flight, in bytes with frameCost for each batch.
func (m *Mesh) window(l *link) int {
	links := max(1, len(m.open))
	return min(l.out.gauge.recent(m.now)+max(leastWindow, blindWindow/links), maxWindow, max(leastShare, sharedWindow/links))
}
