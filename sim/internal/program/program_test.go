package program_test

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/sim/agent"
)

// The test's own program is a model's, if MODEL says which.
func TestMain(m *testing.M) {
	switch os.Getenv("MODEL") {
	case "ring":
		os.Exit(ring())
	case "herd":
		os.Exit(herd())
	}
	os.Exit(m.Run())
}

// In ring, each of four entities passes a token to a friend every second.
func ring() int {
	flag.CommandLine = flag.NewFlagSet("ring", flag.ContinueOnError)
	size, trouble, own := flag.Float64("size", 1, ""), flag.String("trouble", "", ""), flag.String("workers", "", "")
	return sim.Main(sim.Program{End: 10 * time.Second, BuildFromSeed: func(seed uint64) (sim.Runnable, error) {
		friends, process := sim.NewRand(seed).Perm(4), 0
		switch {
		case *size < 0:
			return nil, errors.New("the size is negative")
		case *trouble == "crash" && seed == 2:
			os.Exit(3)
		case *trouble == "process":
			process = os.Getpid()
		case *trouble == "log":
			_ = os.WriteFile(fmt.Sprint("made-", seed, "-", os.Getpid()), nil, 0o666)
			for _, err := os.Stat("go"); err != nil && seed == 3; _, err = os.Stat("go") {
				time.Sleep(10 * time.Millisecond)
			}
		}
		type state struct{ Passed, Process int }
		model := sim.NewModel[int]("ring", time.Second)
		sizes, load := model.Tally("sizes"), model.Level("load")
		pass := func(c *sim.Context[int], _ *state) { c.Send(sim.ID(friends[c.Index()]), time.Second, 0) }
		g := sim.Add(model, "e", 4, pass, func(c *sim.Context[int], s *state, _ int) {
			s.Passed, s.Process = s.Passed+1, process
			c.Observe(sizes, *size*c.Rand().Float64())
			c.Change(load, 0.5)
			pass(c, s)
		})
		for _, name := range []string{"passed", "cascades", "measures"} {
			g.Total(name+*own, func(s *state) int64 { return int64(s.Passed) })
		}
		return model, nil
	}})
}

func herd() int {
	flag.CommandLine = flag.NewFlagSet("herd", flag.ContinueOnError)
	return agent.Main(agent.Program{End: 10, Build: func() (agent.Runnable, error) {
		model := agent.NewModel[int]("herd", agent.World{Width: 8, Height: 1})
		steps, milk := model.Figure("rollbacks"), model.Tally("milk")
		agent.Add(model, "cow", agent.Perception{}, func(c *agent.Context[int], _ *int) {
			c.Add(steps, 1)
			c.Observe(milk, c.Rand().Float64())
		}).Populate(8, func(_ agent.Rand, i int) (agent.Point, int) { return agent.Point{X: float64(i)}, 0 })
		return model, nil
	}})
}

// A folder is where a test runs its programs.
type folder struct {
	*testing.T
	dir string
}

func (f folder) command(line string) *exec.Cmd {
	words := strings.Fields(line)
	program, _ := os.Executable()
	cmd := exec.CommandContext(f.Context(), program, words[1:]...)
	cmd.Dir, cmd.Env = f.dir, append(os.Environ(), "MODEL="+words[0], "GORACE=atexit_sleep_ms=0")
	return cmd
}

// run returns standard output or, if the program is to fail, standard error.
func (f folder) run(status int, line string) string {
	f.Helper()
	var out, complaints bytes.Buffer
	cmd := f.command(line)
	cmd.Stdout, cmd.Stderr = &out, &complaints
	if _ = cmd.Run(); cmd.ProcessState.ExitCode() != status {
		f.Fatalf("%s: %v\n%s", line, cmd.ProcessState, &complaints)
	}
	if status != 0 {
		return complaints.String()
	}
	return out.String()
}

func (f folder) json(line string) (fields map[string]any) {
	f.Helper()
	if err := json.Unmarshal([]byte(f.run(0, line+" --json")), &fields); err != nil {
		f.Fatal(err)
	}
	return fields
}

func (f folder) read(name string) string {
	f.Helper()
	text, err := os.ReadFile(filepath.Join(f.dir, name))
	if err != nil {
		f.Fatal(err)
	}
	return string(text)
}

