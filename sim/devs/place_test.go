package devs_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/warpbus/warpbus/placement"
	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/sim/devs"
)

func TestPlacingByCouplingsKeepsRingsWhole(t *testing.T) {
	// The rings' atomics are added in turns, so equal blocks cut every ring.
	const rings, length = 3, 6
	m := devs.NewModel("rings")
	m.SetLatency(1)
	var echoes []*echo
	for i := range rings * length {
		echoes = append(echoes, devs.Add(m, fmt.Sprint("echo-", i), echo{}))
	}
	for i, e := range echoes {
		devs.Couple(m, e.Out, echoes[(i+rings)%len(echoes)].In)
	}
	for ring := range rings {
		devs.Couple(m, devs.Add(m, fmt.Sprint("source-", ring), source[int]{values: []int{ring}}).Out, echoes[ring].In)
	}
	o := sim.Options{Mode: sim.Conservative, Nodes: rings, End: 50}
	_, before := run(t, m, o)
	var err error
	if o.Placement, err = m.Place(t.Context(), rings, placement.Options{}); err != nil {
		t.Fatal(err)
	}
	if _, after := run(t, m, o); after.Digest != before.Digest || before.CrossNodeEvents == 0 || after.CrossNodeEvents != 0 {
		t.Errorf("placed as %v, the run went from %+v to %+v", o.Placement, before, after)
	}
	if _, err := devs.NewModel("empty").Place(t.Context(), 2, placement.Options{}); !errors.Is(err, sim.ErrBadModel) {
		t.Errorf("an empty model gave %v", err)
	}
}

func TestPlacingKeepsAtomicsOnTopicsInOrder(t *testing.T) {
	m := devs.NewModel("pairs")
	topic := devs.AddTopic[int](m, "news")
	var hosts []*echo
	for i := range 4 {
		hosts = append(hosts, devs.Add(m, fmt.Sprint("host-", i), echo{}))
		topic.To(devs.Add(m, fmt.Sprint("guest-", i), echo{}).In)
	}
	devs.Couple(m, hosts[0].Out, hosts[2].In)
	devs.Couple(m, hosts[1].Out, hosts[3].In)
	nodeOf, err := m.Place(t.Context(), 2, placement.Options{})
	for i := range 4 {
		if err != nil || nodeOf[fmt.Sprint("guest-", i)] != nodeOf[fmt.Sprint("host-", i%2)] {
			t.Fatalf("got %v, %v", nodeOf, err)
		}
	}
}
