package devs_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/sim/devs"
)

// A sample has a and b beside box, and c inside it.
type sample struct {
	*devs.Model
	box     *devs.Coupled
	in      devs.In[int]
	out     devs.Out[int]
	a, b, c *echo
	topic   *devs.Topic[int]
}

func newSample() sample {
	m := devs.NewModel("sample")
	box := devs.AddCoupled(m, "box")
	return sample{
		m, box, devs.AddIn[int](box, "in"), devs.AddOut[int](box, "out"),
		devs.Add(m, "a", echo{}), devs.Add(m, "b", echo{}), devs.Add(box, "c", echo{}), devs.AddTopic[int](m, "news"),
	}
}

type misspelt struct{ echo }

func (*misspelt) Start(*devs.Context) {}

type holding[T any] struct {
	echo
	Field T
}

type cycle []cycle

func TestBadModels(t *testing.T) {
	for _, c := range []struct {
		want  error
		names string
		build func(s sample)
	}{
		{devs.ErrWrongLevel, `to input "In" of "box/c"`, func(s sample) { devs.Couple(s, s.a.Out, s.c.In) }},
		{devs.ErrWrongLevel, `in "box", from output "Out" of "a"`, func(s sample) { devs.Couple(s.box, s.a.Out, s.b.In) }},
		{devs.ErrWrongLevel, `of "b"`, func(s sample) { devs.Couple(s, s.a.Out, newSample().b.In) }},
		{devs.ErrWrongLevel, "belongs to no model", func(s sample) { devs.Couple(s, echo{}.Out, s.b.In) }},
		{devs.ErrWrongLevel, "belongs to no model", func(s sample) { devs.Couple(s, s.a.Out, nil) }},
		{devs.ErrWrongLevel, `input "in" of "box"`, func(s sample) { s.topic.To(s.in) }},
		{devs.ErrWrongDirection, "must start", func(s sample) { devs.Couple(s, s.a.In, s.b.In) }},
		{devs.ErrWrongDirection, "must end", func(s sample) { devs.Couple(s, s.a.Out, s.b.Out) }},
		{devs.ErrWrongDirection, "must start", func(s sample) { devs.Couple(s.box, s.out, s.c.In) }},
		{devs.ErrWrongDirection, "must end", func(s sample) { devs.Couple(s.box, s.c.Out, s.in) }},
		{devs.ErrWrongDirection, "straight", func(s sample) { devs.Couple(s.box, s.in, s.out) }},
		{devs.ErrSelfLoop, `of "a"`, func(s sample) { devs.Couple(s, s.a.Out, s.a.In) }},
		{devs.ErrSelfLoop, `of "box"`, func(s sample) { devs.Couple(s, s.out, s.in) }},
		{devs.ErrDuplicateCoupling, `to input "In" of "b"`, func(s sample) { devs.Couple(s, s.a.Out, s.b.In, s.in, s.b.In) }},
		{devs.ErrDuplicateCoupling, `"news"`, func(s sample) { s.topic.From(s.a.Out); s.topic.From(s.a.Out) }},
		{devs.ErrDuplicateCoupling, `input "Field"`, func(s sample) {
			h := devs.Add(s, "h", holding[devs.In[int]]{})
			s.topic.To(h.In)
			s.topic.To(h.Field)
		}},
		{devs.ErrDuplicateName, `"sample" has "box"`, func(s sample) { devs.Add(s, "box", echo{}) }},
		{devs.ErrDuplicateName, `"box" has "in"`, func(s sample) { devs.AddOut[string](s.box, "in") }},
		{devs.ErrDuplicateName, `"news.local"`, func(s sample) { devs.AddTopic[int](s.Model, "news.local") }},
		{devs.ErrBadName, "slash", func(s sample) { devs.Add(s, "box/c", echo{}) }},
		{devs.ErrBadName, "empty", func(s sample) { devs.AddCoupled(s.box, "") }},
		{devs.ErrBadAtomic, "misspelt", func(s sample) { devs.Add(s, "h", misspelt{}) }},
		{devs.ErrBadAtomic, "ports of Field", func(s sample) { devs.Add(s, "h", holding[[]devs.In[int]]{}) }},
		{sim.ErrUnsavable, "Field is a pointer", func(s sample) { devs.Add(s, "h", holding[*int]{}) }},
		{sim.ErrUnsavable, `output "Field" of "h"`, func(s sample) { devs.Add(s, "h", holding[devs.Out[error]]{}) }},
		{sim.ErrUnsavable, `topic "t"`, func(s sample) { devs.AddTopic[*int](s.Model, "t") }},
		{sim.ErrUnsavable, `initial state of "h"`, func(s sample) {
			loop := make(cycle, 1)
			loop[0] = loop
			devs.Add(s, "h", holding[cycle]{Field: loop})
		}},
		{ddm.ErrBadRegion, `of "a"`, func(s sample) { s.topic.To(s.a.In, ddm.Region{ddm.Span("x", 2, 1)}) }},
		{sim.ErrBadModel, "latency", func(s sample) { s.SetLatency(-1) }},
		{sim.ErrBadModel, "rounds", func(s sample) { s.SetMaxRounds(0) }},
		{sim.ErrBadModel, "after it had been run", func(s sample) {
			run(t, s.Model, sim.Options{})
			devs.Couple(s, s.a.Out, s.b.In)
		}},
		{sim.ErrBadModel, "paths between atomics", doublePaths},
	} {
		s := newSample()
		c.build(s)
		_, err := sim.Run(t.Context(), s, sim.Options{End: 1})
		if !errors.Is(err, c.want) || !errors.Is(err, sim.ErrBadModel) || !strings.Contains(err.Error(), c.names) {
			t.Errorf("got %v, want %q naming %s", err, c.want, c.names)
		}
	}
}

