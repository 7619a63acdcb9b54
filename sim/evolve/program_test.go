package evolve

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
)

func actAsModelProgram() {
	flags := flag.NewFlagSet("", flag.ExitOnError)
	servers, policy, seed := flags.Int("servers", 0, ""), flags.String("policy", "", ""), flags.Uint64("seed", 0, "")
	asJSON := flags.Bool("json", false, "")
	if _ = flags.Parse(os.Args[4:]); !*asJSON || *seed == 0 {
		os.Exit(1)
	}
	fmt.Println(strings.Repeat("its own output ", 100_000))
	fmt.Printf(`{"digest":"ab","events":1,"measures":{"events":%d,"wait":{"mean":%d,"p95":null}}}`+"\n", *servers, 60 / *servers + len(*policy))
}

func TestAProgramGetsFlagsAndGivesMeasures(t *testing.T) {
	command := helper(t, "model program")
	model := Program{Args: command.Args, Dir: command.Dir}
	p := Problem{
		Variables:   []Variable{{Name: "servers", Min: 1, Max: 3, Integer: true}, Choice("policy", "=longest", "-a b")},
		Objectives:  []Objective{{Name: "servers"}, {Name: "wait.mean"}},
		Constraints: []Constraint{AtLeast("events", 2), AtMost("measures.wait.mean", 100)},
	}
	var front bytes.Buffer
	expectError(t, mustRun(t, p, model, Options{Workers: 2}).WriteCSV(&front), nil)
	if want := "servers,policy,wait.mean,events,measures.wait.mean\n2,'-a b,34,2,34\n3,'-a b,24,3,24\n"; front.String() != want {
		t.Errorf("got\n%swant\n%s", &front, want)
	}

	p.Constraints = nil
	for output, want := range map[string]string{"wait": "it has wait.mean", "cost": "it has events, wait.mean", "wait.p95": "is null"} {
		p.Objectives[1].Name = output
		if _, err := Run(t.Context(), p, model, Options{Evaluations: 1}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", output, err, want)
		}
	}
	p.Variables[1] = Variable{Name: "sevrers", Max: 1}
	if r, err := Run(t.Context(), p, model, Options{}); err == nil || !strings.Contains(err.Error(), "not defined: -sevrers") || r.Evaluations > 0 {
		t.Errorf("got %v after %d evaluations", err, r.Evaluations)
	}
	for _, name := range []string{"seed", "--rate", "end"} {
		p.Variables[1].Name = name
		expectError(t, Program{Args: []string{"model", "--end=5"}}.Validate(&p), ErrBadProblem)
	}
}

func TestStepsScalesAndChoices(t *testing.T) {
	p := Problem{
		Variables:  []Variable{{Name: "gap", Min: -0.3, Max: 0.35, Step: 0.1}, {Name: "rate", Min: 1e-9, Max: 1, Log: true}, Choice("kind", "a", "b", "c")},
		Objectives: []Objective{{Name: "cost"}},
	}
	for _, method := range []Method{Network, SPEA2, Islands} {
		var mu sync.Mutex
		var gaps []float64
		r := mustRun(t, p, Func(func(_ context.Context, x []float64, _ uint64) ([]float64, error) {
			mu.Lock()
			defer mu.Unlock()
			if gaps = append(gaps, x[0]); !p.admits(x) {
				t.Errorf("%v asked for %v", method, x)
			}
			return []float64{max(x[0], -x[0]) + max(x[1]/3e-7, 3e-7/x[1]) + []float64{1, 0, 1}[int(x[2])]}, nil
		}), Options{Method: method, Evaluations: 1500, Sync: true})
		slices.Sort(gaps)
		best := r.Front[0]
		if gaps = slices.Compact(gaps); !slices.Equal(gaps, []float64{-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3}) ||
			best.Value("cost") > 1.05 || best.Choices["kind"] != "b" {
			t.Errorf("%v tried %v, and found %+v", method, gaps, best)
		}
	}
	line := newLineCodec(&p, "").encode([]float64{0.3, 1e-9, 2}, 0)
	if want := `{"gap":0.3,"rate":1e-09,"kind":"c"}` + "\n"; string(line) != want {
		t.Errorf("got %s, want %s", line, want)
	}
}
