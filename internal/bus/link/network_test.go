package link

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

// A bottleneck is publishers that share one queue to member 1, on a fine clock.
type bottleneck struct {
	now, free, delay time.Duration
	rate             int // bytes a second
	lose             func(frame []byte) bool
	meshes           []*Mesh // by ID
	air              []flight
	got, carried     int // bytes of whole batches, and of payloads
}

type flight struct {
	packet
	due time.Duration
}

func newBottleneck(publishers, rate int, delay time.Duration) *bottleneck {
	b := &bottleneck{rate: rate, delay: delay, meshes: []*Mesh{nil}, lose: func([]byte) bool { return false }}
	for self := range uint32(publishers + 1) {
		b.meshes = append(b.meshes, NewMesh(Config{
			Self: self + 1, MaxFrame: 1 << 20, MaxBatch: 1 << 20, Heartbeat: time.Second, Clock: func() time.Duration { return b.now },
			Deliver: func(_ uint32, batch []byte) { b.got += len(batch) }, Transmit: b.transmit,
		}))
	}
	return b
}

func (b *bottleneck) transmit(to uint32, _ Kind, frame []byte) {
	due := b.now
	if to == 1 {
		b.free = max(b.free, b.now) + time.Duration(len(frame))*time.Second/time.Duration(b.rate)
		due = b.free
	}
	if !b.lose(frame) {
		i, _ := slices.BinarySearchFunc(b.air, due+b.delay+1, func(f flight, t time.Duration) int { return cmp.Compare(f.due, t) })
		b.air = slices.Insert(b.air, i, flight{packet{to, slices.Clone(frame)}, due + b.delay})
	}
}

// step goes to the next frame or tick.
func (b *bottleneck) step() {
	m := slices.MinFunc(b.meshes[1:], func(a, b *Mesh) int { return cmp.Compare(a.Due(), b.Due()) })
	if len(b.air) == 0 || m.Due() < b.air[0].due {
		if b.now = max(b.now, m.Due()); m == b.meshes[1] && b.free > b.now {
			m.Arriving()
		}
		m.Tick(b.now)
		return
	}
	f := b.air[0]
	b.now, b.air = f.due, b.air[1:]
	if _, payload, _ := parse(f.frame); f.to == 1 {
		b.carried += len(payload)
	}
	b.meshes[f.to].Receive(f.frame)
	b.meshes[f.to].Acknowledge()
}

// flood keeps some members' queues full for a time, and calls look after each step.
func (b *bottleneck) flood(senders []*Mesh, d time.Duration, look func()) {
	for end := b.now + d; b.now < end; look() {
		for _, m := range senders {
			for m.Queued(1) < maxWindow {
				m.Send(1, Data, m.buffer()[:BatchSize])
			}
		}
		b.step()
	}
}

func TestWindowsFillALinkAndKeepItsQueueShort(t *testing.T) {
	for _, rate := range []int{125_000, 2_500_000} {
		for _, delay := range []time.Duration{time.Millisecond, 100 * time.Millisecond} {
			for _, publishers := range []int{1, 8} {
				t.Run(fmt.Sprint(rate, "/", delay, "/", publishers), func(t *testing.T) {
					b := newBottleneck(publishers, rate, delay)
					for i, m := range b.meshes[2:] { // members have links to all the others
						for peer := range publishers + 1 {
							if peer != i+1 {
								m.Send(uint32(peer+1), Control, []byte{1})
							}
						}
					}
					b.flood(nil, time.Second, func() {})
					b.flood(b.meshes[2:], 3*time.Second, func() {})
					before, longest := b.carried, time.Duration(0)
					b.flood(b.meshes[2:], 5*time.Second, func() { longest = max(longest, b.free-b.now) })
					if share := float64(b.carried-before) / 5 / float64(rate); share < 0.9 || longest > time.Second {
						t.Errorf("%.0f%% of the link is used, and frames wait up to %v", 100*share, longest)
					}
				})
			}
		}
	}
}

// Windows that were right for the fast link take many time-outs to drain.
func TestHeartbeatsThatWaitBehindFramesAreNotMissed(t *testing.T) {
	b := newBottleneck(3, 125_000_000, time.Millisecond)
	b.meshes[3].Send(1, Control, []byte{1})
	b.meshes[4].Send(1, Control, []byte{1})
	b.flood(b.meshes[2:3], 80*time.Millisecond, func() {})
	b.rate = 250_000
	b.lose = func(frame []byte) bool { h, _, _ := parse(frame); return h.from == 4 }
	var longest time.Duration
	b.flood(b.meshes[2:3], 30*time.Second, func() {
		if longest = max(longest, b.free-b.now); slices.ContainsFunc(b.meshes[1].Silent(2*time.Second), func(id uint32) bool { return id != 4 }) {
			t.Fatalf("at %v a healthy peer counts as silent", b.now)
		}
	})
	if silent := b.meshes[1].Silent(2 * time.Second); longest < 10*time.Second || len(silent) != 1 {
		t.Errorf("the queue reached %v, and afterwards %v count as silent", longest, silent)
	}
}

func TestALostLastFrameCostsAboutARoundTrip(t *testing.T) {
	const steps, delay = 2000, 500 * time.Microsecond
	b, random := newBottleneck(1, 125_000_000, delay), rand.New(rand.NewPCG(1, 1))
	b.lose = func([]byte) bool { return random.IntN(10) == 0 }
	for i := range uint32(steps) {
		before := b.got
		for b.meshes[1+i%2].Send(2-i%2, Data, make([]byte, 100)); b.got == before; {
			b.step()
		}
	}
	if b.now > steps*delay*3/2 {
		t.Errorf("a step takes %v, and %v without loss", b.now/steps, delay)
	}
}

func TestFramesShrinkToPassAServerBetweenTheEnds(t *testing.T) {
	b := newBottleneck(1, 125_000_000, time.Millisecond)
	b.lose = func(frame []byte) bool { return len(frame) > 5000 }
	for b.meshes[2].Send(1, Data, make([]byte, 1<<20)); b.got == 0; b.step() {
		if b.now > 10*time.Second {
			t.Fatalf("%d bytes have yet to pass", b.meshes[2].Queued(1))
		}
	}
}

func TestMembersThatHaveLeftTakeNoRoom(t *testing.T) {
	acks := 0
	m := NewMesh(Config{Self: 1, MaxFrame: 1000, MaxBatch: 1000, Heartbeat: time.Second, Deliver: func(uint32, []byte) {},
		Transmit: func(uint32, Kind, []byte) { acks++ }})
	hear := func(id uint32) { m.Receive(append((&header{from: id, to: 1}).append(nil), 1)) }
	const last, unheard = 200_000, 77
	for id := uint32(2); id <= last; id += 2 { // the odd ones never speak
		hear(id)
		if m.Close(id); id%1000 == 0 {
			m.Retire(id, []uint32{1, unheard})
		}
	}
	acks = 0
	for _, id := range []uint32{2, 3, last, unheard, last + 1} {
		hear(id)
	}
	if len(m.closed) != 2 || acks != 3 || len(m.byID) != 2 || m.Closed(unheard) {
		t.Errorf("%d ranges are kept, %d late frames were acknowledged, and %d links are open", len(m.closed), acks, len(m.byID))
	}
}
