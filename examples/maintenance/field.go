package main

import (
	"math"
	"slices"
	"time"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/sim/devs"
)

const (
	roaming   = 15.0             // km: the spread of a vehicle's trips beyond its district
	driving   = 90 * time.Second // for a km
	leastSwap = 20 * time.Minute
	meanExtra = 25 * time.Minute
)

type place struct{ X, Y float64 }

// distance avoids math.Hypot, whose last digits depend on the processor.
func (p place) distance(to place) float64 {
	x, y := to.X-p.X, to.Y-p.Y
	return math.Sqrt(float64(x*x) + float64(y*y))
}

type breakdown struct {
	Vehicle int
	At      place
}

// A unit is the part that fails.
type unit struct{}

// measures are the whole fleet's.
type measures struct {
	down     sim.Level // the share of the vehicles
	downtime sim.Tally // hours from a breakdown to its repair
	share    float64   // of one vehicle
}

// addressOf is the region in which one vehicle alone listens.
func addressOf(vehicle int) ddm.Region { return ddm.Region{ddm.At("vehicle", float64(vehicle))} }

// A vehicle runs until it breaks down, and then waits for a crew.
type vehicle struct {
	Breakdown devs.Out[breakdown]
	Repaired  devs.In[breakdown]

	id      int
	home    place // its district's corner
	mapSize float64
	uptime  sim.Time

	breakdowns, repairs int64
	downtime            sim.Time

	fleet *measures `sim:"-"`
}

func (v *vehicle) Start(c *devs.Context) sim.Time { return c.Rand().Exponential(v.uptime) }

func (v *vehicle) Output(c *devs.Context) {
	at := place{v.roam(c, v.home.X), v.roam(c, v.home.Y)}
	v.Breakdown.Send(c, breakdown{v.id, at}, ddm.Region{ddm.At("x", at.X), ddm.At("y", at.Y)})
}

// roam draws a coordinate on the map, in or near the vehicle's district.
func (v *vehicle) roam(c *devs.Context, from float64) float64 {
	for {
		// The conversions keep a product from being fused with the sum, which would round
		// differently on some processors.
		x := from + float64(patches*patchSize*c.Rand().Float64()) + float64(roaming*c.Rand().NormFloat64())
		if x >= 0 && x < v.mapSize {
			return x
		}
	}
}

func (v *vehicle) Internal(c *devs.Context) sim.Time {
	v.breakdowns++
	c.Change(v.fleet.down, v.fleet.share)
	return devs.Passive
}

func (v *vehicle) External(c *devs.Context) sim.Time {
	v.repairs++
	v.downtime += c.Elapsed()
	c.Change(v.fleet.down, -v.fleet.share)
	c.Observe(v.fleet.downtime, c.Elapsed().Hours())
	return c.Rand().Exponential(v.uptime)
}

type task uint8

const (
	idle task = iota
	ordering
	awaitingSpare
	fitting
)

// A crew answers the calls from its patch, first come, first served.
type crew struct {
	Calls    devs.In[breakdown]
	Order    devs.Out[int]
	Spare    devs.In[unit]
	Broken   devs.Out[unit]
	Repaired devs.Out[breakdown]

	number int
	at     place
	task   task
	calls  []breakdown
}

func (w *crew) Output(c *devs.Context) {
	if w.task == ordering {
		w.Order.Send(c, w.number)
		return
	}
	w.Repaired.Send(c, w.calls[0], addressOf(w.calls[0].Vehicle))
	w.Broken.Send(c, unit{})
}

func (w *crew) Internal(*devs.Context) sim.Time {
	if w.task == ordering {
		w.task = awaitingSpare
		return devs.Passive
	}
	w.calls = slices.Delete(w.calls, 0, 1)
	return w.takeCall()
}

func (w *crew) External(c *devs.Context) sim.Time {
	w.calls = slices.AppendSeq(w.calls, w.Calls.All(c))
	switch {
	case w.Spare.Len(c) > 0:
		from := w.at
		w.at, w.task = w.calls[0].At, fitting
		drive := sim.Time(from.distance(w.at) * float64(driving))
		return drive + leastSwap + c.Rand().Exponential(meanExtra)
	case w.task == idle:
		return w.takeCall()
	}
	return c.Remaining()
}

func (w *crew) takeCall() sim.Time {
	if len(w.calls) == 0 {
		w.task = idle
		return devs.Passive
	}
	w.task = ordering
	return 0
}
