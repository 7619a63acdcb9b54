package devs_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/sim/devs"
)

type decider struct{ witness[int] }

func (d *decider) Confluent(c *devs.Context) sim.Time {
	d.note(c, "confluent")
	return devs.Passive
}

func TestInputAtATimeOut(t *testing.T) {
	for _, latency := range []sim.Time{0, 2} {
		m := devs.NewModel("tie")
		m.SetLatency(latency)
		// One sender comes before the receivers, and one after.
		first := devs.Add(m, "first", source[int]{after: 5 - latency, values: []int{1}})
		plain, own := devs.Add(m, "plain", witness[int]{timeOut: 5}), devs.Add(m, "own", decider{witness[int]{timeOut: 5}})
		early, late := devs.Add(m, "early", decider{witness[int]{timeOut: 4}}), devs.Add(m, "late", decider{witness[int]{timeOut: 6}})
		last := devs.Add(m, "last", source[int]{after: 5 - latency, values: []int{2}})
		devs.Couple(m, last.Out, plain.In, own.In, early.In, late.In)
		devs.Couple(m, first.Out, plain.In, own.In, early.In, late.In)
		got, _ := run(t, m, sim.Options{})
		want := []string{
			"4 early internal after 4 []", "4 early output after 4 []", "5 early external after 1 [1 2]",
			"5 late external after 5 [1 2]", "5 own confluent after 5 [1 2]", "5 own output after 5 []",
			"5 plain external after 0 [1 2]", "5 plain internal after 5 []", "5 plain output after 5 []",
			"6 late internal after 1 []", "6 late output after 1 []",
		}
		expect(t, m, got...)
		slices.Sort(got)
		if slices.Sort(want); !slices.Equal(got, want) {
			t.Errorf("latency %d: %s", latency, difference(got, want))
		}
	}
}

func TestInputOneRoundAfterATimeOutIsNotConfluent(t *testing.T) {
	m := devs.NewModel("rounds")
	s, e := devs.Add(m, "s", source[int]{after: 5, values: []int{1}}), devs.Add(m, "e", echo{})
	d := devs.Add(m, "d", decider{witness[int]{timeOut: 5}})
	devs.Couple(m, s.Out, e.In)
	devs.Couple(m, e.Out, d.In)
	expect(t, m, "5 d output after 5 []", "5 d internal after 5 []", "5 d external after 0 [1]")
}

func TestBagsAreWholeWhateverTheirPaths(t *testing.T) {
	m := devs.NewModel("bags")
	deep := devs.AddCoupled(m, "a")
	deeper := devs.AddCoupled(deep, "b")
	far := devs.Add(deeper, "far", source[string]{values: []string{"far", "", "longer than an event holds"}})
	inner, outer := devs.AddOut[string](deeper, "out"), devs.AddOut[string](deep, "out")
	devs.Couple(deeper, far.Out, inner)
	devs.Couple(deep, inner, outer)

	box := devs.AddCoupled(m, "box")
	w := devs.Add(box, "w", witness[string]{timeOut: devs.Passive})
	left, right := devs.AddIn[string](box, "left"), devs.AddIn[string](box, "right")
	devs.Couple(box, left, w.In)
	devs.Couple(box, right, w.In)

	twice, aired := devs.Add(m, "twice", source[string]{values: []string{"x", "y"}}), devs.Add(m, "aired", source[string]{values: []string{"air"}})
	topic := devs.AddTopic[string](m, "news")
	topic.From(aired.Out)
	topic.To(w.In)
	devs.Couple(m, twice.Out, left, right)
	devs.Couple(m, outer, right)
	expect(t, m, "0 box/w external after 0 [far  longer than an event holds x x y y air]")
}

func TestRegions(t *testing.T) {
	at := func(x float64) []ddm.Region { return []ddm.Region{{ddm.At("x", x)}} }
	m := devs.NewModel("regions")
	devs.AddTopic[string](m, "unused")
	topic, pings := devs.AddTopic[int](m, "call"), devs.AddTopic[struct{}](m, "ping")
	for i, where := range [][]ddm.Region{at(5), at(10), nil, at(5), at(25), at(25)} {
		topic.From(devs.Add(m, fmt.Sprint("s", i), source[int]{after: sim.Time(1 + i), values: []int{i}, where: where}).Out)
	}
	topic.To(devs.Add(m, "low", witness[int]{timeOut: devs.Passive}).In, ddm.Region{ddm.Span("x", 0, 10)}, ddm.Region{ddm.Span("x", 4, 6)})
	topic.To(devs.Add(m, "mover", scripted{do: func(c *devs.Context, s *scripted, call string) sim.Time {
		if call == "start" {
			s.In.Subscribe(c, at(10)...)
		}
		for v := range s.In.All(c) {
			if c.Printf("mover %d\n", v); v == 4 {
				s.In.Unsubscribe(c)
			} else {
				s.In.Subscribe(c, at(25)...)
			}
		}
		return devs.Passive
	}}).In)
	pings.From(devs.Add(m, "pinger", source[struct{}]{after: 9, values: make([]struct{}, 2)}).Out)
	pings.To(devs.Add(m, "pinged", witness[struct{}]{timeOut: devs.Passive}).In)
	expect(t, m, "1 low external after 1 [0]", "mover 1", "3 low external after 2 [2]", "mover 2",
		"4 low external after 1 [3]", "mover 4", "9 pinged external after 9 [{} {}]")
}

