package main

import (
	"slices"

	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/sim/devs"
)

// A store issues spares to crews, in the order in which they ask.
type store struct {
	Orders devs.In[int]
	Mended devs.In[unit]
	Issue  []devs.Out[unit] `sim:"-"` // one for each crew

	stock             int
	waiting           []int
	orders, stockouts int64
}

func (s *store) due() int { return min(s.stock, len(s.waiting)) }

func (s *store) Output(c *devs.Context) {
	for _, crew := range s.waiting[:s.due()] {
		s.Issue[crew].Send(c, unit{})
	}
}

func (s *store) Internal(*devs.Context) sim.Time {
	issued := s.due()
	s.stock, s.waiting = s.stock-issued, slices.Delete(s.waiting, 0, issued)
	return devs.Passive
}

func (s *store) External(c *devs.Context) sim.Time {
	s.stock += s.Mended.Len(c)
	for crew := range s.Orders.All(c) {
		s.orders++
		if s.waiting = append(s.waiting, crew); len(s.waiting) > s.stock {
			s.stockouts++
		}
	}
	if s.due() == 0 {
		return devs.Passive
	}
	return 0
}

// A shop mends broken units, on several benches at once.
type shop struct {
	Broken devs.In[unit]
	Mended devs.Out[unit]

	benches int
	repair  sim.Time
	queued  int
	ready   []sim.Time // when each unit on a bench will be, soonest first
}

func (s *shop) Output(c *devs.Context) { s.Mended.Send(c, unit{}) }

func (s *shop) Internal(c *devs.Context) sim.Time {
	s.ready = slices.Delete(s.ready, 0, 1)
	return s.fillBenches(c)
}

func (s *shop) External(c *devs.Context) sim.Time {
	s.queued += s.Broken.Len(c)
	return s.fillBenches(c)
}

func (s *shop) fillBenches(c *devs.Context) sim.Time {
	for ; s.queued > 0 && len(s.ready) < s.benches; s.queued-- {
		at := c.Now() + c.Rand().Exponential(s.repair)
		i, _ := slices.BinarySearch(s.ready, at)
		s.ready = slices.Insert(s.ready, i, at)
	}
	if len(s.ready) == 0 {
		return devs.Passive
	}
	return s.ready[0] - c.Now()
}
