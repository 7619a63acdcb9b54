package evolve

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"os"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/testing/testnet"
	"github.com/warpbus/warpbus/sim/evolve/internal/search"
)

const spareAnswer = `{"f": 0.01, "g": 0.01}`

// answerTo is ZDT1 of two variables. With echo, it repeats them.
func answerTo(request []byte, echo bool) string {
	var x map[string]float64
	if err := json.Unmarshal(request, &x); err != nil {
		panic(err)
	}
	c := costs([]float64{x["x0"], x["x1"]})
	if !echo {
		clear(x)
	}
	x["f"], x["g"] = c[0], c[1]
	line, _ := json.Marshal(x)
	return string(line)
}

// serve answers requests, and calls before with the number of each.
func serve(input io.Reader, echo bool, before func(call int)) {
	lines := bufio.NewScanner(input)
	for call := 1; lines.Scan(); call++ {
		before(call)
		fmt.Println(answerTo(lines.Bytes(), echo))
	}
}

// slipAt is a model that takes a while, and has one answer too many.
func slipAt(at int) func(int) {
	return func(call int) {
		if time.Sleep(5 * time.Millisecond); call == at {
			fmt.Println(spareAnswer)
			time.Sleep(5 * time.Millisecond)
		}
	}
}

// relayed reads input as soon as it comes, as ssh and containers do.
func relayed() io.Reader {
	r, w, _ := os.Pipe()
	go func() { _, _ = io.Copy(w, os.Stdin); _ = w.Close() }()
	return r
}

var manners = map[string]func(){
	"spare first":          func() { fmt.Println(spareAnswer); serve(os.Stdin, false, slipAt(0)) },
	"spare later":          func() { serve(os.Stdin, false, slipAt(9)) },
	"spare last":           func() { serve(os.Stdin, false, slipAt(30)) },
	"spare behind a relay": func() { serve(relayed(), false, slipAt(9)) },
	"spare with echoes":    func() { serve(relayed(), true, slipAt(9)) },
	"never reads":          func() { fmt.Println(spareAnswer) },
	"dies at once":         func() { fmt.Fprintln(os.Stderr, "no module named numpy"); os.Exit(1) },

	"echoes":      func() { serve(os.Stdin, true, func(int) {}) },
	"blank lines": func() { fmt.Print("\uFEFF"); serve(os.Stdin, false, func(int) { fmt.Println() }) },
	"slow start":  func() { time.Sleep(1500 * time.Millisecond); serve(os.Stdin, false, func(int) {}) },
	"sums up": func() {
		last := ""
		for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
			last = answerTo(lines.Bytes(), false)
			fmt.Println(last)
		}
		fmt.Printf("done, and the best was\n%s\n", last)
	},
	"answers once": func() {
		request, _ := bufio.NewReader(os.Stdin).ReadBytes('\n')
		fmt.Print(answerTo(request, false))
	},
	"reads to the end": func() {
		request, _ := io.ReadAll(os.Stdin)
		fmt.Println(answerTo(request, false))
	},
	"answers before the line's end": func() {
		var request []byte
		for b := make([]byte, 1); ; {
			if _, err := os.Stdin.Read(b); err != nil {
				return
			}
			if request = append(request, b[0]); b[0] == '}' {
				fmt.Println(answerTo(request, false))
				request = nil
			}
		}
	},
	"model program": actAsModelProgram,
}

func TestASpareAnswerNeverGivesAFront(t *testing.T) {
	for _, manner := range []string{"spare first", "spare later", "spare last", "spare behind a relay", "spare with echoes"} {
		o := Options{Evaluations: 30, Record: t.TempDir()}
		r, err := Run(t.Context(), zdt1(2), helper(t, manner), o)
		if expectError(t, err, ErrModel); len(r.Front) > 0 || !strings.Contains(err.Error(), "more answers than it had requests") {
			t.Errorf("%s: got %v, and a front of %d", manner, err, len(r.Front))
		}
		if most, ok := map[string]int{"spare first": 0, "spare later": 9, "spare with echoes": 9}[manner]; ok && runtime.GOOS == "linux" && r.Evaluations > most {
			t.Errorf("%s was found only after %d evaluations", manner, r.Evaluations)
		}
		// What may be false must not come back once the program is mended.
		o.Resume = true
		resumed, err := Run(t.Context(), zdt1(2), helper(t, "sound"), o)
		if r.Evaluations > 0 {
			expectError(t, err, checkpoint.ErrOtherRun)
		} else if expectError(t, err, nil); resumed.Evaluations != 30 {
			t.Errorf("%s: resumed to %d evaluations", manner, resumed.Evaluations)
		}
	}
}

func TestASpareAnswerElsewhereEndsTheSearch(t *testing.T) {
	o := Options{Server: testnet.Node(t), Workers: NoWorkers, Evaluations: 25000}
	coordinator := background(func() (*Result, error) { return Run(t.Context(), zdt1(2), plain(), o) })
	_, err := Work(t.Context(), zdt1(2), helper(t, "spare with echoes"), Options{Server: o.Server})
	expectError(t, err, ErrModel)
	if r, err := coordinator(); !mispaired(err) || len(r.Front) > 0 {
		t.Errorf("got %v, and a front of %d", err, len(r.Front))
	}
}

func TestOddProgramsWorkAtNoCost(t *testing.T) {
	for _, manner := range []string{"echoes", "blank lines", "sums up", "answers once", "reads to the end", "answers before the line's end"} {
		p, command := zdt1(2), helper(t, manner)
		command.Once = manner == "reads to the end"
		o := Options{Evaluations: 12, Sync: true}
		if got, want := mustRun(t, p, command, o), mustRun(t, p, plain(), o); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, want %+v", manner, got, want)
		}
	}
}

func TestWhatNeverHadItsVariablesCostsNothing(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux tells what a program has read")
	}
	for manner, want := range map[string]string{"never reads": "name it under model", "dies at once": "no module named numpy"} {
		r, err := Run(t.Context(), zdt1(2), helper(t, manner), Options{Evaluations: 50, Workers: 2})
		if expectError(t, err, ErrModel); r.Evaluations > 0 || !strings.Contains(err.Error(), "never read its variables") || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v after %d evaluations", manner, err, r.Evaluations)
		}
	}
	p := zdt1(2)
	p.Timeout = time.Second
	pool, err := newPool(&p, helper(t, "slow start"), slog.New(slog.DiscardHandler))
	expectError(t, err, nil)
	model := pool.model.instance(&p)
	defer pool.release(model)
	if outcome, _ := pool.evaluate(t.Context(), model, search.Ticket{X: []float64{0, 0}}); len(outcome.Outputs) != 2 {
		t.Errorf("a start that is longer than the timeout gave %+v", outcome)
	}
}

func TestAProgramThatWaitsForTheEndIsToldSo(t *testing.T) {
	p := zdt1(2)
	p.Timeout = 20 * time.Millisecond
	if _, err := Run(t.Context(), p, helper(t, "reads to the end"), Options{}); err == nil || !strings.Contains(err.Error(), "once: true") {
		t.Errorf("got %v", err)
	}
}
