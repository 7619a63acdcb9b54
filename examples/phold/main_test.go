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

	"golang.org/x/sync/errgroup"

	"github.com/warpbus/warpbus/internal/testing/testnet"
	"github.com/warpbus/warpbus/sim"
)

func TestMain(m *testing.M) {
	if os.Getenv("RUN_PHOLD") != "" {
		main()
	}
	os.Exit(m.Run())
}

func phold(t *testing.T, arguments string) (result sim.Result, err error) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), os.Args[0], strings.Fields("--json --entities 64 --events 4 --end 20 "+arguments)...)
	var stderr bytes.Buffer
	cmd.Env, cmd.Stderr = append(os.Environ(), "RUN_PHOLD=1", "GORACE=atexit_sleep_ms=0"), &stderr
	out, err := cmd.Output()
	if err != nil {
		return result, fmt.Errorf("%s: %w: %s", arguments, err, &stderr)
	}
	return result, json.Unmarshal(out, &result)
}

func TestOneDigestInEveryModeAndProcess(t *testing.T) {
	url := testnet.Node(t)
	// With the mean equal to the lookahead, every event ties with hundreds.
	for _, model := range []string{"--remote 0.5", "--remote 0.5 --lookahead 1"} {
		want, err := phold(t, model)
		if err != nil {
			t.Fatal(err)
		}
		if other, err := phold(t, model+" --seed 2"); err != nil || other.Digest == want.Digest {
			t.Errorf("another seed gave %+v, %v", other, err)
		}
		for i, mode := range []string{"conservative", "window", "optimistic", "hybrid"} {
			nodes := []int{1, 2, 3, 8}[(i+len(model))%4]
			runs := []string{fmt.Sprint("--nodes ", []int{8, 3, 2, 1}[i])}
			for node := range nodes {
				runs = append(runs, fmt.Sprintf("--nodes %d --node %d --server %s", nodes, node, url))
			}
			var group errgroup.Group
			for _, run := range runs {
				group.Go(func() error {
					got, err := phold(t, model+" --mode "+mode+" "+run)
					if err == nil && (got.Digest != want.Digest || got.Events != want.Events) {
						err = fmt.Errorf("%s %s %s gave %+v, want %+v", model, mode, run, got, want)
					}
					return err
				})
			}
			if err := group.Wait(); err != nil {
				t.Error(err)
			}
		}
	}
}

func TestProcessesWithOtherFlagsAreRefused(t *testing.T) {
	url := testnet.Node(t)
	var group errgroup.Group
	for node := range 2 {
		group.Go(func() error {
			_, err := phold(t, fmt.Sprintf("--mode conservative --nodes 2 --node %d --server %s --remote 0.%d", node, url, node))
			if err == nil || !strings.Contains(err.Error(), sim.ErrMismatch.Error()) {
				return errors.Join(fmt.Errorf("node %d was not refused", node), err)
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		t.Error(err)
	}
}

func TestEveryEventIsCounted(t *testing.T) {
	// Each of the 256 events hops at the seconds 1 to 19.
	if got, err := phold(t, "--lookahead 1"); err != nil || got.Events != 256*19 {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestAPlacementMovesEntities(t *testing.T) {
	assignment := map[string]int{}
	for i := range 64 {
		assignment[fmt.Sprint("entity/", i)] = 1
	}
	text, err := json.Marshal(map[string]map[string]int{"assignment": assignment})
	path := filepath.Join(t.TempDir(), "placement.json")
	if err = errors.Join(err, os.WriteFile(path, append([]byte("\ufeff"), text...), 0o600)); err != nil {
		t.Fatal(err)
	}
	if got, err := phold(t, "--mode conservative --nodes 2 --placement "+path); err != nil || got.CrossNodeEvents != 0 || got.Events == 0 {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestBadUsageExitsWith2(t *testing.T) {
	for _, arguments := range []string{"--mode fast", "--nodes 0", "--nodes 2 --node 2", "--memory lots", "--end -1", "--remote 2", "--placement /no/file", "extra"} {
		_, err := phold(t, arguments)
		if exit, ok := errors.AsType[*exec.ExitError](err); !ok || exit.ExitCode() != 2 {
			t.Errorf("%s gave %v", arguments, err)
		}
	}
}
