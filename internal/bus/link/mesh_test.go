package link

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

const testRun = 77

type packet struct {
	to    uint32
	frame []byte
}

// A network joins members 1 and 2, and loses, doubles and reorders their frames.
type network struct {
	random       *rand.Rand
	loss, double float64
	reorder      bool
	now          time.Duration
	air          []packet
	mesh         [3]*Mesh
	sent, got    [3][][]byte // by receiver
}

func newNetwork(seed uint64, maxFrame, maxBatch int) *network {
	n := &network{random: rand.New(rand.NewPCG(seed, 0))}
	for self := uint32(1); self <= 2; self++ {
		n.mesh[self] = NewMesh(Config{
			Run: testRun, Self: self, MaxFrame: maxFrame, MaxBatch: maxBatch, Heartbeat: time.Second,
			Transmit: func(to uint32, _ Kind, frame []byte) {
				if len(frame) > maxFrame {
					panic(fmt.Sprintf("a frame of %d bytes", len(frame)))
				}
				n.air = append(n.air, packet{to, slices.Clone(frame)})
			},
			Deliver: func(_ uint32, batch []byte) { n.got[self] = append(n.got[self], batch) },
		})
	}
	return n
}

// send fills buffer as a member would, and returns the next one.
func (n *network) send(to uint32, buffer []byte, size int) []byte {
	for range size {
		buffer = append(buffer, byte(n.random.Uint32()))
	}
	n.sent[to] = append(n.sent[to], slices.Clone(buffer))
	return n.mesh[3-to].Send(to, Data, buffer)
}

// tick carries what is in the air, and moves the clocks.
func (n *network) tick() {
	air := n.air
	n.air = nil
	if n.reorder {
		n.random.Shuffle(len(air), func(i, j int) { air[i], air[j] = air[j], air[i] })
	}
	for _, p := range air {
		if n.random.Float64() < n.double {
			n.air = append(n.air, p)
		}
		if n.random.Float64() >= n.loss {
			n.mesh[p.to].Receive(slices.Clone(p.frame))
			n.mesh[p.to].Acknowledge()
		}
	}
	n.now += Tick
	n.mesh[1].Tick(n.now)
	n.mesh[2].Tick(n.now)
}

func (n *network) run(d time.Duration) {
	for range d / Tick {
		n.tick()
	}
}

// settle runs until the links are quiet, and checks that all has arrived.
func (n *network) settle(t *testing.T) {
	t.Helper()
	for n.mesh[1].Busy() || n.mesh[2].Busy() {
		if n.tick(); n.now > time.Hour {
			t.Fatalf("still busy, with %d and %d bytes queued", n.mesh[1].Queued(2), n.mesh[2].Queued(1))
		}
	}
	for to := uint32(1); to <= 2; to++ {
		if !slices.EqualFunc(n.got[to], n.sent[to], bytes.Equal) || n.mesh[3-to].Queued(to) != 0 {
			t.Fatalf("member %d got %d batches, which are not the %d sent", to, len(n.got[to]), len(n.sent[to]))
		}
	}
}

func TestBatchesArriveOnceAndInOrder(t *testing.T) {
	for name, faults := range map[string]network{
		"clean": {}, "loss": {loss: 0.5}, "doubling": {double: 0.5}, "reordering": {reorder: true},
		"all": {loss: 0.5, double: 0.5, reorder: true},
	} {
		t.Run(name, func(t *testing.T) {
			for seed := range uint64(6) {
				n := newNetwork(seed, []int{1 << 20, BufferSize + maxHeader, 4096}[seed%3], 1<<20)
				n.loss, n.double, n.reorder = faults.loss, faults.double, faults.reorder
				var buffers [3][]byte
				for range 100 {
					to := 1 + n.random.Uint32N(2)
					buffers[to] = n.send(to, buffers[to], 1+n.random.IntN(1<<n.random.IntN(19)))
					n.run(time.Duration(n.random.IntN(3)) * Tick)
				}
				n.settle(t)
				resent := n.mesh[1].Stats().FramesResent
				if (name == "clean" && resent > 0) || (n.loss > 0 && resent == 0) {
					t.Errorf("seed %d: %d frames were sent again", seed, resent)
				}
			}
		})
	}
}

