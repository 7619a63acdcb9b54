package simtest

import (
	"fmt"
	"math/rand/v2"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/sim"
)

type note struct {
	// fuel bounds the work: an event passes on less than it got.
	fuel  int
	value uint64
	trail []uint8
}

type mind struct {
	sum    uint64
	recent []uint16
	heard  map[sim.ID]int
	x, y   float64
	label  string
}

type tally struct{ count, sum uint64 }

// A scenario is a random model with ties, zero delays, cancelled timers, varying
// random draws, slices and maps in its state, and moving regions.
type scenario struct {
	seed      uint64
	minds     int
	lookahead sim.Time
	grain     sim.Time
	end       sim.Time
	fuel      int
	regions   bool
	// fragile makes an entity panic in one of its states. Speculation reaches far
	// more of those than the true run does.
	fragile uint64
	// open has the first entity take what other federates publish.
	open bool
	// stopAfter, unless 0, ends the run once so many events have been measured.
	stopAfter uint64

	sizes   sim.Tally
	drift   sim.Level
	weights sim.Counter
}

func randomScenario(seed uint64) scenario {
	rng := rand.New(rand.NewPCG(seed, 7))
	s := scenario{seed: seed, minds: 2 + rng.IntN(20), grain: []sim.Time{1, 10, 1e12}[rng.IntN(3)], fuel: 10 + rng.IntN(60), regions: rng.IntN(3) > 0}
	s.lookahead = []sim.Time{0, 0, 1, s.grain}[rng.IntN(4)]
	s.end = []sim.Time{sim.Forever, 40 * s.grain, 100 * s.grain}[rng.IntN(3)]
	s.fragile = []uint64{0, 0, 0, 1500}[rng.IntN(4)]
	s.stopAfter = []uint64{0, 0, 150}[rng.IntN(3)]
	return s
}

func (s scenario) delay(c *sim.Context[note], least sim.Time) sim.Time {
	return least + sim.Time(max(0, c.Rand().IntN(6)-2))*s.grain
}

func (s scenario) look(c *sim.Context[note], m *mind) {
	m.x, m.y = float64(c.Rand().IntN(6)), float64(c.Rand().IntN(6))
	c.Subscribe([]string{"t", "t.u"}[c.Rand().IntN(2)], ddm.Region{ddm.Span("x", m.x, m.x+3), ddm.Span("y", m.y, m.y+3)})
}

func (s scenario) start(c *sim.Context[note], m *mind) {
	c.Send(c.Self(), s.delay(c, 0), note{fuel: s.fuel})
	c.SetTimer(c.Rand().IntN(3), s.delay(c, 0), note{fuel: s.fuel})
	if s.regions {
		s.look(c, m)
		c.Publish("t.u", s.lookahead, note{fuel: 1}, ddm.Region{ddm.At("x", m.x), ddm.At("y", m.y)})
	}
}

func (s scenario) handle(c *sim.Context[note], m *mind, n note) {
	m.sum = m.sum*31 + n.value + uint64(len(n.trail)) + uint64(c.Sender())
	if s.fragile != 0 && ((m.sum+s.seed+1)*0x9e3779b97f4a7c15>>20)%s.fragile == 0 {
		panic(fmt.Sprint("fragile at ", m.sum))
	}
	c.Observe(s.sizes, float64(m.sum%1000)/7)
	c.Change(s.drift, float64(m.sum%9)/3-1)
	c.Count(s.weights, 1/float64(1+m.sum%13))
	m.recent = append(m.recent[max(0, len(m.recent)-60):], uint16(m.sum))
	if m.heard == nil {
		m.heard = map[sim.ID]int{}
	}
	if m.heard[c.Sender()]++; m.heard[c.Sender()] > 3 {
		delete(m.heard, c.Sender())
		m.label = fmt.Sprint(m.sum % 1000)
	}
	if n.fuel == 0 {
		return
	}
	for range m.sum % 3 {
		c.Rand().Uint64()
	}
	next := note{fuel: n.fuel - 1, value: m.sum % 5, trail: append(n.trail[max(0, len(n.trail)-20):], uint8(c.Self()))}
	s.aside(c, m, note{value: next.value})
	switch c.Rand().IntN(6) {
	case 0:
		c.SetTimer(c.Rand().IntN(3), s.delay(c, 0), next)
	case 1:
		c.Send(c.Self(), s.delay(c, 0), next)
	default:
		c.Send(sim.ID(c.Rand().IntN(s.minds)), s.delay(c, s.lookahead), next)
	}
}

func (s scenario) aside(c *sim.Context[note], m *mind, n note) {
	switch choice := c.Rand().IntN(12); {
	case choice == 0:
		c.Printf("%v %d %d %v\n", c.Now(), c.Self(), m.sum, c.CancelTimer(3))
	case choice == 1:
		for range 1 + m.sum%200 { // enough to need purges
			c.SetTimer(3, 4*s.grain, n)
		}
	case choice == 2:
		c.Send(sim.ID(s.minds+c.Rand().IntN(2)), s.delay(c, s.lookahead), n)
	case !s.regions:
	case choice == 3:
		c.Unsubscribe("t")
	case choice < 6:
		s.look(c, m)
	case choice < 9:
		c.Publish("t.u", s.delay(c, s.lookahead), n, ddm.Region{ddm.At("x", m.x), ddm.At("y", m.y)})
	}
}

func (s scenario) model() *sim.Model[note] {
	model := sim.NewModel[note](fmt.Sprint("scenario ", s.seed), s.lookahead)
	s.sizes, s.drift, s.weights = model.Tally("sizes"), model.Level("drift"), model.Counter("weights")
	if model.SetWarmUp(2 * s.grain); s.stopAfter > 0 {
		model.StopWhen(3*s.grain, func(r *sim.Result) bool { return r.Measures["sizes"].Count > s.stopAfter })
	}
	sim.Add(model, "mind", s.minds, s.start, s.handle)
	sim.Add(model, "tally", 2, nil, func(_ *sim.Context[note], t *tally, n note) {
		t.count, t.sum = t.count+1, t.sum*3+n.value
	}).Total("tallied", func(t *tally) int64 { return int64(t.count) })
	if s.open {
		model.Import("in", 0, func(_ string, data []byte) (note, error) { return note{fuel: 3, value: uint64(len(data))}, nil })
	}
	return model
}
