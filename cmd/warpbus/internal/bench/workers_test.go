package bench

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"
)

// asWorker makes the test binary a worker, which dies on being told to run if its
// role is the next argument.
const asWorker = "as-worker"

func TestMain(m *testing.M) {
	if len(os.Args) != 3 || os.Args[1] != asWorker {
		os.Exit(m.Run())
	}
	fatal := tripwire{[]byte(`"` + run + `"`), []byte(`"` + os.Args[2] + `"`)}
	if err := Work(context.Background(), io.TeeReader(os.Stdin, fatal), os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

type tripwire [2][]byte

func (w tripwire) Write(order []byte) (int, error) {
	if bytes.Contains(order, w[0]) && bytes.Contains(order, w[1]) {
		os.Exit(3)
	}
	return len(order), nil
}

func TestADyingWorkerEndsTheRun(t *testing.T) {
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	for _, victim := range []role{node, subscriber} {
		temp := t.TempDir()
		t.Setenv("TMPDIR", temp)
		_, err := Run(t.Context(), Options{
			Worker: []string{self, asWorker, string(victim)}, Only: []string{"updates"}, Duration: MaxDuration, Progress: func(string) {},
		})
		if want := string(victim) + ": it ended without an answer (exit status 3)"; err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		if left, err := os.ReadDir(temp); len(left) > 0 || err != nil {
			t.Errorf("%s: left %v behind (%v)", victim, left, err)
		}
	}
}

func TestAWorkerRefusesBadOrders(t *testing.T) {
	for _, input := range []string{"", "hello", `{"Stage":"run"}`, `{"Stage":"prepare","Job":{"Role":"king"}}`} {
		var out bytes.Buffer
		if err := Work(t.Context(), strings.NewReader(input), &out); err == nil || out.Len() > 0 {
			t.Errorf("%q: got %v and %q", input, err, &out)
		}
	}
}
