package netsim

import (
	"flag"
	"testing"
)

var (
	seeds        = flag.Uint64("seeds", 1000, "how many seeds to run")
	first        = flag.Uint64("first", 0, "the first seed")
	mostFailures = flag.Int("failures", 5, "how many seeds may fail before the rest are left out")
)

func TestFaultyNetworks(t *testing.T) {
	reached, failures := map[string]int{}, 0
	for seed := *first; seed < *first+*seeds && failures < *mostFailures; seed++ {
		w := newWorld(seed, reached)
		if w.run(); len(w.faults) > 0 {
			failures++
			t.Errorf("seed %d: %vreplay with: go test -tags invariants ./internal/testing/netsim -first %[1]d -seeds 1", seed, w)
		}
		for _, v := range w.store.versions {
			w.note(v.value)
		}
	}
	t.Log(reached)
	for _, rare := range []string{
		"a stale read", "a lost reply", "a crash at a write", "a restart of the server", "a run that stops", "a member that is fenced",
		"going on without a member", "a restored roster", "a harmless loss", "a founder lost before the start",
	} {
		if reached[rare] == 0 && *seeds >= 1000 && failures == 0 {
			t.Errorf("no seed has reached %s", rare)
		}
	}
}
