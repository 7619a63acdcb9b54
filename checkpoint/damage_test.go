package checkpoint_test

import (
	"bytes"
	"errors"
	"flag"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/checkpoint/store"
	"github.com/warpbus/warpbus/internal/testing/testmodel"
	"github.com/warpbus/warpbus/sim"
)

// checkResumes resumes in some mode, and compares the whole with an unbroken run.
func checkResumes(t *testing.T, rng *rand.Rand, dir string, want *sim.Result, log []handled) *sim.Result {
	t.Helper()
	o := sim.Options{End: crashEnd, Record: sim.Record{Dir: dir, Resume: true}}
	if rng.IntN(4) == 0 {
		o.Mode, o.Nodes = sim.Mode(1+rng.IntN(4)), 2
	}
	got := run(t, market, o)
	if got.Digest != want.Digest || got.Events != want.Events || !maps.Equal(got.Totals, want.Totals) {
		t.Fatalf("resumed as %+v, not %+v", got, want)
	}
	r := open(t, dir)
	defer r.Close()
	if !slices.Equal(asHandled(t, r, checkpoint.Filter{}), log) {
		t.Fatalf("the log is not that of an unbroken run, after resuming at %v", got.ResumedAt)
	}
	return got
}

const crashEnd = 15 * time.Second

var crashPoints = flag.Int("crashes", 24, "roughly how many crashes of each run to resume from")

func TestCrashesThatDropUnsyncedWrites(t *testing.T) {
	want, log := run(t, market, sim.Options{End: crashEnd}), witness(t, crashEnd)
	rng, resumed := rand.New(rand.NewPCG(1, 2)), 0
	for _, mode := range []sim.Mode{sim.Sequential, sim.Optimistic} {
		disk := vfs.NewCrashableMem()
		var mu sync.Mutex
		var crashes []*vfs.MemFS
		t.Cleanup(store.UseDisk(errorfs.Wrap(disk, errorfs.InjectorFunc(func(errorfs.Op) error {
			mu.Lock()
			defer mu.Unlock()
			crashes = append(crashes, disk.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: 50 * rng.IntN(3), RNG: rng}))
			return nil
		}))))
		run(t, market, sim.Options{End: crashEnd, Mode: mode, Nodes: 2, Record: sim.Record{Dir: "/runs/a", Every: 1}})
		for i := 0; i < len(crashes); i += 1 + rng.IntN(1+len(crashes)/(*crashPoints/2)) {
			t.Cleanup(store.UseDisk(crashes[i]))
			if checkResumes(t, rng, "/runs/a", want, log).ResumedAt > 0 {
				resumed++
			}
		}
	}
	if resumed < *crashPoints/4 {
		t.Errorf("only %d crashes left a checkpoint to go on from", resumed)
	}
}

func TestAFullDiskLosesNoCheckpoint(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes seconds under the race detector")
	}
	want, log := run(t, market, sim.Options{End: crashEnd}), witness(t, crashEnd)
	rng := rand.New(rand.NewPCG(3, 4))
	for room := int64(0); ; room += 1 + room/8 {
		disk := vfs.NewMem()
		t.Cleanup(store.UseDisk(disk))
		o := sim.Options{End: 5 * time.Second, Record: sim.Record{Dir: "a", Resume: true}}
		run(t, market, o)
		var writes atomic.Int64
		t.Cleanup(store.UseDisk(errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
			grows := op.Kind == errorfs.OpFileWrite || op.Kind == errorfs.OpCreate || op.Kind == errorfs.OpMkdirAll
			if grows && writes.Add(1) > room {
				return syscall.ENOSPC
			}
			return nil
		}))))
		o.End, o.Record.Every = crashEnd, 1
		_, err := sim.Run(t.Context(), market.Model(), o)
		if err == nil && writes.Load() <= room {
			break
		}
		if !errors.Is(err, syscall.ENOSPC) {
			t.Fatalf("with room for %d writes: %v", room, err)
		}
		t.Cleanup(store.UseDisk(disk))
		if got := checkResumes(t, rng, "a", want, log); got.ResumedAt < 5*time.Second {
			t.Fatalf("with room for %d writes, it went back to %v", room, got.ResumedAt)
		}
	}
}

// crashed copies a recording while it is being written, and so still has its
// write-ahead log.
func crashed(t *testing.T) (dir string) {
	t.Helper()
	live := filepath.Join(t.TempDir(), "live")
	m := market
	m.Meddle = func(c *sim.Context[testmodel.Note], _ *testmodel.Trader, _ testmodel.Note) {
		if dir == "" && c.Now() > 5*time.Second {
			dir = clone(t, live)
		}
	}
	run(t, m, sim.Options{End: 6 * time.Second, Record: sim.Record{Dir: live, Every: 1}})
	return dir
}

func TestDamageGivesAnErrorOrTheRightAnswer(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes seconds under the race detector")
	}
	rng := rand.New(rand.NewPCG(5, 6))
	for _, original := range []string{fixture, crashed(t)} {
		dir := clone(t, original)
		want, err := transcript(dir)
		check(t, err)
		for _, path := range slices.Sorted(maps.Keys(inventory(t, dir))) {
			content, err := os.ReadFile(path)
			if err != nil || len(content) == 0 {
				continue
			}
			variants := [][]byte{nil, {}, content[:len(content)/2], content[:len(content)-1]}
			for range 6 {
				changed := bytes.Clone(content)
				changed[rng.IntN(len(changed))] ^= 1 << rng.IntN(8)
				variants = append(variants, changed)
			}
			caught := 0
			for _, variant := range variants {
				if check(t, os.Remove(path)); variant != nil {
					check(t, os.WriteFile(path, variant, 0o600))
				}
				switch got, err := transcript(dir); {
				case errors.Is(err, checkpoint.ErrDamaged), errors.Is(err, checkpoint.ErrNewerFormat):
					caught++
				case err != nil || got != want:
					t.Fatalf("%s with %d of %d bytes: a wrong answer, or %v", path, len(variant), len(content), err)
				}
				check(t, os.WriteFile(path, content, 0o600))
			}
			if vital := slices.Contains([]string{".sst", ".log"}, filepath.Ext(path)) || strings.HasSuffix(path, "status.json"); vital && caught < 3 {
				t.Errorf("damage to %s was noticed %d times", path, caught)
			}
		}
	}
}

