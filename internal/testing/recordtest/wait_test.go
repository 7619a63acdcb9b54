package recordtest

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/warpbus/warpbus/internal/testing/testnet"
)

func TestASurvivorWaitsForALostProcessToReturn(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes a long run")
	}
	t.Parallel()
	// Many traders write as much in few rounds, and it is rounds that cost.
	const traders, end = "--traders=96", "--end=15m"
	text, want := split[outcome](t, program(t, "", traders, end, "--json").exits(0))
	// The victim cannot finish while its pipe is full.
	if len(text) < 256<<10 {
		t.Fatalf("the run writes only %d bytes", len(text))
	}
	url, dir := testnet.Node(t), t.TempDir()
	node := func(i int, more ...string) *process {
		return program(t, "", append(more, traders, end, "--json", "--mode=conservative", "--server", url, "--nodes=2", fmt.Sprint("--node=", i),
			"--record", dir, "--checkpoint-every=50ms", "--on-peer-loss=wait", "--peer-timeout=4s")...)
	}
	survivor := node(1)
	check(t, survivor.Start())
	node(0).killAfter(2400, rand.New(rand.NewPCG(*killSeed, 3)))
	returned := node(0, "--resume")
	for _, output := range []string{returned.exits(0), survivor.exits(0, "going back to the last checkpoint")} {
		if _, got := split[outcome](t, output); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
	program(t, "", "--on-peer-loss=wait").exits(2, "--record")
}