// A router keeps its ports in every place where they may be.
type router struct {
	devs.In[int]
	nested struct{ pair [2]devs.Out[int] }
	many   []devs.Out[int] `sim:"-"`
	sent   map[int]int
}

func (r *router) Internal(*devs.Context) sim.Time { return devs.Passive }

func (r *router) External(c *devs.Context) sim.Time {
	r.sent[r.Len(c)]++
	return 0
}

func (r *router) Output(c *devs.Context) {
	r.nested.pair[1].Send(c, 10)
	r.many[2].Send(c, 20)
	r.many[0].Send(c, 30)
}

func TestAtomicsShareNothingWithTheirTemplateOrAnEarlierRun(t *testing.T) {
	m := devs.NewModel("ports")
	template := router{many: make([]devs.Out[int], 3), sent: map[int]int{1: 100}}
	s, w := devs.Add(m, "s", source[int]{values: []int{1}}), devs.Add(m, "w", witness[int]{timeOut: devs.Passive})
	a, b := devs.Add(m, "a", template), devs.Add(m, "b", template)
	devs.Couple(m, s.Out, a.In, b.In)
	devs.Couple(m, a.many[2], w.In)
	devs.Couple(m, b.nested.pair[1], w.In)
	expect(t, m, "0 w external after 0 [20 10]")
	if a.sent[1] != 101 || b.sent[1] != 101 || template.sent[1] != 100 {
		t.Errorf("got %v and %v from %v", a.sent, b.sent, template.sent)
	}
}

func TestDeepPathsStayShortAndApart(t *testing.T) {
	m := devs.NewModel("deep")
	var parent devs.Parent = m
	for range 500 {
		parent = devs.AddCoupled(parent, "level")
		devs.Add(parent, "w", scripted{do: func(c *devs.Context, _ *scripted, _ string) sim.Time {
			c.Printf("%s\n", c.Name())
			return devs.Passive
		}})
	}
	paths, _ := run(t, m, sim.Options{})
	bad := func(path string) bool { return len(path) > 255 || !strings.HasSuffix(path, "/w") }
	if paths[1] != "level/level/w" || slices.ContainsFunc(paths, bad) || len(slices.Compact(slices.Sorted(slices.Values(paths)))) != 500 {
		t.Errorf("got %q", paths)
	}
}

func TestTypesThatAlternateMoreOftenThanThereAreGroups(t *testing.T) {
	if testing.Short() {
		t.Skip("builds a large model")
	}
	const pairs = 34_000
	m := devs.NewModel("many")
	var echoes []*echo
	for i := range pairs {
		s, e := devs.Add(m, fmt.Sprint("s", i), source[int]{values: []int{i}}), devs.Add(m, fmt.Sprint("e", i), echo{})
		devs.Couple(m, s.Out, e.In)
		echoes = append(echoes, e)
	}
	devs.Total(m, "absent", func(*router) int64 { return 1 })
	devs.Total(m, "values", func(e *echo) int64 { return int64(len(e.bag)) })
	_, result := run(t, m, sim.Options{})
	if absent, ok := result.Totals["absent"]; result.Totals["values"] != pairs || absent != 0 || !ok {
		t.Errorf("got %v", result.Totals)
	}
	for i, e := range echoes {
		if !slices.Equal(e.bag, []int{i}) {
			t.Fatalf("echo %d got %v", i, e.bag)
		}
	}
}

type padded struct {
	Flag  bool
	Count int64
}

// A player returns two kinds of value for ever.
type player struct {
	In     devs.In[[2]int64]
	Out    devs.Out[[2]int64]
	OddIn  devs.In[padded]
	OddOut devs.Out[padded]
	sum    int64
}

func (p *player) Start(*devs.Context) sim.Time    { return 1 }
func (p *player) Internal(*devs.Context) sim.Time { return devs.Passive }

func (p *player) Output(c *devs.Context) {
	p.Out.Send(c, [2]int64{1, 2})
	p.OddOut.Send(c, padded{true, 3})
}

func (p *player) External(c *devs.Context) sim.Time {
	for v := range p.In.All(c) {
		p.sum += v[1]
	}
	for v := range p.OddIn.All(c) {
		p.sum += v.Count
	}
	return 1
}

func TestEventsAllocateNothing(t *testing.T) {
	m := devs.NewModel("rally")
	a, b := devs.Add(m, "a", player{}), devs.Add(m, "b", player{})
	for _, p := range [][2]*player{{a, b}, {b, a}} {
		devs.Couple(m, p[0].Out, p[1].In)
		devs.Couple(m, p[0].OddOut, p[1].OddIn)
	}
	const rallies = 20_000
	allocations := testing.AllocsPerRun(1, func() { run(t, m, sim.Options{End: rallies + 1}) })
	if allocations > 200 || a.sum != 5*rallies {
		t.Errorf("%v allocations, and a sum of %d", allocations, a.sum)
	}
}
