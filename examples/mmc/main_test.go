package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"os"
	"os/exec"
	"strings"
	"testing"
)

var studies = flag.Int("studies", 0, "how many studies to count the coverage of")

func TestMain(m *testing.M) {
	if os.Getenv("RUN_MMC") != "" {
		main()
	}
	os.Exit(m.Run())
}

// erlang returns the true figures for the default flags.
func erlang() map[string]float64 {
	load, blocked := service.Seconds()/gap.Seconds(), 1.0
	for k := 1.0; k <= float64(*servers); k++ {
		blocked = load * blocked / (k + load*blocked)
	}
	c := float64(*servers)
	waits, rate := c*blocked/(c-load*(1-blocked)), (c-load)/service.Seconds()
	return map[string]float64{"wait.mean": waits / rate, "wait.p95": math.Log(waits/0.05) / rate, "waiting.mean": waits / rate / gap.Seconds()}
}

type interval struct{ Low, High float64 }

func study(t *testing.T, arguments ...string) map[string]interval {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), os.Args[0], append(arguments, "--json")...)
	cmd.Env = append(os.Environ(), "RUN_MMC=1", "GORACE=atexit_sleep_ms=0")
	var got struct {
		Points []struct{ Estimates map[string]interval }
	}
	if out, err := cmd.Output(); err != nil || json.Unmarshal(out, &got) != nil {
		t.Fatalf("%v: %s", err, out)
	}
	return got.Points[0].Estimates
}

func TestOneCommandGivesErlangsAnswers(t *testing.T) {
	got := study(t, "--replications", "10")
	for name, want := range erlang() {
		if i := got[name]; want < i.Low || want > i.High || i.High-i.Low > want/10 {
			t.Errorf("%s is %v, and the interval %+v", name, want, i)
		}
	}
}

func TestARunWithinTheWarmUpSaysSo(t *testing.T) {
	for end, warns := range map[string]bool{"10h": true, "11h": false} {
		cmd := exec.CommandContext(t.Context(), os.Args[0], "--end", end)
		cmd.Env = append(os.Environ(), "RUN_MMC=1")
		if out, err := cmd.CombinedOutput(); err != nil || strings.Contains(string(out), "within the warm-up") != warns {
			t.Errorf("--end %s gives %v: %s", end, err, out)
		}
	}
}

func TestIntervalsCoverTheTruth(t *testing.T) {
	if *studies == 0 {
		t.Skip("give -studies 200")
	}
	covered := map[string]float64{}
	for i := range *studies {
		got := study(t, "--replications", "5", "--end", "400h", "--seed", fmt.Sprint(1+5*i))
		for name, want := range erlang() {
			if got[name].Low <= want && want <= got[name].High {
				covered[name]++
			}
		}
	}
	n := float64(*studies)
	for name := range erlang() {
		if t.Logf("%s: %.0f of %.0f", name, covered[name], n); math.Abs(covered[name]-0.95*n) > 3*math.Sqrt(0.95*0.05*n) {
			t.Error("that is not about 95%")
		}
	}
}
