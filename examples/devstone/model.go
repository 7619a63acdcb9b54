package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/sim/devs"
)

// maxComponents keeps a slip of the finger from exhausting memory.
const maxComponents = 5_000_000

// A relay answers any input with one message, at once.
type relay struct {
	In  devs.In[int]
	Out devs.Out[int]

	internals, externals, messages int
}

func (r *relay) Output(c *devs.Context) { r.Out.Send(c, r.messages) }

func (r *relay) Internal(*devs.Context) sim.Time {
	r.internals++
	return devs.Passive
}

func (r *relay) External(c *devs.Context) sim.Time {
	r.externals++
	r.messages += r.In.Len(c)
	return 0
}

// A trigger sends the message that sets the rest going.
type trigger struct{ Out devs.Out[int] }

func (*trigger) Start(*devs.Context) sim.Time    { return 0 }
func (t *trigger) Output(c *devs.Context)        { t.Out.Send(c, 0) }
func (*trigger) Internal(*devs.Context) sim.Time { return devs.Passive }
func (*trigger) External(*devs.Context) sim.Time { return devs.Passive }

// A level is one of the nested coupled models. LI and HI leave in2 unused, and
// all but HO out2.
type level struct {
	*devs.Coupled
	in1, in2   devs.In[int]
	out1, out2 devs.Out[int]
}

func addLevel(parent devs.Parent) level {
	c := devs.AddCoupled(parent, "level")
	return level{c, devs.AddIn[int](c, "in1"), devs.AddIn[int](c, "in2"), devs.AddOut[int](c, "out1"), devs.AddOut[int](c, "out2")}
}

func (l level) addRow(row, count int) []*relay {
	relays := make([]*relay, count)
	for i := range relays {
		relays[i] = devs.Add(l, fmt.Sprintf("relay-%d-%d", row, i+1), relay{})
	}
	return relays
}

func (l level) chain(relays []*relay) {
	for i := 1; i < len(relays); i++ {
		devs.Couple(l, relays[i-1].Out, relays[i].In)
	}
}

func fillLI(l, _ level, count int) {
	for _, r := range l.addRow(1, count) {
		devs.Couple(l, l.in1, r.In)
	}
}

func fillHI(l, _ level, count int) {
	relays := l.addRow(1, count)
	l.chain(relays)
	for _, r := range relays {
		devs.Couple(l, l.in1, r.In)
	}
}

func fillHO(l, child level, count int) {
	devs.Couple(l, l.in1, child.in2)
	relays := l.addRow(1, count)
	l.chain(relays)
	for _, r := range relays {
		devs.Couple(l, l.in2, r.In)
		devs.Couple(l, r.Out, l.out2)
	}
}

func fillHOmod(l, child level, count int) {
	above := l.addRow(1, count)
	for _, r := range above {
		devs.Couple(l, l.in2, r.In)
		devs.Couple(l, r.Out, child.in2)
	}
	for row := 2; count > 0; row, count = row+1, count-1 {
		relays := l.addRow(row, count)
		devs.Couple(l, l.in2, relays[0].In)
		for i, r := range relays {
			fed := above
			if row > 2 {
				fed = above[i+1 : i+2]
			}
			for _, to := range fed {
				devs.Couple(l, r.Out, to.In)
			}
		}
		above = relays
	}
}

var fills = map[string]func(l, child level, count int){"li": fillLI, "hi": fillHI, "ho": fillHO, "homod": fillHOmod}

func build(kind string, width, depth int) (*devs.Model, error) {
	kind = strings.ToLower(kind)
	fill, size := fills[kind], float64(width)*float64(depth)
	if kind == "homod" {
		size *= (float64(width) + 1) / 2
	}
	switch {
	case fill == nil:
		return nil, errors.New("--kind is LI, HI, HO or HOmod")
	case width < 1 || depth < 1:
		return nil, errors.New("--width and --depth are at least 1")
	case size > maxComponents:
		return nil, fmt.Errorf("that makes about %.0f components, and the limit is %d; lower --width or --depth", size, maxComponents)
	}

	model := devs.NewModel("devstone")
	first, l := devs.Add(model, "trigger", trigger{}), addLevel(model)
	devs.Couple(model, first.Out, l.in1, l.in2)
	for range depth - 1 {
		child := addLevel(l)
		devs.Couple(l, l.in1, child.in1)
		devs.Couple(l, child.out1, l.out1)
		fill(l, child, width-1)
		l = child
	}
	last := devs.Add(l, "relay", relay{})
	devs.Couple(l, l.in1, last.In)
	devs.Couple(l, last.Out, l.out1)

	devs.Total(model, "atomics", func(*relay) int64 { return 1 })
	devs.Total(model, "internal_transitions", func(r *relay) int64 { return int64(r.internals) })
	devs.Total(model, "external_transitions", func(r *relay) int64 { return int64(r.externals) })
	return model, nil
}
