package evolve

import (
	"bytes"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"math"
	"os"
	"reflect"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/sim/evolve/internal/testproblem"
)

func TestMain(m *testing.M) {
	if os.Getenv("PYTHONUNBUFFERED") != "" && len(os.Args) > 2 && os.Args[1] == asModel {
		actAsModel(os.Args[2])
		return
	}
	goleak.VerifyTestMain(m)
}

func zdt1(variables int) Problem {
	p := Problem{Objectives: []Objective{{Name: "f"}, {Name: "g"}}}
	for i := range variables {
		p.Variables = append(p.Variables, Variable{Name: fmt.Sprint("x", i), Max: 1})
	}
	return p
}

func costs(x []float64) []float64 { return testproblem.ZDT1(len(x)).Costs(x) }

// watched is ZDT1, with a hook that is told the number of each call, from 1.
func watched(calls *atomic.Int64, hook func(ctx context.Context, call int64, x []float64)) Func {
	return func(ctx context.Context, x []float64, _ uint64) ([]float64, error) {
		if call := calls.Add(1); hook != nil {
			hook(ctx, call, x)
		}
		return costs(x), nil
	}
}

func plain() Func { return watched(new(atomic.Int64), nil) }

func expectError(tb testing.TB, err, want error) {
	tb.Helper()
	if !errors.Is(err, want) {
		tb.Fatalf("got error %v, want %v", err, want)
	}
}

func mustRun(tb testing.TB, p Problem, model Model, o Options) *Result {
	tb.Helper()
	r, err := Run(tb.Context(), p, model, o)
	expectError(tb, err, nil)
	return r
}

func expectTrueFront(t *testing.T, p Problem, r *Result) {
	t.Helper()
	for i, s := range r.Front {
		var x []float64
		for _, v := range p.Variables {
			x = append(x, s.Variables[v.Name])
		}
		if want := costs(x); s.Value("f") != want[0] || s.Value("g") != want[1] {
			t.Fatalf("%v has %v, want %v", x, s.Objectives, want)
		}
		if i > 0 && (s.Value("f") <= r.Front[i-1].Value("f") || s.Value("g") >= r.Front[i-1].Value("g")) {
			t.Fatalf("point %d is dominated or out of order", i)
		}
	}
	if len(r.Front) < 5 {
		t.Fatalf("the front has %d points", len(r.Front))
	}
}

// The clock in a bubble moves only when all wait, so this measures idle workers alone.
func TestEightWorkersAreKeptBusy(t *testing.T) {
	for _, o := range []Options{{}, {Sync: true}, {Method: SPEA2}, {Method: Islands}} {
		synctest.Test(t, func(t *testing.T) {
			const each = 20 * time.Millisecond
			o.Workers, o.Evaluations = 8, 800
			began := time.Now()
			mustRun(t, zdt1(30), watched(new(atomic.Int64), func(context.Context, int64, []float64) { time.Sleep(each) }), o)
			if speedup := 800 * float64(each) / float64(time.Since(began)); speedup < 7.5 {
				t.Errorf("%v, sync %v: %.2f times one worker", o.Method, o.Sync, speedup)
			}
		})
	}
}

func TestFailuresAreRetriedThenSkipped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var calls, failures atomic.Int64
		model := Func(func(ctx context.Context, x []float64, _ uint64) ([]float64, error) {
			calls.Add(1)
			time.Sleep(time.Millisecond)
			kind := int(x[1]*1e9) % 40
			if kind > 4 {
				return costs(x), nil
			}
			switch failures.Add(1); kind {
			case 0:
				panic("oops")
			case 1:
				<-ctx.Done() // no timeout is set, so the default must end this
				return nil, ctx.Err()
			case 2:
				return []float64{-9, math.NaN()}, nil
			case 3:
				return []float64{-9}, nil
			}
			return []float64{-9, -9}, errors.New("no")
		})
		p := zdt1(3)
		p.Variables[1].Min = 0.001
		r := mustRun(t, p, model, Options{Workers: 4, Evaluations: 1000, Sync: true})
		expectTrueFront(t, p, r)
		if r.Evaluations != 1000 || calls.Load() != 1000 || r.Failures != int(failures.Load()) || r.Skipped < 10 || r.Failures < 2*r.Skipped-20 {
			t.Errorf("%d calls and %d failures: %d, %d and %d skipped", calls.Load(), failures.Load(), r.Evaluations, r.Failures, r.Skipped)
		}
	})
}

