package simtest

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/warpbus/warpbus/internal/testing/fakenet"
	"github.com/warpbus/warpbus/internal/testing/testnet"
	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/sim/internal/kernel"
)

var seeds = flag.Uint64("seeds", 60, "how many random models to run on the fake network")

var nodeCounts = []int{1, 2, 3, 8}

func TestRandomModelsOnAFaultyNetworkGiveOneResult(t *testing.T) {
	reached := map[string]uint64{"crashes": 0}
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			fakenet.SayHowToReplay(t, "./sim/internal/simtest", seed)
			s, rng := randomScenario(seed), rand.New(rand.NewPCG(seed, 9))
			s.open = s.regions && rng.IntN(3) == 0
			want, _, _ := runFake(t, s, setup{mode: kernel.Sequential, nodes: 1})
			for _, how := range []setup{
				{mode: kernel.Conservative}, {mode: kernel.Window}, {mode: kernel.Optimistic}, {mode: kernel.Optimistic, lazy: true}, {mode: kernel.Hybrid},
			} {
				how.nodes, how.pauses = []int{2, 2, 3, 3, 5}[rng.IntN(5)], rng.IntN(3) == 0
				how.memory = []int{0, 1 << 30, 1 << 30, 1 << 30}[rng.IntN(4)]
				if !s.open && rng.IntN(8) == 0 {
					how.crashAfter = 1 + rng.IntN(100)
				}
				got, stats, barriers := runFake(t, s, how)
				if got.Crashed && strings.HasPrefix(want.Output, got.Output) {
					reached["crashes"]++
					continue
				}
				if got != want {
					t.Fatalf("%+v\n%+v\ngot  %.300q\nwant %.300q", s, how, fmt.Sprint(got), fmt.Sprint(want))
				}
				for name, count := range map[string]uint64{
					"rollbacks": stats.Rollbacks, "cascades": stats.Cascades, "restores from Pebble": stats.RollbacksFromDisk,
					"coasting": stats.Coasted, "anti-messages": stats.AntiMessages,
				} {
					if how.mode >= kernel.Optimistic {
						reached[fmt.Sprint(name, " in mode ", how.mode, how.lazy)] += count
					}
				}
				reached["barriers"] += uint64(barriers)
				reached["failures"] += uint64(len(got.Failure))
				reached["guests"] += uint64(len(got.Heard))
			}
		})
	}
	for name, count := range reached {
		if count == 0 && flag.Lookup("test.run").Value.String() == "" {
			t.Errorf("no seed reached %s", name)
		}
	}
}

func runReal(t *testing.T, s scenario, o sim.Options) (outcome, *sim.Result) {
	t.Helper()
	var output strings.Builder
	o.Seed, o.End, o.Output = s.seed, s.end, &output
	result, err := sim.Run(t.Context(), s.model(), o)
	if failure, failed := errors.AsType[*sim.HandlerError](err); failed {
		return outcome{Output: output.String(), Failure: summary(failure)}, &sim.Result{}
	}
	if err != nil {
		t.Fatalf("%+v on %d nodes in mode %v: %v", s, o.Nodes, o.Mode, err)
	}
	return outcome{Events: result.Events, Heard: result.Digest, Tallied: result.Totals["tallied"], Output: output.String(),
		Measured: fmt.Sprint(result.StoppedAt, result.Measures)}, result
}

func TestRandomModelsOverNATSGiveOneResult(t *testing.T) {
	url := testnet.Node(t)
	var rollbacks, cascades, fromDisk uint64
	digests := map[string]bool{}
	for seed := uint64(1e6); seed < 1e6+8; seed++ {
		s := randomScenario(seed)
		want, _ := runReal(t, s, sim.Options{})
		if digests[want.Heard+want.Failure] {
			t.Errorf("seed %d repeats another's result", seed)
		}
		digests[want.Heard+want.Failure] = true
		for mode := sim.Conservative; mode <= sim.Hybrid; mode++ {
			for i, nodes := range nodeCounts {
				if nodes == 8 && int(seed)%4 != int(mode)%4 {
					continue
				}
				o := sim.Options{Server: url, Mode: mode, Nodes: nodes, Lazy: seed%2 == 0, Memory: []int{0, sim.NoMemory}[(int(seed)/2+i)%2]}
				got, result := runReal(t, s, o)
				if got != want {
					t.Fatalf("%+v on %d nodes in mode %v:\ngot  %.300q\nwant %.300q", s, nodes, mode, fmt.Sprint(got), fmt.Sprint(want))
				}
				rollbacks, cascades, fromDisk = rollbacks+result.Rollbacks, cascades+result.Cascades, fromDisk+result.RollbacksFromDisk
			}
		}
	}
	if rollbacks == 0 || cascades == 0 || fromDisk == 0 {
		t.Errorf("%d rollbacks, %d cascades and %d restores from Pebble: want some of each", rollbacks, cascades, fromDisk)
	}
}
