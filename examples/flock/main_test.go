package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/warpbus/warpbus/internal/testing/testnet"
	"github.com/warpbus/warpbus/sim/agent"
)

func TestMain(m *testing.M) {
	if os.Getenv("RUN_FLOCK") != "" {
		main()
	}
	os.Exit(m.Run())
}

func TestOneDigestInEveryMode(t *testing.T) {
	nodeCounts := []int{1, 2, 5, 8}
	if testing.Short() {
		nodeCounts = []int{2}
	}
	want := fleet(t, 500, agent.Options{End: 30})
	for _, mode := range []agent.Mode{agent.Sequential, agent.Lockstep, agent.PerceptionRadius} {
		for _, nodes := range nodeCounts {
			got := fleet(t, 500, agent.Options{End: 30, Mode: mode, Nodes: nodes})
			parallel := mode != agent.Sequential && nodes > 1
			if got.Digest != want.Digest || (got.Migrations > 0) != parallel || (got.StepsAhead > 0) != (parallel && mode == agent.PerceptionRadius) {
				t.Errorf("%v on %d nodes gave %+v, want %+v", mode, nodes, got, want)
			}
		}
	}
	if other := fleet(t, 500, agent.Options{End: 30, Seed: 2}); other.Digest == want.Digest {
		t.Error("the seed changes nothing")
	}
}

func TestBoidsAlign(t *testing.T) {
	before := alignment(fleet(t, 100, agent.Options{}))
	if after := alignment(fleet(t, 100, agent.Options{End: 400})); before > 0.3 || after < 0.7 {
		t.Errorf("the alignment goes from %.2f to %.2f", before, after)
	}
}

func command(t *testing.T, arguments string) *exec.Cmd {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), os.Args[0], strings.Fields(arguments)...)
	cmd.Env, cmd.Stderr = append(os.Environ(), "RUN_FLOCK=1", "GORACE=atexit_sleep_ms=0"), new(bytes.Buffer)
	return cmd
}

func flock(t *testing.T, arguments string) (result agent.Result, err error) {
	t.Helper()
	cmd := command(t, "--json "+arguments)
	out, err := cmd.Output()
	if err != nil {
		return result, fmt.Errorf("%s: %w: %s", arguments, err, cmd.Stderr)
	}
	return result, json.Unmarshal(out, &result)
}

func TestKilledProcessesResume(t *testing.T) {
	if testing.Short() {
		t.Skip("it runs six processes")
	}
	dir := filepath.Join(t.TempDir(), "run")
	common := fmt.Sprintf("--agents 100 --mode perception --nodes 2 --record %s --checkpoint-every 1ns --server %s", dir, testnet.Node(t))
	var victims []*exec.Cmd
	for node := range 2 {
		victims = append(victims, command(t, fmt.Sprint(common, " --federation first --end 1000000 --node ", node)))
		if err := victims[node].Start(); err != nil {
			t.Fatal(err)
		}
	}
	for written := int64(0); written < 1e6; time.Sleep(5 * time.Millisecond) {
		written = 0
		_ = filepath.Walk(dir, func(_ string, file os.FileInfo, err error) error {
			if err == nil && strings.HasSuffix(file.Name(), ".log") {
				written += file.Size()
			}
			return nil
		})
	}
	for _, victim := range victims {
		_ = victim.Process.Kill()
	}
	for _, victim := range victims {
		_ = victim.Wait()
	}
	want := fleet(t, 100, agent.Options{Seed: 1, End: 70})
	var group errgroup.Group
	for node := range 2 {
		group.Go(func() error {
			got, err := flock(t, fmt.Sprint(common, " --resume --at 60 --end 70 --node ", node))
			if err == nil && (got.Digest != want.Digest || got.Events != want.Events || got.ResumedAt == 0) {
				err = fmt.Errorf("node %d gave %+v, want %+v", node, got, want)
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		t.Fatal(err)
	}
	if got, err := flock(t, "--replay "+dir); err != nil || got.Digest != want.Digest {
		t.Errorf("the replay gave %+v, %v", got, err)
	}
	prompt := command(t, "--step --at 20 --entity boid/7 --replay "+dir)
	prompt.Stdin = strings.NewReader("f 3\nback\nuntil\ngo 99\nprint bird\ngo 70\nquit\nf\n")
	out, err := prompt.Output()
	var cycles []string
	for _, moment := range strings.Split(string(out), "at cycle ")[1:] {
		cycles = append(cycles, moment[:2])
	}
	if err != nil || fmt.Sprint(cycles) != "[23 22 23 70]" || strings.Count(string(out), "boid/7  {") != 4 ||
		!strings.Contains(string(out), want.Digest) || strings.Count(fmt.Sprint(prompt.Stderr), "error: ") != 2 {
		t.Errorf("the prompt gave %v:\n%s\n%s", err, out, prompt.Stderr)
	}
}

func TestBadUsageExitsWith2(t *testing.T) {
	for _, arguments := range []string{"--mode optimistic", "--nodes 0", "--lead 0", "--end -1", "--end 1.5", "--agents 0", "--resume", "--at 3", "--replay " + t.TempDir(), "extra"} {
		_, err := flock(t, arguments)
		if exit, ok := errors.AsType[*exec.ExitError](err); !ok || exit.ExitCode() != 2 {
			t.Errorf("%s gave %v", arguments, err)
		}
	}
}
