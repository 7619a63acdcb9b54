package checkpoint_test

import (
	"context"
	"flag"
	"fmt"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/warpbus/warpbus/internal/checkpoint/store"
	"github.com/warpbus/warpbus/internal/testing/testnet"
	"github.com/warpbus/warpbus/sim"
)

var resumptions = flag.Int("resumptions", 40, "how many times to resume on several nodes")

// A node can hear the others' offers and all their first batches at once. In window
// mode nothing more then comes until it has answered.
func TestNodesThatResumeDoNotWaitForWhatTheyHave(t *testing.T) {
	url, want := testnet.Node(t), run(t, market, sim.Options{End: 2 * time.Second})
	for i := range *resumptions {
		t.Cleanup(store.UseDisk(vfs.NewMem()))
		o := sim.Options{End: time.Duration(i%3) * time.Second, Record: sim.Record{Dir: "a", Resume: true}}
		run(t, market, o)
		o.End, o.Mode, o.Nodes, o.Server, o.Federation = 2*time.Second, sim.Window, 2+i%2, url, fmt.Sprint("run", i)
		ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
		got, err := sim.Run(ctx, market.Model(), o)
		if cancel(); err != nil || got.Digest != want.Digest {
			t.Fatalf("resumption %d: %+v, %v", i, got, err)
		}
	}
}
