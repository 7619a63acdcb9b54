package evolve

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// asModel, as its first argument, makes the test binary a model.
const asModel = "act-as-model"

func helper(tb testing.TB, manner string) Command {
	tb.Helper()
	self, err := os.Executable()
	expectError(tb, err, nil)
	return Command{Args: []string{self, asModel, manner, "$(no shell)"}, Dir: tb.TempDir()}
}

func actAsModel(manner string) {
	_ = os.WriteFile(fmt.Sprint("started-", os.Getpid()), []byte(os.Args[3]), 0o600)
	if act, ok := manners[manner]; ok {
		act()
		return
	}
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		var request map[string]float64
		if err := json.Unmarshal(lines.Bytes(), &request); err != nil {
			panic(err)
		}
		x := make([]float64, len(request))
		for i := range x {
			x[i] = request[fmt.Sprint("x", i)]
		}
		switch manner {
		case "sound":
		case "sleepy":
			time.Sleep(20 * time.Millisecond)
		case "hang":
			time.Sleep(time.Minute)
		case "crash":
			fmt.Fprintln(os.Stderr, "Traceback\nno licence")
			os.Exit(3)
		case "echo":
			fmt.Printf("{\"error\": %q}\n", lines.Text())
			continue
		case "endless":
			fmt.Print(strings.Repeat("x", 2<<20))
		default:
			fmt.Println(manner)
			continue
		}
		c := costs(x)
		fmt.Printf("{\"f\": %v, \"g\": %v, \"note\": \"spare\"}\r\n", c[0], c[1])
	}
}

func TestCommandStartsOncePerWorkerInItsFolder(t *testing.T) {
	p, command := zdt1(4), helper(t, "sound")
	expectTrueFront(t, p, mustRun(t, p, command, Options{Workers: 3, Evaluations: 600}))
	starts, _ := filepath.Glob(filepath.Join(command.Dir, "started-*"))
	if len(starts) == 0 || len(starts) > 3 {
		t.Fatalf("it started %d times", len(starts))
	}
	if argument, _ := os.ReadFile(starts[0]); string(argument) != "$(no shell)" {
		t.Errorf("its argument was %q", argument)
	}
}

func TestBadAnswers(t *testing.T) {
	p := zdt1(1)
	p.Variables = append(p.Variables, Variable{Name: `n"`, Min: 2e6, Max: 2e6, Integer: true})
	for manner, want := range map[string]struct {
		complaint string
		restart   bool
	}{
		"crash":                   {"exit status 3); its error output ends:\nTraceback\nno licence", true},
		"endless":                 {"a line of over", true},
		"loading...":              {`"loading..."; other text belongs on standard error`, true},
		`{"f": 1}`:                {`lacks "g"`, true},
		"[1, 2]":                  {"not a JSON object", true},
		`{"f":1,"g":2}` + "\n{}":  {"more than one line", true},
		`{"f": 1, "g": NaN}`:      {`"g" is "NaN"`, false},
		`{"f": -Infinity, "g":1}`: {`"f" is "-Infinity"`, false},
		`{"f": 1e999, "g": 1}`:    {`"f" is 1e999`, false},
		`{"f": null, "g": 1}`:     {`"f" is null`, false},
		"echo":                    {`{\"x0\":0.25,\"n\\\"\":2000000,\"luck\":7}`, false},
	} {
		command := helper(t, manner)
		command.SeedKey = "luck"
		model := command.instance(&p).(*dialogue)
		_, err := model.evaluate(t.Context(), []float64{0.25, 2e6}, 7)
		if err == nil || !strings.Contains(err.Error(), want.complaint) || (model.process == nil) != want.restart {
			t.Errorf("%s: got %v, and restart %v", manner, err, model.process == nil)
		}
		expectError(t, model.close(), nil)
	}
}

func TestModelThatNeverWorksStopsEarly(t *testing.T) {
	for complaint, command := range map[string]Command{
		"no licence":        helper(t, "crash"),
		"no answer in time": helper(t, "hang"),
		"cannot start":      {Args: []string{"./absent"}, Dir: t.TempDir()},
	} {
		p := zdt1(2)
		if complaint == "no answer in time" {
			p.Timeout = 20 * time.Millisecond
		}
		r, err := Run(t.Context(), p, command, Options{Workers: 2, Evaluations: 25000})
		if expectError(t, err, ErrModel); !strings.Contains(err.Error(), complaint) || r.Evaluations > failuresAtStart+2 {
			t.Errorf("got %v after %d evaluations", err, r.Evaluations)
		}
	}
}