func TestResumingPastDamageMustBeAskedFor(t *testing.T) {
	dir := inLegs(t, market, sim.Options{}, 5*time.Second, 10*time.Second)
	tables, err := filepath.Glob(filepath.Join(dir, "attempt-2-node-0", "pebble", "*.sst"))
	check(t, errors.Join(err, os.Truncate(tables[0], 100)))
	before := inventory(t, dir)
	o := sim.Options{End: crashEnd, Record: sim.Record{Dir: dir, Resume: true}}
	if _, err := sim.Run(t.Context(), market.Model(), o); !errors.Is(err, checkpoint.ErrDamaged) || !maps.Equal(before, inventory(t, dir)) {
		t.Fatalf("got %v, or the folder has changed", err)
	}
	o.Record.ResumeAt = 9 * time.Second
	if got := run(t, market, o); got.ResumedAt != 5*time.Second || got.Digest != run(t, market, sim.Options{End: crashEnd}).Digest {
		t.Errorf("resumed as %+v", got)
	}
	check(t, open(t, dir).Verify(t.Context()))
}

func TestWhatIsRefused(t *testing.T) {
	stranger, newer, partial := t.TempDir(), clone(t, fixture), clone(t, fixture)
	check(t, os.WriteFile(filepath.Join(stranger, "notes.txt"), nil, 0o600))
	check(t, os.WriteFile(filepath.Join(newer, "attempt-2-node-0", "status.json"), []byte(`{"format":2,"content":"other"}`), 0o600))
	check(t, os.RemoveAll(filepath.Join(partial, "attempt-1-node-1")))
	small := testmodel.Market{Traders: 4}
	for dir, want := range map[string]error{
		stranger: checkpoint.ErrNoRecording, filepath.Join(stranger, "notes.txt"): checkpoint.ErrNoRecording,
		newer: checkpoint.ErrNewerFormat, partial: checkpoint.ErrIncomplete,
	} {
		before := inventory(t, dir)
		_, reading := checkpoint.Open(dir)
		_, resuming := sim.Run(t.Context(), small.Model(), sim.Options{End: time.Minute, Seed: 7, Record: sim.Record{Dir: dir, Resume: true}})
		if !errors.Is(reading, want) || !errors.Is(resuming, want) || !maps.Equal(before, inventory(t, dir)) {
			t.Errorf("want %v and no change, got %v and %v", want, reading, resuming)
		}
	}
	if _, err := checkpoint.Open(filepath.Join(stranger, "missing")); !errors.Is(err, checkpoint.ErrNoRecording) {
		t.Errorf("a missing folder gives %v", err)
	}

	dir := clone(t, fixture)
	before, resume := inventory(t, dir), sim.Record{Dir: dir, Resume: true}
	for _, c := range []struct {
		model testmodel.Market
		o     sim.Options
		want  error
	}{
		{small, sim.Options{End: time.Minute, Seed: 7, Record: sim.Record{Dir: dir}}, checkpoint.ErrExists},
		{small, sim.Options{End: time.Minute, Seed: 8, Record: resume}, checkpoint.ErrOtherRun},
		{market, sim.Options{End: time.Minute, Seed: 7, Record: resume}, checkpoint.ErrOtherRun},
		{small, sim.Options{End: time.Minute, Seed: 7, Record: sim.Record{Dir: dir, Resume: true, Parameters: map[string]string{"traders": "5"}}}, checkpoint.ErrOtherRun},
		{small, sim.Options{End: time.Second, Seed: 7, Record: resume}, sim.ErrBadOptions},
		{small, sim.Options{End: time.Minute, Seed: 7, Record: sim.Record{Resume: true}}, sim.ErrBadOptions},
	} {
		if _, err := sim.Run(t.Context(), c.model.Model(), c.o); !errors.Is(err, c.want) || !maps.Equal(before, inventory(t, dir)) {
			t.Errorf("%+v: want %v and no change, got %v", c.o, c.want, err)
		}
	}
}

func TestARecordingInUse(t *testing.T) {
	o := sim.Options{End: time.Second, Record: sim.Record{Dir: t.TempDir(), Resume: true}}
	var reading, resuming error
	m := market
	m.Meddle = func(*sim.Context[testmodel.Note], *testmodel.Trader, testmodel.Note) {
		if reading == nil {
			_, reading = checkpoint.Open(o.Record.Dir)
			_, resuming = sim.Run(t.Context(), market.Model(), o)
		}
	}
	run(t, m, o)
	if !errors.Is(reading, checkpoint.ErrInUse) || !errors.Is(resuming, checkpoint.ErrInUse) || !open(t, o.Record.Dir).Summary().Finished {
		t.Errorf("got %v and %v", reading, resuming)
	}
}

func TestAnEmptyTapeIsRefused(t *testing.T) {
	_, err := warpbus.Join(t.Context(), warpbus.Config{Federation: "f", Name: "a", Tape: checkpoint.Tape{}})
	if err == nil || !strings.Contains(err.Error(), "the tape is empty") {
		t.Errorf("got %v", err)
	}
}