func TestOutageIsNotFloodedAndIsMadeGood(t *testing.T) {
	n := newNetwork(1, 4096, 1<<20)
	n.loss = 1
	n.send(2, nil, 1<<20)
	before := n.mesh[1].Stats().FramesSent
	n.run(10 * time.Second)
	if probes := n.mesh[1].Stats().FramesSent - before; probes == 0 || probes > 50 {
		t.Errorf("%d probes in ten seconds", probes)
	}
	n.loss = 0
	n.run(longWait + 30*Tick)
	if len(n.got[2]) != 1 {
		t.Error("one probe did not set the link going again")
	}
	n.settle(t)
}

func TestSlowPeerIsSentNothingTwice(t *testing.T) {
	n := newNetwork(1, 1<<20, 1<<20)
	n.send(2, nil, BatchSize)
	for range time.Second / Tick {
		n.now += Tick
		n.mesh[1].Tick(n.now)
	}
	n.settle(t)
	if stats := n.mesh[1].Stats(); stats.FramesResent > 0 || stats.BytesSent > BatchSize*11/10 {
		t.Errorf("one batch of %d bytes cost %+v", BatchSize, stats)
	}
}

func TestOnlyACutLinkFallsSilent(t *testing.T) {
	n := newNetwork(1, 4096, 4096)
	n.send(2, nil, 1)
	n.run(time.Minute)
	if silent := n.mesh[1].Silent(2 * time.Second); silent != nil {
		t.Fatalf("%v count as silent on an idle link", silent)
	}
	n.loss = 1
	n.run(3 * time.Second)
	if silent := n.mesh[1].Silent(2 * time.Second); !slices.Equal(silent, []uint32{2}) {
		t.Fatalf("%v count as silent on a cut link", silent)
	}
}

// The two ends of a link do not learn at the same moment that their hub has gone.
func TestALinkThatIsQuietAtOneEndOnlyDoesNotFallSilent(t *testing.T) {
	n := newNetwork(1, 1000, 1000)
	n.mesh[1].cfg.Quiet = func(uint32) bool { return true }
	n.send(2, nil, 1)
	for range 10 * time.Second / Tick {
		if n.tick(); len(n.mesh[1].Silent(2*time.Second))+len(n.mesh[2].Silent(2*time.Second)) > 0 {
			t.Fatalf("the link is silent at %v", n.now)
		}
	}
	n.mesh[1].Close(2)
	for range 3 * time.Second / Tick {
		n.tick()
	}
	if len(n.mesh[2].Silent(2*time.Second)) != 1 {
		t.Error("a peer that has given the link up still answers its heartbeats")
	}
}

func TestClosedLinkAcknowledgesAndKeepsNothing(t *testing.T) {
	n := newNetwork(1, 4096, 1<<20)
	n.send(2, nil, 40_000)
	n.air = slices.Delete(n.air, 3, 4)
	n.tick()
	n.mesh[2].Close(1)
	n.send(2, nil, 10)
	n.send(1, nil, 10)
	n.sent = [3][][]byte{}
	n.settle(t)
	if len(n.mesh[2].byID) > 0 {
		t.Error("a late frame has opened the link again")
	}
	// A promise that waits for acknowledgements must not take these for any.
	if got := n.mesh[1].Unconfirmed(2); got < 30_000 {
		t.Errorf("only %d of the discarded bytes count as unconfirmed", got)
	}
}

func TestLargestBatchFitsTheSmallestFrames(t *testing.T) {
	n := newNetwork(1, 2*maxHeader, 100_000)
	n.send(2, nil, 100_000)
	n.settle(t)
}

// The batch can never be delivered, so heartbeats must not hide that for ever.
func TestOversizedBatchSilencesItsSender(t *testing.T) {
	n := newNetwork(1, 4096, 10_000)
	n.send(2, nil, 10_001)
	n.send(2, nil, 1)
	n.run(3 * time.Second)
	if silent := n.mesh[2].Silent(2 * time.Second); len(n.got[2]) > 0 || !slices.Equal(silent, []uint32{1}) {
		t.Errorf("%d batches were delivered, and %v count as silent", len(n.got[2]), silent)
	}
}
