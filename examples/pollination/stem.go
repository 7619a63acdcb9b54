package main

import (
	"slices"

	"github.com/warpbus/warpbus/sim/agent"
)

const (
	runner  = 0.5 // metres from a stem to the next that it sends up
	spacing = 0.4 // and the least to any other

	flowersOnStem = 8
	bloomLasts    = 90 // degree-days
	dailyNectar   = 3

	// The chances that a grain sets a fruit. A clone is nearly sterile to its own pollen.
	crossed, selfed = 0.35, 0.02
)

type stage uint8

const (
	sprouting stage = iota
	budding
	blooming
	fruiting
)

type stem struct {
	Clone int32
	Stage stage
	// Vigour is how many more runners long the clone can grow from here.
	Vigour  int16
	BloomAt float64 // degree-days
	// Fertilised counts its flowers that will be fruit.
	Fertilised, Nectar int32
	Refilled           int32 // the day
}

func (f *field) grow(c *context, s *stem) {
	warmth := f.weather.State(c).DegreeDays
	switch {
	case s.Stage == sprouting:
		f.sprout(c, s)
		return
	case s.Stage == budding && warmth >= s.BloomAt:
		s.Stage = blooming
		c.Add(f.inBloom, 1)
		c.Add(f.flowers, flowersOnStem)
	case s.Stage == blooming && warmth >= s.BloomAt+bloomLasts:
		s.Stage = fruiting
		c.Add(f.inBloom, -1)
		c.Add(f.fruit, int64(s.Fertilised))
	}
	if s.Stage == blooming {
		f.host(c, s)
	}
	if s.Stage == fruiting {
		c.Wait(agent.Forever)
	} else {
		c.Wait(untilTomorrow(c))
	}
}

// sprout sends runners into free ground. Of two shoots that come up too close
// together, the one with the lesser ID lives.
func (f *field) sprout(c *context, s *stem) {
	around := f.stems.Near(c, runner+spacing)
	if c.Phase() == agent.Created {
		if slices.ContainsFunc(around, func(o agent.Agent[stem]) bool {
			return o.Offset.Length() < spacing && (o.Phase != agent.Created || o.ID < c.Self().ID)
		}) {
			c.Die()
			return
		}
		c.Add(f.stemCount, 1)
		c.Suspend(day/4 + c.Rand().IntN(day/2))
		return
	}
	for range min(6, 6*s.Vigour) {
		way := agent.Heading(c.Rand()).Scale(runner)
		at := c.Self().At.Add(way)
		taken := slices.ContainsFunc(around, func(o agent.Agent[stem]) bool { return o.Offset.Sub(way).Length() < spacing })
		if !taken && min(at.X, at.Y) >= 0 && max(at.X, at.Y) <= side {
			f.stems.Spawn(c, at, stem{Clone: s.Clone, Vigour: s.Vigour - 1, BloomAt: s.BloomAt + noise(c.Rand(), 4)})
		}
	}
	s.Stage = budding
	c.Wait(untilTomorrow(c))
}

// host lets the first of a cycle's visitors in. The others find the flowers taken.
func (f *field) host(c *context, s *stem) {
	if today := int32(c.Cycle() / day); s.Refilled != today {
		s.Refilled, s.Nectar = today, dailyNectar
	}
	if len(c.Inbox()) == 0 {
		return
	}
	guest := c.Inbox()[0]
	for _, clone := range guest.Body.Pollen {
		chance := crossed
		if clone == s.Clone {
			chance = selfed
		}
		if clone != 0 && c.Rand().IntN(flowersOnStem) >= int(s.Fertilised) && c.Rand().Float64() < chance {
			s.Fertilised++
		}
	}
	c.Add(f.visits, 1)
	c.Send(guest.From, message{Pollen: [loadSize]int32{s.Clone}, Nectar: s.Nectar})
	s.Nectar = 0
}
