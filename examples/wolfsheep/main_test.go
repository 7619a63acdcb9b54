package main

import (
	"testing"

	"github.com/warpbus/warpbus/sim/agent"
)

func TestBothSpeciesLiveAlikeInEveryMode(t *testing.T) {
	model, err := build()
	if err != nil {
		t.Fatal(err)
	}
	digests := map[string]bool{}
	for mode := agent.Sequential; mode <= agent.PerceptionRadius; mode++ {
		r, err := agent.Run(t.Context(), model, agent.Options{Seed: 1, End: 150, Mode: mode, Nodes: 3})
		if err != nil {
			t.Fatal(err)
		}
		if digests[r.Digest] = true; len(digests) > 1 || min(r.Totals["sheep"], r.Totals["wolves"]) < 10 || r.Measures["kills"].Value < 100 {
			t.Errorf("%v gives %s, %v and %v kills", mode, r.Digest, r.Totals, r.Measures["kills"].Value)
		}
	}
}
