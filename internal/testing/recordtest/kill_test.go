package recordtest

import (
	"bufio"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/testing/testnet"
)

var killSeed = flag.Uint64("kill-seed", 1, "seed of the moments at which processes are killed")

// killAfter starts a process, and kills it a random moment after so many lines of
// output. With a checkpoint after every turn, that is mostly while one is written.
func (p *process) killAfter(lines int, rng *rand.Rand, also ...*process) string {
	p.t.Helper()
	p.Stdout = nil
	pipe, err := p.StdoutPipe()
	check(p.t, errors.Join(err, p.Start()))
	out := bufio.NewReader(io.TeeReader(pipe, &p.stdout))
	for range lines {
		if _, err := out.ReadString('\n'); err != nil {
			p.exits(-1)
		}
	}
	time.Sleep(time.Duration(rng.IntN(3000)) * time.Microsecond)
	for _, victim := range append(also, p) {
		check(p.t, victim.Process.Kill())
	}
	_, err = io.Copy(io.Discard, out)
	check(p.t, err)
	return p.exits(-1)
}

// Its end is out of reach of the runs that are killed.
const endless = "--end=forever"

// unbroken records a plain run up to a little past where a recording has got to.
func unbroken(t *testing.T, dir string) (end, text string, want outcome, reference string) {
	t.Helper()
	r, err := checkpoint.Open(dir)
	check(t, err)
	defer r.Close()
	end, reference = fmt.Sprint("--end=", r.Summary().End+time.Minute), filepath.Join(t.TempDir(), "reference")
	text, want = split[outcome](t, program(t, "", end, "--json", "--record", reference).exits(0))
	return end, text, want, reference
}

func checkSame(t *testing.T, dirs ...string) {
	t.Helper()
	var opened [2]*checkpoint.Recording
	for i, dir := range dirs {
		r, err := checkpoint.Open(dir)
		check(t, err)
		defer r.Close()
		opened[i] = r
	}
	if d, err := checkpoint.Diff(opened[0], opened[1]); d != nil || err != nil {
		t.Errorf("the recording is not that of an unbroken run: %+v, %v", d, err)
	}
}

func TestOneProcessIsKilledAgainAndAgain(t *testing.T) {
	t.Parallel()
	rng, dir := rand.New(rand.NewPCG(*killSeed, 1)), filepath.Join(t.TempDir(), "run")
	var outputs []string
	for i, mode := range []string{"sequential", "optimistic", "conservative", "hybrid", "window", "sequential"} {
		p := program(t, "", endless, "--record", dir, "--resume", "--checkpoint-every=1us", "--mode", mode, "--nodes", fmt.Sprint(2+i%2))
		outputs = append(outputs, p.killAfter(1+rng.IntN(60), rng))
	}
	end, whole, want, reference := unbroken(t, dir)
	output := program(t, "", end, "--record", dir, "--resume", "--json").exits(0)
	rest, got := split[outcome](t, output)
	if got != want || !strings.Contains(output, "resumed_at") {
		t.Errorf("got %+v, not %+v, or the run started over", got, want)
	}
	checkSame(t, reference, dir)

	// Output may be repeated, but none is skipped.
	reached := 0
	for _, text := range append(outputs, rest) {
		from := strings.Index(whole, text[:min(len(text), 100)])
		if from < 0 || from > reached {
			t.Fatalf("output goes on from byte %d, and had reached %d", from, reached)
		}
		reached = max(reached, from+len(text))
	}
	if !strings.HasSuffix(whole, rest) {
		t.Error("the last attempt's output is not the end of the whole")
	}
}

func TestProcessesAreKilledAndAgreeOnACheckpoint(t *testing.T) {
	t.Parallel()
	for _, shared := range []bool{true, false} {
		t.Run(fmt.Sprint("shared=", shared), func(t *testing.T) {
			t.Parallel()
			rng, url := rand.New(rand.NewPCG(*killSeed, 2)), testnet.Node(t)
			dirs := []string{t.TempDir(), t.TempDir()}
			if shared {
				dirs[1] = dirs[0]
			}
			pair := func(args ...string) (first, second *process) {
				node := func(i int) *process {
					return program(t, "", append([]string{"--server", url, "--nodes=2", fmt.Sprint("--node=", i), "--record", dirs[i], "--peer-timeout=4s"}, args...)...)
				}
				first, second = node(0), node(1)
				check(t, second.Start())
				return first, second
			}
			first, second := pair(endless, "--mode=optimistic", "--checkpoint-every=1us")
			first.killAfter(20+rng.IntN(30), rng, second)
			second.exits(-1)
			first, second = pair(endless, "--mode=conservative", "--checkpoint-every=1us", "--resume")
			first.killAfter(20+rng.IntN(30), rng)
			second.exits(1, "a federate was lost")

			whole := func() string {
				dir := t.TempDir()
				check(t, os.CopyFS(dir, os.DirFS(dirs[0])))
				if !shared {
					program(t, "", "--record", dir, "--resume", endless).exits(2, "lacks attempt-", "copy")
					check(t, os.CopyFS(dir, os.DirFS(dirs[1])))
				}
				return dir
			}
			end, _, want, reference := unbroken(t, whole())
			first, second = pair(end, "--mode=hybrid", "--resume", "--json")
			for _, p := range []*process{first, second} {
				output := p.exits(0)
				if _, got := split[outcome](t, output); got != want || !strings.Contains(output, "resumed_at") {
					t.Errorf("got %+v, not %+v, or the run started over", got, want)
				}
			}
			checkSame(t, reference, whole())
		})
	}
}

func TestProcessesMustAllResume(t *testing.T) {
	t.Parallel()
	args := []string{"--server", testnet.Node(t), "--nodes=2", "--record", t.TempDir()}
	other := program(t, "", append(args, "--node=1")...)
	check(t, other.Start())
	resuming := program(t, "", append(args, "--node=0", "--resume")...)
	_, _ = resuming.Run(), other.Wait() // whichever notices first stops the other
	for _, p := range []*process{resuming, other} {
		if p.ProcessState.Success() || !strings.Contains(p.stderr.String(), "only some of the processes have --resume") {
			t.Errorf("%v: %s", p.ProcessState, &p.stderr)
		}
	}
}
