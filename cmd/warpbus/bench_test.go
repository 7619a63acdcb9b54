package main

import (
	"encoding/json"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/warpbus/warpbus/cmd/warpbus/internal/bench"
)

// startBench starts the command. The function returned waits until it and all its
// workers have ended, and checks that they left no file.
func startBench(t *testing.T, profiles string, args ...string) (p *process, leavesNothing func()) {
	t.Helper()
	p, temp := command(t, append([]string{"bench"}, args...)...), t.TempDir()
	p.Env = append(p.Env, "TMPDIR="+temp, bench.ProfileVariable+"="+profiles)
	// The workers inherit this pipe, which so ends with the last of them.
	alive, held, err := os.Pipe()
	check(t, err)
	p.ExtraFiles = []*os.File{held}
	p.start()
	check(t, held.Close())
	return p, func() {
		t.Helper()
		check(t, alive.SetReadDeadline(time.Now().Add(time.Minute)))
		_, err := io.ReadAll(alive)
		check(t, err)
		check(t, alive.Close())
		if left, err := os.ReadDir(temp); len(left) > 0 || err != nil {
			t.Errorf("left %v behind (%v)", left, err)
		}
	}
}

func TestBenchGivesEveryFigure(t *testing.T) {
	p, leavesNothing := startBench(t, "", "--json", "--duration", "20ms")
	var figures map[string]any
	check(t, json.Unmarshal([]byte(p.exits(exitSuccess, "measuring time steps with 8 federates")), &figures))
	leavesNothing()
	steps, _ := figures["steps_per_second"].(map[string]any)
	delete(figures, "steps_per_second")
	maps.Copy(figures, steps)
	want := strings.Fields("2 4 8 fanout_deliveries_per_second nats_messages_per_second nats_round_trip_us round_trip_us updates_per_second")
	if got := slices.Sorted(maps.Keys(figures)); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	for name, figure := range figures {
		if value, _ := figure.(float64); value <= 0 {
			t.Errorf("%s is %v", name, figure)
		}
	}
}

func TestBenchStoppedMidwayLeavesNothing(t *testing.T) {
	for signal, code := range map[os.Signal]int{os.Interrupt: exitFailure, os.Kill: -1} {
		t.Run(signal.String(), func(t *testing.T) {
			t.Parallel()
			profiles := t.TempDir()
			p, leavesNothing := startBench(t, profiles, "--only", "round-trip", "--duration", "1m")
			// Each of the three workers opens its profile when it is ready.
			for deadline := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
				if open, _ := filepath.Glob(filepath.Join(profiles, "round-trip-*.pprof")); len(open) == 3 {
					break
				} else if time.Now().After(deadline) {
					t.Fatalf("only %q are ready", open)
				}
			}
			check(t, p.Process.Signal(signal))
			if out := p.exits(code); out != "" {
				t.Errorf("printed %q", out)
			}
			leavesNothing()
		})
	}
}

func TestBenchRefusesBadFlags(t *testing.T) {
	t.Parallel()
	command(t, "bench", "--only", "step").exits(exitUsage, `"step"`, "steps, round-trip")
	command(t, "bench", "--duration", "0").exits(exitUsage, "must be positive")
}

func TestBenchTableShowsOnlyWhatWasMeasured(t *testing.T) {
	for want, result := range map[string]benchResult{
		"Updates, 1 to 1 3,000,000 deliveries/s 1.50× the rate of bare NATS Bare NATS, 64 bytes 2,000,000 messages/s Each": {Updates: 3e6, NATSMessages: 2e6},
		"Time steps, 4 federates 10,000 steps/s 2.00× the round trip":                                                      {Steps: map[int]float64{4: 1e4}, NATSRoundTrip: 50},
		"Round trip, median 80 µs Each": {RoundTrip: 80},
	} {
		if got := strings.Join(strings.Fields(result.String()), " "); !strings.HasPrefix(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