func TestDeadlineCutsEvaluationsShort(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		r := mustRun(t, zdt1(3), watched(new(atomic.Int64), func(ctx context.Context, _ int64, _ []float64) {
			select {
			case <-time.After(7 * time.Second):
			case <-ctx.Done():
			}
		}), Options{Workers: 2, Deadline: time.Minute})
		if r.Stopped != Deadline || time.Since(began) != time.Minute || r.Failures > 0 || r.Evaluations < 16 {
			t.Errorf("%s after %v and %d evaluations", r.Stopped, time.Since(began), r.Evaluations)
		}
	})
}

func TestRepeatsAreAveragedOverTheSameSeeds(t *testing.T) {
	var mu sync.Mutex
	uses := map[uint64]int{}
	p := zdt1(2)
	p.Repeats = 4
	r := mustRun(t, p, Func(func(_ context.Context, x []float64, seed uint64) ([]float64, error) {
		mu.Lock()
		defer mu.Unlock()
		uses[seed]++
		return []float64{x[0] + float64(seed%4), -x[0]}, nil
	}), Options{Workers: 3, Evaluations: 203})
	for _, s := range r.Front {
		if math.Abs(s.Value("f")-s.Value("x0")-1.5) > 1e-12 || s.Value("g") != -s.Value("x0") {
			t.Fatalf("got %v", s)
		}
	}
	if r.Evaluations != 200 || len(uses) != 4 {
		t.Errorf("%d evaluations, by seed %v", r.Evaluations, uses)
	}
}

func TestNarrowConstraintsAreFoundAndKept(t *testing.T) {
	p := zdt1(6)
	p.Constraints = []Constraint{{"sum", 5.5, 5.6}}
	model := Func(func(_ context.Context, x []float64, _ uint64) ([]float64, error) {
		return append(costs(x), x[0]+x[1]+x[2]+x[3]+x[4]+x[5]), nil
	})
	r := mustRun(t, p, model, Options{Evaluations: 2000})
	expectTrueFront(t, p, r)
	for _, s := range r.Front {
		if sum := s.Constraints["sum"]; sum < 5.5 || sum > 5.6 {
			t.Fatalf("got %v", s)
		}
	}
	p.Constraints[0] = AtLeast("sum", 7)
	r, err := Run(t.Context(), p, model, Options{})
	if expectError(t, err, ErrInfeasible); len(r.Front) > 0 || r.Stopped != Stagnation {
		t.Errorf("got %+v", r)
	}
}

func TestResumingLosesNoEvaluation(t *testing.T) {
	for _, o := range []Options{{Sync: true}, {Sync: true, Method: SPEA2}, {Sync: true, Method: Islands}, {}} {
		p := zdt1(8)
		o.Evaluations = 900
		want := mustRun(t, p, plain(), o)

		var calls atomic.Int64
		var r *Result
		o.Record = t.TempDir()
		for leg, budget := range []int{400, 400, 900, 0} {
			ctx, interrupt := context.WithCancel(t.Context())
			before := 0
			if r != nil {
				before = r.Evaluations
			}
			o.Evaluations, o.Workers, o.Resume, o.Progress = budget, 5-leg, leg > 0, func(evaluations, _ int) {
				if leg%2 == 0 && evaluations > before+150 {
					interrupt()
				}
				if calls.Add(1); evaluations != int(calls.Load()) {
					t.Errorf("evaluation %d is counted as %d", calls.Load(), evaluations)
				}
			}
			var err error
			r, err = Run(ctx, p, plain(), o)
			expectError(t, err, ctx.Err())
			interrupt()
		}
		if expectTrueFront(t, p, r); r.Evaluations != 900 || o.Sync && !reflect.DeepEqual(r, want) {
			t.Errorf("%v, sync %v: the resumed search differs, after %d evaluations", o.Method, o.Sync, r.Evaluations)
		}
	}
}

