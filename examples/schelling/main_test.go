package main

import (
	"testing"

	"github.com/warpbus/warpbus/sim/agent"
)

func TestMildWishesSegregateAlikeInEveryMode(t *testing.T) {
	run := func(o agent.Options) *agent.Result {
		model, err := build(1)
		if err != nil {
			t.Fatal(err)
		}
		r, err := agent.Run(t.Context(), model, o)
		if err != nil {
			t.Fatal(err)
		}
		return r
	}
	first, want := run(agent.Options{End: 1}), run(agent.Options{End: 200})
	if before, after := first.Measures["likeness"].Mean, want.Measures["likeness"].Mean; before > 0.55 || after < 0.7 || !want.Stopped || want.Steps != uint64(2000*want.Cycles) {
		t.Errorf("the likeness went from %v to %v in %+v", before, after, want.Cycles)
	}
	for _, mode := range []agent.Mode{agent.Lockstep, agent.PerceptionRadius} {
		if got := run(agent.Options{End: 200, Mode: mode, Nodes: 3}); got.Digest != want.Digest || got.Cycles != want.Cycles {
			t.Errorf("%v gives %s, want %s", mode, got.Digest, want.Digest)
		}
	}
}
