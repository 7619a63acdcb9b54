//go:build unix

package main

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/warpbus/warpbus/internal/testing/testnet"
)

const (
	feedEntry = "{name: feed, command: [warpbus, pub, --topic, ais, --csv, rows.csv, --time, t]}"
	subEntry  = "{name: sub, command: [warpbus, sub, --topic, ais]}"
)

// federationFile writes a file with some entries, beside rows.csv.
func federationFile(t *testing.T, entries ...string) string {
	t.Helper()
	path := filepath.Join(filepath.Dir(writeFile(t, "t\n1\n")), "demo.yaml")
	check(t, os.WriteFile(path, []byte("federates:\n  - "+strings.Join(entries, "\n  - ")), 0o600))
	return path
}

func TestRunPlacesLabelsAndRecords(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "run")
	file := federationFile(t, feedEntry, subEntry,
		`{name: env, members: 0, env: {A: b}, command: [sh, -c, 'printf "%s\033[2J" "$WARPBUS_FEDERATION $WARPBUS_NAME $WARPBUS_EXPECT $A $NATS_CREDS $0"; echo aside >&2', $A]}`)
	run := command(t, "run", file, "--record", dir, "--ui")
	run.Env = append(run.Env, "NATS_CREDS=for-another-server")
	out := run.exits(exitSuccess, "env  | aside\n", "page at http://127.0.0.1:")
	for _, want := range []string{"feed | published 1 row\n", `sub  | {"time":1000000000,"from":"feed",`, `env  | demo env 0 b  $A\x1b[2J` + "\n"} {
		if !strings.Contains(out, want) {
			t.Errorf("the output lacks %q:\n%s", want, out)
		}
	}
	if got := command(t, "replay", filepath.Join(dir, "sub"), "--from", "0").exits(exitSuccess); !strings.Contains(got, "feed") {
		t.Errorf("the recording has\n%s", got)
	}
	command(t, "run", file, "--record", dir).exits(exitUsage, "not empty")
}

func TestRunUsesAServerAndItsLogin(t *testing.T) {
	t.Parallel()
	server := testnet.Configured(t, `authorization { token: "s3cret" }`)
	file := federationFile(t, feedEntry, subEntry)
	if got := command(t, "run", file, "--server", server, "--token", "s3cret", "--json").exits(exitSuccess); !strings.Contains(got, `{"federate":"feed","line":"published 1 row"}`) {
		t.Errorf("got %s", got)
	}
	command(t, "run", file, "--server", server).exits(exitFailure, "--token")
}

func TestRunStartsNothingAfterAMistake(t *testing.T) {
	t.Parallel()
	file := federationFile(t, "{name: a, command: [touch, started]}", "{name: b, command: [./absent]}")
	command(t, "run", file).exits(exitUsage, "demo.yaml: line 3", "./absent")
	if _, err := os.Stat(filepath.Join(filepath.Dir(file), "started")); err == nil {
		t.Error("a program ran")
	}
}

func TestRunNamesTheFirstFailure(t *testing.T) {
	t.Parallel()
	// The culprit fails its peer first, and exits only when that one has.
	const culprit = `{name: culprit, command: [sh, -c, 'mkfifo gone answers;
        { echo {\"op\":\"start\"}; head -n 2 answers >&2; } | "$WARPBUS_BIN" join >answers; cat gone; echo out of fuel >&2; exit 7']}`
	const victim = `{name: victim, command: [sh, -c, '"$WARPBUS_BIN" sub --topic t; exec 3>gone; exit 1']}`
	command(t, "run", federationFile(t, victim, culprit, "{name: idle, members: 0, command: [sleep, 600]}")).
		exits(exitFailure, `warpbus: "culprit" failed (exit status 7): out of fuel`)
}

func TestRunDoesNotWaitForAFounderThatHasEnded(t *testing.T) {
	t.Parallel()
	command(t, "run", federationFile(t, subEntry, "{name: shy, command: ['true']}")).exits(exitFailure, `"shy" ended without starting`)
}

func TestNoChildOutlivesRun(t *testing.T) {
	t.Parallel()
	for _, signal := range []syscall.Signal{0, syscall.SIGINT, syscall.SIGKILL} {
		t.Run(signal.String(), func(t *testing.T) {
			t.Parallel()
			// Program and child ignore requests to end, and hold a pipe open for as long as they live.
			last := "wait"
			if signal == 0 {
				last = "exit"
			}
			file := federationFile(t, `{name: a, command: [sh, -c, 'trap "" TERM; exec 3>held; sleep 100 & echo ready; `+last+`']}`)
			path := filepath.Join(filepath.Dir(file), "held")
			check(t, syscall.Mkfifo(path, 0o600))
			run := command(t, "run", file)
			out, _ := run.startPiped()
			held, err := os.Open(path)
			check(t, err)
			defer func() { check(t, held.Close()) }()
			readLine(t, out)
			check(t, run.Process.Signal(signal))
			if err := run.Wait(); (err == nil) != (signal == 0) {
				t.Errorf("it ended with %v", err)
			}
			check(t, held.SetReadDeadline(time.Now().Add(time.Minute)))
			_, err = io.ReadAll(held)
			check(t, err)
		})
	}
}
