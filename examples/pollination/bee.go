package main

import (
	"slices"

	"github.com/warpbus/warpbus/sim/agent"
)

const (
	sight    = 1.5 // metres
	loadSize = 8   // the last stems whose pollen is still on a bee
)

type species struct {
	name    string
	stride  float64 // metres a cycle
	coldest float64 // °C in which it flies
	// hardy bees fly in the rain.
	hardy bool
	// roams is how far from its nest it forages, and crop how much nectar it carries.
	roams float64
	crop  int32
	// restless is the chance that it leaves a stem for a patch somewhere else.
	restless float64
	nests    []agent.Point
}

var allSpecies = [...]species{
	{"honeybee", 2, 13, false, 60, 40, 0.15, []agent.Point{{X: 5, Y: 5}}},
	{"bumblebee", 2.5, 7, true, 35, 60, 0.3, []agent.Point{{X: 46, Y: 12}, {X: 24, Y: 47}}},
	{"osmia", 1.5, 11, false, 14, 15, 0.25, []agent.Point{{X: 25, Y: 22}, {X: 8, Y: 38}, {X: 42, Y: 40}}},
}

type errand uint8

const (
	resting errand = iota
	travelling
	searching
	feeding
	homing
)

type bee struct {
	Errand      errand
	Nest, Patch agent.Point
	Nectar      int32
	Pollen      [loadSize]int32
}

func (f *field) forage(c *context, b *bee, s *species) {
	for _, answer := range c.Inbox() {
		b.Nectar += answer.Body.Nectar
		copy(b.Pollen[1:], b.Pollen[:])
		b.Pollen[0] = answer.Body.Pollen[0]
	}
	w := f.weather.State(c)
	fit := f.phenology.State(c).InBloom && w.Celsius >= s.coldest && (s.hardy || !w.Rain)
	switch {
	case b.Errand == resting && !fit:
		c.Suspend(untilTomorrow(c) + c.Rand().IntN(day/10))
		return
	case !fit || b.Nectar >= s.crop:
		b.Errand = homing
	case b.Errand == resting || (b.Errand == feeding && c.Rand().Float64() < s.restless):
		b.choosePatch(c, s)
	}
	switch b.Errand {
	case homing:
		if flyTo(c, b.Nest, s) {
			c.Add(f.nectar, int64(b.Nectar))
			*b = bee{Nest: b.Nest}
		}
	case travelling:
		if flyTo(c, b.Patch, s) {
			b.Errand = searching
		}
	default:
		f.search(c, b, s)
	}
}

// choosePatch picks a place within the bee's range: any, if it is setting out, and
// otherwise one a little way off.
func (b *bee) choosePatch(c *context, s *species) {
	patch := anywhere(c.Rand())
	if b.Errand != resting {
		patch = c.Self().At.Add(agent.Heading(c.Rand()).Scale(3 * s.stride))
	}
	fromNest := patch.Sub(b.Nest)
	b.Errand, b.Patch = travelling, b.Nest.Add(fromNest.Limit(s.roams))
}

// flyTo reports whether the bee gets there in this step.
func flyTo(c *context, to agent.Point, s *species) bool {
	way := c.Offset(to)
	c.Move(way.Limit(s.stride))
	return way.Length() <= s.stride
}

// search lands on a stem that has nectar, and waits for its answer.
func (f *field) search(c *context, b *bee, s *species) {
	today := int32(c.Cycle() / day)
	open := slices.DeleteFunc(f.stems.Near(c, sight), func(o agent.Agent[stem]) bool {
		return o.State.Stage != blooming || (o.State.Nectar == 0 && o.State.Refilled == today)
	})
	if len(open) == 0 {
		b.choosePatch(c, s)
		return
	}
	chosen := open[c.Rand().IntN(len(open))]
	b.Errand = feeding
	c.MoveTo(chosen.At)
	c.Send(chosen.Ref, message{Pollen: b.Pollen})
	c.Wait(2)
}
