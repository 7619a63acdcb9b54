package main

import (
	"bufio"
	"io"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"
)

func TestMetricsChangeNoResult(t *testing.T) {
	want, err := phold(t, "")
	if err != nil {
		t.Fatal(err)
	}
	if got, err := phold(t, "--metrics :0"); err != nil || got.Digest != want.Digest {
		t.Errorf("got %+v, %v, want %+v", got, err, want)
	}
}

func TestMetricsShowRollbacks(t *testing.T) {
	cmd := exec.CommandContext(t.Context(), os.Args[0], strings.Fields("--entities 64 --end forever --mode optimistic --nodes 2 --metrics :0")...)
	cmd.Env = append(os.Environ(), "RUN_PHOLD=1", "TMPDIR="+t.TempDir())
	stderr, err := cmd.StderrPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _, _ = cmd.Process.Kill(), cmd.Wait() }()
	line, _ := bufio.NewReader(stderr).ReadString('\n')
	rolledBack := regexp.MustCompile(`\nwarpbus_rollbacks_total\{federation="phold",member="node-[01]"\} [1-9]`)
	for body, began := []byte(nil), time.Now(); !rolledBack.Match(body); time.Sleep(20 * time.Millisecond) {
		response, err := http.Get(strings.TrimSpace(strings.TrimPrefix(line, "metrics at")))
		if err != nil || time.Since(began) > time.Minute {
			t.Fatalf("after %q: %v\n%s", line, err, body)
		}
		body, _ = io.ReadAll(response.Body)
		response.Body.Close()
	}
}