func (f folder) rows(name string) (rows []map[string]string) {
	f.Helper()
	all, err := csv.NewReader(strings.NewReader(f.read(name))).ReadAll()
	if err != nil {
		f.Fatal(err)
	}
	for _, cells := range all[1:] {
		row := map[string]string{}
		for i, name := range all[0] {
			row[name] = cells[i]
		}
		rows = append(rows, row)
	}
	return rows
}

func TestTheModelKeepsItsNames(t *testing.T) {
	f := folder{t, t.TempDir()}
	got := f.json("ring")
	if load := got["warpbus_measures"].(map[string]any)["load"]; got["cascades"] != 36.0 || got["measures"] != 36.0 || got["warpbus_cascades"] != 0.0 ||
		fmt.Sprint(load) != "map[last:18 mean:9]" {
		t.Errorf("got %v", got)
	}
	if got := f.json("herd"); got["rollbacks"] != 80.0 || got["measures"] == nil {
		t.Errorf("got %v", got)
	}
	if got := f.json("ring --workers _x --warpbus-workers 1 --replications 2"); got["measures"].(map[string]any)["passed_x"] != 36.0 {
		t.Errorf("got %v", got)
	}
}

func TestBuildHasTheSeedUnderReplay(t *testing.T) {
	f := folder{t, t.TempDir()}
	if want := f.json("ring --seed 5 --record run")["digest"]; f.json("ring --replay run")["digest"] != want {
		t.Error("the replay has another digest")
	}
}

func TestCheckFindsWhatDiffersBetweenProcesses(t *testing.T) {
	f := folder{t, t.TempDir()}
	if f.json("ring --check")["digest"] != f.json("ring")["digest"] {
		t.Error("checking has changed the digest")
	}
	if got := f.run(1, "ring --check --trouble process"); !strings.Contains(got, "not repeatable") || !strings.Contains(got, "state.Process") {
		t.Errorf("got %s", got)
	}
}

func TestASeriesIsTheSameInEveryModeAndAfterResuming(t *testing.T) {
	for model, modes := range map[string][]string{"ring": {"optimistic", "window"}, "herd": {"perception", "lockstep"}} {
		f := folder{t, t.TempDir()}
		f.run(0, model+" --every 3 --series want.csv --plot want.svg")
		f.run(0, model+" --every 3 --series modes.csv --nodes 3 --mode "+modes[0])
		f.run(0, model+" --every 3 --end 5 --record run --nodes 2 --mode "+modes[1])
		f.run(0, model+" --series resumed.csv --plot resumed.svg --record run --resume")
		if want := f.read("want.csv"); f.read("modes.csv") != want || f.read("resumed.csv") != want || f.read("resumed.svg") != f.read("want.svg") {
			t.Errorf("got\n%s\nand\n%s\nwant\n%s", f.read("modes.csv"), f.read("resumed.csv"), want)
		}
		var got []string
		for _, row := range f.rows("want.csv") {
			got = append(got, row["time"]+row["cycle"]+":"+row["passed"]+row["rollbacks"]+"/"+row["sizes.count"]+row["milk.count"])
		}
		if want := map[string]string{"ring": "[0:0/0 3:8/8 6:20/12 9:32/12 10:36/4]", "herd": "[0:0/0 3:24/24 6:48/24 9:72/24 10:80/8]"}[model]; fmt.Sprint(got) != want {
			t.Errorf("got %v, want %s", got, want)
		}
	}
}

// testdata has the first 5 s of ring, and 5 cycles of herd, with measures and a series
// every 3. They must replay and resume for ever.
func TestRecordingsWithMeasuresOfVersion1Resume(t *testing.T) {
	for _, model := range []string{"ring", "herd"} {
		f := folder{t, t.TempDir()}
		if err := os.CopyFS(filepath.Join(f.dir, "run"), os.DirFS("testdata/"+model+"-1")); err != nil {
			t.Fatal(err)
		}
		f.run(0, model+" --replay run")
		f.run(0, model+" --record run --resume --series got.csv --results got-row.csv")
		f.run(0, model+" --every 3 --series want.csv --results want-row.csv")
		if f.read("got.csv") != f.read("want.csv") || f.read("got-row.csv") != f.read("want-row.csv") {
			t.Errorf("got\n%s%s", f.read("got.csv"), f.read("got-row.csv"))
		}
		_ = os.Truncate(filepath.Join(f.dir, "run/attempt-2-node-0/series.rows"), 70)
		if got := f.run(2, model+" --record run --resume --end 20"); !strings.Contains(got, checkpoint.ErrDamaged.Error()) {
			t.Errorf("with its series cut short: %s", got)
		}
	}
}

