package study

import (
	"bufio"
	"bytes"
	"context"
	"encoding/xml"
	"errors"
	"io"
	"log/slog"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/internal/testing/testnet"
	"github.com/warpbus/warpbus/sim/internal/measure"
)

func TestSweeps(t *testing.T) {
	for text, want := range map[string]string{
		"a=1,2, x": "1 2 x", "--a=0.1:0.3:0.1": "0.1 0.2 0.3", "a=3:-2:-2": "3 1 -1", "a=1:1:1": "1", "a=1e3:2e3:5e2": "1000 1500 2000",
		"a=1h:2h:30m": "1h0m0s 1h30m0s 2h0m0s", "a=x:1,y:2": "x:1 y:2",
		"a": "", "=1": "", "a=": "", "a=1,,2": "", "a=1,1": "", "a=1:5": "", "a=1:5:0": "", "a=5:1:1": "", "a=a:b:c": "", "a=0:1e9:1": "", "a=1e999:1:1": "",
	} {
		if s, err := ParseSweep(text); (err != nil) != (want == "") || (err == nil && (strings.Join(s.Values, " ") != want || s.Flag != "a")) {
			t.Errorf("%s: got %.40q, %v; want %q", text, s, err, want)
		}
	}
}

func TestIntervalsAreStudents(t *testing.T) {
	for degrees, want := range map[int]float64{1: 12.7062, 2: 4.3027, 3: 3.1824, 4: 2.7764, 9: 2.2622, 30: 2.0423, 99_999: 1.9600} {
		if got := studentQuantile(degrees); math.Abs(got-want) > 6e-5 {
			t.Errorf("%d degrees: got %v, want %v", degrees, got, want)
		}
	}
	r, e, covered := rand.New(rand.NewPCG(1, 2)), estimator{}, 0
	for range 20_000 {
		if got := e.estimate([]float64{7 + r.NormFloat64(), math.NaN(), 7 + r.NormFloat64(), 7 + r.NormFloat64()}); got.Low < 7 && got.High > 7 {
			covered++
		}
	}
	if covered < 18_900 || covered > 19_100 {
		t.Errorf("%d of 20,000 intervals cover the mean", covered)
	}
}

// newStudy has names that a spreadsheet or a picture could act on, and that clash.
func newStudy(calls *atomic.Int64) *Study {
	return &Study{
		Plan:    Plan{Sweeps: []Sweep{{"n", []string{"1", "2"}}, {"rule", []string{"=<a>", "b"}}}, Seed: 5, Replications: 2},
		Program: "test", Workers: 2, Name: "study", Bus: client.Options{Logger: slog.New(slog.DiscardHandler)},
		Finished: func(*Results, *Outcome) error { return nil },
		Execute: func(_ context.Context, r Run) *Outcome {
			if calls.Add(1); r.String() == "--seed=6 --n=2 --rule=b" {
				return &Outcome{Failure: "it broke\nhere"}
			}
			return &Outcome{
				Digest: "d", Totals: map[string]int64{"n": 1<<60 + 1}, Measures: []Value{{Name: "<w>", Number: measure.Number(r.Seed)}},
				Engine: []Value{{Name: "n", Number: measure.Number(math.NaN())}},
			}
		},
	}
}

const wantedRows = `seed,n,rule,digest,totals.n,<w>,warpbus_n,error
5,1,'=<a>,d,1152921504606846977,5,,
6,1,'=<a>,d,1152921504606846977,6,,
5,1,b,d,1152921504606846977,5,,
6,1,b,d,1152921504606846977,6,,
5,2,'=<a>,d,1152921504606846977,5,,
6,2,'=<a>,d,1152921504606846977,6,,
5,2,b,d,1152921504606846977,5,,
6,2,b,,,,,it broke
`

func written(write func(*bufio.Writer)) string {
	var text bytes.Buffer
	w := bufio.NewWriter(&text)
	write(w)
	_ = w.Flush()
	return text.String()
}

func TestAStudyGoesOnWithoutRepeatingRuns(t *testing.T) {
	var calls atomic.Int64
	s, broken := newStudy(&calls), errors.New("stop")
	s.Journal, s.Workers = filepath.Join(t.TempDir(), "journal"), 1
	s.Finished = func(_ *Results, o *Outcome) error { return map[int]error{2: broken}[o.Run] }
	if _, err := s.Run(t.Context()); !errors.Is(err, broken) {
		t.Fatal(err)
	}
	r, err := s.Run(t.Context())
	if got := written(r.WriteCSV); err != nil || got != wantedRows || calls.Load() != 8 || r.Kept != 3 {
		t.Errorf("%v after %d runs:\n%s", err, calls.Load(), got)
	}
	svg := written(r.Chart("<title>").Write)
	for d := xml.NewDecoder(strings.NewReader(svg)); err == nil; {
		_, err = d.Token()
	}
	if !errors.Is(err, io.EOF) || strings.Contains(svg, "NaN") || !strings.Contains(svg, "5.5 ± 6.35") {
		t.Errorf("%v in the plot:\n%s", err, svg)
	}
	s.Program, s.Finished = "another", newStudy(nil).Finished
	if r, err := s.Run(t.Context()); err != nil || r.Kept != 0 {
		t.Errorf("another program has kept %d runs; %v", r.Kept, err)
	}
}

// testdata/journal-1 is the first three runs of newStudy. It must be taken up for ever.
func TestAJournalOfVersion1IsTakenUp(t *testing.T) {
	s := newStudy(new(atomic.Int64))
	if s.Journal = t.TempDir(); os.CopyFS(s.Journal, os.DirFS("testdata/journal-1")) != nil {
		t.Fatal("the fixture cannot be copied")
	}
	if r, err := s.Run(t.Context()); err != nil || r.Kept != 3 || written(r.WriteCSV) != wantedRows {
		t.Errorf("got %+v, %v", r, err)
	}
}

func TestWorkersMakeTheRunsAndOneThatLeavesLosesNone(t *testing.T) {
	var calls atomic.Int64
	url := testnet.Node(t)
	head, steady, leaver, stranger := newStudy(nil), newStudy(&calls), newStudy(nil), newStudy(nil)
	for _, s := range []*Study{head, steady, leaver, stranger} {
		s.Bus.Server = url
	}
	leaving, leave := context.WithCancel(t.Context())
	head.Workers, stranger.Seed, leaver.Execute = 0, 9, func(context.Context, Run) *Outcome { leave(); return nil }
	var group errgroup.Group
	group.Go(func() error {
		if _, err := stranger.Work(t.Context()); !errors.Is(err, ErrMismatch) {
			t.Errorf("a worker with other seeds got %v", err)
		}
		_, _ = leaver.Work(leaving)
		_, err := steady.Work(t.Context())
		return err
	})
	r, err := head.Run(t.Context())
	if err = errors.Join(err, group.Wait()); err != nil || written(r.WriteCSV) != wantedRows || calls.Load() != 8 {
		t.Errorf("%v after %d runs", err, calls.Load())
	}
}

func FuzzParseSweep(f *testing.F) {
	f.Add("a=1h:2h:30m")
	f.Add("a=-1e2:.5:10")
	f.Fuzz(func(t *testing.T, text string) {
		if s, err := ParseSweep(text); err == nil && len(s.Values) == 0 {
			t.Error("it has no values")
		}
	})
}
