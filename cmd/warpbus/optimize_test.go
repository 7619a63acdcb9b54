package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/warpbus/warpbus/internal/testing/testnet"
	"github.com/warpbus/warpbus/sim/evolve"
)

// As a model, the test binary has the arguments asModel and the call at which to
// stall, or 0. This runs before TestMain would make it warpbus.
const asModel = "act-as-model"

func init() {
	if len(os.Args) != 3 || os.Args[1] != asModel {
		return
	}
	requests := bufio.NewScanner(os.Stdin)
	for call := 1; requests.Scan(); call++ {
		if fmt.Sprint(call) == os.Args[2] {
			_ = os.WriteFile("stalled", nil, 0o600)
			requests.Scan() // until its worker is gone
			break
		}
		var x map[string]float64
		_ = json.Unmarshal(requests.Bytes(), &x)
		answer, _ := json.Marshal(shop(x))
		fmt.Printf("%s\n", answer)
	}
	os.Exit(0)
}

func shop(x map[string]float64) map[string]float64 {
	return map[string]float64{"cost": x["crews"] + x["x1"]*x["x1"], "sales": x["crews"] + x["x1"]}
}

func shopFile(t *testing.T, stallAt int) string {
	t.Helper()
	self, err := os.Executable()
	check(t, err)
	path := filepath.Join(t.TempDir(), "problem.yaml")
	check(t, os.WriteFile(path, fmt.Appendf(nil, `variables:  [{name: x1, min: 0, max: 1}, {name: crews, min: 1, max: 9, integer: true}]
objectives: [{name: cost, goal: min}, {name: sales, goal: max}]
command:    [%q, %s, %d]
timeout:    2m
`, self, asModel, stallAt), 0o600))
	return path
}

func awaitStall(t *testing.T, problem string) {
	t.Helper()
	for range 6000 {
		if _, err := os.Stat(filepath.Join(filepath.Dir(problem), "stalled")); err == nil {
			return
		}
		time.Sleep(10 * time.Millisecond)
	}
	t.Fatal("the model did not reach its stall")
}

func optimize(t *testing.T, problem string, args ...string) *process {
	t.Helper()
	return command(t, append([]string{"optimize", problem, "--evaluations", "700", "--json"}, args...)...)
}

func fullFront(t *testing.T, output string) []evolve.Solution {
	t.Helper()
	var r evolve.Result
	check(t, json.Unmarshal([]byte(output), &r))
	if r.Evaluations != 700 || len(r.Front) != 100 {
		t.Fatalf("%d points after %d evaluations", len(r.Front), r.Evaluations)
	}
	for _, s := range r.Front {
		if want := shop(s.Variables); !reflect.DeepEqual(s.Objectives, want) {
			t.Fatalf("got %v, want %v", s, want)
		}
	}
	return r.Front
}

func TestOptimizeWritesItsFront(t *testing.T) {
	t.Parallel()
	out, plot := filepath.Join(t.TempDir(), "front.csv"), filepath.Join(t.TempDir(), "front.svg")
	text := optimize(t, shopFile(t, 0), "--json=false", "--workers", "2", "--method", "islands", "--out", out, "--plot", plot).exits(exitSuccess)
	rows, _ := os.ReadFile(out)
	drawing, _ := os.ReadFile(plot)
	if !strings.Contains(text, "100 points on the front after 700 evaluations") || !strings.HasPrefix(string(rows), "x1,crews,cost,sales\n") ||
		strings.Count(string(rows), "\n") != 101 || strings.Count(string(drawing), "<circle") != 100 {
		t.Errorf("got\n%s\n%s", text, rows)
	}
}

func TestOptimizeSparesTheModelsScript(t *testing.T) {
	dir := t.TempDir()
	problem, script := filepath.Join(dir, "p.yaml"), filepath.Join(dir, "model.sh")
	const text = "variables: [{name: x, min: 0, max: 1}]\nobjectives: [{name: y, goal: min}]\ncommand: [sh, model.sh]\n"
	if err := errors.Join(os.WriteFile(problem, []byte(text), 0o600), os.WriteFile(script, nil, 0o600)); err != nil {
		t.Fatal(err)
	}
	optimize(t, problem, "--out", script).exits(exitUsage, "which the model needs")
}