func doublePaths(s sample) {
	devs.Couple(s, s.a.Out, s.in)
	parent, ins := s.box, []devs.In[int]{s.in}
	for range 100 {
		child := devs.AddCoupled(parent, "level")
		left, right := devs.AddIn[int](child, "left"), devs.AddIn[int](child, "right")
		for _, in := range ins {
			devs.Couple(parent, in, left, right)
		}
		parent, ins = child, []devs.In[int]{left, right}
	}
	devs.Couple(parent, ins[0], devs.Add(parent, "end", echo{}).In)
}

func expectFailure(t *testing.T, m *devs.Model, o sim.Options, cause error, entity string, at sim.Time) {
	t.Helper()
	o.End = sim.Forever
	_, err := sim.Run(t.Context(), m, o)
	if f, ok := errors.AsType[*sim.HandlerError](err); !ok || !errors.Is(err, cause) || f.Entity != entity || f.At.Time != at {
		t.Errorf("%v: got %v, want %q in %q at %v", o.Mode, err, cause, entity, at)
	}
}

func TestBrokenRules(t *testing.T) {
	s := newSample()
	for _, c := range []struct {
		want error
		do   func(c *devs.Context, self *scripted) sim.Time
	}{
		{devs.ErrNegativeAdvance, func(*devs.Context, *scripted) sim.Time { return -1 }},
		{devs.ErrZeroTimeLoop, func(*devs.Context, *scripted) sim.Time { return 0 }},
		{devs.ErrPortMisuse, func(c *devs.Context, self *scripted) sim.Time { self.Out.Send(c, 1); return 1 }},
		{devs.ErrPortMisuse, func(c *devs.Context, self *scripted) sim.Time { self.In.Subscribe(c); return 1 }},
		{devs.ErrPortMisuse, func(c *devs.Context, _ *scripted) sim.Time { return sim.Time(s.a.In.Len(c)) }},
		{devs.ErrPortMisuse, func(c *devs.Context, _ *scripted) sim.Time { return sim.Time(echo{}.In.Len(c)) }},
		{sim.ErrPanic, func(*devs.Context, *scripted) sim.Time { panic("slip") }},
	} {
		// The culprit comes last, so with two nodes the first hears of the failure over the wire.
		for _, o := range []sim.Options{{}, {Mode: sim.Conservative, Nodes: 2}} {
			if s = newSample(); o.Nodes > 1 {
				s.SetMaxRounds(1000) // each is a message
			}
			devs.Add(s.box, "culprit", scripted{do: func(ctx *devs.Context, self *scripted, call string) sim.Time {
				if call == "internal" {
					return c.do(ctx, self)
				}
				return 7
			}})
			expectFailure(t, s.Model, o, c.want, "box/culprit", 7)
		}
	}
}

// loop starts a value round two echoes at time 3.
func loop() *devs.Model {
	s := newSample()
	devs.Couple(s, devs.Add(s, "s", source[int]{after: 3, values: []int{1}}).Out, s.a.In)
	devs.Couple(s, s.a.Out, s.b.In)
	devs.Couple(s, s.b.Out, s.a.In)
	return s.Model
}

func TestEndlessLoopInEveryMode(t *testing.T) {
	m := loop()
	m.SetMaxRounds(50)
	for mode := sim.Sequential; mode <= sim.Hybrid; mode++ {
		expectFailure(t, m, sim.Options{Mode: mode, Nodes: 4}, devs.ErrZeroTimeLoop, "a", 3)
	}
}

func TestTheLimitOfRoundsIsExact(t *testing.T) {
	build := func(rounds int) *devs.Model {
		s := newSample()
		s.SetMaxRounds(rounds)
		devs.Couple(s, devs.Add(s, "s", source[int]{values: []int{1}}).Out, s.a.In)
		return s.Model
	}
	run(t, build(2), sim.Options{})
	expectFailure(t, build(1), sim.Options{}, devs.ErrZeroTimeLoop, "a", 0)
}

// A breeder answers each large value with two.
type breeder struct {
	In    devs.In[[1 << 13]int]
	Out   devs.Out[[1 << 13]int]
	count int
}

func (b *breeder) Start(*devs.Context) sim.Time    { return 0 }
func (b *breeder) Internal(*devs.Context) sim.Time { return devs.Passive }

func (b *breeder) Output(c *devs.Context) {
	for range max(1, 2*b.count) {
		b.Out.Send(c, [1 << 13]int{})
	}
}

func (b *breeder) External(c *devs.Context) sim.Time {
	b.count = b.In.Len(c)
	return 0
}

func TestALoopThatMultipliesEndsBeforeMemoryDoes(t *testing.T) {
	if testing.Short() {
		t.Skip("fills a bag")
	}
	m := devs.NewModel("breeding")
	a, b := devs.Add(m, "a", breeder{}), devs.Add(m, "b", breeder{})
	devs.Couple(m, a.Out, b.In)
	devs.Couple(m, b.Out, a.In)
	expectFailure(t, m, sim.Options{}, devs.ErrBagFull, "b", 0)
}