func TestEachRowOfASweepIsTheRunAlone(t *testing.T) {
	f := folder{t, t.TempDir()}
	f.run(0, "ring --seed 7 --replications 2 --sweep size=0.5:1:0.5 --sweep end=5,8 --results all.csv --plot all.svg --series series.csv --every 5")
	rows := f.rows("all.csv")
	if len(rows) != 8 || len(f.rows("series.csv")) != 4*2+4*3 || !strings.Contains(f.read("all.svg"), "end=8") {
		t.Fatalf("got %v", rows)
	}
	for i, row := range rows {
		f.run(0, fmt.Sprintf("ring --seed %s --size %s --end %s --results one.csv", row["seed"], row["size"], row["end"]))
		delete(row, "size")
		if delete(row, "end"); !maps.Equal(row, f.rows("one.csv")[0]) || row["seed"] != strconv.Itoa(7+i%2) {
			t.Errorf("in the study %v, and alone %v", row, f.rows("one.csv"))
		}
	}
}

func TestAFailedRunIsNamedAndLosesNoOther(t *testing.T) {
	f := folder{t, t.TempDir()}
	got := f.run(1, "ring --trouble crash --replications 3 --sweep size=1,-1 --results all.csv")
	var failed []bool
	for _, row := range f.rows("all.csv") {
		failed = append(failed, row["error"] != "" && row["digest"] == "")
	}
	if !strings.Contains(got, "--seed=2 --size=1 failed: it ended with no result (exit status 3)") || !strings.Contains(got, "--seed=1 --size=-1 failed: bad model") ||
		!slices.Equal(failed, []bool{false, true, false, true, true, true}) {
		t.Errorf("%v failed:\n%s", failed, got)
	}
}

func TestAKilledStudyGoesOn(t *testing.T) {
	const line = "ring --trouble log --replications 4 --warpbus-workers 1 --results all.csv"
	f := folder{t, t.TempDir()}
	made := func(seed string) int {
		names, _ := filepath.Glob(filepath.Join(f.dir, "made-"+seed+"-*"))
		return len(names)
	}
	// The journal is written beside the runs, so the kill waits for it.
	kept := func() bool {
		logs, _ := filepath.Glob(filepath.Join(f.dir, "all.csv.unfinished/journal/*.log"))
		return slices.ContainsFunc(logs, func(path string) bool {
			text, _ := os.ReadFile(path)
			return bytes.Contains(text, []byte(`"seed":2`))
		})
	}
	cmd := f.command(line)
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	for deadline := time.Now().Add(time.Minute); (made("3") == 0 || !kept()) && time.Now().Before(deadline); {
		time.Sleep(10 * time.Millisecond)
	}
	_, _, _ = cmd.Process.Kill(), cmd.Wait(), os.WriteFile(filepath.Join(f.dir, "go"), nil, 0o666)
	got := f.json(line)
	if _, err := os.Stat(filepath.Join(f.dir, "all.csv.unfinished")); err == nil || got["kept"] != 2.0 || made("[12]") != 2 || len(f.rows("all.csv")) != 4 {
		t.Errorf("got %v, after %d runs of the first two seeds", got, made("[12]"))
	}
}

func TestMistakesAreBadUsage(t *testing.T) {
	f := folder{t, t.TempDir()}
	for line, want := range map[string]string{
		"ring --sweep sise=1,2":                         "there are --size, --trouble",
		"ring --sweep size=1,x":                         `the value "x"`,
		"ring --sweep size=1,2 --size 3":                "both given and swept",
		"ring --sweep seed=1,2":                         "give --replications",
		"ring --replications 0":                         "at least 1",
		"ring --replications 1000 --sweep size=0:1e3:1": "up to 100000 runs",
		"ring --replications 2 --size -1":               "the size is negative",
		"ring --replications 2 --node 0":                "for a single run",
		"ring --every 1":                                "give --series",
		"ring --series a.csv --end forever":             "needs --every",
		"ring --series a.csv --results a.csv":           "for two files",
		"ring --plot a.png":                             "is SVG",
		"ring --results missing/a.csv":                  "writing missing/a.csv",
		"herd --series a.csv --every 1s":                "number of cycles",
	} {
		if got := f.run(2, line); !strings.Contains(got, want) {
			t.Errorf("%s: got %s", line, got)
		}
	}
}
