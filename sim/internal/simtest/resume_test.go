package simtest

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"testing"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/sim"
)

var resumeSeeds = flag.Uint64("resume-seeds", 6, "number of random models to record, resume and run again")

// Random models are recorded in one way, and resumed in another from a random
// checkpoint. The result, the log and a checked re-execution must all agree with
// an unbroken sequential run.
func TestRandomModelsResumeFromAnyCheckpoint(t *testing.T) {
	for seed := range *resumeSeeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			s, rng, dir := randomScenario(seed), rand.New(rand.NewPCG(seed, 11)), t.TempDir()
			if seed%3 == 2 {
				s.fragile = 150 // so that many runs end in a failure
			}
			record := func(name string, o sim.Options) (*checkpoint.Recording, string) {
				o.Seed, o.End, o.Record.Dir = seed, s.end, filepath.Join(dir, name)
				result, err := sim.Run(t.Context(), s.model(), o)
				outcome := fmt.Sprint(result, err)
				if failure, ok := err.(*sim.HandlerError); ok { //nolint:errorlint // nothing else may have gone wrong
					outcome = summary(failure)
				} else if err == nil {
					outcome = fmt.Sprint(result.Events, result.Digest, result.Totals, result.StoppedAt, result.Measures)
				}
				r, failed := checkpoint.Open(o.Record.Dir)
				if failed != nil {
					t.Fatal(err, failed)
				}
				t.Cleanup(r.Close)
				return r, outcome
			}
			anyhow := func(r sim.Record) sim.Options {
				return sim.Options{Mode: sim.Mode(rng.IntN(5)), Nodes: 1 + rng.IntN(3), Lazy: rng.IntN(2) == 0, Record: r}
			}
			unbroken, want := record("unbroken", sim.Options{})
			first, _ := record("broken", anyhow(sim.Record{Every: 1}))
			all := first.Checkpoints()
			resumed, got := record("broken", anyhow(sim.Record{Resume: true, ResumeAt: max(1, all[rng.IntN(len(all))].Time)}))
			for _, r := range []*checkpoint.Recording{first, resumed} {
				if d, err := checkpoint.Diff(unbroken, r); d != nil || err != nil || got != want {
					t.Fatalf("%s, not %s; %+v, %v", got, want, d, err)
				}
			}
			replay, err := sim.NewReplay(s.model(), resumed)
			if err != nil {
				t.Fatal(err)
			}
			defer replay.Close()
			replay.Check = true
			err = replay.RunTo(t.Context(), sim.Forever)
			if failure, _ := err.(*sim.HandlerError); err != nil && summary(failure) != want { //nolint:errorlint // as above
				t.Fatalf("run again: %v", err)
			}
		})
	}
}
