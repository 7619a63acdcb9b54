package agent_test

import (
	"os"
	"path/filepath"
	"testing"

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
	got, want := run(t, gossip(nil), agent.Options{End: 30, Record: agent.Record{Dir: dir, Resume: true}}), run(t, gossip(nil), agent.Options{End: 30})
	if got.ResumedAt != 12 || got.Digest != want.Digest {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
