package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/warpbus/warpbus/internal/testing/testnet"
)

// asCommand makes the test binary act as warpbus, so that tests run real processes.
const asCommand = "WARPBUS_TEST_AS_COMMAND"

func TestMain(m *testing.M) {
	if os.Getenv(asCommand) != "" {
		main()
	}
	testnet.MostlyWaiting()
	os.Exit(m.Run())
}

type process struct {
	*exec.Cmd
	t              *testing.T
	stdout, stderr bytes.Buffer
}

// command prepares a process, which is killed if it hangs or outlives the test.
func command(t *testing.T, args ...string) *process {
	t.Helper()
	self, err := os.Executable()
	check(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	p := &process{Cmd: exec.CommandContext(ctx, self, args...), t: t}
	p.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "NATS_") })
	p.Env = append(p.Env, asCommand+"=1", "TMPDIR="+t.TempDir(), "GORACE=atexit_sleep_ms=0")
	p.Stdout, p.Stderr = &p.stdout, &p.stderr
	t.Cleanup(func() {
		cancel()
		if p.Process != nil && p.ProcessState == nil {
			_ = p.Wait() // it has just been killed
		}
	})
	return p
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (p *process) start() *process {
	p.t.Helper()
	check(p.t, p.Start())
	return p
}

func (p *process) withInput(input string) *process {
	p.Stdin = strings.NewReader(input)
	return p
}

func (p *process) inputPipe() io.WriteCloser {
	p.t.Helper()
	w, err := p.StdinPipe()
	check(p.t, err)
	return w
}

// startPiped starts the process with an output that fills up unless it is read.
func (p *process) startPiped() (*bufio.Reader, io.Closer) {
	p.t.Helper()
	r, w, err := os.Pipe()
	check(p.t, err)
	p.t.Cleanup(func() { _ = r.Close() })
	p.Stdout = w
	p.start()
	check(p.t, w.Close())
	return bufio.NewReader(r), r
}

// exits runs the process to its end, and checks its exit code and standard error.
func (p *process) exits(code int, complaints ...string) string {
	p.t.Helper()
	if p.Process == nil {
		p.start()
	}
	if err := p.Wait(); p.ProcessState.ExitCode() != code {
		p.t.Fatalf("%q: %v, want exit code %d\n%s", p.Args[1:], err, code, &p.stderr)
	}
	for _, complaint := range complaints {
		if !strings.Contains(p.stderr.String(), complaint) {
			p.t.Errorf("%q: standard error lacks %q:\n%s", p.Args[1:], complaint, &p.stderr)
		}
	}
	return p.stdout.String()
}

func (p *process) interrupt() *process {
	p.t.Helper()
	if err := p.Process.Signal(os.Interrupt); err != nil {
		p.t.Fatal(err)
	}
	return p
}

func readLine(t *testing.T, r *bufio.Reader) string {
	t.Helper()
	line, err := r.ReadString('\n')
	check(t, err)
	return line
}

// startNode runs `warpbus node` on a free port.
func startNode(t *testing.T) (node *process, url string) {
	t.Helper()
	node = command(t, "node", "--listen", ":0", "--json")
	return node, node.serve().URL
}

// federation makes the command lines of its members.
type federation struct {
	t      *testing.T
	server string
	name   string
	expect int
}

func (f federation) member(verb, name string, args ...string) *process {
	f.t.Helper()
	return command(f.t, slices.Concat([]string{
		verb, "--server", f.server, "--federation", f.name, "--name", name, "--expect", strconv.Itoa(f.expect), "--topic", "ais",
	}, args)...)
}

func (f federation) via(server string) federation {
	f.server = server
	return f
}

func writeFile(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "rows.csv")
	check(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

type delivery struct {
	Time  int64
	From  string
	Topic string
	Data  map[string]string
}

func deliveries(t *testing.T, output string) []delivery {
	t.Helper()
	var all []delivery
	for line := range strings.Lines(output) {
		var d delivery
		check(t, json.Unmarshal([]byte(line), &d))
		all = append(all, d)
	}
	return all
}
