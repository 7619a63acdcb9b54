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

// A source sends its values once, after a delay.
type source[T any] struct {
	In  devs.In[T]
	Out devs.Out[T]

	after  sim.Time
	values []T
	where  []ddm.Region
}

func (s *source[T]) Start(*devs.Context) sim.Time      { return s.after }
func (s *source[T]) Internal(*devs.Context) sim.Time   { return devs.Passive }
func (s *source[T]) External(c *devs.Context) sim.Time { return c.Remaining() }

func (s *source[T]) Output(c *devs.Context) {
	for _, v := range s.values {
		s.Out.Send(c, v, s.where...)
	}
}

// An echo sends each bag on at once.
type echo struct {
	In  devs.In[int]
	Out devs.Out[int]

	bag []int
}

func (e *echo) Internal(*devs.Context) sim.Time { return devs.Passive }

func (e *echo) Output(c *devs.Context) {
	for _, v := range e.bag {
		e.Out.Send(c, v)
	}
}

func (e *echo) External(c *devs.Context) sim.Time {
	e.bag = slices.AppendSeq(e.bag[:0], e.In.All(c))
	return 0
}

// A witness prints its calls. It times out once, unless it is passive.
type witness[T any] struct {
	In devs.In[T]

	timeOut sim.Time
}

func (w *witness[T]) Start(*devs.Context) sim.Time { return w.timeOut }
func (w *witness[T]) Output(c *devs.Context)       { w.note(c, "output") }

func (w *witness[T]) Internal(c *devs.Context) sim.Time {
	w.note(c, "internal")
	return devs.Passive
}

func (w *witness[T]) External(c *devs.Context) sim.Time {
	w.note(c, "external")
	return c.Remaining()
}

func (w *witness[T]) note(c *devs.Context, call string) {
	c.Printf("%d %s %s after %d %v\n", c.Now(), c.Name(), call, c.Elapsed(), slices.Collect(w.In.All(c)))
}

// A scripted atomic hands every call to a function.
type scripted struct {
	In  devs.In[int]
	Out devs.Out[int]

	do func(c *devs.Context, s *scripted, call string) sim.Time `sim:"-"`
}

func (s *scripted) Start(c *devs.Context) sim.Time    { return s.do(c, s, "start") }
func (s *scripted) Output(c *devs.Context)            { s.do(c, s, "output") }
func (s *scripted) Internal(c *devs.Context) sim.Time { return s.do(c, s, "internal") }
func (s *scripted) External(c *devs.Context) sim.Time { return s.do(c, s, "external") }

// run returns the lines that a model prints.
func run(t *testing.T, m *devs.Model, o sim.Options) ([]string, *sim.Result) {
	t.Helper()
	var out strings.Builder
	if o.Output = &out; o.End == 0 {
		o.End = sim.Forever
	}
	result, err := sim.Run(t.Context(), m, o)
	if err != nil {
		t.Fatalf("%v on %d nodes: %v", o.Mode, o.Nodes, err)
	}
	return strings.FieldsFunc(out.String(), func(r rune) bool { return r == '\n' }), result
}

// expect checks what a model prints, alone and with its atomics spread over nodes.
func expect(t *testing.T, m *devs.Model, want ...string) {
	t.Helper()
	for _, o := range []sim.Options{{}, {Mode: sim.Optimistic, Nodes: 3}} {
		if got, _ := run(t, m, o); !slices.Equal(got, want) {
			t.Fatalf("%v: %s", o.Mode, difference(got, want))
		}
	}
}

func difference(got, want []string) string {
	i := 0
	for i < len(got) && i < len(want) && got[i] == want[i] {
		i++
	}
	return fmt.Sprintf("from line %d:\n got %q\nwant %q", i, got[i:min(i+4, len(got))], want[i:min(i+4, len(want))])
}