func TestOptimizeTakesAModelProgramAsItIs(t *testing.T) {
	if testing.Short() {
		t.Skip("builds an example")
	}
	t.Parallel()
	dir := t.TempDir()
	model, problem := filepath.Join(dir, "maintenance"), filepath.Join(dir, "problem.yaml")
	check(t, exec.CommandContext(t.Context(), "go", "build", "-o", model, "../../examples/maintenance").Run())
	check(t, os.WriteFile(problem, []byte(`variables: [{name: spares, min: 0, max: 6, step: 2}]
objectives: [{name: repairs, goal: max}, {name: spares, goal: min}]
model: [./maintenance, --grid, 1, --vehicles, 100, --end, 200h, --seed, 7]
timeout: 2m
`), 0o600))
	var r evolve.Result
	check(t, json.Unmarshal([]byte(optimize(t, problem).exits(exitSuccess)), &r))
	if r.Stopped != evolve.Exhausted || r.Evaluations != 4 || len(r.Front) < 3 {
		t.Fatalf("got %+v", r)
	}
	for _, s := range r.Front {
		alone, err := exec.CommandContext(t.Context(), model, strings.Fields(fmt.Sprint("--grid 1 --vehicles 100 --end 200h --seed 7 --json --spares ", s.Value("spares")))...).Output()
		if check(t, err); !strings.Contains(string(alone), fmt.Sprintf(`"repairs":%.0f,`, s.Value("repairs"))) {
			t.Errorf("the front has %+v, and the model alone gives %s", s, alone)
		}
	}
}

func TestOptimizeOutlivesAKilledWorker(t *testing.T) {
	t.Parallel()
	url, stalling := testnet.Node(t), shopFile(t, 50)
	coordinator := optimize(t, shopFile(t, 1), "--workers", "0", "--server", url, "--peer-timeout", "1s", "--sync").start()
	doomed := command(t, "optimize", stalling, "--worker", "--server", url).start()
	awaitStall(t, stalling)
	check(t, doomed.Process.Kill())
	command(t, "optimize", shopFile(t, 0), "--worker", "--server", url).exits(exitSuccess)
	fullFront(t, coordinator.exits(exitSuccess, "lost a worker"))
}

func TestOptimizeResumesAfterAKillOrAnInterrupt(t *testing.T) {
	t.Parallel()
	for _, flag := range []string{"--sync", "--sync=false"} {
		record := []string{"--record", t.TempDir(), flag}
		for _, signal := range []os.Signal{os.Kill, os.Interrupt} {
			stalling := shopFile(t, 200)
			p := optimize(t, stalling, record...).start()
			awaitStall(t, stalling)
			if check(t, p.Process.Signal(signal)); signal == os.Kill {
				p.exits(-1)
			} else {
				p.exits(exitFailure, "--resume")
			}
			record = append(record, "--resume")
		}
		// It would stall if the interrupted run's evaluations were made again.
		got := fullFront(t, optimize(t, shopFile(t, 700-199+1), record...).exits(exitSuccess))
		if flag == "--sync" && !reflect.DeepEqual(got, fullFront(t, optimize(t, shopFile(t, 0), flag, "--workers", "3").exits(exitSuccess))) {
			t.Error("the resumed search differs")
		}
	}
}

func TestOptimizeRefusesBadUsageBeforeItEvaluates(t *testing.T) {
	t.Parallel()
	problem := shopFile(t, 1)
	for complaint, p := range map[string]*process{
		"line 2: unknown key":   optimize(t, writeFile(t, "variables: []\nobjective: []")),
		"absent.yaml":           optimize(t, "absent.yaml"),
		"spea2 or islands":      optimize(t, problem, "--method", "best"),
		"--evaluations 0":       optimize(t, problem, "--evaluations", "0"),
		"for the coordinator":   optimize(t, problem, "--worker"),
		"needs --record":        optimize(t, problem, "--resume"),
		"not a recording":       optimize(t, problem, "--resume", "--record", t.TempDir()),
		"Give --resume":         optimize(t, problem, "--record", filepath.Dir(problem)),
		"overwrite the problem": optimize(t, problem, "--out", problem),
		"--plot: open":          optimize(t, problem, "--plot", filepath.Join(t.TempDir(), "absent", "p.svg")),
	} {
		p.exits(exitUsage, complaint)
	}
}
