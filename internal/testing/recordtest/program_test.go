package recordtest

import (
	"bytes"
	"context"
	"encoding/json"
	"flag"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/warpbus/warpbus/internal/testing/testmodel"
	"github.com/warpbus/warpbus/sim"
)

// asProgram makes the test binary act as a model's program. Its value names a bug.
const asProgram = "WARPBUS_TEST_AS_PROGRAM"

type (
	noteContext = sim.Context[testmodel.Note]
	meddler     = func(*noteContext, *testmodel.Trader, testmodel.Note)
)

// onThirtieth does something in the thirtieth event of trader/4.
func onThirtieth(do func(*noteContext, *testmodel.Trader)) meddler {
	return func(c *noteContext, t *testmodel.Trader, _ testmodel.Note) {
		if c.Self() == 4 && t.Count == 30 {
			do(c, t)
		}
	}
}

var (
	global uint64
	bugs   = map[string]meddler{
		"send":   onThirtieth(func(c *noteContext, _ *testmodel.Trader) { c.Send(0, time.Second, testmodel.Note{Echo: true}) }),
		"state":  onThirtieth(func(_ *noteContext, t *testmodel.Trader) { t.Sum++ }),
		"panic":  onThirtieth(func(*noteContext, *testmodel.Trader) { panic("planted") }),
		"global": onThirtieth(func(_ *noteContext, t *testmodel.Trader) { global++; t.Sum += global }),
	}
)

func TestMain(m *testing.M) {
	bug, set := os.LookupEnv(asProgram)
	if !set {
		os.Exit(m.Run())
	}
	flag.CommandLine = flag.NewFlagSet("market", flag.ExitOnError)
	traders := flag.Int("traders", 12, "")
	flag.String("secret", "", "")
	if bug == "flag" {
		flag.Bool("step", false, "")
	}
	os.Exit(sim.Main(sim.Program{End: 30 * time.Second, Incidental: []string{"secret"}, Build: func() (sim.Runnable, error) {
		return testmodel.Market{Traders: *traders, Meddle: bugs[bug]}.Model(), nil
	}}))
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

type process struct {
	*exec.Cmd
	t              *testing.T
	stdout, stderr bytes.Buffer
}

// program prepares a process, which is killed if it hangs or outlives the test.
func program(t *testing.T, bug string, args ...string) *process {
	t.Helper()
	self, err := os.Executable()
	check(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	p := &process{Cmd: exec.CommandContext(ctx, self, args...), t: t}
	p.Env = append(os.Environ(), asProgram+"="+bug, "NATS_URL=", "NATS_CREDS=", "TMPDIR="+t.TempDir(), "GORACE=atexit_sleep_ms=0")
	p.Stdout, p.Stderr = &p.stdout, &p.stderr
	return p
}

// exits runs the process to its end, and returns its output.
func (p *process) exits(code int, says ...string) string {
	p.t.Helper()
	if p.Process == nil {
		check(p.t, p.Start())
	}
	if _ = p.Wait(); p.ProcessState.ExitCode() != code {
		p.t.Fatalf("%v: %v, not %d: %s", p.Args[1:], p.ProcessState, code, &p.stderr)
	}
	for _, text := range says {
		if !strings.Contains(p.stderr.String(), text) {
			p.t.Errorf("%v does not say %q: %s", p.Args[1:], text, &p.stderr)
		}
	}
	return p.stdout.String()
}

type outcome struct {
	Events  uint64
	Digest  string
	Handled int64
}

// split parts a run's output into the model's and the last line's.
func split[T any](t *testing.T, output string) (text string, last T) {
	t.Helper()
	i := strings.LastIndex(strings.TrimSuffix(output, "\n"), "\n") + 1
	check(t, json.Unmarshal([]byte(output[i:]), &last))
	return output[:i], last
}
