package main

import (
	"strconv"
	"testing"
	"time"

	"github.com/warpbus/warpbus/sim"
)

func TestOnlyAPlacementKeepsTeamsTogether(t *testing.T) {
	o := office{teams: 4, size: 8, jobs: 2}
	model, err := o.build()
	if err != nil {
		t.Fatal(err)
	}
	options := sim.Options{End: 20 * time.Second, Mode: sim.Conservative, Nodes: 2}
	before, err := sim.Run(t.Context(), model, options)
	if err != nil {
		t.Fatal(err)
	}
	options.Placement = map[string]int{}
	for entity, seat := range o.seatOf {
		options.Placement["member/"+strconv.Itoa(entity)] = seat / o.size % 2
	}
	after, err := sim.Run(t.Context(), model, options)
	if err != nil || after.Digest != before.Digest || after.CrossNodeEvents != 0 || before.CrossNodeEvents < before.Events/4 {
		t.Errorf("the run went from %+v to %+v, %v", before, after, err)
	}
}
