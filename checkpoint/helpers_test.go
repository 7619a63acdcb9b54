package checkpoint_test

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/testing/testmodel"
	"github.com/warpbus/warpbus/sim"
)

var market = testmodel.Market{Traders: 12}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func run(tb testing.TB, m testmodel.Market, o sim.Options) *sim.Result {
	tb.Helper()
	result, err := sim.Run(tb.Context(), m.Model(), o)
	check(tb, err)
	return result
}

func open(tb testing.TB, dir string) *checkpoint.Recording {
	tb.Helper()
	r, err := checkpoint.Open(dir)
	check(tb, err)
	tb.Cleanup(r.Close)
	return r
}

// record runs a model into a new folder.
func record(tb testing.TB, m testmodel.Market, o sim.Options) string {
	tb.Helper()
	o.Record.Dir = filepath.Join(tb.TempDir(), "run")
	run(tb, m, o)
	return o.Record.Dir
}

// inLegs records a run that is resumed at each end but the last, so that it has
// checkpoints at known times.
func inLegs(tb testing.TB, m testmodel.Market, o sim.Options, ends ...time.Duration) string {
	tb.Helper()
	o.Record.Dir, o.Record.Resume = filepath.Join(tb.TempDir(), "run"), true
	for _, o.End = range ends {
		run(tb, m, o)
	}
	return o.Record.Dir
}

func collect(tb testing.TB, events iter.Seq2[checkpoint.Event, error]) (all []checkpoint.Event) {
	tb.Helper()
	for e, err := range events {
		check(tb, err)
		all = append(all, e)
	}
	return all
}

func noteOf(tb testing.TB, r *checkpoint.Recording, e *checkpoint.Event) (n testmodel.Note) {
	tb.Helper()
	check(tb, json.Unmarshal(r.Payload(e), &n))
	return n
}

// inventory describes every file and folder, with its time of change.
func inventory(tb testing.TB, dir string) map[string]string {
	tb.Helper()
	files := map[string]string{}
	check(tb, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		info, err := entry.Info()
		if err != nil {
			return err
		}
		content, _ := os.ReadFile(path) // a folder has none
		files[path] = fmt.Sprint(info.ModTime(), sha256.Sum256(content))
		return nil
	}))
	return files
}

func clone(tb testing.TB, dir string) string {
	tb.Helper()
	copied := filepath.Join(tb.TempDir(), "copy")
	check(tb, os.CopyFS(copied, os.DirFS(dir)))
	return copied
}

// transcript is all that can be read of a recording.
func transcript(dir string) (string, error) {
	r, err := checkpoint.Open(dir)
	if err != nil {
		return "", err
	}
	defer r.Close()
	text, _ := json.Marshal(r.Summary())
	text = fmt.Appendln(text, "", r.Model, r.Federate, r.Seed, r.Flags)
	for e, err := range r.Events(checkpoint.Filter{Sent: true}) {
		if err != nil {
			return "", err
		}
		text = append(r.AppendJSON(text, &e), '\n')
	}
	for _, c := range r.Checkpoints() {
		for id := range max(1, r.Entities()) {
			state, err := r.State(c, uint32(id))
			if err != nil {
				return "", err
			}
			text = fmt.Appendf(text, "%v %d %s\n", c.Time, id, state)
		}
	}
	return string(text), nil
}
