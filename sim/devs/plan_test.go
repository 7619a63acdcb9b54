package devs

import (
	"errors"
	"slices"
	"testing"

	"github.com/warpbus/warpbus/internal/checkpoint/codec"
	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/sim/internal/kernel"
)

type idler struct {
	A, B  In[int]
	Out   Out[int]
	Notes map[string][]int8
}

func (*idler) Output(*Context)            {}
func (*idler) Internal(*Context) sim.Time { return Passive }
func (*idler) External(*Context) sim.Time { return Passive }

func mustPlan(t *testing.T, m *Model) *kernel.Model {
	t.Helper()
	plan, err := kernel.Plan(m)
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

func TestFlattenedCouplings(t *testing.T) {
	m := NewModel("flat")
	box := AddCoupled(m, "box")
	outer, inner, in := Add(m, "outer", idler{}), Add(box, "inner", idler{}), AddIn[int](box, "in")
	Couple(m, outer.Out, in)
	Couple(box, in, inner.B, inner.A)
	mustPlan(t, m)
	if got := m.routesFrom(0); !slices.Equal(got, []kernel.Address{{Entity: 1, Port: 2}, {Entity: 1, Port: 1}}) || len(m.routesFrom(1)) != 0 {
		t.Errorf("got %v and %v", got, m.routesFrom(1))
	}
}

func TestSchemasDescribeStatesAndPublications(t *testing.T) {
	m := NewModel("schemas")
	Add(m, "a", idler{Notes: map[string][]int8{"k": {1}}})
	ping, word := AddTopic[struct{}](m, "ping").topic, AddTopic[string](m, "word").topic
	plan := mustPlan(t, m)
	g := plan.Groups[0].Kind.(*group)
	g.actors[0] = actor{g.actors[0].state, 3, 4, bag{}.add(1, []byte{9}), woken}
	state := g.Save(nil, 0)
	for _, c := range []struct {
		schema  *codec.Schema
		encoded []byte
		want    string
	}{
		{g.schema, state, `{"Last":3,"Next":4,"Phase":1,"Bag":[1,0,0,0,1,0,0,0,9],"State":{"A":{},"B":{},"Out":{},"Notes":{"k":[1]}}}`},
		{plan.Message, ping.wrap(nil, nil), `{"ping":[{}],"word":null}`},
		{plan.Message, word.wrap(nil, []byte("\x02hi")), `{"ping":null,"word":["hi"]}`},
	} {
		if got, err := c.schema.AppendJSON(nil, c.encoded); string(got) != c.want {
			t.Errorf("got %s, %v; want %s", got, err, c.want)
		}
	}
	for size := range state {
		if err := g.Load(state[:size], 0); !errors.Is(err, codec.ErrMalformed) {
			t.Errorf("loading %d bytes of %d: %v", size, len(state), err)
		}
	}
}