func TestRecordIsOfOneSearch(t *testing.T) {
	o := Options{Evaluations: 30, Record: t.TempDir()}
	want := mustRun(t, zdt1(3), plain(), o)
	_, err := Run(t.Context(), zdt1(3), plain(), o)
	expectError(t, err, checkpoint.ErrExists)
	o.Resume = true
	_, err = Run(t.Context(), zdt1(4), plain(), o)
	expectError(t, err, checkpoint.ErrOtherRun)
	o.Seed++
	_, err = Run(t.Context(), zdt1(3), plain(), o)
	expectError(t, err, checkpoint.ErrOtherRun)
	o.Seed--
	var calls atomic.Int64
	if got := mustRun(t, zdt1(3), watched(&calls, nil), o); !reflect.DeepEqual(got, want) || calls.Load() > 0 {
		t.Errorf("resuming a finished search took %d calls, or changed it", calls.Load())
	}
}

func TestBadArguments(t *testing.T) {
	for _, o := range []Options{{Method: 9}, {Evaluations: -1}, {Workers: NoWorkers}, {Workers: 1e6}, {Resume: true}} {
		_, err := Run(t.Context(), zdt1(2), plain(), o)
		expectError(t, err, ErrBadOptions)
	}
	for _, model := range []Model{nil, Func(nil)} {
		_, err := Run(t.Context(), zdt1(2), model, Options{})
		expectError(t, err, ErrBadOptions)
	}
	_, err := Run(t.Context(), Problem{}, plain(), Options{})
	expectError(t, err, ErrBadProblem)
	expectError(t, new(Result).WriteSVG(new(bytes.Buffer)), nil)
}

func TestNamesStayText(t *testing.T) {
	p := Problem{
		Variables:  []Variable{{Name: "=cmd()", Min: -2, Max: -2}, {Name: "a,\"b\"\n", Min: 3e6, Max: 3e6, Integer: true}},
		Objectives: []Objective{{Name: "<script>\x00&"}, {Name: " @x"}, {Name: "huge"}},
	}
	r := mustRun(t, p, Func(func(context.Context, []float64, uint64) ([]float64, error) { return []float64{0.1, 0, -1.7e308}, nil }), Options{})
	var csv, svg bytes.Buffer
	expectError(t, errors.Join(r.WriteCSV(&csv), r.WriteSVG(&svg)), nil)
	if want := `'=cmd(),"a,""b""\n",<script>\x00&,' @x,huge` + "\n-2,3000000,0.1,0,-1.7e+308\n"; csv.String() != want {
		t.Errorf("got %s", &csv)
	}
	var plot struct {
		Panels []struct {
			Text   []string   `xml:"text"`
			Points []struct{} `xml:"circle"`
		} `xml:"g"`
	}
	expectError(t, xml.Unmarshal(svg.Bytes(), &plot), nil)
	if len(plot.Panels) != 3 || len(plot.Panels[2].Points) != 1 || strings.Contains(svg.String(), "NaN") || strings.Contains(svg.String(), "%!") ||

		!strings.Contains(strings.Join(plot.Panels[0].Text, "|"), `|<script>\x00& (min)|`) {
		t.Errorf("got %s", &svg)
	}
}

func BenchmarkFreeModel(b *testing.B) {
	for method, name := range methodNames {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				mustRun(b, zdt1(30), plain(), Options{Method: Method(method), Workers: 3, Evaluations: 25000})
			}
		})
	}
}

func BenchmarkFreeCommand(b *testing.B) {
	for b.Loop() {
		mustRun(b, zdt1(30), helper(b, "sound"), Options{Workers: 3, Evaluations: 25000})
	}
}

func BenchmarkSleepingCommand(b *testing.B) {
	took := func(workers int) float64 {
		began := time.Now()
		mustRun(b, zdt1(30), helper(b, "sleepy"), Options{Workers: workers, Evaluations: 800})
		return time.Since(began).Seconds()
	}
	for b.Loop() {
		b.ReportMetric(took(1)/took(8), "speedup")
	}
}
