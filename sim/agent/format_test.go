package agent_test

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/warpbus/warpbus/sim/agent"
)

// testdata/format-1 is 12 cycles of gossip on two nodes. It must replay and resume for ever.
func TestARecordingOfFormat1ReplaysAndResumes(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "run")
	if err := os.CopyFS(dir, os.DirFS("testdata/format-1")); err != nil {
		t.Fatal(err)
	}
	recording := open(t, dir)
	replay, err := agent.NewReplay(gossip(nil), recording)
	if err == nil {
		err = replay.RunTo(t.Context(), replay.End())
	}
	if err != nil || replay.Cycle() != 12 {
		t.Fatal(err)
	}
	recording.Close()
	// Its lots ignored the seed. This is what 30 unbroken cycles then came to.
	const want = "a04328a36a23c731"
	for _, from := range []struct {
		limit time.Duration
		cycle int
	}{{0, 12}, {0, 30}, {1, 0}} {
		got := run(t, gossip(nil), agent.Options{End: 30, Record: agent.Record{Dir: dir, Resume: true, ResumeAt: from.limit}})
		if got.ResumedAt != from.cycle || got.Digest != want {
			t.Errorf("got %+v, want %s", got, want)
		}
	}
}
